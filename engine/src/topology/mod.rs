//! All of the roads that no cost changes: vertices, edges, ids and lines.
//!
//! The same rows give the same bytes in any order, so every metric over one table of roads can share one copy.

mod adjacency;
mod ids;
mod lines;
mod place;
mod row_map;
mod stop;

use self::adjacency::AdjacencyParts;
pub use self::adjacency::{Adjacency, Link, Way};
use self::ids::IdParts;
pub use self::ids::Ids;
use self::lines::LineParts;
pub use self::lines::Lines;
pub use self::place::{Misplaced, Place, Position};
pub use self::row_map::RowMap;
use self::row_map::RowMapParts;
pub use self::stop::Stop;
use crate::base::image::Reader;
use crate::base::{EdgeIx, EdgeName, Grow, Image, Result, VertexIx, Watch};
use crate::geo::Point;
use crate::import::Import;

/// The graph of a road network, without costs.
#[derive(Clone, Copy)]
pub struct Topology<'a> {
    /// Which edges meet where.
    pub adjacency: Adjacency<'a>,
    /// The user's ids.
    pub ids: Ids<'a>,
    /// Which part of which row each edge is.
    pub rows: RowMap<'a>,
    /// Where everything is on the map.
    pub lines: Lines<'a>,
}

impl<'a> Topology<'a> {
    /// Builds the image, and lends the topology to `with_topology` on the way.
    pub(crate) fn build<T>(
        import: &Import,
        watch: &Watch,
        with_topology: impl FnOnce(&Topology) -> Result<T>,
    ) -> Result<(Image, T)> {
        watch.begin("linking edges", 0)?;
        let (adjacency, ids) = (AdjacencyParts::build(import, watch)?, IdParts::build(import, watch)?);
        let (rows, lines) = (RowMapParts::build(import, watch)?, LineParts::build(import, &adjacency.ends, watch)?);
        let view = Topology {
            adjacency: adjacency.view(),
            ids: ids.view(),
            rows: rows.view(),
            lines: lines.view(&adjacency.ends),
        };
        let (made, mut image) = (with_topology(&view)?, Image::default());
        adjacency.write(&mut image);
        ids.write(&mut image);
        rows.write(&mut image);
        lines.write(&mut image);
        Ok((image, made))
    }

    /// Views the bytes of [`RoadImages::topology`](crate::RoadImages::topology).
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let reader = &mut Reader(bytes);
        let (adjacency, ids, rows) = (Adjacency::read(reader)?, Ids::read(reader)?, RowMap::read(reader)?);
        Ok(Self { adjacency, ids, rows, lines: Lines::read(reader, adjacency.ends)? })
    }

    /// The vertex with this id. Those of plain lines have none.
    #[inline]
    pub fn find_vertex(&self, id: i64) -> std::result::Result<VertexIx, Misplaced> {
        self.ids.find_vertex(id).filter(|_| !self.rows.is_plain()).ok_or(Misplaced::NoSuchVertex)
    }

    /// The spot at `fraction` of the row with this id.
    #[inline(always)]
    pub fn at_fraction(&self, edge_id: i64, fraction: f64) -> std::result::Result<Position, Misplaced> {
        let row = self.ids.find_row(edge_id)?;
        if (0.0..=1.0).contains(&fraction) {
            self.rows.on_row(row, fraction)
        } else {
            Err(Misplaced::FractionOutOfRange)
        }
    }

    /// Expresses a vertex as an end of the edge with the lowest name among those that touch it.
    pub fn at_vertex(&self, vertex: VertexIx) -> Option<Position> {
        let link = self.adjacency.links(vertex).iter().min_by_key(|link| self.edge_name(link.edge()))?;
        Some(Position { edge: link.edge(), fraction: link.end() as f64 })
    }

    /// The user's ids for an edge and its ends. On plain lines, names rank edges along their rows.
    pub fn edge_name(&self, edge: EdgeIx) -> EdgeName {
        let id = self.record_id(edge.get());
        if let Some(span) = self.rows.span_number(edge) {
            return EdgeName::of_plain_line(id, span);
        }
        let [source, target] = self.adjacency.ends[edge.get()].map(|end| self.ids.of_vertex(end));
        EdgeName { id, source, target, is_plain: false }
    }

    /// Brings what [`Self::edge_name`] reads for these edges into the cache, one level after the other.
    #[inline]
    pub fn prefetch_names(&self, edges: impl Iterator<Item = EdgeIx> + Clone) {
        let ends = |edge: EdgeIx| self.adjacency.ends[edge.get()];
        let records = edges.clone().map(|edge| self.record_id(edge.get()).unwrap_or(0) ^ i64::from(ends(edge)[0].0));
        std::hint::black_box(records.fold(0, |all, word| all ^ word));
        let ids = edges.flat_map(ends).filter_map(|end| self.ids.vertex_ids.get(end.get()));
        std::hint::black_box(ids.fold(0, |all, id| all ^ id));
    }

    /// Every id by which a place can name `edge`.
    pub fn edge_ids(&self, edge: EdgeIx) -> impl Iterator<Item = i64> + use<> {
        [self.record_id(edge.get()), self.rows.twin_of(edge).and_then(|twin| self.record_id(twin))]
            .into_iter()
            .flatten()
    }

    /// The id of the row that a record belongs to, if rows have ids.
    #[inline]
    pub(crate) fn record_id(&self, record: usize) -> Option<i64> {
        self.ids.row_ids.get(self.rows.row_of(record)).copied()
    }

    /// Replaces `points` with the line of a row from one position to a later one in the same part of it.
    pub fn cut_row(&self, from: Position, to: Position, points: &mut Vec<Point>) -> Result<()> {
        if from.edge == to.edge {
            return self.lines.cut(from.edge, from.fraction, to.fraction, points);
        }
        self.lines.cut(from.edge, from.fraction, 1.0, points)?;
        let mut more = Vec::new();
        for edge in self.rows.edges_after(from.edge, to.edge) {
            self.lines.cut(edge, 0.0, if edge == to.edge { to.fraction } else { 1.0 }, &mut more)?;
            points.try_extend(&more[1..])?;
        }
        Ok(())
    }

    /// A key that sorts places along the map and keeps those of one edge or vertex together, whatever the order of rows.
    pub(crate) fn map_order(&self, place: Place) -> (i64, EdgeName) {
        let vertex = match place {
            Place::Vertex(vertex) => vertex,
            Place::Edge(edge, _) => self.adjacency.ends[edge.get()][0],
        };
        let (id, point) = (self.ids.of_vertex(vertex), self.lines.vertex_points.get(vertex.get()));
        let position = point.map_or(id, |&point| self.lines.frame().curve_position(point) as i64);
        match place {
            Place::Vertex(_) => (position, EdgeName { id: None, source: id, target: id, is_plain: false }),
            Place::Edge(edge, _) => (position, self.edge_name(edge)),
        }
    }
}
