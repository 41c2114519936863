//! Reads the edges and the vertices.

use brknn_engine::wkb::{self, Geometry, LinePoints, Part, Shape};
use brknn_engine::{
    Coordinates, EdgeName, EdgeRow, Grow, Joining, Misplaced, Orientation, Point, RoadRows, Roads, Ruler, Watch,
};

use super::costs::CostReader;
use super::levels::LevelReader;
use crate::catalog::definition::JoinAt;
use crate::columns::Field;
use crate::error::{Error, Problem, Result, Warning};
use crate::input::ids::codes::in_table;
use crate::input::postgis::{LON_LAT, POSTGIS_FAILURE, PostGis};
use crate::input::{Filter, Places, Probe, RawPosition, RoadDictionaries, RoadIds, geometry, hints, read_turns};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::guard::explain;
use crate::pg::room;
use crate::pg::value::id::Id;
use crate::pg::value::row::Row;

/// What the edges, the vertices and the turns hold.
pub struct RoadTables {
    pub rows: RoadRows,
    pub coordinates: Coordinates,
    /// The edges whose lines have been turned round.
    pub turned: Vec<EdgeName>,
    unknown_costs: EdgeTally,
    missing_lines: EdgeTally,
}

impl RoadTables {
    pub fn warn_of_unknown_costs(&self, network: &Network, ids: RoadIds) {
        if let EdgeTally { count, first: Some(first) } = self.unknown_costs {
            Warning::UnknownCosts { count, first: ids.name(first), list: listing(network, Problem::NullCost) }.send();
        }
    }

    pub fn warn_of_missing_lines(&self, network: &Network, ids: RoadIds) {
        if let EdgeTally { count, first: Some(first) } = self.missing_lines {
            Warning::MissingLines { count, first: ids.name(first), list: listing(network, Problem::NoLine) }.send();
        }
    }
}

fn listing(network: &Network, problem: Problem) -> String {
    hints::check_statement(network, &format!("problem = '{}'", <&str>::from(problem)))
}

/// Reads some edges again, and turns their lines as they were turned for `roads`.
pub fn read_some_edges(
    network: &Network,
    ids: RoadIds,
    filter: &Filter,
    roads: &Roads,
    watch: &Watch,
) -> Result<RoadTables> {
    let reader = network.as_owner(&network.edges, || {
        read_edges(network, ids, filter, Some(roads.topology.lines.srid()), None, watch)
    })?;
    let EdgeReader { mut rows, orientation, coordinates, unknown_costs, missing_lines, .. } = reader;
    orientation.repeat(&mut rows, |id| roads.topology.ids.is_reversed(id), watch)?;
    let coordinates = coordinates.unwrap_or_default();
    Ok(RoadTables { rows, coordinates, turned: Vec::new(), unknown_costs, missing_lines })
}

pub fn read_roads(network: &Network, ids: RoadIds, watch: &Watch) -> Result<RoadTables> {
    let reader = network.as_owner(&network.edges, || read_edges(network, ids, &Filter::All, None, None, watch))?;
    let EdgeReader { mut rows, mut orientation, mut coordinates, unknown_costs, missing_lines, .. } = reader;
    if let Some(vertices) = network.vertices.as_ref().filter(|_| !network.edges.is_plain()) {
        let are_needed = coordinates.is_none() || missing_lines.count > 0;
        let outcome = network.as_owner(vertices, || {
            let decided = coordinates.map_or_else(|| coordinates_of(vertices), Ok)?;
            read_vertices(vertices, *coordinates.insert(decided), ids, are_needed, watch, |id, point| {
                orientation.add_vertex(id, point)?;
                if are_needed { Ok(rows.add_vertex(id, point)?) } else { Ok(()) }
            })
        });
        match outcome {
            // Where each edge has a line, the vertices only show which way it is drawn, and may be left unread.
            Err(Error::MissingSrid { .. } | Error::NotWhole { .. } | Error::InexactFloat { .. }) if !are_needed => {}
            outcome => outcome?,
        }
    }
    if let Some(turns) = &network.turns {
        network
            .as_owner(turns, || read_turns(network, turns, ids, watch, &mut |turn| Ok(rows.add_turn(turn.coded)?)))?;
    }
    let coordinates = coordinates.unwrap_or_default();
    let turned = orientation.apply(&mut rows, coordinates.geographic, watch)?;
    Ok(RoadTables { rows, coordinates, turned, unknown_costs, missing_lines })
}

/// Takes an edge that has a problem, and the parts of its line.
type OddEdges<'a> = &'a mut dyn FnMut(Problem, EdgeName<Id>, &[&[Point]]) -> Result<()>;

/// Reads the edges only for those that a build warns of.
pub fn odd_edges(network: &Network, watch: &Watch, each: OddEdges) -> Result<()> {
    let dictionaries = RoadDictionaries::read(&network.edges, watch)?;
    read_edges(network, dictionaries.ids()?, &Filter::All, None, Some(each), watch).map(drop)
}

