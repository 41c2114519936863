//! The time that an edge takes at its speed.

use crate::columns::Field;
use crate::columns::speed::{Unit, split_unit};
use crate::error::Result;
use crate::input::numbers;
use crate::network::table::Table;
use crate::pg::value::row::Row;

/// A row's speed in one direction. It is NaN where none is known.
#[derive(Clone, Copy)]
pub struct Speed {
    pub value: f64,
    unit: Unit,
}

impl Speed {
    /// `None` if the speed closes the direction.
    #[inline]
    pub fn seconds(self, metres: f64) -> Option<f64> {
        if self.value <= 0.0 { None } else { Some(self.unit.seconds(metres, self.value)) }
    }
}

pub struct SpeedReader<'a> {
    table: &'a Table,
    field: Field,
    /// Where it is in a selected row, unless all rows have one speed.
    column: Option<usize>,
    unit: Unit,
    default: Option<f64>,
}

impl<'a> SpeedReader<'a> {
    /// `None` if the table has no such speed.
    pub fn new(table: &'a Table, field: Field, column: Option<usize>) -> Option<Self> {
        let form = table.speed_form(field);
        table.has_value(field).then(|| Self {
            table,
            field,
            column,
            unit: form.unit.unwrap_or_default(),
            default: form.default,
        })
    }

    #[inline]
    pub fn read(&self, row: &Row, name: &dyn Fn() -> String) -> Result<Speed> {
        let (value, own_unit) = match self.column {
            Some(column) if row.is_text(column) => {
                let (number, unit) = split_unit(row.bytes(column)?.unwrap_or_default());
                (numbers::of_edge_as_text(self.table, self.field, number, name)?, unit)
            }
            Some(column) => (row.number(column)?, None),
            None => (None, None),
        };
        Ok(match self.default.filter(|_| value.is_none_or(|value| value == 0.0)) {
            Some(value) => Speed { value, unit: self.unit },
            None => Speed { value: value.unwrap_or(f64::NAN), unit: own_unit.unwrap_or(self.unit) },
        })
    }
}
