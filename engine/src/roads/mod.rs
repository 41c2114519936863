//! The first layer: the graph, its ids and its lines.
//!
//! One adjacency array serves both directions. It lists every edge at both its ends, closed edges
//! too, because a place at fraction 0 or 1 of a closed edge is still at a vertex.

mod build;
pub mod components;
pub mod cost;
pub mod coverage;
mod cut;
mod drawing;
pub mod ends;
mod footprint;
pub mod growth;
mod join;
mod junctions;
mod metric;
mod naming;
mod numbering;
mod order;
mod pairing;
mod patch;
pub mod pieces;
pub mod place;
mod range;
mod role_changes;
mod roles;
pub mod route;
pub mod rows;
mod shapes;
mod spans;
pub mod turning;
pub mod units;
mod update;

use std::ops::Deref;

use bytemuck::{Pod, Zeroable};

pub use self::build::RoadOptions;
use self::cost::{CLOSED, Scale};
pub use self::footprint::{Footprint, RoadChanges};
pub use self::join::Joining;
use self::metric::CostCensus;
use self::naming::RowCosts;
use self::patch::Patch;
pub use self::place::{Misplaced, Place, Position};
use self::range::PathBound;
use self::roles::EdgeRoles;
pub use self::roles::SnapRole;
pub use self::rows::{Directions, EdgeRow, RoadRows, Travel};
use self::spans::Span;
use crate::base::buffer::members;
use crate::base::id_table::IdScheme;
use crate::base::image::layer;
use crate::base::{Distance, EdgeIx, EdgeName, VertexIx};
use crate::geo::frame::Frame;
use crate::geo::{Coordinates, Point};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    scale: Scale,
    census: CostCensus,
    /// No edge costs more.
    highest_cost: Distance,
    paths: PathBound,
    /// No arc costs less for a unit of straight line; 0 when nothing is known.
    least_cost_per_chord: f64,
    /// For plain lines, how near a line an end had to be to join it.
    join_tolerance: f64,
    /// Whether some strong component has `min_component_size` vertices.
    has_large_component: u64,
    /// See [`RoadRows::unnamed_digest`].
    unnamed_digest: u64,
    /// How many entries the patches so far have copied from those before them.
    entries_copied: u64,
    frame: Frame,
    vertex_scheme: IdScheme,
    row_scheme: IdScheme,
    srid: i32,
    has_edge_ids: u32,
}

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Edge {
    /// Source and target.
    pub ends: [VertexIx; 2],
    /// The cost of leaving each end along the edge.
    pub costs: [Distance; 2],
}

/// An edge seen from one of its ends.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    pub neighbour: VertexIx,
    edge_and_end: u32,
}

impl Link {
    #[inline]
    pub fn edge(self) -> EdgeIx {
        EdgeIx(self.edge_and_end >> 1)
    }

    /// 0 when seen from the source, 1 from the target.
    #[inline]
    pub fn end(self) -> usize {
        (self.edge_and_end & 1) as usize
    }
}

/// The entry of `edge_twins` for an edge that is one row.
const NO_TWIN: u32 = u32::MAX;

layer! {
    /// A road network.
    Roads from RoadParts {
        header: Header,
        vertex_ids: [i64],
        vertex_slots: [u32],
        /// Empty without coordinates; NaN for a vertex that has none.
        vertex_points: [Point],
        link_starts: [u32],
        links: [Link],
        edges: [Edge],
        /// A bit for each edge that is closed both ways. Unlike the edges, these fit the processor's cache.
        closed_edges: [u64],
        /// Which points each edge takes. Empty without coordinates.
        edge_roles: [EdgeRoles],
        /// The user's rows; see [`naming`]. Empty when they have no ids.
        row_ids: [i64],
        row_slots: [u32],
        row_costs: [RowCosts],
        /// See [`RoadRows::shape`].
        row_shapes: [u64],
        /// Where each row's spans start. These three are empty unless the rows were plain lines.
        span_starts: [u32],
        spans: [Span],
        record_spans: [u32],
        twin_edges: [EdgeIx],
        /// Each edge's twin as a record. Empty when there are no twins.
        edge_twins: [u32],
        /// Empty when no edge has a drawn line.
        line_starts: [u32],
        line_points: [Point],
    }
    and patch: Patch
}

/// The points of an edge from source to target; none when it is not known where the edge runs.
pub enum Line<'a> {
    Drawn(&'a [Point]),
    Chord([Point; 2]),
}

impl Deref for Line<'_> {
    type Target = [Point];

    fn deref(&self) -> &[Point] {
        match self {
            Self::Drawn(points) => points,
            Self::Chord(points) => points,
        }
    }
}

impl<'a> Roads<'a> {
    /// The number of vertices that some edge touches.
    pub fn vertex_count(&self) -> usize {
        self.vertex_ids.len()
    }

    /// The number of edges, closed ones included. Two paired rows are one edge.
    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// Whether places can name edges.
    pub fn has_edge_ids(&self) -> bool {
        self.header.has_edge_ids != 0
    }

    /// The SRID of the coordinates, or 0.
    pub fn srid(&self) -> i32 {
        self.coordinates().unwrap_or_default().srid
    }