/// `srid` is that of the lines, if an earlier reading has shown it.
fn read_edges<'a>(
    network: &'a Network,
    ids: RoadIds<'a>,
    filter: &Filter,
    srid: Option<i32>,
    odd_edges: Option<OddEdges<'a>>,
    watch: &Watch,
) -> Result<EdgeReader<'a>> {
    let (edges, definition) = (&network.edges, &network.stored.definition);
    let ends_only = definition.join_at == JoinAt::Ends;
    let joining = Joining { tolerance: definition.join_tolerance, crossings: definition.join_crossings, ends_only };
    let mut columns = Vec::from([Field::Id, Field::Source, Field::Target].map(|field| edges.sql(field)));
    if let Some(column) = edges.column(Field::Geom) {
        columns.push(PostGis::find()?.line_bytes(column));
    }
    let (has_ids, has_lines) = (edges.column(Field::Id).is_some(), edges.column(Field::Geom).is_some());
    let mut reader = EdgeReader {
        table: edges,
        ids,
        has_ids,
        has_lines,
        is_plain: edges.is_plain(),
        costs: CostReader::new(network, srid, &mut columns)?,
        levels: LevelReader::new(edges, &mut columns),
        rows: if edges.is_plain() { RoadRows::plain(has_ids, joining) } else { RoadRows::new(has_ids) },
        orientation: Orientation::default(),
        coordinates: None,
        ruler: None,
        line: Vec::new(),
        parts: Vec::new(),
        unknown_costs: EdgeTally::default(),
        missing_lines: EdgeTally::default(),
        odd_edges,
    };
    let select = Probe::select(filter.probe(), &format!("SELECT {} FROM {}", columns.join(", "), edges.name()));
    watch.begin("reading edges", if filter.probe().is_some() { 0 } else { select.estimate().rows as usize })?;
    let mut read = || {
        select.read(&filter.parameters(), |row| {
            watch.advance(1)?;
            reader.add(row)
        })
    };
    let outcome = if has_lines { explain(&POSTGIS_FAILURE, read) } else { read() };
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
    ids: RoadIds<'a>,
    has_ids: bool,
    has_lines: bool,
    is_plain: bool,
    costs: CostReader<'a>,
    levels: Option<LevelReader<'a>>,
    rows: RoadRows,
    orientation: Orientation,
    /// The coordinate system of the first line, which all others must share.
    coordinates: Option<Coordinates>,
    /// Measures lines in that system, if costs depend on lengths.
    ruler: Option<Ruler>,
    line: Vec<Point>,
    /// Where each part of a multi-line is in `line`. Only plain lines may have several.
    parts: Vec<(usize, usize)>,
    unknown_costs: EdgeTally,
    missing_lines: EdgeTally,
    /// Where this is set, no rows are kept.
    odd_edges: Option<OddEdges<'a>>,
}

