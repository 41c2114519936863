//! The lines of a plain table, and what is known so far of where they meet.
//!
//! Points with equal coordinates are one *node*, as far as their lines may join there. Nodes are numbered in the order of their coordinates,
//! so nothing that is decided by their numbers depends on the order of the rows. A segment is named by
//! the position of its first point. Joining adds *cuts* inside segments, and unites nodes.

use std::cmp::Ordering;
use std::ops::Range;

use crate::base::buffer::{collect, sort_by};
use crate::base::union_find::UnionFind;
use crate::base::{Grow, Result, Watch, zeroed};
use crate::geo::frame::{Frame, wrap};
use crate::geo::near::Stroke;
use crate::geo::{Coordinates, Point};
use crate::import::RoadRows;
use crate::import::levels::{Levels, Spot};

/// A junction strictly inside a segment.
#[derive(Clone, Copy)]
pub struct Cut {
    pub segment: u32,
    pub node: u32,
    /// How far along the segment it is, from 0 to 1.
    pub part: f64,
}

pub struct Drawing<'a> {
    rows: &'a RoadRows,
    pub frame: Frame,
    ends_only: bool,
    /// The node of each point.
    nodes: Vec<u32>,
    /// For each node of a point, whether lines end or meet there.
    is_junction: Vec<bool>,
    /// The nodes that become one vertex.
    pub vertices: UnionFind,
    pub cuts: Vec<Cut>,
}

impl<'a> Drawing<'a> {
    /// Joins the lines at the points that they share.
    pub fn new(rows: &'a RoadRows, coordinates: Coordinates, ends_only: bool, watch: &Watch) -> Result<Self> {
        let geographic = coordinates.geographic;
        watch.begin("joining lines at shared points", 0)?;
        // Adding zero turns -0 into 0, and the antimeridian has two longitudes.
        let key = |[x, y]: Point| {
            let x = if geographic && wrap(x) == -180.0 {
                180.0
            } else if geographic {
                wrap(x)
            } else {
                x
            };
            [x + 0.0, y + 0.0].map(f64::to_bits)
        };
        let mut order = collect(rows.points.iter().map(|&point| key(point)).zip(0u32..), watch)?;
        sort_by(&mut order, &|a, b| a.0.cmp(&b.0), watch)?;
        let (mut nodes, mut node_count) = (zeroed::<u32>(order.len())?, 0);
        for equal in order.chunk_by(|a, b| a.0 == b.0) {
            watch.spend(equal.len())?;
            equal.iter().for_each(|&(_, point)| nodes[point as usize] = node_count as u32);
            node_count += 1;
        }
        if ends_only || rows.has_levels() {
            let spots = spots(rows, &nodes, watch)?;
            node_count = 0;
            for equal in order.chunk_by_mut(|a, b| a.0 == b.0) {
                node_count += part_by_level(equal, &spots, ends_only, node_count, &mut nodes, watch)?;
            }
        }
        drop(order);

        let (mut is_visited, mut is_junction) = (zeroed::<bool>(node_count)?, zeroed::<bool>(node_count)?);
        for part in rows.all_parts() {
            let visits = &nodes[part];
            for repeated in visits.chunk_by(|a, b| a == b) {
                watch.spend(repeated.len())?;
                let node = repeated[0] as usize;
                is_junction[node] |= std::mem::replace(&mut is_visited[node], true);
            }
            for end in [visits[0], visits[visits.len() - 1]] {
                is_junction[end as usize] = true;
            }
        }
        let frame = Frame::around(rows.points.iter().copied(), coordinates, watch)?;
        let vertices = UnionFind::new(node_count, watch)?;
        Ok(Self { rows, frame, ends_only, nodes, is_junction, vertices, cuts: Vec::new() })
    }

