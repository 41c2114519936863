//! Which rows must be read again to bring a cached layer to the caller's version.

use std::collections::HashSet;

use brknn_engine::Grow;

use super::change::{Change, ColumnSet};
use super::{Origin, change_log, writes};
use crate::error::Result;
use crate::pg::Oid;
use crate::pg::catalog::relation::{Kind, Relation};
use crate::pg::catalog::system;
use crate::pg::catalog::view::View;
use crate::pg::value::id::Id;

/// What a layer reads of one table or view.
pub struct Reading<'a> {
    pub relation: &'a Relation,
    pub columns: Vec<&'a str>,
    /// The column by which its rows can be read again one by one.
    pub id: Option<&'a str>,
}

pub enum Delta {
    /// The ids of the rows, each printed and followed by a zero byte. There are none if nothing that is read has changed.
    Rows(Vec<u8>),
    AllRows,
}

/// The tables under some readings, each with the columns whose changes matter.
pub struct Watched(Vec<WatchedTable>);

struct WatchedTable {
    oid: Oid,
    columns: ColumnSet,
    /// `None` where a written row need not be the layer's row of the same id, as behind a view.
    id_column: Option<i16>,
}

/// A relation that is yet to be followed down to its tables. `None` for its columns means that every write matters.
type Unvisited = (Oid, Option<Vec<String>>, Option<String>);

impl Watched {
    /// Also asks the tables' writers to log what they change.
    pub fn of(readings: &[Reading]) -> Result<Self> {
        let root = |reading: &Reading| -> Unvisited {
            (
                reading.relation.oid,
                Some(reading.columns.iter().map(|&name| name.into()).collect()),
                reading.id.map(String::from),
            )
        };
        let (mut waiting, mut visited, mut tables) =
            (Vec::from_iter(readings.iter().map(root)), HashSet::new(), Vec::new());
        while let Some(next) = waiting.pop() {
            let Some(relation) = visited.insert(next.clone()).then(|| Relation::lock(next.0)).flatten() else {
                continue;
            };
            let (oid, names, id) = next;
            if let Some(view) = View::of(&relation) {
                waiting.extend(mentioned_by(&view, oid, names.is_none())?);
            } else if matches!(relation.kind, Kind::Table | Kind::Partitioned) {
                let columns = relation.columns();
                let number =
                    |name: &String| columns.iter().find(|column| column.name == *name).map(|column| column.number);
                // An insert or a delete changes every bit, also that of column 0, and so always matters.
                let matter = names
                    .as_ref()
                    .map_or(ColumnSet::ALL, |names| ColumnSet::of(names.iter().filter_map(number).chain([0])));
                tables.push(WatchedTable { oid, columns: matter, id_column: id.as_ref().and_then(number) });
                if relation.may_have_children {
                    waiting.extend(
                        system::children(oid)?.into_iter().map(|(child, _)| (child, names.clone(), id.clone())),
                    );
                }
            }
        }
        tables.iter().for_each(|table| change_log::watch(table.oid, table.id_column));
        Ok(Self(tables))
    }

    /// What may differ between a layer of the origin `earlier` and what the active snapshot reads, whose origin is `ours`.
    pub fn delta(&self, earlier: &Origin, ours: &Origin) -> Delta {
        let mut printed = Some(Vec::new());
        let mut add = |table: Oid, change: &Change| {
            printed = printed.take().and_then(|printed| self.with_ids_of(printed, table, change));
        };
        if earlier.definition != ours.definition || !change_log::between(&ours.tokens, &earlier.tokens, &mut add) {
            return Delta::AllRows;
        }
        for table in &self.0 {
            writes::own_change(table.oid, earlier.own_writes).inspect(|change| add(table.oid, change));
        }
        printed.map_or(Delta::AllRows, Delta::Rows)
    }

    /// Appends the ids of a change, if it matters. `None` if they are not known.
    fn with_ids_of(&self, mut printed: Vec<u8>, oid: Oid, change: &Change) -> Option<Vec<u8>> {
        // An update that changes no column still moves its row.
        let matters = |table: &&WatchedTable| table.columns == ColumnSet::ALL || table.columns.meets(change.columns);
        for table in self.0.iter().filter(|table| table.oid == oid).filter(matters) {
            printed.try_extend(change.ids_in(table.id_column?)?).ok()?;
        }
        Some(printed)
    }
}

impl Delta {
    /// The distinct ids of the rows, or `None` for all rows.
    pub fn ids(&self) -> Result<Option<Vec<Id<'_>>>> {
        let Self::Rows(printed) = self else { return Ok(None) };
        let mut ids = Vec::new();
        printed.split_inclusive(|&byte| byte == 0).try_for_each(|id| ids.try_push(Id::Text(&id[..id.len() - 1])))?;
        ids.sort_unstable();
        ids.dedup();
        Ok(Some(ids))
    }
}

/// The relations that a view reads, each with the columns that it mentions. The columns are `None` where every write
/// matters, to this view or to one that reads it.
fn mentioned_by(view: &View, oid: Oid, all_writes_matter: bool) -> Result<Vec<Unvisited>> {
    let (mentions, expressions) = (system::columns_mentioned_by(oid)?, view.expressions());
    let all_writes_matter = all_writes_matter || expressions.has_whole_row || expressions.has_stored_order;
    let with_columns = |relation: Relation| {
        let mentioned =
            relation.columns().into_iter().filter(|column| mentions.contains(&(relation.oid, column.number)));
        (relation.oid, (!all_writes_matter).then(|| mentioned.map(|column| column.name).collect()), None)
    };
    Ok(view.relations().into_iter().filter(|&read| read != oid).filter_map(Relation::lock).map(with_columns).collect())
}