impl EdgeReader<'_> {
    #[inline]
    fn add(&mut self, row: &Row) -> Result<()> {
        let name = match (self.ids.edge(row, 0)?, self.ids.vertex(row, 1)?, self.ids.vertex(row, 2)?) {
            (id, Some(source), Some(target)) if id.is_some() == self.has_ids => {
                EdgeName { id, source, target, is_plain: false }
            }
            (id, ..) if self.is_plain && id.is_some() == self.has_ids => EdgeName::of_plain_line(id, 0),
            (id, source, target) => return Err(self.null_in(id, source, target)),
        };
        self.line.clear();
        self.parts.clear();
        if self.has_lines {
            self.take_line(name, row)?;
        }
        let mut parts = self.parts.iter().map(|&(start, end)| &self.line[start..end]);
        let ruler = self.ruler.filter(|_| !self.line.is_empty());
        let length = ruler.map(|ruler| parts.clone().map(|part| ruler.length(part)).sum());
        let travel = self.costs.read(row, length, &|| self.ids.name(name).to_string())?;
        // A plain row without a line is no road at all, which the other warning says.
        let has_null_cost = travel.is_unknown && !(self.is_plain && self.line.is_empty());
        let lacks_line = self.has_lines && self.parts.is_empty();
        if let Some(each) = &mut self.odd_edges {
            let problems = [
                (has_null_cost, Problem::NullCost),
                (lacks_line, Problem::NoLine),
                (travel.is_stopped, Problem::ZeroSpeed),
            ];
            let mut problems = problems.into_iter().filter_map(|(has, problem)| has.then_some(problem));
            return problems.try_for_each(|problem| each(problem, self.ids.name(name), &room::collect(parts.clone())?));
        }
        if has_null_cost {
            self.unknown_costs.add(name);
        }
        if lacks_line {
            self.missing_lines.add(name);
        }
        let [cost, reverse_cost] = travel.costs;
        let edge =
            EdgeRow { id: name.id.unwrap_or_default(), source: name.source, target: name.target, cost, reverse_cost };
        self.rows.add_edge(edge, parts.next().unwrap_or_default())?;
        parts.try_for_each(|part| self.rows.add_part(part))?;
        if let Some(levels) = &self.levels {
            self.rows.set_levels(levels.read(row, &|| self.ids.name(name).to_string())?)?;
        }
        if let Some(length) = travel.length {
            self.rows.set_length(length)?;
        }
        if let Some(along) = travel.along_line {
            self.orientation.make_one_way(&self.rows, along)?;
        }
        if !travel.is_snappable {
            self.rows.mark_unsnappable()?;
        }
        Ok(())
    }

    fn take_line(&mut self, edge: EdgeName, row: &Row) -> Result<()> {
        let (srid, points) = match geometry::parse(row, 3)? {
            Some(Geometry { srid, shape: Shape::Line(points) }) => (srid, points),
            Some(Geometry { srid, shape: Shape::Parts(_) }) if self.is_plain => {
                return self.take_parts(edge, srid, row.bytes(3)?.unwrap_or_default());
            }
            Some(Geometry { shape: Shape::Parts(parts), .. }) => {
                return Err(Error::NotALine { edge: self.ids.name(edge).to_string(), parts: Some(parts) });
            }
            Some(Geometry { shape: Shape::Point(_) | Shape::Other, .. }) => {
                return Err(Error::NotALine { edge: self.ids.name(edge).to_string(), parts: None });
            }
            Some(Geometry { shape: Shape::Empty, .. }) | None => return Ok(()),
        };
        self.take_part(edge, srid, points)
    }

    /// Clipping leaves stray points among the lines of a collection, and those are passed over.
    fn take_parts(&mut self, edge: EdgeName, srid: i32, bytes: &[u8]) -> Result<()> {
        for part in wkb::parts(bytes) {
            match part {
                Part::Line(points) => self.take_part(edge, srid, points)?,
                Part::Point(_) => {}
                Part::Ring(_) | Part::Other => {
                    return Err(Error::NotALine { edge: self.ids.name(edge).to_string(), parts: None });
                }
                Part::Malformed => return Err(Error::MalformedGeometry),
            }
        }
        Ok(())
    }

    fn take_part(&mut self, edge: EdgeName, srid: i32, points: LinePoints) -> Result<()> {
        let start = self.line.len();
        let coordinates = match self.coordinates {
            Some(first) if first.srid == srid => first,
            Some(first) => return Err(Error::MixedSrids { table: self.table.name(), first: first.srid, other: srid }),
            None => {
                let first = PostGis::find()?.coordinates(srid)?;
                self.ruler = self.costs.ruler(first)?;
                *self.coordinates.insert(first)
            }
        };
        for point in points {
            if !coordinates.admit(point) {
                return Err(Error::CoordinatesOutOfRange { owner: self.ids.name(edge).to_string(), point });
            }
            self.line.try_push(point)?;
        }
        Ok(self.parts.try_push((start, self.line.len()))?)
    }

    #[cold]
    fn null_in(&self, id: Option<i64>, source: Option<i64>, target: Option<i64>) -> Error {
        if self.is_plain {
            return Error::NullInEdge { field: Field::Id, row: "a line".into(), table: self.table.name() };
        }
        let field = match (source, target) {
            (None, _) => Field::Source,
            (_, None) => Field::Target,
            _ => Field::Id,
        };
        let end = |id: Option<i64>| id.map_or_else(|| "null".into(), |code| self.ids.vertices.id(code).to_string());
        let row = id.map_or_else(
            || format!("the edge from {} to {}", end(source), end(target)),
            |code| format!("edge {}", self.ids.edges.id(code)),
        );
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

/// A vertex with no id or no position is as good as absent. So is one with a bad position, unless vertices `are_needed`.
fn read_vertices(
    table: &Table,
    coordinates: Coordinates,
    ids: RoadIds,
    are_needed: bool,
    watch: &Watch,
    mut add: impl FnMut(i64, Point) -> Result<()>,
) -> Result<()> {
    watch.begin("reading vertices", 0)?;
    let places = Places::points(table, coordinates, None)?;
    places.read(&Filter::All, watch, |entries| {
        let handles = places.ids();
        for entry in entries.iter() {
            match (handles.of(entry.id), entry.raw) {
                (Some(id), RawPosition::Point(point) | RawPosition::Polygon(point, _)) if coordinates.admit(point) => {
                    ids.vertices.code(id).map_or(Ok(()), |code| add(code, point))?
                }
                _ if !are_needed => {}
                (Some(id), RawPosition::Point(point) | RawPosition::Polygon(point, _)) => {
                    return Err(Error::CoordinatesOutOfRange { owner: format!("vertex {id}"), point });
                }
                (Some(id), RawPosition::Nothing(Misplaced::NotAPoint)) => {
                    return Err(Error::VertexNotAPoint(id.to_string()));
                }
                (Some(id), RawPosition::Nothing(Misplaced::NotANumber)) => {
                    return Err(Error::VertexNotANumber(id.to_string()));
                }
                _ => {}
            }
        }
        drop(handles);
        places.forget_ids();
        Ok(())
    })
}
