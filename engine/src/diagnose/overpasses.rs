//! Junctions that are probably none, since one of their roads passes over the other.

use super::proximity::vertex_tree;
use crate::base::buffer::{collect, filled, sort_by};
use crate::base::{EdgeIx, Grow, Result, VertexIx, Watch};
use crate::geo::Point;
use crate::geo::near::PointTree;
use crate::geo::wkb::LinePoints;
use crate::topology::Topology;

/// Lines count as cut at their junctions if they run on through at most one in this many.
const JUNCTIONS_PER_EXCEPTION: usize = 20;
/// A line with a source and a target ends this near its vertex, or else its height there is not known.
const END_TOLERANCE: f64 = 0.01;
/// Formats write these for a height that is not known, or else one outside [`KNOWN_HEIGHTS`].
const UNKNOWN_HEIGHTS: [f64; 3] = [-99.0, 999.0, 999.9];
const KNOWN_HEIGHTS: std::ops::Range<f64> = -900.0..9000.0;
/// Beside a road that is higher than this, a height of 0 is one that was never filled in.
const HIGHEST_OVER_ZERO: f64 = 100.0;

/// A junction in doubt.
#[derive(Debug, Clone, Copy)]
pub struct Overpass {
    /// Where it is.
    pub point: Point,
    /// The edge there with the lowest name.
    pub edge: EdgeIx,
    /// The lowest and the highest line's Z, where those show it.
    pub heights: Option<[f64; 2]>,
}

fn in_order(
    topology: &Topology,
    found: impl Iterator<Item = (VertexIx, Option<[f64; 2]>)>,
    watch: &Watch,
) -> Result<Vec<Overpass>> {
    let overpass = |(vertex, heights)| {
        Some(Overpass { point: topology.lines.point(vertex)?, edge: topology.at_vertex(vertex)?.edge, heights })
    };
    let mut overpasses = collect(found.filter_map(overpass), watch)?;
    sort_by(&mut overpasses, &|a, b| topology.edge_name(a.edge).cmp(&topology.edge_name(b.edge)), watch)?;
    Ok(overpasses)
}

/// The junctions of plain lines at which no line ends, if at nearly all others every line does.
pub fn probable_bridges(topology: &Topology, watch: &Watch) -> Result<Vec<Overpass>> {
    let (mut junctions, mut uncut, mut endless) = (0, 0, Vec::new());
    for vertex in topology.adjacency.vertices().take_while(|_| topology.rows.is_plain()) {
        let links = topology.adjacency.links(vertex);
        watch.spend(1 + links.len())?;
        let passing = links.iter().filter(|link| link.end() == 1 && topology.rows.goes_on(link.edge())).count();
        let ending = links.len().saturating_sub(2 * passing);
        if ending + passing > 1 {
            junctions += 1;
            uncut += usize::from(passing > 0);
            if ending == 0 {
                endless.try_push(vertex)?;
            }
        }
    }
    let are_few = uncut * JUNCTIONS_PER_EXCEPTION <= junctions;
    in_order(topology, endless.into_iter().take_while(|_| are_few).map(|vertex| (vertex, None)), watch)
}

/// Compares the heights that lines have where they are joined.
pub struct HeightSurvey<'a> {
    topology: &'a Topology<'a>,
    watch: &'a Watch<'a>,
    vertices: Vec<VertexIx>,
    tree: PointTree,
    /// For each of those vertices, the lowest top and the highest bottom among its lines. A lift has both in one place.
    heights: Vec<[f64; 2]>,
    /// The vertices on one line, with its height at each.
    met: Vec<(usize, f64)>,
}

impl<'a> HeightSurvey<'a> {
    /// A survey that has seen no line.
    pub fn new(topology: &'a Topology<'a>, watch: &'a Watch<'a>) -> Result<Self> {
        let radius = topology.rows.join_tolerance().unwrap_or(END_TOLERANCE);
        let (vertices, tree) = vertex_tree(topology, radius, |_| true, watch)?;
        let heights = filled([f64::INFINITY, f64::NEG_INFINITY], vertices.len())?;
        Ok(Self { topology, watch, vertices, tree, heights, met: Vec::new() })
    }

    /// Adds one of the lines that the topology was built from.
    pub fn add_line(&mut self, line: LinePoints) -> Result<()> {
        let Self { topology, watch, tree, met, .. } = self;
        let is_known = |z: f64| KNOWN_HEIGHTS.contains(&z) && !UNKNOWN_HEIGHTS.contains(&z);
        let points = line.with_heights().filter(|&(point, _)| topology.lines.frame().admits(point));
        let points = points.map(|(point, z)| (point, z.filter(|&z| is_known(z))));
        met.clear();
        if topology.rows.is_plain() {
            for ((start, start_z), (end, end_z)) in points.clone().zip(points.skip(1)) {
                tree.near_segment(start, end, watch, |near| {
                    let at_ends =
                        [start_z, end_z].into_iter().zip(near.near_ends).filter_map(|(z, is_at)| z.filter(|_| is_at));
                    let inside = start_z.zip(end_z).map(|(from, to)| from + near.part * (to - from));
                    at_ends.chain(inside).try_for_each(|z| met.try_push((near.index, z)))
                })?;
            }
        } else {
            for (end, z) in points.clone().take(1).chain(points.last()) {
                let (mut found, mut count) = (None, 0);
                tree.near_segment(end, end, watch, |near| {
                    (found, count) = (Some(near.index), count + 1);
                    Ok(())
                })?;
                // Vertices in one place have been told apart already.
                met.try_extend(found.zip(z).filter(|_| count == 1).as_slice())?;
            }
        }
        sort_by(met, &|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)), watch)?;
        for at_vertex in met.chunk_by(|a, b| a.0 == b.0) {
            let [low, high] = &mut self.heights[at_vertex[0].0];
            (*low, *high) = (low.min(at_vertex[at_vertex.len() - 1].1), high.max(at_vertex[0].1));
        }
        Ok(())
    }

    /// The junctions whose lines are at least `step` apart in height.
    pub fn finish(self, step: f64) -> Result<Vec<Overpass>> {
        let is_step = |[low, high]: [f64; 2]| high - low >= step && !(low == 0.0 && high > HIGHEST_OVER_ZERO);
        let steps = self.vertices.into_iter().zip(self.heights).filter(|&(_, heights)| is_step(heights));
        in_order(self.topology, steps.map(|(vertex, heights)| (vertex, Some(heights))), self.watch)
    }
}
