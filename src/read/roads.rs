//! Reads the edges, and the vertices where the edges' lines do not say where those are.

use brknn_engine::wkb::{Geometry, Shape};
use brknn_engine::{Coordinates, EdgeName, EdgeRow, Grow, Misplaced, Point, RoadRows, Watch};

use super::geometry;
use super::postgis::{LON_LAT, PostGis};
use super::{Filter, Places, RawPosition, in_table};
use crate::columns::Field;
use crate::error::{Error, Result, Warning};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::row::Row;
use crate::pg::spi::Select;

pub fn roads(network: &Network, watch: &Watch) -> Result<(RoadRows, Coordinates)> {
    let reader = network.as_owner(&network.edges, || read_edges(&network.edges, watch))?;
    let EdgeReader { mut rows, mut coordinates, unknown_costs, missing_lines, .. } = reader;
    if let Some(first) = unknown_costs.first {
        Warning::UnknownCosts { count: unknown_costs.count, first }.send();
    }
    if let Some(first) = missing_lines.first {
        Warning::MissingLines { count: missing_lines.count, first }.send();
    }
    if let Some(vertices) = network.vertices.as_ref().filter(|_| coordinates.is_none() || missing_lines.count > 0) {
        network.as_owner(vertices, || {
            let decided = coordinates.map_or_else(|| coordinates_of(vertices), Ok)?;
            read_vertices(vertices, *coordinates.insert(decided), &mut rows, watch)
        })?;
    }
    Ok((rows, coordinates.unwrap_or_default()))
}

fn read_edges<'a>(edges: &'a Table, watch: &Watch) -> Result<EdgeReader<'a>> {
    let mut columns = [Field::Id, Field::Source, Field::Target, Field::Cost, Field::ReverseCost]
        .map(|field| edges.sql(field))
        .join(", ");
    if let Some(column) = edges.column(Field::Geom) {
        columns = format!("{columns}, {}", PostGis::find()?.bytes(column));
    }
    let has_ids = edges.column(Field::Id).is_some();
    let mut reader = EdgeReader {
        table: edges,
        has_ids,
        has_reverse_costs: edges.column(Field::ReverseCost).is_some(),
        has_lines: edges.column(Field::Geom).is_some(),
        rows: RoadRows::new(has_ids),
        coordinates: None,
        line: Vec::new(),
        unknown_costs: EdgeTally::default(),
        missing_lines: EdgeTally::default(),
    };
    let select = Select::new(&format!("SELECT {columns} FROM {}", edges.name()), &[]);
    watch.begin("reading edges", select.estimate().rows as usize)?;
    let outcome = select.read(&[], |row| {
        watch.advance(1)?;
        reader.add(row)
    });
    outcome.map(|()| reader).map_err(|error| in_table(edges, error))
}

/// Counts the edges that one warning is about.
#[derive(Default)]
struct EdgeTally {
    count: u64,
    first: Option<EdgeName>,
}

impl EdgeTally {
    #[cold]
    fn add(&mut self, edge: EdgeName) {
        self.count += 1;
        self.first = self.first.into_iter().chain([edge]).min();
    }
}

struct EdgeReader<'a> {
    table: &'a Table,
    has_ids: bool,
    has_reverse_costs: bool,
    has_lines: bool,
    rows: RoadRows,
    /// The coordinate system of the first line, which all others must share.
    coordinates: Option<Coordinates>,
    line: Vec<Point>,
    unknown_costs: EdgeTally,
    missing_lines: EdgeTally,
}

