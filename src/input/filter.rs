//! Conditions that let the user's own index find the few rows that matter.

use brknn_engine::{Coordinates, Grow, Rectangle, SnapEnvelopes, Watch};

use super::id_type;
use super::postgis::PostGis;
use crate::columns::Field;
use crate::error::Result;
use crate::network::spatial::{SpatialType, declared_srid};
use crate::network::table::Table;
use crate::pg::sql::spi::Select;
use crate::pg::value::Value;
use crate::pg::value::id::{Id, IdList, IdType};

/// So few ids are worth comparing with every row, where no index finds them.
pub const FEW_IDS: usize = 16;

/// A condition without its values, so that the planner can be asked before they are worked out.
pub struct Probe {
    pub condition: String,
    /// `None` where the values are ids.
    spatial: Option<SpatialType>,
    /// The ids, once [`Probe::with_ids`] has given them. `None` where the values are rectangles.
    keys: Option<IdList>,
}

pub enum Filter {
    All,
    Ids(Probe),
    /// West, south, east and north sides.
    Rectangles(Probe, [Vec<f64>; 4]),
}

impl Probe {
    pub fn by_id(table: &Table, field: Field) -> Self {
        let kind = id_type(table, field);
        // Plans are kept by their text, so it names the type, which the column may change.
        let condition = format!("{} OPERATOR(pg_catalog.=) ANY ($1::{}[])", table.sql(field), kind.key_type());
        Self { condition, spatial: None, keys: Some(IdList::new(kind)) }
    }

    /// The rows with these ids, and under some collations a few more. An id that the column cannot hold names nothing.
    pub fn with_ids<'a>(mut self, ids: impl IntoIterator<Item = Id<'a>>, watch: &Watch) -> Result<Filter> {
        if let Some(keys) = &mut self.keys {
            for id in ids {
                watch.spend(1)?;
                keys.push(id)?;
            }
        }
        Ok(Filter::Ids(self))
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
            keys: None,
        }))
    }

    /// The statement `select`, narrowed by `probe` if there is one.
    pub fn select(probe: Option<&Self>, select: &str) -> Select {
        match probe {
            Some(probe) => Select::new(&format!("{select} WHERE {}", probe.condition), &probe.parameter_types()),
            None => Select::new(select, &[]),
        }
    }

    pub fn parameter_types(&self) -> Vec<Value<'_>> {
        self.keys.as_ref().map_or(vec![Value::Floats(&[]); 4], |keys| vec![Value::Ids(keys)])
    }

    /// The filter for these envelopes. It takes all rows if rectangles of the column's type cannot describe them.
    pub fn within(self, reach: &SnapEnvelopes) -> Result<Filter> {
        let mut sides: [Vec<f64>; 4] = Default::default();
        let mut add = |Rectangle { low, high }: Rectangle| {
            sides.iter_mut().zip([low, high].as_flattened()).try_for_each(|(side, &value)| side.try_push(value))
        };
        let is_regular = |rectangle: &Rectangle| rectangle.low[0] >= -180.0 && rectangle.high[0] <= 180.0;
        if self.spatial != Some(SpatialType::Geography) {
            reach.spellings().try_for_each(add)?;
        } else if reach.rectangles().iter().all(is_regular) {
            reach.rectangles().iter().try_for_each(|&rectangle| add(rectangle))?;
        } else {
            return Ok(Filter::All);
        }
        Ok(Filter::Rectangles(self, sides))
    }
}

impl Filter {
    /// The rows that meet a condition, which is a probe with no keys.
    pub fn with_condition(condition: String) -> Self {
        Self::Ids(Probe { condition, spatial: None, keys: Some(IdList::new(IdType::Whole)) })
    }

    pub fn probe(&self) -> Option<&Probe> {
        match self {
            Self::All => None,
            Self::Ids(probe) | Self::Rectangles(probe, _) => Some(probe),
        }
    }

    pub fn parameters(&self) -> Vec<Value<'_>> {
        match self {
            Self::All => Vec::new(),
            Self::Ids(probe) => probe.parameter_types(),
            Self::Rectangles(_, sides) => sides.iter().map(|side| Value::Floats(side)).collect(),
        }
    }
}
