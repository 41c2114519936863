//! Finds out whether a view's rows may depend on the role or the session that reads it.
//!
//! It follows views, functions and their default arguments, whatever volatility those declare, and runs none of them.
//! Where it cannot tell, it takes the rows to depend on the session.

use std::collections::HashSet;

use brknn_engine::Grow;
use brknn_formats::body::{self, Name};
use pgrx::pg_sys::{CSTRINGOID, DATEOID, INTERVALOID, TIMEOID, TIMESTAMPOID, TIMESTAMPTZOID, TIMETZOID};

use super::spatial::POSTGIS;
use crate::error::Result;
use crate::local::backend_local;
use crate::pg::catalog::expressions::Expressions;
use crate::pg::catalog::function::{Body, Function};
use crate::pg::catalog::memo::{Memo, recall};
use crate::pg::catalog::oids;
use crate::pg::catalog::relation::Relation;
use crate::pg::catalog::view::View;
use crate::pg::sql::spi::Select;
use crate::pg::transaction::snapshot;
use crate::pg::value::Value;
use crate::pg::value::id::{Id, IdList, IdType};
use crate::pg::{Oid, backend, roles, room};

/// What the rows may depend on, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    None,
    /// On names in a quoted body. The search path decides what they mean, and no version covers what they call.
    Names,
    Role,
    /// On settings or other state of the connection, which reading as the owner would not put right.
    Session,
}

const ROLE_KEYWORDS: [&str; 3] = ["current_role", "current_user", "user"];
/// Besides SQL's own, the words of PL/pgSQL for dynamic SQL, for open cursors, and for a table that only some sessions have.
const SESSION_KEYWORDS: [&str; 7] =
    ["current_schema", "session_user", "system_user", "execute", "refcursor", "pg_temp", "undefined_table"];

/// The starts of the names of built-in functions. The first that fits counts.
const BUILT_INS: [(Dependence, &[&str]); 3] = [
    (Dependence::None, &["gen_random_uuid", "pg_sleep", "pg_typeof", "random", "to_char", "to_json", "to_number"]),
    (
        Dependence::Role,
        &["current_user", "getpgusername", "has_", "pg_get_userbyid", "pg_has_role", "row_security_active"],
    ),
    (
        Dependence::Session,
        &[
            "current_",
            "currval",
            "inet_client_",
            "inet_server_",
            "lastval",
            "lo_",
            "loread",
            "pg_",
            "session_user",
            "set_config",
            "system_user",
            "to_reg",
            "txid_",
            // These run a query that they are given.
            "cursor_to_xml",
            "database_to_xml",
            "query_to_xml",
            "schema_to_xml",
            "table_to_xml",
            "ts_rewrite",
            "ts_stat",
        ],
    ),
];
/// Another function that takes or returns one of these is not immutable only because of time zones or formats.
const CLOCK_AND_FORMAT_TYPES: [Oid; 7] =
    [CSTRINGOID, DATEOID, INTERVALOID, TIMEOID, TIMESTAMPOID, TIMESTAMPTZOID, TIMETZOID];

/// The functions, and the relations that matter, that the names `$1` in the body of function `$2` may mean. They are on
/// the search path, or in a schema that the function names or is in, so that a stranger's namesake changes nothing.
const NAMED: &str = "
    WITH schemas AS (
        SELECT n.oid FROM pg_catalog.pg_namespace n, pg_catalog.pg_proc f WHERE f.oid = $2 AND (n.oid = f.pronamespace
            OR nspname = ANY ($1::pg_catalog.name[]) OR pg_catalog.strpos(proconfig::pg_catalog.text, nspname) > 0))
    SELECT oid, true FROM pg_catalog.pg_proc WHERE proname = ANY ($1::pg_catalog.name[])
        AND (pg_catalog.pg_function_is_visible(oid) OR pronamespace IN (TABLE schemas))
    UNION ALL SELECT oprcode, true FROM pg_catalog.pg_operator o WHERE oprname = ANY ($1::pg_catalog.name[]) AND oid >= 16384
        AND (pg_catalog.pg_operator_is_visible(oid) OR oprnamespace IN (TABLE schemas))
        AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE classid = o.tableoid AND objid = o.oid AND deptype = 'e')
    UNION ALL SELECT oid, false FROM pg_catalog.pg_class WHERE relname = ANY ($1::pg_catalog.name[])
        AND (relkind = 'v' OR relrowsecurity OR (relpersistence = 't' AND relkind IN ('r', 'p')))
        AND (pg_catalog.pg_table_is_visible(oid) OR relnamespace IN (TABLE schemas))";

backend_local! {
    /// By the view, its reader and the search path.
    static KNOWN: Memo<(Oid, Oid, String), Dependence>;
}

