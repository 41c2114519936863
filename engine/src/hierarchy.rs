//! Eliminates nodes of low degree, joining their neighbours by shortcuts.
//!
//! Arcs are kept at both their ends. An eliminated node keeps the arcs that it had at that
//! moment, all of which lead to nodes that went later or never.

use bytemuck::Zeroable;

use crate::base::buffer::{collect, keep};
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Grow, NodeIx, Result, Watch, zeroed};
use crate::metric::cost::CLOSED;
use crate::search::RoutingGraph;

/// Beyond this degree, an elimination costs more than leaving the node to the core's searches.
const MAX_DEGREE: usize = 32;
/// The searches' cost grows with the index's depth, so up to this depth a larger core is the cheaper.
const SHALLOW_DEPTH: usize = 16;
const MAX_DEGREE_IF_SHALLOW: usize = 4;
/// A node with more arcs is never scanned, or a star would take quadratic time. It stays in the
/// core, and until the end keeps arcs that are repeated or lead to eliminated nodes.
const HUB_DEGREE: usize = 512;

/// What a way adds up: a cost, and perhaps something that breaks ties between equal costs.
pub trait ArcWeight: Copy + Ord + Zeroable {
    /// A sum that saturates is longer than any shortest path, and counts as closed.
    fn plus(self, other: Self) -> Self;
    fn is_open(self) -> bool;
}

impl ArcWeight for Distance {
    #[inline]
    fn plus(self, other: Self) -> Self {
        self.saturating_add(other)
    }

    #[inline]
    fn is_open(self) -> bool {
        self != CLOSED
    }
}

#[derive(Clone, Copy, Zeroable)]
#[repr(C, packed(4))]
pub struct HierarchyArc<W> {
    pub neighbour: NodeIx,
    pub outward: W,
    pub inward: W,
}

impl<W: ArcWeight> HierarchyArc<W> {
    fn is_open(self) -> bool {
        self.outward.is_open() || self.inward.is_open()
    }

    fn shorten(&mut self, other: Self) {
        self.outward = self.outward.min(other.outward);
        self.inward = self.inward.min(other.inward);
    }
}

/// Where a node's arcs are in the common array, and how many fit there.
#[derive(Clone, Copy, Zeroable)]
struct ArcRange {
    start: usize,
    len: u32,
    capacity: u32,
}

/// Takes the arcs of one node, and folds parallel ones together.
pub struct Neighbours<W: ArcWeight> {
    node: NodeIx,
    arcs: Vec<HierarchyArc<W>>,
    positions: TimestampedMap<u32>,
}

impl<W: ArcWeight> Neighbours<W> {
    /// Adds the arcs to `neighbour` and from it. Loops and closed arcs are left out.
    #[inline]
    pub fn add(&mut self, neighbour: NodeIx, [outward, inward]: [W; 2]) -> Result<()> {
        let arc = HierarchyArc { neighbour, outward, inward };
        if let Some(position) = self.positions.get(neighbour.get()) {
            self.arcs[position as usize].shorten(arc);
        } else if neighbour != self.node && arc.is_open() {
            self.positions.set(neighbour.get(), self.arcs.len() as u32);
            return self.arcs.try_push(arc);
        }
        Ok(())
    }
}

pub struct Hierarchy<W: ArcWeight = Distance> {
    /// The eliminated nodes, first to last.
    pub order: Vec<NodeIx>,
    /// The nodes that were never eliminated.
    pub core: Vec<NodeIx>,
    ranges: Vec<ArcRange>,
    arcs: Vec<HierarchyArc<W>>,
    /// How many arcs the nodes that are not yet eliminated have.
    live_arcs: usize,
}

impl Hierarchy {
    /// Eliminates as many nodes as pays for an index of `depth`.
    pub fn contract(graph: &RoutingGraph, depth: usize, watch: &Watch) -> Result<Self> {
        Self::of_graph((graph.node_count(), graph.edge_count()), depth, watch, |node, neighbours| {
            watch.spend(graph.degree(node))?;
            graph.visit_neighbours(node, |neighbour, costs| neighbours.add(neighbour, costs))
        })
    }
}

impl<W: ArcWeight> Hierarchy<W> {
    /// As [`Hierarchy::contract`], for the graph in which `visit` gives each node's neighbours.
    pub fn of_graph(
        (node_count, edge_count): (usize, usize),
        depth: usize,
        watch: &Watch,
        visit: impl Fn(NodeIx, &mut Neighbours<W>) -> Result<()>,
    ) -> Result<Self> {
        watch.begin("ordering vertices", node_count)?;
        let mut hierarchy = Self::copy_of((node_count, edge_count), watch, visit)?;
        // Where shortcuts outgrow the graph, it is not road-like and thinning it does not pay.
        let (max_live, max_stored) = (hierarchy.live_arcs * 3 / 2 + 4096, hierarchy.arcs.len() * 8 + 4096);
        let mut eliminated: Vec<bool> = zeroed(node_count)?;
        let mut ranks: Vec<u8> = zeroed(node_count)?;
        let mut around = Vec::new();
        // Sweeps along the curve stand in for a priority queue, and stay in the cache.
        let mut degree = 1;
        while degree <= if depth <= SHALLOW_DEPTH { MAX_DEGREE_IF_SHALLOW } else { MAX_DEGREE } {
            let before = hierarchy.core.len();
            let mut kept = 0;
            for position in 0..before {
                let node = hierarchy.core[position];
                let len = hierarchy.arcs(node).len();
                if len <= degree && hierarchy.live_arcs <= max_live && hierarchy.arcs.len() <= max_stored {
                    watch.advance(1 + len * len)?;
                    hierarchy.eliminate(node, &mut around, &mut ranks)?;
                    eliminated[node.get()] = true;
                } else {
                    watch.spend(1)?;
                    hierarchy.core[kept] = node;
                    kept += 1;
                }
            }
            hierarchy.core.truncate(kept);
            degree += usize::from((before - kept) * 16 <= before);
        }
        for &node in &hierarchy.core {
            let range = &mut hierarchy.ranges[node.get()];
            watch.spend(range.len as usize)?;
            range.len =
                keep(&mut hierarchy.arcs[range.start..][..range.len as usize], |arc| !eliminated[arc.neighbour.get()])
                    as u32;
        }
        Ok(hierarchy)
    }

