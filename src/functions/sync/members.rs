//! The user's table of members: whether it will do, whose turn it is, and the SQL that reads and writes it.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use brknn_engine::Grow;
use pgrx::pg_sys::{INT2OID, INT4OID, INT8OID, TEXTOID, UUIDOID};

use crate::columns::Role;
use crate::error::{Error, Limited, MembersError, MembersProblem, Result};
use crate::network::table::Table;
use crate::network::{Network, require_usage};
use crate::pg::catalog::relation::{Kind, Relation};
use crate::pg::catalog::{names, system};
use crate::pg::sql::spi::{self, Select};
use crate::pg::transaction::lock::{Lock, Purpose};
use crate::pg::transaction::snapshot;
use crate::pg::value::Value;
use crate::pg::value::id::{Id, IdList, IdType};
use crate::pg::value::row::{Row, RowAddress};
use crate::pg::{Oid, guc, roles, room};
use crate::store::progress;

/// The most rows that one statement writes, which bounds its arrays.
pub const STATEMENT_ROWS: usize = 1 << 18;

pub struct IdColumn {
    pub name: &'static str,
    pub kind: IdType,
    /// The numbers that it can hold, if it holds numbers.
    pub range: RangeInclusive<i64>,
    /// No cast to its type rounds or cuts an id.
    is_exact: bool,
}

impl IdColumn {
    fn find(relation: &Relation, name: &'static str) -> std::result::Result<Self, MembersProblem> {
        let column = relation.columns().into_iter().find(|column| column.name == name);
        let base_type = column.ok_or(MembersProblem::MissingColumn(name))?.base_type;
        let wrong_type = || MembersProblem::WrongType { column: name, found: names::type_name(base_type) };
        let range = match base_type {
            INT2OID => i16::MIN.into()..=i16::MAX.into(),
            INT4OID => i32::MIN.into()..=i32::MAX.into(),
            _ => i64::MIN..=i64::MAX,
        };
        let is_exact = [INT2OID, INT4OID, INT8OID, UUIDOID, TEXTOID].contains(&base_type);
        Ok(Self { name, kind: IdType::of(base_type).ok_or_else(wrong_type)?, range, is_exact })
    }
}

pub struct Members {
    relation: Relation,
    /// The table, its partitions and the tables that inherit from it.
    parts: HashSet<Oid>,
    /// `facility_id` and `object_id`.
    pub columns: [IdColumn; 2],
    /// Nothing in the table's definition can alter or swallow a write.
    pub is_plain: bool,
    has_row_security: bool,
    has_text_ids: bool,
}

impl Members {
    /// Locks the table as a writer does, and checks that the caller may write it. `oid` may be any OID.
    pub fn open(oid: Oid, has_text_ids: bool) -> Result<Self> {
        let error = |table: &str, problem| {
            Error::Members(Box::new(MembersError { table: table.into(), problem, has_text_ids }))
        };
        let relation =
            Relation::lock(oid).ok_or_else(|| error(&format!("OID {}", u32::from(oid)), MembersProblem::NotATable))?;
        let is_table = |relation: &Relation| matches!(relation.kind, Kind::Table | Kind::Partitioned);
        let parts = if is_table(&relation) { system::with_sources([oid])? } else { HashSet::from([oid]) };
        let relations: Vec<Relation> = room::collect(parts.iter().copied().filter_map(Relation::lock))?;
        if let Some(other) = relations.iter().find(|part| !is_table(part)) {
            return Err(error(&other.name, MembersProblem::NotATable));
        }
        let name = &relation.name;
        let column = |column| IdColumn::find(&relation, column).map_err(|problem| error(name, problem));
        let columns = [column("facility_id")?, column("object_id")?];
        // EXPLAIN takes the locks and checks the privileges, also for a call that has nothing to write, and fires no trigger.
        spi::execute(&format!(
            "EXPLAIN DELETE FROM {name} WHERE ctid OPERATOR(pg_catalog.=) '(0,0)';
             EXPLAIN INSERT INTO {name} (facility_id, object_id) SELECT facility_id, object_id FROM {name}"
        ));
        let has_row_security = roles::is_under_row_security(oid);
        let is_plain = !has_row_security
            && columns.iter().all(|column| column.is_exact)
            && !relations.iter().any(Relation::may_have_triggers_or_rules);
        Ok(Self { relation, parts, columns, is_plain, has_row_security, has_text_ids })
    }

    pub(super) fn error(&self, problem: MembersProblem) -> Error {
        Error::Members(Box::new(MembersError {
            table: self.relation.name.clone(),
            problem,
            has_text_ids: self.has_text_ids,
        }))
    }

