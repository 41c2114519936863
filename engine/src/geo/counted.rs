//! The paper's counted R-tree: how many facilities lie within a circle?

use bytemuck::{Pod, Zeroable};

use super::Point;
use super::frame::{plane_distance, squared_distance};
use super::tree::Node;
use crate::base::{Grow, Result, Watch};

/// A node's count, and its bounding circle about the centre of its rectangle.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Bound {
    count: u32,
    radius: f32,
}

fn centre(node: &Node) -> Point {
    [0, 1].map(|axis| f64::from(node.low[axis]).midpoint(f64::from(node.high[axis])))
}

/// The bound of each of a tree's nodes.
pub fn bound_nodes(nodes: &[Node], watch: &Watch) -> Result<Vec<Bound>> {
    let mut bounds: Vec<Bound> = Vec::new();
    bounds.make_room(nodes.len())?;
    let mut below = Vec::new();
    for node in nodes {
        // Measuring to every leaf gives a tighter circle than one around the children's circles.
        let (mut count, mut farthest) = (0, 0f64);
        below.push(node);
        while let Some(next) = below.pop() {
            watch.spend(1)?;
            if next.is_leaf() {
                count += 1;
                farthest = farthest.max(squared_distance(centre(node), centre(next)));
            } else {
                below.extend(&nodes[next.children()]);
            }
        }
        bounds.push(Bound { count, radius: (farthest.sqrt() as f32).next_up() });
    }
    Ok(bounds)
}

/// An R-tree of points, which is not empty, and the bound of each node.
#[derive(Clone, Copy)]
pub struct CountedTree<'a> {
    pub nodes: &'a [Node],
    pub bounds: &'a [Bound],
}

/// A count of the facilities in a circle, which stops as soon as it exceeds `limit`.
pub struct RangeCount {
    pub centre: Point,
    pub radius: f64,
    pub limit: usize,
    pub use_circles: bool,
    pub count: usize,
    pub nodes_opened: u64,
}

impl CountedTree<'_> {
    pub fn count(&self, range: &mut RangeCount) {
        debug_assert_eq!(self.nodes.len(), self.bounds.len());
        self.visit(self.nodes.len() - 1, range);
    }

    fn visit(&self, index: usize, range: &mut RangeCount) {
        let node = &self.nodes[index];
        let squared_radius = range.radius * range.radius;
        if node.nearest_squared(range.centre) > squared_radius {
            return;
        }
        let bound = self.bounds[index];
        let mut within = node.is_leaf() || node.farthest_squared(range.centre) <= squared_radius;
        if !within && range.use_circles {
            let (apart, radius) = (plane_distance(range.centre, centre(node)), f64::from(bound.radius));
            if apart - radius > range.radius {
                return;
            }
            within = apart + radius <= range.radius;
        }
        if within {
            range.count += bound.count as usize;
            return;
        }
        range.nodes_opened += 1;
        for child in node.children() {
            self.visit(child, range);
            if range.count > range.limit {
                return;
            }
        }
    }
}