impl EdgeReader<'_> {
    #[inline]
    fn add(&mut self, row: &Row) -> Result<()> {
        let name = match (row.integer(0)?, row.integer(1)?, row.integer(2)?) {
            (id, Some(source), Some(target)) if id.is_some() == self.has_ids => EdgeName { id, source, target },
            (id, source, target) => return Err(self.null_in(id, source, target)),
        };
        let cost = row.number(3)?.unwrap_or(f64::NAN);
        let reverse_cost = if self.has_reverse_costs { row.number(4)?.unwrap_or(f64::NAN) } else { -1.0 };
        if cost.is_nan() || reverse_cost.is_nan() {
            self.unknown_costs.add(name);
        }
        self.line.clear();
        if self.has_lines {
            self.take_line(name, geometry::parse(row, 5)?)?;
        }
        let edge =
            EdgeRow { id: name.id.unwrap_or_default(), source: name.source, target: name.target, cost, reverse_cost };
        Ok(self.rows.add_edge(edge, &self.line)?)
    }

    fn take_line(&mut self, edge: EdgeName, geometry: Option<Geometry>) -> Result<()> {
        let (srid, points) = match geometry {
            Some(Geometry { srid, shape: Shape::Line(points) }) => (srid, points),
            Some(Geometry { shape: Shape::Parts(parts), .. }) => {
                return Err(Error::NotALine { edge, parts: Some(parts) });
            }
            Some(Geometry { shape: Shape::Point(_) | Shape::Other, .. }) => {
                return Err(Error::NotALine { edge, parts: None });
            }
            Some(Geometry { shape: Shape::Empty, .. }) | None => {
                self.missing_lines.add(edge);
                return Ok(());
            }
        };
        let coordinates = match self.coordinates {
            Some(first) if first.srid == srid => first,
            Some(first) => return Err(Error::MixedSrids { table: self.table.name(), first: first.srid, other: srid }),
            None => *self.coordinates.insert(PostGis::find()?.coordinates(srid)?),
        };
        for point in points {
            if !coordinates.admit(point) {
                return Err(Error::CoordinatesOutOfRange { owner: edge.to_string(), point });
            }
            self.line.try_push(point)?;
        }
        Ok(())
    }

    #[cold]
    fn null_in(&self, id: Option<i64>, source: Option<i64>, target: Option<i64>) -> Error {
        let field = match (source, target) {
            (None, _) => Field::Source,
            (_, None) => Field::Target,
            _ => Field::Id,
        };
        let end = |id: Option<i64>| id.map_or_else(|| "null".into(), |id| id.to_string());
        let row =
            id.map_or_else(|| format!("the edge from {} to {}", end(source), end(target)), |id| format!("edge {id}"));
        Error::NullInEdge { field, row, table: self.table.name() }
    }
}

fn coordinates_of(vertices: &Table) -> Result<Coordinates> {
    let Some(column) = vertices.column(Field::Geom) else {
        return Ok(if vertices.column(Field::Lon).is_some() { LON_LAT } else { Coordinates::default() });
    };
    let postgis = PostGis::find()?;
    match postgis.srids(column, &vertices.name())?[..] {
        [first, other, ..] => Err(Error::MixedSrids { table: vertices.name(), first, other }),
        [srid] => postgis.coordinates(srid),
        [] => Ok(Coordinates::default()),
    }
}

/// A vertex with no id or no position is as good as absent.
fn read_vertices(table: &Table, coordinates: Coordinates, rows: &mut RoadRows, watch: &Watch) -> Result<()> {
    watch.begin("reading vertices", 0)?;
    Places::points(table, coordinates, None)?.read(&Filter::All, watch, |entries| {
        for entry in entries.iter() {
            match (entry.id, entry.raw) {
                (Some(id), RawPosition::Point(point) | RawPosition::Polygon(point, _)) if coordinates.admit(point) => {
                    rows.add_vertex(id, point)?
                }
                (Some(id), RawPosition::Point(point) | RawPosition::Polygon(point, _)) => {
                    return Err(Error::CoordinatesOutOfRange { owner: format!("vertex {id}"), point });
                }
                (Some(id), RawPosition::Nothing(Misplaced::NotAPoint)) => return Err(Error::VertexNotAPoint(id)),
                _ => {}
            }
        }
        Ok(())
    })
}