    /// Waits until no other transaction syncs the table, and keeps it so until this one ends.
    pub fn take_turn(&self) -> Result<()> {
        // A lock on the table itself would cancel autovacuum, which a table like this needs.
        // Each part is locked, since another call may name a partition. The order rules out a deadlock.
        let mut parts = room::collect(self.parts.iter().map(|&part| u32::from(part)))?;
        parts.sort_unstable();
        for part in parts {
            Lock::acquire(Purpose::Sync, part.into());
        }
        let is_overtaken = || Ok::<_, Error>(self.addresses()? != snapshot::as_latest(|| self.addresses())?);
        if snapshot::is_repeatable() && snapshot::as_new_statement(is_overtaken)? {
            return Err(self.error(MembersProblem::Changed));
        }
        Ok(())
    }

    /// The addresses of all rows, in order.
    fn addresses(&self) -> Result<Vec<RowAddress>> {
        let mut addresses = Vec::new();
        self.scan("tableoid, ctid", |row| {
            addresses.try_push(row.address(0)?)?;
            Ok(Limited::MemberRows.check(addresses.len())?)
        })?;
        progress::watched(|watch| brknn_engine::sort(&mut addresses, watch))?;
        Ok(addresses)
    }

    /// Refuses a table that the answer is computed from, directly or through a view.
    pub fn require_apart_from(&self, network: &Network, objects: &Table) -> Result<()> {
        let read = network.source_oids().into_iter().chain([objects.relation.oid, network.stored.table(Role::Objects)]);
        if system::with_sources(read)?.is_disjoint(&self.parts) {
            Ok(())
        } else {
            Err(self.error(MembersProblem::ReadByNetwork(network.stored.name.clone())))
        }
    }

    fn scan(&self, columns: &str, each: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        guc::without_jit(|| Select::new(&format!("SELECT {columns} FROM {}", self.relation.name), &[]).read(&[], each))
    }

    /// Gives `each` the facility, the object and the address of every row.
    pub(super) fn read(&self, mut each: impl FnMut(Id, Id, RowAddress) -> Result<()>) -> Result<()> {
        let mut visible = 0;
        self.scan("facility_id, object_id, tableoid, ctid", |row| {
            visible += 1;
            let (facility, object) = row.id(0)?.zip(row.id(1)?).ok_or_else(|| self.error(MembersProblem::NullId))?;
            each(facility, object, row.address(2)?)
        })?;
        // A hidden row would enter again at every call, or never exit.
        if self.has_row_security && self.count_as_owner()? != visible {
            return Err(self.error(MembersProblem::Hidden));
        }
        Ok(())
    }

    fn count_as_owner(&self) -> Result<u64> {
        let mut count = 0;
        require_usage(self.relation.owner, self.relation.schema, &self.relation)?;
        roles::as_role(self.relation.owner, "", || {
            self.scan("pg_catalog.count(*)", |row| {
                count = row.word(0);
                Ok(())
            })
        })?;
        Ok(count)
    }

    /// The most rows that one statement deletes. Each statement may scan a table that has several parts.
    pub(super) fn rows_per_delete(&self) -> usize {
        if self.parts.len() == 1 { STATEMENT_ROWS } else { 8 * STATEMENT_ROWS }
    }

    /// Deletes rows in one statement, and returns how many went.
    pub(super) fn delete(&self, addresses: impl Iterator<Item = RowAddress> + Clone) -> Result<u64> {
        let (name, tids) = (&self.relation.name, room::collect(addresses.clone().map(|address| address.tid))?);
        if self.parts.len() == 1 {
            // The subquery hides the array's length. The planner would take its sorted addresses for random reads, and scan.
            let sql = format!(
                "DELETE FROM {name} WHERE ctid OPERATOR(pg_catalog.=) ANY ((SELECT $1)::pg_catalog.tid[]) \
                 AND tableoid OPERATOR(pg_catalog.=) $2"
            );
            return Ok(spi::write(&sql, &[Value::Tids(&tids), Value::Oid(self.relation.oid)]));
        }
        // A condition on `tableoid` prunes nothing, so a statement for each part would look its addresses up in every part.
        let mut parts = IdList::new(IdType::Whole);
        addresses.into_iter().try_for_each(|address| parts.push(Id::Whole(address.table.into())))?;
        let sql = format!(
            "DELETE FROM {name} AS member \
             USING (SELECT pg_catalog.unnest($1), pg_catalog.unnest($2)::pg_catalog.oid) AS gone (address, part) \
             WHERE member.ctid OPERATOR(pg_catalog.=) gone.address AND member.tableoid OPERATOR(pg_catalog.=) gone.part"
        );
        Ok(spi::write(&sql, &[Value::Tids(&tids), Value::Ids(&parts)]))
    }

    /// Inserts pairs, and returns how many came.
    pub(super) fn insert(&self, [facilities, objects]: &[IdList; 2]) -> u64 {
        let sql = format!(
            "INSERT INTO {} (facility_id, object_id) SELECT pg_catalog.unnest($1), pg_catalog.unnest($2)",
            self.relation.name
        );
        spi::write(&sql, &[Value::Ids(facilities), Value::Ids(objects)])
    }
}
