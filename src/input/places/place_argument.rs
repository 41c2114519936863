//! The places that a call gives as arguments. Each is read as a table's row with that value would be.

use brknn_engine::wkb::{self, Geometry, Shape};
use brknn_engine::{Coordinates, Grow, Misplaced, Point};

use super::chunk::Chunk;
use crate::columns::Field;
use crate::error::{Error, Limited, PlaceError, Result};
use crate::input::postgis::{POSTGIS_FAILURE, PostGis, Target};
use crate::input::{Locator, PlaceRow, RawPosition, hints, id_type};
use crate::network::spatial::{SpatialType, type_modifier};
use crate::network::table::Table;
use crate::pg::Oid;
use crate::pg::backend::check_for_interrupts;
use crate::pg::call::arguments::Arguments;
use crate::pg::catalog::names;
use crate::pg::catalog::relation::Column;
use crate::pg::guard::explain;
use crate::pg::sql::spi::Select;
use crate::pg::value::Value;
use crate::pg::value::id::Id;
use crate::pg::value::row::{Polymorphic, Row};

/// A row without an id would be left out.
const ANY_ID: Option<i64> = Some(0);

#[derive(Clone, Copy)]
pub enum PlaceArgument<'a> {
    Vertex(Id<'a>),
    /// In the network's coordinates.
    Point(Point),
    /// A value of a PostGIS type, as EWKB.
    Spatial(Oid, &'a [u8]),
}

impl<'a> PlaceArgument<'a> {
    /// `None` for NULL.
    pub fn read(arguments: &Arguments<'a>, name: &str) -> Result<Option<Self>> {
        Self::of(&arguments.row, arguments.position(name)?)
    }

    /// The elements of an array, with `None` for each that is NULL. An array that is NULL has none.
    pub fn read_array(arguments: &Arguments<'a>, name: &'static str) -> Result<Vec<Option<Self>>> {
        let mut places = Vec::new();
        let check = |count| Limited::Places(name).check(count).map_err(Error::OverLimit);
        for element in arguments.row.elements(arguments.position(name)?, &check)? {
            check_for_interrupts();
            places.try_push(Self::of(&element, 0)?)?;
        }
        Ok(places)
    }

    fn of(row: &Row<'a>, column: usize) -> Result<Option<Self>> {
        Ok(match row.polymorphic(column)? {
            None => None,
            Some(Polymorphic::Id(id)) => Some(Self::Vertex(id)),
            Some(Polymorphic::Point(point)) => Some(Self::Point(point)),
            Some(Polymorphic::Other(kind)) if SpatialType::of_type(kind).is_some() => {
                row.binary(column).map(|ewkb| Self::Spatial(kind, ewkb))
            }
            Some(Polymorphic::Other(kind)) => return Err(Error::Place(PlaceError::WrongType(names::type_name(kind)))),
        })
    }

    /// Adds the place to `chunk` as one row, or as that row's entrances.
    pub fn add_to(self, chunk: &mut Chunk, edges: &Table, locator: &Locator) -> Result<()> {
        let raw = match (self, locator.roads.topology.lines.coordinates()) {
            _ if locator.roads.topology.adjacency.edge_count() == 0 => RawPosition::Nothing(Misplaced::TooFar),
            (Self::Vertex(id), _) => vertex(id, edges, locator)?,
            (_, None) => return Err(Error::Place(PlaceError::NoCoordinates)),
            (Self::Point(point), _) => RawPosition::Point(point),
            (Self::Spatial(kind, ewkb), Some(coordinates)) => geometry(kind, ewkb, coordinates, locator, chunk)?,
        };
        Ok(chunk.try_push(PlaceRow { id: ANY_ID, raw })?)
    }
}

fn vertex(id: Id, edges: &Table, locator: &Locator) -> Result<RawPosition> {
    let cast = [Field::Source, Field::Target].into_iter().find_map(|end| id_type(edges, end).cast(id));
    match (id, cast) {
        // An untyped literal or parameter arrives as text, also where it was meant as a geometry.
        (Id::Text(text), None) => Err(Error::Place(PlaceError::NotAnId(hints::shown(text)))),
        _ if locator.roads.topology.rows.is_plain() => Err(Error::Place(PlaceError::NoVertexIds)),
        _ => Ok((cast.and_then(|id| locator.ids.vertices.code(id)))
            .map_or(RawPosition::Nothing(Misplaced::NoSuchVertex), RawPosition::Vertex)),
    }
}

fn geometry(kind: Oid, ewkb: &[u8], ours: Coordinates, locator: &Locator, chunk: &mut Chunk) -> Result<RawPosition> {
    let Geometry { srid, shape } = wkb::parse(ewkb).ok_or(Error::MalformedGeometry)?;
    if shape == Shape::Empty || (srid == ours.srid && shape != Shape::Other) {
        return Ok(chunk.add_geometry(ANY_ID, ewkb)?.0);
    } else if (srid == 0) != (ours.srid == 0) {
        return Err(Error::Place(PlaceError::MissingSrid { theirs: srid, ours: ours.srid }));
    }
    // Only PostGIS can transform a geometry, or find a point inside a polygon.
    let modifier = type_modifier(srid, matches!(shape, Shape::Point(_)));
    let (column, postgis) = (Column { name: "place".into(), number: 1, base_type: kind, modifier }, PostGis::find()?);
    let bytes = postgis.point_bytes(&column, Target::new(ours, Some(locator.roads.topology.lines.extent())));
    let sql = format!("SELECT {bytes} FROM (SELECT {} OFFSET 0) given (place)", postgis.geometry_of_bytes("$1"));
    let (parameters, mut raw) = ([Value::Bytes(ewkb)], RawPosition::Nothing(Misplaced::EmptyGeometry));
    explain(&POSTGIS_FAILURE, || {
        Select::new(&sql, &parameters).read(&parameters, |row| {
            if let Some(bytes) = row.bytes(0)? {
                raw = chunk.add_geometry(ANY_ID, bytes)?.0;
            }
            Ok::<(), Error>(())
        })
    })?;
    Ok(raw)
}