    /// A hierarchy that is made elsewhere, whose core is the nodes after those in `order`.
    /// `visit` gives the arcs that lead up from each node, or those in the core.
    pub fn of_order(
        order: Vec<NodeIx>,
        (node_count, edge_count): (usize, usize),
        watch: &Watch,
        visit: impl FnMut(NodeIx, &mut Neighbours<W>) -> Result<()>,
    ) -> Result<Self> {
        let core = collect((order.len()..node_count).map(NodeIx::new), watch)?;
        Ok(Self { order, core, ..Self::copy_of((node_count, edge_count), watch, visit)? })
    }

    #[inline]
    pub fn arcs(&self, node: NodeIx) -> &[HierarchyArc<W>] {
        let range = self.ranges[node.get()];
        &self.arcs[range.start..][..range.len as usize]
    }

    fn copy_of(
        (node_count, edge_count): (usize, usize),
        watch: &Watch,
        mut visit: impl FnMut(NodeIx, &mut Neighbours<W>) -> Result<()>,
    ) -> Result<Self> {
        let (mut ranges, mut order, core) = (Vec::new(), Vec::new(), collect((0..node_count).map(NodeIx::new), watch)?);
        let mut neighbours = Neighbours { node: NodeIx(0), arcs: Vec::new(), positions: TimestampedMap::default() };
        ranges.make_room(node_count)?;
        order.make_room(node_count)?;
        neighbours.arcs.make_room(4 * edge_count)?;
        for &node in &core {
            watch.spend(1)?;
            neighbours.positions.reset(node_count)?;
            neighbours.node = node;
            let start = neighbours.arcs.len();
            visit(node, &mut neighbours)?;
            let len = (neighbours.arcs.len() - start) as u32;
            ranges.push(ArcRange { start, len, capacity: len });
        }
        Ok(Self { order, core, ranges, live_arcs: neighbours.arcs.len(), arcs: neighbours.arcs })
    }

    /// Joins the neighbours of `node` by shortcuts. `ranks` is all zeros before and after;
    /// meanwhile it holds each neighbour's position in `around`, from 1.
    fn eliminate(&mut self, node: NodeIx, around: &mut Vec<HierarchyArc<W>>, ranks: &mut [u8]) -> Result<()> {
        around.clear();
        around.extend_from_slice(self.arcs(node));
        debug_assert!(around.len() <= MAX_DEGREE && around.iter().all(|arc| ranks[arc.neighbour.get()] == 0));
        self.order.push(node);
        self.live_arcs -= 2 * around.len();
        for (rank, arc) in (1..).zip(around.iter()) {
            ranks[arc.neighbour.get()] = rank;
        }
        for (own_rank, from) in around.iter().enumerate() {
            let shortcut = |to: &HierarchyArc<W>| HierarchyArc {
                neighbour: to.neighbour,
                outward: from.inward.plus(to.outward),
                inward: to.inward.plus(from.outward),
            };
            let mut joined: u64 = 1 << own_rank;
            let range = &mut self.ranges[from.neighbour.get()];
            if range.len as usize <= HUB_DEGREE {
                range.len = keep(&mut self.arcs[range.start..][..range.len as usize], |arc| {
                    if let Some(rank) = ranks[arc.neighbour.get()].checked_sub(1) {
                        arc.shorten(shortcut(&around[usize::from(rank)]));
                        joined |= 1 << rank;
                    }
                    arc.neighbour != node
                }) as u32;
            }
            for (_, to) in around.iter().enumerate().filter(|(rank, _)| joined >> rank & 1 == 0) {
                let arc = shortcut(to);
                if arc.is_open() {
                    self.append(from.neighbour, arc)?;
                }
            }
        }
        for arc in around {
            ranks[arc.neighbour.get()] = 0;
        }
        Ok(())
    }

    fn append(&mut self, node: NodeIx, arc: HierarchyArc<W>) -> Result<()> {
        let range = &mut self.ranges[node.get()];
        let len = range.len as usize;
        if range.len == range.capacity {
            let (start, room) = (self.arcs.len(), 2 * len + 2);
            self.arcs.make_room(room)?;
            self.arcs.extend_from_within(range.start..range.start + len);
            self.arcs.resize(start + room, HierarchyArc::zeroed());
            (range.start, range.capacity) = (start, room as u32);
        }
        self.arcs[range.start + len] = arc;
        range.len += 1;
        self.live_arcs += 1;
        Ok(())
    }
}
