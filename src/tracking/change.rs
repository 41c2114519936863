//! What some writes to one table changed: which columns, and the rows with which ids.

use brknn_engine::Grow;
use bytemuck::{Pod, Zeroable};

use crate::pg::call::trigger::RowWrite;

/// With more ids than fit in this, reading the table and comparing is about as quick.
const MAX_ID_BYTES: usize = 64 << 10;

/// A set of column numbers. The few beyond 126 share one bit, which can only make a write seem to matter.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct ColumnSet([u64; 2]);

impl ColumnSet {
    pub const ALL: Self = Self([u64::MAX; 2]);

    pub fn of(columns: impl IntoIterator<Item = i16>) -> Self {
        Self(bytemuck::cast(columns.into_iter().fold(0, |bits: u128, column| bits | 1 << column.clamp(0, 127))))
    }

    fn union(self, other: Self) -> Self {
        Self([0, 1].map(|word| self.0[word] | other.0[word]))
    }

    pub fn meets(self, other: Self) -> bool {
        (0..2).any(|word| self.0[word] & other.0[word] != 0)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Change {
    pub columns: ColumnSet,
    /// The ids of the rows, old and new, for each id column in which all are known.
    pub ids: Vec<IdColumn>,
}

#[derive(Debug, Clone)]
pub struct IdColumn {
    pub number: i16,
    /// The ids as they are printed, each followed by a zero byte, which no text has.
    pub printed: Vec<u8>,
}

impl Change {
    /// Writes that may have changed anything.
    pub const UNKNOWN: Self = Self { columns: ColumnSet::ALL, ids: Vec::new() };

    /// No writes yet, with ids to be collected from these columns.
    pub fn collecting(id_columns: &[i16]) -> Self {
        Self {
            ids: id_columns.iter().map(|&number| IdColumn { number, printed: Vec::new() }).collect(),
            ..Self::default()
        }
    }

    /// What one row's write changed, with its ids in these columns.
    pub fn of_row(write: &RowWrite, id_columns: &[i16]) -> Self {
        let columns = write.changed_columns().map_or(ColumnSet::ALL, ColumnSet::of);
        let ids_in = |&number: &i16| {
            let mut ids = if columns == ColumnSet::default() { Vec::new() } else { write.ids(number)? };
            ids.dedup();
            ids.iter().all(|id| id.len() < MAX_ID_BYTES / 2).then_some(())?;
            Some(IdColumn { number, printed: ids.into_iter().flat_map(|id| id.into_iter().chain([0])).collect() })
        };
        Self { columns, ids: id_columns.iter().filter_map(ids_in).collect() }
    }

    /// Adds another change. The ids of a column are forgotten once they are too many.
    pub fn add(&mut self, other: &Self) {
        self.columns = self.columns.union(other.columns);
        self.ids.retain_mut(|ours| {
            let theirs = other.ids.iter().find(|theirs| theirs.number == ours.number);
            let fitting = theirs.filter(|theirs| ours.printed.len() + theirs.printed.len() <= MAX_ID_BYTES);
            fitting.is_some_and(|theirs| ours.printed.try_extend(&theirs.printed).is_ok())
        });
    }

    /// The rows' ids in this column, as [`IdColumn::printed`] has them, if all are known.
    pub fn ids_in(&self, number: i16) -> Option<&[u8]> {
        self.ids.iter().find(|column| column.number == number).map(|column| &column.printed[..])
    }
}
