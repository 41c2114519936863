//! Conditions that let the user's own index find the few rows that matter.

use brknn_engine::{Coordinates, Rectangle, SnapEnvelopes};

use super::postgis::PostGis;
use crate::columns::Field;
use crate::error::Result;
use crate::network::spatial::{SpatialType, declared_srid};
use crate::network::table::Table;
use crate::pg::value::Value;

/// A condition without its values, so that the planner can be asked before they are worked out.
pub struct Probe {
    pub(super) condition: String,
    /// `None` where the values are ids.
    spatial: Option<SpatialType>,
}

pub enum Filter {
    All,
    Ids(Probe, Vec<i64>),
    /// West, south, east and north sides.
    Rectangles(Probe, [Vec<f64>; 4]),
}

impl Probe {
    pub fn by_id(table: &Table, field: Field) -> Self {
        Self { condition: format!("{} OPERATOR(pg_catalog.=) ANY ($1)", table.sql(field)), spatial: None }
    }

    /// A probe of the geometry column, if its type guarantees the network's SRID.
    pub fn by_rectangle(table: &Table, coordinates: Coordinates) -> Result<Option<Self>> {
        let Some(column) = table.column(Field::Geom).filter(|column| declared_srid(column) == Some(coordinates.srid))
        else {
            return Ok(None);
        };
        Ok(Some(Self {
            condition: PostGis::find()?.overlaps_any(column, coordinates.srid),
            spatial: SpatialType::of(column),
        }))
    }

    pub(super) fn parameter_types(&self) -> Vec<Value<'static>> {
        if self.spatial.is_some() { vec![Value::Floats(&[]); 4] } else { vec![Value::BigInts(&[])] }
    }

    /// The filter for these envelopes, unless rectangles of the column's type cannot describe them.
    pub fn within(self, reach: &SnapEnvelopes) -> Option<Filter> {
        let rectangles: Vec<Rectangle> = if self.spatial == Some(SpatialType::Geography) {
            let is_regular = |rectangle: &Rectangle| rectangle.low[0] >= -180.0 && rectangle.high[0] <= 180.0;
            reach
                .rectangles()
                .iter()
                .map(|rectangle| is_regular(rectangle).then_some(*rectangle))
                .collect::<Option<_>>()?
        } else {
            reach.spellings().collect()
        };
        let side =
            |n: usize| rectangles.iter().map(|rectangle| [rectangle.low, rectangle.high][n / 2][n % 2]).collect();
        Some(Filter::Rectangles(self, std::array::from_fn(side)))
    }
}

impl Filter {
    pub fn probe(&self) -> Option<&Probe> {
        match self {
            Self::All => None,
            Self::Ids(probe, _) | Self::Rectangles(probe, _) => Some(probe),
        }
    }

    pub(super) fn parameters(&self) -> Vec<Value<'_>> {
        match self {
            Self::All => Vec::new(),
            Self::Ids(_, ids) => vec![Value::BigInts(ids)],
            Self::Rectangles(_, sides) => sides.iter().map(|side| Value::Floats(side)).collect(),
        }
    }
}
