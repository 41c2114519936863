//! A version of the metric: a base, and a patch with what has changed since.
//!
//! A patch has a header of its own, and each row, edge and snap role that differs from the base. It replaces the patch
//! before it.

use bytemuck::{Pod, Zeroable};

use super::arcs::{Arcs, Direction, Edge};
use super::cost::{CLOSED, Scale};
use super::edge_costs::CostCensus;
use super::nodes::NodeGraph;
use super::path_bound::PathBound;
use super::roles::{EdgeRoles, TripEnd};
use super::turns::TurnTable;
use crate::base::buffer::{collect, sort};
use crate::base::image::{Reader, appendix, layer};
use crate::base::overlay::Overlay;
use crate::base::sets::has_bit;
use crate::base::{Distance, EdgeIx, Error, Grow, Image, Result, Watch};
use crate::import::RowCosts;
use crate::topology::{Adjacency, RowMap};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub scale: Scale,
    pub census: CostCensus,
    /// No edge costs more, with any turn into it.
    pub highest_cost: Distance,
    pub paths: PathBound,
    /// No arc costs less for a unit of straight line; 0 when nothing is known.
    pub least_cost_per_chord: f64,
    /// Whether some strong component has `min_component_size` vertices.
    pub has_large_component: u64,
    /// See [`RoadRows::unnamed_digest`](crate::RoadRows::unnamed_digest).
    pub unnamed_digest: u64,
    /// How many entries the patches so far have copied from those before them.
    pub entries_copied: u64,
}

layer! {
    /// The costs of a build.
    Base from BaseParts with Header {
        pub edges: [Edge],
        /// A bit for each edge that is closed both ways. Unlike the edges, these fit the processor's cache.
        closed_edges: [u64],
        /// Which points each edge takes. Empty without coordinates.
        pub roles: [EdgeRoles],
        /// Empty when rows have no ids.
        pub row_costs: [RowCosts],
    }
}

/// The turn tables follow a base under this tag, if it has any.
pub const TURNS_TAG: u64 = 0x7475_726e;

/// The turn table of each direction. They are never patched.
#[derive(Clone, Copy)]
pub struct Turns<'a>(Option<[TurnTable<'a>; 2]>);

impl<'a> Turns<'a> {
    pub fn open(bytes: Option<&'a [u8]>) -> Result<Self> {
        let Some(reader) = &mut bytes.map(Reader) else { return Ok(Self(None)) };
        Ok(Self(Some([TurnTable::read(reader)?, TurnTable::read(reader)?])))
    }

    #[inline]
    pub fn graph(&'a self, arcs: Arcs<'a>, direction: Direction) -> NodeGraph<'a> {
        NodeGraph { arcs, direction, turns: self.0.as_ref().map(|tables| &tables[direction as usize]) }
    }

    /// The graphs that searches run on. Without turns, the backward one has the same paths as the forward one.
    pub fn graphs(&'a self, arcs: Arcs<'a>) -> impl Iterator<Item = NodeGraph<'a>> + Clone {
        let directions = Direction::BOTH.into_iter().take(if self.0.is_some() { 2 } else { 1 });
        directions.map(move |direction| self.graph(arcs, direction))
    }

    pub fn highest_cost(&self) -> Distance {
        self.0.iter().flatten().map(|table| table.header.highest_cost).max().unwrap_or(0)
    }

    /// How often a shortest path can take one direction of an edge.
    pub fn most_nodes_of_a_vertex(&self) -> u64 {
        self.0.iter().flatten().map(|table| table.header.most_nodes).max().unwrap_or(1)
    }
}

/// A patch that is being made. Each list is in the order of its keys.
pub struct PatchParts {
    pub header: Header,
    pub rows: Vec<(u32, RowCosts)>,
    pub edges: Vec<(u32, Edge)>,
    pub roles: Vec<(u32, EdgeRoles)>,
}

impl PatchParts {
    pub fn image(&self, watch: &Watch) -> Result<Image> {
        let mut image = Image::default();
        image.push(vec![self.header]);
        Overlay::write(&self.rows, &mut image, watch)?;
        Overlay::write(&self.edges, &mut image, watch)?;
        Overlay::write(&self.roles, &mut image, watch)?;
        Ok(image)
    }
}

/// The costs of a road network.
#[derive(Clone, Copy)]
pub struct Metric<'a> {
    pub(crate) header: &'a Header,
    pub(crate) arcs: Arcs<'a>,
    pub(crate) turns: Turns<'a>,
    pub(super) base: Base<'a>,
    pub(super) patched_rows: Overlay<'a, RowCosts>,
    pub(super) patched_roles: Overlay<'a, EdgeRoles>,
}