    /// The points of each part of each row.
    pub fn parts(&self) -> impl Iterator<Item = Range<usize>> + use<'a> {
        self.rows.all_parts()
    }

    pub fn point_count(&self) -> usize {
        self.nodes.len()
    }

    /// The number of distinct points.
    pub fn node_count(&self) -> usize {
        self.is_junction.len()
    }

    #[inline]
    pub fn point(&self, point: usize) -> Point {
        self.rows.points[point]
    }

    #[inline]
    pub fn node(&self, point: usize) -> usize {
        self.nodes[point] as usize
    }

    pub fn is_junction(&self, point: usize) -> bool {
        self.is_junction[self.node(point)]
    }

    pub fn stroke(&self, segment: usize) -> Stroke {
        Stroke::new(&self.frame, self.point(segment), self.point(segment + 1))
    }

    /// The levels of the line that a point belongs to.
    pub fn levels(&self, point: usize) -> Levels {
        if self.rows.has_levels() { self.rows.levels(self.rows.row_of_point(point)) } else { Levels::default() }
    }

    /// Whether levels let `spot` join the one that is `part` of the way along a segment.
    pub fn may_join(&self, spot: Spot, segment: usize, part: f64) -> bool {
        !self.rows.has_levels() || spot.joins(self.spot(segment, part), self.ends_only)
    }

    /// Whether levels let two segments join where they cross, each at its part.
    pub fn may_cross(&self, (segment, part): (usize, f64), (other, other_part): (usize, f64)) -> bool {
        !self.rows.has_levels() || self.may_join(self.spot(segment, part), other, other_part)
    }

    /// The level of the end of a line that this point is.
    pub fn end_level(&self, part: &Range<usize>, end: usize) -> f64 {
        if self.rows.has_levels() { end_level(self.rows, part, end) } else { 0.0 }
    }

    fn spot(&self, segment: usize, along: f64) -> Spot {
        let (row, stroke) = (self.rows.row_of_point(segment), self.stroke(segment));
        if along.min(1.0 - along) * stroke.length() <= stroke.rounding
            && let Some(part) = self.rows.parts(row).find(|part| part.contains(&segment))
        {
            let node = self.node(segment + usize::from(along > 0.5));
            if let Some(end) = [part.start, part.end - 1].into_iter().position(|point| self.node(point) == node) {
                return Spot::End(self.end_level(&part, end));
            }
        }
        Spot::Inner(self.rows.levels(row))
    }

    /// Joins `node` to the spot that is `part` of the way along a segment.
    pub fn attach(&mut self, node: usize, segment: usize, part: f64) -> Result<()> {
        let stroke = self.stroke(segment);
        if part.min(1.0 - part) * stroke.length() > stroke.rounding {
            return self.cuts.try_push(Cut { segment: segment as u32, node: node as u32, part });
        }
        let end = self.node(segment + usize::from(part > 0.5));
        self.is_junction[end] = true;
        self.vertices.unite(node, end);
        Ok(())
    }

    /// Sorts the cuts along their segments, and merges those that only rounding keeps apart.
    pub fn merge_cuts(&mut self, watch: &Watch) -> Result<()> {
        let mut cuts = std::mem::take(&mut self.cuts);
        sort_by(&mut cuts, &|a, b| a.segment.cmp(&b.segment).then(a.part.total_cmp(&b.part)), watch)?;
        self.cuts.make_room(cuts.len())?;
        for on_segment in cuts.chunk_by(|a, b| a.segment == b.segment) {
            let stroke = self.stroke(on_segment[0].segment as usize);
            let rounding = stroke.rounding / stroke.length();
            for equal in on_segment.chunk_by(|a, b| b.part - a.part <= rounding) {
                watch.spend(equal.len())?;
                equal.iter().for_each(|cut| self.vertices.unite(equal[0].node as usize, cut.node as usize));
                self.cuts.push(equal[0]);
            }
        }
        Ok(())
    }
}

/// The level of the first (0) or the last (1) point of one part of a line.
///
/// An end between two parts of a multi-line is on the level of the line's nearer end.
fn end_level(rows: &RoadRows, part: &Range<usize>, end: usize) -> f64 {
    let (row, point) = (rows.row_of_point(part.start), if end == 0 { part.start } else { part.end - 1 });
    let line = rows.point_range(row);
    rows.levels(row).ends[usize::from(point - line.start > line.end - 1 - point)]
}

/// What each point may be joined to, and the first of the equal points that follow each other with it in its line.
fn spots(rows: &RoadRows, nodes: &[u32], watch: &Watch) -> Result<Vec<(Spot, u32)>> {
    let mut spots = Vec::new();
    spots.make_room(nodes.len())?;
    for row in 0..rows.edges.len() {
        for part in rows.parts(row) {
            for repeated in nodes[part.clone()].chunk_by(|a, b| a == b) {
                watch.spend(4 + repeated.len())?;
                let first = spots.len();
                let end = [first == part.start, first + repeated.len() == part.end].iter().position(|&is_end| is_end);
                let spot = end.map_or(Spot::Inner(rows.levels(row)), |end| Spot::End(end_level(rows, &part, end)));
                spots.resize(first + repeated.len(), (spot, first as u32));
            }
        }
    }
    Ok(spots)
}

/// Numbers the nodes of some points with `equal` coordinates, from `first` on, and returns how many there are.
fn part_by_level<T>(
    equal: &mut [(T, u32)],
    spots: &[(Spot, u32)],
    ends_only: bool,
    first: usize,
    nodes: &mut [u32],
    watch: &Watch,
) -> Result<usize> {
    if let [(_, point)] = equal {
        nodes[*point as usize] = first as u32;
        return Ok(1);
    }
    // The ends come first, and each kind is in the order of its levels.
    let of = |member: &(T, u32)| spots[member.1 as usize];
    sort_by(equal, &|a, b| of(a).partial_cmp(&of(b)).unwrap_or(Ordering::Equal), watch)?;
    let ends = equal.partition_point(|member| matches!(of(member).0, Spot::End(_)));
    let mut sets = UnionFind::new(equal.len(), watch)?;
    for position in 1..equal.len() {
        watch.spend(8)?;
        let [(before, its_run), (spot, run)] = [position - 1, position].map(|position| of(&equal[position]));
        if position != ends && (run == its_run || spot.joins(before, ends_only)) {
            sets.unite(position - 1, position);
        }
        if let Spot::Inner(Levels { line, ends: [start, end] }) = spot {
            let lowest_from = |level: f64| equal[..ends].partition_point(|member| of(member).0 < Spot::End(level));
            let mut met = [line, start.min(end)].into_iter().map(lowest_from).filter(|&met| met < ends);
            met.find(|&met| spot.joins(of(&equal[met]).0, ends_only))
                .into_iter()
                .for_each(|met| sets.unite(met, position));
        }
    }
    let mut count = 0;
    for position in 0..equal.len() {
        let root = sets.find(position);
        nodes[equal[position].1 as usize] =
            if root == position { (first + count) as u32 } else { nodes[equal[root].1 as usize] };
        count += usize::from(root == position);
    }
    Ok(count)
}
