//! The nearest line to each of some vertices.

use std::cmp::Ordering;

use crate::base::buffer::collect;
use crate::base::{EdgeIx, Result, VertexIx, Watch};
use crate::geo::Point;
use crate::geo::frame::EQUATORIAL_RADIUS;
use crate::geo::near::PointTree;
use crate::topology::Topology;

/// A vertex that lies very near an edge which it does not join.
#[derive(Debug, Clone, Copy)]
pub struct Gap {
    /// Where the vertex is.
    pub point: Point,
    /// In metres for longitude and latitude, else in the coordinates' unit.
    pub width: f64,
    /// An edge at the vertex, and the edge that it misses.
    pub edges: [EdgeIx; 2],
}

/// The metres on the ground in a unit of Web Mercator at this y, to within a hundredth. It is 1 for other coordinates.
pub fn ground_scale(topology: &Topology, y: f64) -> f64 {
    // The map ends where y is π times the radius.
    let angle = (y.abs() / EQUATORIAL_RADIUS).min(std::f64::consts::PI);
    if topology.lines.frame().is_web_mercator() { 1.0 / angle.cosh() } else { 1.0 }
}

impl Gap {
    /// Its width in the unit of snapping, which on Web Mercator is metres on the ground.
    pub fn ground_width(&self, topology: &Topology) -> f64 {
        self.width * ground_scale(topology, self.point[1])
    }

    /// The narrower comes first, and then the one with the lower edge.
    pub(super) fn order(&self, other: &Self, topology: &Topology) -> Ordering {
        let name = |gap: &Self| topology.edge_name(gap.edges[0]);
        self.width.total_cmp(&other.width).then_with(|| name(self).cmp(&name(other)))
    }
}

/// The vertices that `is_chosen` accepts and that have coordinates, and a tree that finds them within `radius`.
pub fn vertex_tree(
    topology: &Topology,
    radius: f64,
    is_chosen: impl Fn(VertexIx) -> bool,
    watch: &Watch,
) -> Result<(Vec<VertexIx>, PointTree)> {
    let is_located = |&vertex: &VertexIx| topology.lines.point(vertex).is_some();
    let vertices = collect(topology.adjacency.vertices().filter(is_located).filter(|&at| is_chosen(at)), watch)?;
    let points = collect(vertices.iter().filter_map(|&vertex| topology.lines.point(vertex)), watch)?;
    Ok((vertices, PointTree::new(&points, topology.lines.frame(), radius, watch)?))
}

/// For each chosen vertex, its gap to the nearest of `edges` within `radius` that it `misses`.
pub fn gaps(
    topology: &Topology,
    radius: f64,
    is_chosen: impl Fn(VertexIx) -> bool,
    edges: impl Iterator<Item = EdgeIx>,
    misses: impl Fn(VertexIx, EdgeIx) -> bool,
    watch: &Watch,
) -> Result<Vec<Gap>> {
    let (vertices, tree) = vertex_tree(topology, radius, is_chosen, watch)?;
    let mut nearest = collect(vertices.iter().map(|_| None::<(f64, EdgeIx)>), watch)?;
    for edge in edges {
        watch.spend(1)?;
        for pair in topology.lines.line(edge).windows(2) {
            tree.near_segment(pair[0], pair[1], watch, |near| {
                let known = &mut nearest[near.index];
                if known.is_none_or(|(gap, _)| near.gap < gap) && misses(vertices[near.index], edge) {
                    *known = Some((near.gap, edge));
                }
                watch.spend(8)
            })?;
        }
    }
    let gaps = vertices.iter().zip(nearest).filter_map(|(&vertex, nearest)| {
        let (width, missed) = nearest?;
        Some(Gap { point: topology.lines.point(vertex)?, width, edges: [topology.at_vertex(vertex)?.edge, missed] })
    });
    collect(gaps, watch)
}

/// Whether all edges of a vertex lead to one neighbour, as the two rows of a two-way street may.
pub fn is_dead_end(topology: &Topology, vertex: VertexIx) -> bool {
    let links = topology.adjacency.links(vertex);
    links.iter().all(|link| link.neighbour == links[0].neighbour)
}
