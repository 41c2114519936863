//! Puts points on the nearest road, by an R-tree of the lines' segments.

pub mod envelopes;

use bytemuck::{Pod, Zeroable};

use crate::base::buffer::{collect, sort};
use crate::base::image::layer;
use crate::base::{EdgeIx, Grow, Image, Result, VertexIx, Watch};
use crate::geo::Point;
use crate::geo::space::{Lifted, Space, Vector, distance};
use crate::geo::tree::{self, Node};
use crate::roads::components::Components;
use crate::roads::cost::CLOSED;
use crate::roads::{Misplaced, Position, Roads};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Segment {
    start: Vector,
    end: Vector,
    /// The fractions of the edge at `start` and at `end`.
    fractions: [f64; 2],
    edge: EdgeIx,
    padding: u32,
}

layer! {
    /// The lines that points may be put on. A layer of its own, since many networks never need it.
    Snapper from SnapperParts {
        // The farthest that a point may be from its road.
        header: f64,
        nodes: [Node],
        segments: [Segment],
    }
}

/// Where a point was put.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Snapped {
    /// The nearest spot.
    pub position: Position,
    /// How far away it is: in metres for longitude and latitude, else in the coordinates' unit.
    pub distance: f64,
}

impl Snapper<'_> {
    /// Builds the layer from the open edges whose ends both lie in strongly connected components of at
    /// least `min_component_size` vertices, or from all open edges if there is no such component.
    pub fn build(roads: &Roads, max_distance: f64, min_component_size: u32, watch: &Watch) -> Result<Image> {
        let components = Components::find(roads, watch)?;
        let has_large_component = components.sizes.iter().any(|&size| size >= min_component_size);
        let usable = |end: &VertexIx| {
            !has_large_component || components.sizes[components.component_of(*end)] >= min_component_size
        };

        watch.begin("indexing lines", roads.edge_count())?;
        let space = Space::new(roads.frame());
        let mut segments = Vec::new();
        let mut measured = Vec::new();
        for edge in (0..roads.edge_count()).map(EdgeIx::new) {
            let line = roads.line(edge);
            watch.advance(8 * (1 + line.len()))?;
            if roads.edge(edge).costs == [CLOSED; 2] || !roads.edge(edge).ends.iter().all(usable) {
                continue;
            }
            measured.clear();
            measured.make_room(line.len())?;
            measured.extend(space.measure(&line));
            let total = measured.last().map_or(0.0, |&(_, length)| length);
            for pair in measured.windows(2) {
                let fractions = [pair[0].1, pair[1].1].map(|length| if total > 0.0 { length / total } else { 0.0 });
                segments.try_push(Segment { start: pair[0].0, end: pair[1].0, fractions, edge, padding: 0 })?;
            }
        }
        let leaves = segments.iter().enumerate().map(|(item, Segment { start, end, .. })| {
            let bulge = space.bulge(distance(*start, *end));
            let low = [0, 1].map(|axis| start[axis].min(end[axis]) - bulge);
            Node::covering(low, [0, 1].map(|axis| start[axis].max(end[axis]) + bulge), item)
        });
        let nodes = tree::build(collect(leaves, watch)?, watch)?;
        Ok(SnapperParts { header: max_distance, nodes, segments }.into())
    }

    /// Snaps each of `points`, and passes on its position in that slice with the outcome.
    pub fn snap(
        &self,
        roads: &Roads,
        points: &[Point],
        watch: &Watch,
        mut outcome: impl FnMut(usize, std::result::Result<Snapped, Misplaced>),
    ) -> Result<()> {
        let coordinates = roads.coordinates().unwrap_or_default();
        let mut search = SegmentSearch { snapper: self, roads, space: Space::new(roads.frame()), stack: Vec::new() };
        // Along the curve, each point finds most of its nodes in the cache.
        let along_curve = |point| if coordinates.admit(point) { roads.frame().curve_position(point) } else { 0 };
        let mut order = collect(points.iter().copied().map(along_curve).zip(0usize..), watch)?;
        sort(&mut order, watch)?;
        for (_, n) in order {
            let [x, y] = points[n];
            let snapped = if !coordinates.admit([x, y]) {
                Err(Misplaced::CoordinatesOutOfRange)
            } else if let Some(snapped) = search.nearest([x, y], watch)? {
                Ok(snapped)
            } else if coordinates.geographic && coordinates.admit([y, x]) && search.nearest([y, x], watch)?.is_some() {
                Err(Misplaced::SwappedAxes)
            } else {
                Err(Misplaced::TooFar)
            };
            outcome(n, snapped);
        }
        Ok(())
    }

    fn max_distance(&self) -> f64 {
        *self.header
    }
}

struct SegmentSearch<'a> {
    snapper: &'a Snapper<'a>,
    roads: &'a Roads<'a>,
    space: Space,
    /// Nodes still to open, with their squared distances.
    stack: Vec<(f64, u32)>,
}

impl SegmentSearch<'_> {
    fn nearest(&mut self, point: Point, watch: &Watch) -> Result<Option<Snapped>> {
        let (nodes, max_distance) = (self.snapper.nodes, self.snapper.max_distance());
        let point = self.space.lift(point);
        let flat = [point.at[0], point.at[1]];
        let mut best: Option<Snapped> = None;
        let mut horizon = (max_distance + self.space.tolerance).powi(2);
        self.stack.clear();
        self.stack.extend(nodes.len().checked_sub(1).map(|root| (0.0, root as u32)));
        let mut steps = 0;
        while let Some((squared, index)) = self.stack.pop() {
            if squared > horizon {
                continue;
            }
            steps += tree::FAN_OUT;
            let node = &nodes[index as usize];
            if node.is_leaf() {
                let found = self.on_segment(&point, &self.snapper.segments[node.first as usize]);
                if best.is_none_or(|best| self.beats(found, best)) {
                    horizon = horizon.min((found.distance + 2.0 * self.space.tolerance).powi(2));
                    best = Some(found);
                }
                continue;
            }
            // The nearest child goes on top, so that the horizon closes in at once.
            let (mut least, mut nearest) = (f64::INFINITY, usize::MAX);
            for (child, index) in nodes[node.children()].iter().zip(node.first..) {
                let squared = child.nearest_squared(flat);
                if squared <= horizon {
                    if squared < least {
                        (least, nearest) = (squared, self.stack.len());
                    }
                    self.stack.push((squared, index));
                }
            }
            if nearest != usize::MAX {
                let top = self.stack.len() - 1;
                self.stack.swap(nearest, top);
            }
        }
        watch.spend(steps)?;
        let on_ground = |best: Snapped| Snapped { distance: self.space.ground_length(best.distance), ..best };
        Ok(best.map(on_ground).filter(|best| best.distance <= max_distance + self.space.tolerance))
    }

    #[inline]
    fn on_segment(&self, point: &Lifted, segment: &Segment) -> Snapped {
        let (part, distance) = self.space.project(point, segment.start, segment.end);
        let [from, to] = segment.fractions;
        let fraction = if part == 1.0 { to } else { from + part * (to - from) };
        Snapped { position: Position { edge: segment.edge, fraction }, distance }
    }

    #[inline]
    fn beats(&self, found: Snapped, best: Snapped) -> bool {
        if (found.distance - best.distance).abs() > self.space.tolerance {
            return found.distance < best.distance;
        }
        // Costs and fraction settle what names cannot, whatever the order of the rows.
        let rank = |Position { edge, fraction }| (self.roads.edge_name(edge), self.roads.edge(edge).costs, fraction);
        rank(found.position) < rank(best.position)
    }
}
