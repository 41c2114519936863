//! Whether a view shows the caller the rows that a shared layer was built from.
//!
//! A layer is read once, for everyone. A view that asks who is reading would show each role other
//! rows, and privileges alone do not reveal that. So such a view is read again as each caller.

use super::open::Network;
use super::reader_dependence::{self, Dependence};
use super::table::Table;
use crate::catalog::StoredNetwork;
use crate::error::{Error, Result};
use crate::extension::fingerprint;
use crate::pg::catalog::names;
use crate::pg::catalog::relation::Kind;
use crate::pg::sql::spi::Select;
use crate::pg::{guc, roles};

impl Network {
    /// Whether `tables` give every network the same rows, whoever loaded it, when, and on whatever search path.
    pub fn shows_every_network_the_same(&self, tables: &[&Table]) -> Result<bool> {
        Ok(self.depending(tables, Dependence::Names)?.is_empty())
    }

    /// A hash of the rows that the owner is shown, for [`Self::require_same_rows`]. It is 0 where
    /// everyone is shown the same.
    pub fn digest(&self, tables: &[&Table]) -> Result<u64> {
        sum_of_digests(&self.personal(tables)?, |table| self.as_owner(table, || digest(table)))
    }

    /// Refuses a caller whom `tables` show other rows than the owner. `built_from` is their layer's digest.
    pub fn require_same_rows(&self, tables: &[&Table], built_from: u64) -> Result<()> {
        let may_act_as_reader = |table: &&Table| roles::acts_for(self.reader_of(table));
        if tables.iter().all(may_act_as_reader) || (built_from == 0 && self.personal(tables)?.is_empty()) {
            return Ok(());
        }
        let mut personal = self.personal(tables)?;
        if personal.is_empty() {
            // A view depended on its reader at the build, as it may through a temporary table of that session.
            let views = tables.iter().filter(|table| table.relation.kind == Kind::View);
            personal.extend(views.map(|&view| (view, Dependence::Session)));
        }
        let Some(&(table, dependence)) = personal.iter().max_by_key(|(_, dependence)| *dependence) else {
            return Ok(());
        };
        let shown = sum_of_digests(&personal, digest)?;
        // The tables may have changed for everyone since the layer was built.
        if shown == built_from || (dependence == Dependence::Role && shown == self.digest(tables)?) {
            return Ok(());
        }
        let network = self.stored.name.clone();
        let own_name = format!("{network}_{}", names::role_name(roles::current()).unwrap_or_default());
        let own_load = StoredNetwork { name: own_name, ..self.stored.clone() }.load_call().untracked().to_string();
        Err(Error::RowsDependOnRole { role: table.role, table: table.name(), network, own_load })
    }

    /// The tables that may show some callers other rows.
    fn personal<'a>(&self, tables: &[&'a Table]) -> Result<Vec<(&'a Table, Dependence)>> {
        self.depending(tables, Dependence::Role)
    }

    fn depending<'a>(&self, tables: &[&'a Table], at_least: Dependence) -> Result<Vec<(&'a Table, Dependence)>> {
        let mut found = Vec::new();
        for &table in tables.iter().filter(|table| table.relation.kind == Kind::View) {
            let search_path = &self.stored.definition.search_path;
            let dependence = reader_dependence::of_view(table.relation.oid, self.reader_of(table), search_path)?;
            found.extend((dependence >= at_least).then_some((table, dependence)));
        }
        Ok(found)
    }
}

fn sum_of_digests(tables: &[(&Table, Dependence)], digest: impl Fn(&Table) -> Result<u64>) -> Result<u64> {
    tables.iter().try_fold(0, |sum: u64, (table, _)| Ok(sum.wrapping_add(digest(table)?)))
}

/// A hash of what the current role is shown of the columns that are read, in any order of rows.
fn digest(table: &Table) -> Result<u64> {
    let sql = format!("SELECT ROW({})::pg_catalog.text FROM {}", table.column_list(), table.name());
    let mut sum: u64 = 0;
    guc::with_plain_output(|| {
        Select::planned_anew(&sql).read(&[], |row| {
            sum = sum.wrapping_add(fingerprint(row.bytes(0)?));
            Ok::<(), Error>(())
        })
    })?;
    Ok(sum)
}
