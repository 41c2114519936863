//! The levels of an edge's line and of its ends.

use brknn_engine::Levels;

use crate::columns::Field;
use crate::error::{Result, ValueProblem};
use crate::input::{hints, numbers};
use crate::network::table::Table;
use crate::pg::value::row::Row;

pub const FIELDS: [Field; 3] = [Field::Level, Field::SourceLevel, Field::TargetLevel];

pub struct LevelReader<'a> {
    table: &'a Table,
    /// Where the first of [`FIELDS`] is in a selected row.
    start: usize,
}

impl<'a> LevelReader<'a> {
    /// A reader, whose columns it appends to a select list. `None` if the table has no levels.
    pub fn new(table: &'a Table, list: &mut Vec<String>) -> Option<Self> {
        FIELDS.into_iter().find_map(|field| table.column(field))?;
        let start = list.len();
        list.extend(FIELDS.map(|field| table.sql(field)));
        Some(Self { table, start })
    }

    /// `name` names the row in an error.
    pub fn read(&self, row: &Row, name: &dyn Fn() -> String) -> Result<Levels> {
        let level = |n: usize| match numbers::of_edge(self.table, FIELDS[n], row, self.start + n, name)?.unwrap_or(0.0)
        {
            level if level.is_finite() => Ok(level),
            level => {
                Err(hints::error(self.table, FIELDS[n], Some(name()), ValueProblem::NotANumber(level.to_string())))
            }
        };
        Ok(Levels { line: level(0)?, ends: [level(1)?, level(2)?] })
    }
}