/// `reader` and `search_path` are those of a build, and decide what the names in quoted bodies mean.
pub fn of_view(view: Oid, reader: Oid, search_path: &str) -> Result<Dependence> {
    let walk = || roles::as_role(reader, search_path, || Walk::from(view).finish());
    recall(&KNOWN, (view, reader, search_path.into()), |_| true, walk)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Use {
    /// Only a statement's own tables are checked for row security before a call, and not those that a function reads.
    Relation { oid: Oid, is_in_function: bool },
    /// A name in a quoted body may mean another overload, or a column, and may leave out any default argument.
    Function { oid: Oid, is_only_named: bool },
}

struct Walk {
    waiting: Vec<Use>,
    found: Dependence,
}

impl Walk {
    fn from(view: Oid) -> Self {
        Self { waiting: vec![Use::Relation { oid: view, is_in_function: false }], found: Dependence::None }
    }

    fn finish(mut self) -> Result<Dependence> {
        let mut visited = HashSet::new();
        while let Some(next) = self.waiting.pop().filter(|_| self.found < Dependence::Session) {
            match next {
                _ if !room::insert(&mut visited, next)? => {}
                Use::Relation { oid, is_in_function } => self.relation(oid, is_in_function)?,
                Use::Function { oid, is_only_named } => self.function(oid, is_only_named)?,
            }
        }
        Ok(self.found)
    }

    fn note(&mut self, dependence: Dependence) {
        self.found = self.found.max(dependence);
    }

    fn relation(&mut self, oid: Oid, is_in_function: bool) -> Result<()> {
        let Some(relation) = Relation::lock(oid) else { return Ok(()) };
        if let Some(view) = View::of(&relation) {
            return self.query(view.expressions(), view.relations(), is_in_function);
        } else if relation.is_temporary || (relation.has_row_security && is_in_function) {
            self.note(Dependence::Session);
        }
        Ok(())
    }

    fn query(&mut self, expressions: Expressions, relations: Vec<Oid>, is_in_function: bool) -> Result<()> {
        expressions.keywords.iter().for_each(|keyword| self.note(of_keyword(keyword.as_bytes())));
        self.calls(expressions.functions)?;
        Ok(room::extend(&mut self.waiting, relations.into_iter().map(|oid| Use::Relation { oid, is_in_function }))?)
    }

    fn calls(&mut self, functions: Vec<Oid>) -> Result<()> {
        let uses = functions.into_iter().map(|oid| Use::Function { oid, is_only_named: false });
        Ok(room::extend(&mut self.waiting, uses)?)
    }

    fn function(&mut self, oid: Oid, is_only_named: bool) -> Result<()> {
        let Some(function) = Function::find(oid)? else { return Ok(()) };
        let is_built_in = oids::is_built_in(oid);
        if function.is_immutable && (is_built_in || function.extension.is_some()) {
            return Ok(());
        } else if is_built_in || function.extension.as_deref() == Some(POSTGIS) {
            let is_impersonal =
                is_only_named || function.types.iter().any(|kind| CLOCK_AND_FORMAT_TYPES.contains(kind));
            let by_name = of_built_in(&function.name).filter(|_| is_built_in);
            self.note(by_name.unwrap_or(if is_impersonal { Dependence::None } else { Dependence::Role }));
            return Ok(());
        } else if !function.is_immutable {
            self.note(Dependence::Role);
        }
        if let Some(defaults) = function.defaults.filter(|_| is_only_named) {
            self.query(defaults.expressions(), defaults.relations(), true)?;
        }
        match function.body {
            Body::Parsed(body) => self.query(body.expressions(), body.relations(), true)?,
            Body::Quoted(text) => self.quoted_body(oid, &text)?,
            Body::Aggregate(parts) => self.calls(parts)?,
            Body::Opaque => self.note(Dependence::Session),
        }
        Ok(())
    }

    fn quoted_body(&mut self, function: Oid, text: &[u8]) -> Result<()> {
        self.note(Dependence::Names);
        let (mut names, mut spelling) = (IdList::new(IdType::Text), Vec::new());
        for name in body::names(text) {
            backend::check_for_interrupts();
            let (Name::Word(bytes) | Name::Quoted(bytes) | Name::Operator(bytes)) = name;
            spelling.clear();
            spelling.try_extend(bytes)?;
            if let Name::Word(_) = name {
                spelling.make_ascii_lowercase();
                self.note(of_keyword(&spelling));
            }
            spelling.dedup_by(|a, b| [*a, *b] == [b'"'; 2]);
            names.push(Id::Text(&spelling))?;
        }
        let parameters = [Value::Ids(&names), Value::Oid(function)];
        // The caller's snapshot may be older than the catalogs by which the function would run.
        let named =
            snapshot::as_latest(|| Select::collect(NAMED, &parameters, |row| Ok(row.oid(0).zip(row.boolean(1)))))?;
        let uses = named.into_iter().flatten().map(|(oid, is_function)| match is_function {
            true => Use::Function { oid, is_only_named: true },
            false => Use::Relation { oid, is_in_function: true },
        });
        Ok(room::extend(&mut self.waiting, uses)?)
    }
}

fn of_keyword(word: &[u8]) -> Dependence {
    let is_among = |keywords: &[&str]| keywords.iter().any(|keyword| keyword.as_bytes() == word);
    match (is_among(&SESSION_KEYWORDS), is_among(&ROLE_KEYWORDS)) {
        (true, _) => Dependence::Session,
        (_, true) => Dependence::Role,
        _ => Dependence::None,
    }
}

fn of_built_in(name: &str) -> Option<Dependence> {
    let fitting = BUILT_INS.iter().find(|(_, starts)| starts.iter().any(|start| name.starts_with(start)));
    fitting.map(|&(dependence, _)| dependence)
}
