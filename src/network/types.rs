//! Which types a field's column may have.

use pgrx::pg_sys::{
    BPCHAROID, FLOAT4OID, FLOAT8OID, INT2OID, INT4OID, INT8OID, NUMERICOID, POINTOID, TEXTOID, VARCHAROID,
};

use super::spatial::SpatialType;
use crate::columns::{Field, FieldKind, Role};
use crate::pg::catalog::names::element_type;
use crate::pg::catalog::relation::Column;
use crate::pg::value::id::IdType;

pub fn suits(role: Role, field: Field, column: &Column) -> bool {
    suits_strictly(field, column)
        || match field.kind() {
            FieldKind::Id => IdType::of(column.base_type).is_some(),
            FieldKind::Ids => element_type(column.base_type).and_then(IdType::of).is_some(),
            FieldKind::Number => is_text(column) || (is_point(column) && axis(field).is_some()),
            FieldKind::Geometry => is_point(column) && role != Role::Edges,
            FieldKind::Flag => true,
        }
}

/// The types of version 1.0.0. A table that has only these, under the usual names, is read as it was then.
pub fn suits_strictly(field: Field, column: &Column) -> bool {
    let is_whole = [INT2OID, INT4OID, INT8OID, NUMERICOID].contains(&column.base_type);
    match field.kind() {
        FieldKind::Id => is_whole,
        FieldKind::Number => is_whole || [FLOAT4OID, FLOAT8OID].contains(&column.base_type),
        FieldKind::Geometry => SpatialType::of(column).is_some(),
        FieldKind::Ids | FieldKind::Flag => false,
    }
}

pub fn is_text(column: &Column) -> bool {
    [TEXTOID, VARCHAROID, BPCHAROID].contains(&column.base_type)
}

/// Whether the column has PostgreSQL's own type `point`.
pub fn is_point(column: &Column) -> bool {
    column.base_type == POINTOID
}

/// The subscript of a `point` that gives this field.
pub fn axis(field: Field) -> Option<usize> {
    [[Field::X, Field::Lon], [Field::Y, Field::Lat]].iter().position(|fields| fields.contains(&field))
}
