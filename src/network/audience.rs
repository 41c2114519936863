//! Whether a view shows the caller the rows that a shared layer was built from.
//!
//! A layer is read once, for everyone. A view that asks who is reading would show each role other
//! rows, and privileges alone do not reveal that. So such a view is read again as each caller.

use std::collections::HashSet;

use pgrx::pg_sys::{CSTRINGOID, DATEOID, INTERVALOID, TIMEOID, TIMESTAMPOID, TIMESTAMPTZOID, TIMETZOID};

use super::Network;
use super::table::Table;
use crate::catalog::StoredNetwork;
use crate::error::{Error, Result};
use crate::extension::fingerprint;
use crate::pg::catalogs::{self, Function};
use crate::pg::id::{Id, IdList, IdType};
use crate::pg::relation::Relation;
use crate::pg::spi::Select;
use crate::pg::text::encode;
use crate::pg::value::Value;
use crate::pg::view::View;
use crate::pg::{Oid, guc, names, roles};

/// Who is sure to be shown the same rows, from the widest circle to the narrowest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Audience {
    Everyone,
    Role,
    /// The rows may depend on settings, which reading as the owner would not put right.
    Session,
}

/// A function that takes or returns one of these is not immutable only because of time zones or formats.
const CLOCK_AND_FORMAT_TYPES: [Oid; 7] =
    [CSTRINGOID, DATEOID, INTERVALOID, TIMEOID, TIMESTAMPOID, TIMESTAMPTZOID, TIMETZOID];
/// Other built-in functions that are not immutable, but are the same for every role.
const IMPERSONAL: [&str; 12] = [
    "anytextcat",
    "array_to_string",
    "concat",
    "concat_ws",
    "format",
    "gen_random_uuid",
    "random",
    "textanycat",
    "to_char",
    "to_json",
    "to_jsonb",
    "to_number",
];
/// Words that show a function's body to read the session.
const SESSION_WORDS: [&str; 3] = ["current_setting", "session_user", "system_user"];

impl Network {
    /// A hash of the rows that the owner is shown, for [`Self::require_same_rows`]. It is 0 where
    /// everyone is shown the same.
    pub fn digest(&self, tables: &[&Table]) -> Result<u64> {
        sum_of_digests(&personal(tables)?, |table| self.as_owner(table, || digest(table)))
    }

    /// Refuses a caller whom `tables` show other rows than the owner. `built_from` is their layer's digest.
    pub fn require_same_rows(&self, tables: &[&Table], built_from: u64) -> Result<()> {
        let may_act_as_reader = |table: &&Table| roles::acts_for(self.reader_of(table));
        if tables.iter().all(may_act_as_reader) {
            return Ok(());
        }
        let personal = personal(tables)?;
        let Some(&(table, audience)) = personal.iter().max_by_key(|(_, audience)| *audience) else { return Ok(()) };
        let shown = sum_of_digests(&personal, digest)?;
        // The tables may have changed for everyone since the layer was built.
        if shown == built_from || (audience == Audience::Role && shown == self.digest(tables)?) {
            return Ok(());
        }
        let network = self.stored.name.clone();
        let own_name = format!("{network}_{}", names::role_name(roles::current()).unwrap_or_default());
        let own_load = StoredNetwork { name: own_name, ..self.stored.clone() }.load_call().untracked().to_string();
        Err(Error::RowsDependOnRole { role: table.role, table: table.name(), network, own_load })
    }
}

/// The tables that may show some callers other rows.
fn personal<'a>(tables: &[&'a Table]) -> Result<Vec<(&'a Table, Audience)>> {
    let mut found = Vec::new();
    for &table in tables {
        let audience = audience_of(&table.relation)?;
        found.extend((audience != Audience::Everyone).then_some((table, audience)));
    }
    Ok(found)
}

fn audience_of(root: &Relation) -> Result<Audience> {
    let (mut waiting, mut visited) = (Vec::from_iter(View::of(root)), HashSet::from([root.oid]));
    let (mut audience, mut functions) = (Audience::Everyone, Vec::new());
    while let Some(view) = waiting.pop() {
        let unvisited = view.relations().into_iter().filter(|&relation| visited.insert(relation));
        waiting.extend(unvisited.filter_map(Relation::lock).filter_map(|relation| View::of(&relation)));
        if view.is_mutable() {
            let expressions = view.expressions();
            functions.extend(expressions.functions);
            if expressions.has_session_value {
                return Ok(Audience::Session);
            } else if expressions.has_current_user {
                audience = Audience::Role;
            }
        }
    }
    let mut called = HashSet::new();
    while let Some(oid) = functions.pop() {
        let function = called.insert(oid).then(|| catalogs::function(oid)).transpose()?.flatten();
        if let Some(function) = function.filter(|function| !function.is_immutable) {
            audience = audience.max(audience_of_function(oid, &function));
            functions.extend(function.calls);
            if !catalogs::is_built_in(oid) {
                functions.extend(named_in(&function.source)?);
            }
        }
    }
    Ok(audience)
}

/// The users' functions that a body seems to call. PostgreSQL records no calls for a quoted body.
fn named_in(source: &str) -> Result<Vec<Oid>> {
    let mut names = IdList::new(IdType::Text);
    for before in source.split('(').map(str::trim_end) {
        let name = match before.strip_suffix('"') {
            Some(quoted) => quoted.rsplit('"').next().map(String::from),
            None => before
                .rsplit(|letter: char| !letter.is_alphanumeric() && letter != '_')
                .next()
                .map(str::to_ascii_lowercase),
        };
        names.push(Id::Text(encode(&name.unwrap_or_default()).as_bytes()))?;
    }
    let sql = "SELECT oid FROM pg_catalog.pg_proc WHERE proname OPERATOR(pg_catalog.=) ANY ($1::pg_catalog.name[])";
    let named = Select::collect(sql, &[Value::Ids(&names)], |row| Ok(row.oid(0)))?;
    Ok(named.into_iter().flatten().filter(|&oid| !catalogs::is_built_in(oid)).collect())
}

fn audience_of_function(oid: Oid, function: &Function) -> Audience {
    let text = format!("{} {}", function.name, function.source).to_ascii_lowercase();
    let is_impersonal = || {
        IMPERSONAL.contains(&function.name.as_str())
            || function.types.iter().any(|kind| CLOCK_AND_FORMAT_TYPES.contains(kind))
    };
    if SESSION_WORDS.iter().any(|word| text.contains(word)) {
        Audience::Session
    } else if catalogs::is_built_in(oid) && is_impersonal() {
        Audience::Everyone
    } else {
        Audience::Role
    }
}

fn sum_of_digests(tables: &[(&Table, Audience)], digest: impl Fn(&Table) -> Result<u64>) -> Result<u64> {
    tables.iter().try_fold(0, |sum: u64, (table, _)| Ok(sum.wrapping_add(digest(table)?)))
}

/// A hash of what the current role is shown of the columns that are read, in any order of rows.
fn digest(table: &Table) -> Result<u64> {
    let sql = format!("SELECT ROW({})::pg_catalog.text FROM {}", table.column_list(), table.name());
    let mut sum: u64 = 0;
    guc::with_settings(&[(c"extra_float_digits", c"1")], || {
        Select::new(&sql, &[]).read(&[], |row| {
            sum = sum.wrapping_add(fingerprint(row.bytes(0)?));
            Ok::<(), Error>(())
        })
    })?;
    Ok(sum)
}
