//! Which places a change of the roads can move, so that the others need not be read again.

use bytemuck::{Pod, Zeroable};

use crate::base::buffer::sort;
use crate::base::{EdgeIx, Grow, Result, Watch};
use crate::geo::Point;
use crate::geo::space::{Space, distance};
use crate::geo::tree::{self, Node};
use crate::roads::{Roads, SnapRole};
use crate::topology::Lines;

/// The part of the roads that a facility's place depends on. It holds for all versions of one base.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Footprint {
    /// An edge's id, or the centre of a disc as two 32-bit floats.
    anchor: [u32; 2],
    /// The bits of the disc's radius.
    radius: u32,
    kind: u32,
}

impl Footprint {
    const ON_EDGE: u32 = 1;
    const DISC: u32 = 2;

    /// For a row that names this edge. The default is for one that no change moves, as at a vertex.
    pub fn on_edge(id: i64) -> Self {
        Self { anchor: bytemuck::cast(id), radius: 0, kind: Self::ON_EDGE }
    }

    /// For a row that only the roads within `reach` of `point`, or of its `outline`, can take.
    ///
    /// The disc is on the view from above the network, which never lengthens a distance.
    pub fn around(lines: &Lines, point: Point, outline: &[Point], reach: f64) -> Self {
        if !lines.frame().admits(point) {
            return Self::default();
        }
        let space = Space::new(lines.frame());
        let centre = space.lift(point).at;
        let corners = outline.iter().filter(|&&corner| lines.frame().admits(corner));
        let size = corners.map(|&corner| distance(centre, space.lift(corner).at)).fold(0.0, f64::max);
        let reach = lines.frame().plan_reach(reach, [point[1] - size, point[1] + size]);
        let rounding = (centre[0].abs() + centre[1].abs()) * f64::from(f32::EPSILON) + 4.0 * space.tolerance;
        let radius = (((size + reach) * 1.01 + rounding) as f32).next_up();
        Self { anchor: [0, 1].map(|axis| (centre[axis] as f32).to_bits()), radius: radius.to_bits(), kind: Self::DISC }
    }
}

/// What differs between two versions of the roads, as far as it can move a facility.
pub struct RoadChanges {
    /// The sorted ids of the rows whose costs differ.
    edge_ids: Vec<i64>,
    /// An R-tree of the lines that points may come to, or leave.
    nodes: Vec<Node>,
}

impl RoadChanges {
    /// The changes to `edges`, which are all that differ between two versions of one base.
    pub fn new(before: &Roads, after: &Roads, edges: &[EdgeIx], watch: &Watch) -> Result<Self> {
        let (space, mut edge_ids, mut leaves) = (Space::new(after.topology.lines.frame()), Vec::new(), Vec::new());
        for &edge in edges {
            watch.spend(4)?;
            after.topology.edge_ids(edge).try_for_each(|id| edge_ids.try_push(id))?;
            let takes =
                |roads: &Roads| roads.topology.lines.coordinates().is_some() && roads.takes(edge, SnapRole::Facility);
            // Without ids, costs break ties between edges with the same ends.
            if takes(before) == takes(after) && after.topology.ids.has_edge_ids() {
                continue;
            }
            for pair in after.topology.lines.line(edge).windows(2) {
                watch.spend(16)?;
                let ends @ [start, end] = [pair[0], pair[1]].map(|point| space.lift(point).at);
                let low = [0, 1].map(|axis| start[axis].min(end[axis]) - space.bulge(ends));
                let high = [0, 1].map(|axis| start[axis].max(end[axis]) + space.bulge(ends));
                leaves.try_push(Node::covering(low, high, 0))?;
            }
        }
        sort(&mut edge_ids, watch)?;
        Ok(Self { edge_ids, nodes: tree::build(leaves, watch)? })
    }

    /// False only if a facility with this footprint has the same place in both versions.
    #[inline]
    pub fn may_move(&self, footprint: Footprint) -> bool {
        let float = |bits: u32| f64::from(f32::from_bits(bits));
        match footprint.kind {
            Footprint::ON_EDGE => self.edge_ids.binary_search(&bytemuck::cast(footprint.anchor)).is_ok(),
            Footprint::DISC => tree::has_leaf_within(&self.nodes, footprint.anchor.map(float), float(footprint.radius)),
            _ => false,
        }
    }
}