    /// The coordinate system, if anything has coordinates.
    pub fn coordinates(&self) -> Option<Coordinates> {
        let geographic = self.header.frame.is_geographic();
        (!self.vertex_points.is_empty()).then_some(Coordinates { srid: self.header.srid, geographic })
    }

    /// The middle of the network, and half its longer side.
    pub fn extent(&self) -> (Point, f64) {
        (self.header.frame.centre, self.header.frame.half_side)
    }

    /// Converts a distance to the unit of the cost column.
    #[inline]
    pub fn report(&self, distance: Distance) -> f64 {
        self.header.scale.report(distance)
    }

    /// The user's id of a vertex.
    pub fn vertex_id(&self, vertex: VertexIx) -> i64 {
        self.vertex_ids[vertex.get()]
    }

    /// The user's ids for an edge and its ends. On plain lines, names rank edges along their rows.
    pub fn edge_name(&self, edge: EdgeIx) -> EdgeName {
        let id = self.row_ids.get(self.row_of(edge.get())).copied();
        if let Some(span) = self.span_number(edge) {
            return EdgeName::of_plain_line(id, span);
        }
        let [source, target] = self.edge(edge).ends.map(|end| self.vertex_id(end));
        EdgeName { id, source, target, is_plain: false }
    }

    /// Brings what [`Self::edge_name`] reads for these edges into the cache, one level after the other.
    #[inline]
    pub fn expect_names(&self, edges: impl Iterator<Item = EdgeIx> + Clone) {
        let row_id = |edge: EdgeIx| self.row_ids.get(self.row_of(edge.get())).copied().unwrap_or_default();
        let records = edges.clone().map(|edge| row_id(edge) ^ i64::from(self.edge(edge).ends[0].0));
        std::hint::black_box(records.fold(0, |all, word| all ^ word));
        let ends = edges.flat_map(|edge| self.edge(edge).ends).filter_map(|end| self.vertex_ids.get(end.get()));
        std::hint::black_box(ends.fold(0, |all, id| all ^ id));
    }

    /// Every id by which a place can name `edge`.
    pub fn edge_ids(&self, edge: EdgeIx) -> impl Iterator<Item = i64> + use<'a> {
        let ids = self.row_ids;
        let rows = [Some(edge.get()), self.twin_of(edge)].map(|record| record.map(|record| self.row_of(record)));
        rows.into_iter().filter_map(move |row| ids.get(row?).copied())
    }

    /// The record of the opposite row that was paired into `edge`.
    fn twin_of(&self, edge: EdgeIx) -> Option<usize> {
        self.edge_twins.get(edge.get()).filter(|&&record| record != NO_TWIN).map(|&record| record as usize)
    }

    /// The edge that a record is, or is the twin in.
    fn edge_of(&self, record: usize) -> EdgeIx {
        self.on_record(record, 0.0).edge
    }

    pub(crate) fn scale(&self) -> Scale {
        self.header.scale
    }

    pub(crate) fn frame(&self) -> &'a Frame {
        &self.header.frame
    }

    pub(crate) fn highest_cost(&self) -> Distance {
        self.header.highest_cost
    }

    pub(crate) fn longest_path(&self) -> Distance {
        self.header.paths.longest
    }

    pub(crate) fn least_cost_per_chord(&self) -> f64 {
        self.header.least_cost_per_chord
    }

    pub(crate) fn vertices(&self) -> impl Iterator<Item = VertexIx> + use<> {
        (0..self.vertex_count()).map(VertexIx::new)
    }

    #[inline]
    pub(crate) fn edge(&self, edge: EdgeIx) -> &'a Edge {
        self.patch.edges.get(edge.get()).unwrap_or_else(|| &self.edges[edge.get()])
    }

    #[inline]
    pub(crate) fn links(&self, vertex: VertexIx) -> &'a [Link] {
        members(self.link_starts, self.links, vertex.get())
    }

    /// The head and cost of each open arc that leaves `vertex`.
    #[inline]
    pub(crate) fn arcs_out(&self, vertex: VertexIx) -> impl Iterator<Item = (VertexIx, Distance)> + use<'a> {
        self.arcs(vertex, 0)
    }

    /// The tail and cost of each open arc that enters `vertex`.
    #[inline]
    pub(crate) fn arcs_in(&self, vertex: VertexIx) -> impl Iterator<Item = (VertexIx, Distance)> + use<'a> {
        self.arcs(vertex, 1)
    }

    #[inline]
    fn arcs(&self, vertex: VertexIx, flip: usize) -> impl Iterator<Item = (VertexIx, Distance)> + use<'a> {
        let (edges, patched) = (self.edges, self.patch.edges);
        self.links(vertex).iter().filter_map(move |link| {
            let edge = link.edge().get();
            let cost = patched.get(edge).unwrap_or_else(|| &edges[edge]).costs[link.end() ^ flip];
            (cost != CLOSED).then_some((link.neighbour, cost))
        })
    }

    pub(crate) fn line(&self, edge: EdgeIx) -> Line<'a> {
        if !self.line_starts.is_empty() {
            return Line::Drawn(members(self.line_starts, self.line_points, edge.get()));
        }
        let known = |end: VertexIx| self.vertex_points.get(end.get()).filter(|p| !p[0].is_nan());
        match self.edge(edge).ends.map(known) {
            [Some(&source), Some(&target)] => Line::Chord([source, target]),
            _ => Line::Drawn(&[]),
        }
    }
}
