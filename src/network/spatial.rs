//! What a column's type says about its geometries.

use std::convert::Infallible;

use crate::local::backend_local;
use crate::pg::Oid;
use crate::pg::catalog::memo::{Memo, recall};
use crate::pg::catalog::relation::Column;
use crate::pg::catalog::{names, oids};

pub const POSTGIS: &str = "postgis";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SpatialType {
    Geometry,
    Geography,
}

backend_local! {
    static KNOWN_TYPES: Memo<Oid, Option<SpatialType>>;
}

impl SpatialType {
    pub fn of(column: &Column) -> Option<Self> {
        Self::of_type(column.base_type)
    }

    pub fn of_type(base_type: Oid) -> Option<Self> {
        if oids::is_built_in(base_type) {
            return None;
        }
        let Ok(found) = recall(&KNOWN_TYPES, base_type, |_| true, || Ok::<_, Infallible>(Self::look_up(base_type)));
        found
    }

    fn look_up(base_type: Oid) -> Option<Self> {
        // The name has a schema where that is not on the search path.
        let found = match names::type_name(base_type).rsplit('.').next()? {
            "geometry" => Self::Geometry,
            "geography" => Self::Geography,
            _ => return None,
        };
        (names::extension_of(pgrx::pg_sys::TypeRelationId, base_type)? == POSTGIS).then_some(found)
    }
}

/// The modifier of a column that is declared to have this SRID, and to hold points or any geometry.
pub fn type_modifier(srid: i32, is_point: bool) -> i32 {
    srid << 8 | i32::from(is_point) << 2
}

/// The SRID that a column's type demands, if it does.
pub fn declared_srid(column: &Column) -> Option<i32> {
    let srid = ((column.modifier & 0x0fff_ff00) - (column.modifier & 0x1000_0000)) >> 8;
    (column.modifier >= 0 && srid > 0).then_some(srid)
}

pub fn is_declared_a_point(column: &Column) -> bool {
    column.modifier >= 0 && (column.modifier & 0xfc) >> 2 == 1
}

/// Whether the column's type allows arcs. Geography has none.
pub fn may_have_curves(column: &Column) -> bool {
    const LINE_TYPES: [i32; 2] = [2, 5];
    let is_declared_a_line = column.modifier >= 0 && LINE_TYPES.contains(&((column.modifier & 0xfc) >> 2));
    !is_declared_a_line && SpatialType::of(column) == Some(SpatialType::Geometry)
}

/// Whether the column's type allows Z.
pub fn may_have_heights(column: &Column) -> bool {
    column.modifier < 0 || column.modifier & 2 != 0
}