impl<'a> Metric<'a> {
    pub(crate) fn open(adjacency: Adjacency<'a>, base: &'a [u8]) -> Result<Self> {
        let (turns, base) = (Turns::open(appendix(base, TURNS_TAG).ok())?, Base::read(&mut Reader(base))?);
        if base.edges.len() != adjacency.edge_count() {
            return Err(Error::Layout);
        }
        let (patch, patched_rows, patched_roles) = Default::default();
        Ok(Self {
            header: base.header,
            arcs: Arcs { adjacency, base: base.edges, patch },
            turns,
            base,
            patched_rows,
            patched_roles,
        })
    }

    /// The same base with the costs of `patch`, in place of any other.
    pub(crate) fn patched(self, patch: &'a [u8]) -> Result<Self> {
        let reader = &mut Reader(patch);
        let (header, patched_rows) = (reader.header()?, Overlay::read(reader)?);
        let arcs = Arcs { patch: Overlay::read(reader)?, ..self.arcs };
        Ok(Self { header, arcs, patched_rows, patched_roles: Overlay::read(reader)?, ..self })
    }

    /// Converts a distance to the unit of the cost column.
    #[inline]
    pub fn report(&self, distance: Distance) -> f64 {
        self.header.scale.report(distance)
    }

    /// What a delay and an off-road cost add to one end of a trip, in the metric's units. Neither is negative.
    pub(crate) fn surcharge(&self, delay: f64, off_road: f64) -> Result<Distance> {
        let scale = self.header.scale;
        let sum = scale.units(delay).zip(scale.units(off_road)).map(|(delay, off_road)| delay + off_road);
        sum.filter(|&sum| sum <= self.max_surcharge()).ok_or_else(|| self.surcharge_too_large(delay + off_road))
    }

    pub(crate) fn max_surcharge(&self) -> Distance {
        self.header.paths.max_surcharge(self.header.highest_cost)
    }

    #[cold]
    pub(crate) fn surcharge_too_large(&self, cost: f64) -> Error {
        Error::ExtraCostTooLarge { of: "a delay or a way off the road", cost, limit: self.report(self.max_surcharge()) }
    }

    /// The longest distance that counts under a `max_distance` in the unit of the cost column.
    pub(crate) fn longest(&self, max_distance: Option<f64>) -> Distance {
        self.header.scale.longest(max_distance)
    }

    #[inline]
    pub(crate) fn is_closed(&self, edge: EdgeIx) -> bool {
        match self.arcs.patch.get(edge.get()) {
            Some(patched) => patched.costs == [CLOSED; 2],
            None => has_bit(self.base.closed_edges, edge.get()),
        }
    }

    #[inline]
    pub(crate) fn row_costs(&self, row: usize) -> RowCosts {
        *self.patched_rows.get(row).unwrap_or_else(|| &self.base.row_costs[row])
    }

    /// Whether a point that is this end of a trip may be put on `edge`.
    #[inline]
    pub(crate) fn takes(&self, edge: EdgeIx, end: TripEnd) -> bool {
        self.roles(edge).takes(end)
    }

    /// Whether `min_component_size` alone keeps such points off `edge`.
    pub(crate) fn passes_over(&self, edge: EdgeIx, end: TripEnd) -> bool {
        self.roles(edge).is_snappable() && !self.takes(edge, end) && !self.is_closed(edge)
    }

    #[inline]
    pub(super) fn roles(&self, edge: EdgeIx) -> EdgeRoles {
        *self.patched_roles.get(edge.get()).unwrap_or_else(|| &self.base.roles[edge.get()])
    }

    /// The edges whose costs, snap roles or rows' own costs differ in another version of the same base, in order.
    pub(crate) fn edges_differing_from(&self, other: &Metric, rows: &RowMap, watch: &Watch) -> Result<Vec<EdgeIx>> {
        let mut edges = Vec::new();
        for [one, another] in [[self, other], [other, self]] {
            for (row, costs) in one.patched_rows.iter() {
                watch.spend(2)?;
                if costs != another.row_costs(row as usize) {
                    rows.records_of(row as usize).try_for_each(|(record, _)| edges.try_push(rows.edge_of(record)))?;
                }
            }
            let differing = one.patched_roles.iter().filter(|&(edge, roles)| roles != another.roles(EdgeIx(edge)));
            edges.try_extend(&collect(differing.map(|(edge, _)| EdgeIx(edge)), watch)?)?;
        }
        sort(&mut edges, watch)?;
        edges.dedup();
        Ok(edges)
    }
}
