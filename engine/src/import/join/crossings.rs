//! Joins lines wherever they cross.
//!
//! Each segment in turn asks a k-d tree for the later segments that it crosses. Many lines through one
//! point would make that quadratic, so such a point becomes a *hub*: its segments are joined to it at once
//! and labelled with it. Two straight segments of one hub meet nowhere else, and a search passes by any
//! subtree whose segments all have the searching segment's label.

use super::drawing::Drawing;
use crate::base::buffer::{collect, sort_by};
use crate::base::ix::MAX_ROWS;
use crate::base::{Error, Grow, Result, Watch, zeroed};
use crate::geo::Point;
use crate::geo::kd_tree::{self, Bounds, KdNode};
use crate::geo::near::{Stroke, unwrapped};

/// The fewest segments that must cross another at one point to make it a hub.
const MIN_HUB_DEGREE: usize = 16;
/// Lines may cross this often, and once more for each of their points. A crossing takes some 600 bytes in a build.
const MAX_CROSSINGS: usize = 5_000_000;

#[derive(Clone, Copy)]
struct Segment {
    /// Unwrapped, so that segments that share a point agree on its side of any line.
    ends: [Point; 2],
    index: u32,
    hub: Option<u32>,
}

/// Where the searching segment meets the segment at position `other`.
#[derive(Clone, Copy)]
struct Crossing {
    other: usize,
    own_part: f64,
    other_part: f64,
}

struct CrossingSearch {
    segments: Vec<Segment>,
    nodes: Vec<KdNode>,
    /// For each node of the tree, the hub that all its segments have.
    common_hubs: Vec<Option<u32>>,
    crossings: Vec<Crossing>,
}

pub fn join_crossings(drawing: &mut Drawing, tolerance: f64, watch: &Watch) -> Result<()> {
    let mut search = CrossingSearch::new(drawing, watch)?;
    watch.begin("joining lines that cross", search.segments.len())?;
    for own in 0..search.segments.len() {
        watch.advance(1)?;
        let index = search.segments[own].index as usize;
        let stroke = drawing.stroke(index);
        search.find_crossings(own, &stroke, watch)?;
        let segments = &search.segments;
        search.crossings.retain(|crossing| {
            drawing
                .may_cross((index, crossing.own_part), (segments[crossing.other].index as usize, crossing.other_part))
        });
        search.join_hubs(drawing, own, tolerance + 1000.0 * stroke.rounding, watch)?;
        for &Crossing { other, own_part, other_part } in &search.crossings {
            watch.spend(8)?;
            let other = search.segments[other].index as usize;
            let shares_node = (0..4).any(|n| drawing.node(index + n / 2) == drawing.node(other + n % 2));
            if !shares_node {
                let node = new_node(drawing)?;
                drawing.attach(node, index, own_part)?;
                drawing.attach(node, other, other_part)?;
            }
        }
    }
    Ok(())
}

fn new_node(drawing: &mut Drawing) -> Result<usize> {
    let node = drawing.vertices.add()?;
    let limit = (MAX_CROSSINGS + drawing.point_count()).min(MAX_ROWS / 2);
    if node - drawing.node_count() < limit { Ok(node) } else { Err(Error::TooManyJoins("crossings", limit)) }
}

impl CrossingSearch {
    fn new(drawing: &mut Drawing, watch: &Watch) -> Result<Self> {
        let all = drawing.parts().flat_map(|part| part.start..part.end - 1);
        let segment = |index: usize| {
            let ends = [index, index + 1].map(|point| unwrapped(&drawing.frame, drawing.point(point)));
            // A segment that leaves a world-wide map on one side would seem to run right across it.
            let wraps = drawing.frame.is_geographic() && (ends[1][0] - ends[0][0]).abs() > 180.0;
            (ends[0] != ends[1] && !wraps).then_some(Segment { ends, index: index as u32, hub: None })
        };
        let mut segments = collect(all.filter_map(segment), watch)?;
        let nodes_of = |segment: &Segment| [0, 1].map(|end| drawing.node(segment.index as usize + end));
        sort_by(&mut segments, &|a, b| nodes_of(a).cmp(&nodes_of(b)), watch)?;
        let nodes = kd_tree::build(&mut segments, |segment| Bounds::between(segment.ends[0], segment.ends[1]), watch)?;
        let common_hubs = collect(nodes.iter().map(|_| None), watch)?;
        let mut search = Self { segments, nodes, common_hubs, crossings: Vec::new() };
        search.label_busy_vertices(drawing, watch)?;
        Ok(search)
    }

    /// Makes a hub of each vertex at which many segments end, exactly or within the tolerance.
    fn label_busy_vertices(&mut self, drawing: &mut Drawing, watch: &Watch) -> Result<()> {
        let mut degrees: Vec<u32> = zeroed(drawing.point_count())?;
        let mut vertices_of = |segment: &Segment| {
            [0, 1].map(|end| drawing.node(segment.index as usize + end)).map(|node| drawing.vertices.find(node))
        };
        for segment in &self.segments {
            watch.spend(4)?;
            vertices_of(segment).into_iter().for_each(|vertex| degrees[vertex] += 1);
        }
        for position in 0..self.segments.len() {
            watch.spend(4)?;
            let [a, b] = vertices_of(&self.segments[position]);
            let (degree, busier) = (degrees[a], a).max((degrees[b], b));
            if degree as usize >= MIN_HUB_DEGREE {
                self.label(0, position, busier as u32);
            }
        }
        Ok(())
    }

    /// Lists the crossings of the segment at position `own` with later ones that are not of its hub.
    fn find_crossings(&mut self, own: usize, stroke: &Stroke, watch: &Watch) -> Result<()> {
        let Segment { ends, hub, .. } = self.segments[own];
        let is_own = |other: Option<u32>| hub.is_some() && other == hub;
        let surroundings = stroke.surroundings(stroke.rounding);
        self.crossings.clear();
        let mut next = 0;
        while let Some(node) = self.nodes.get(next) {
            watch.spend(4)?;
            let is_passed = node.items().end <= own + 1 || is_own(self.common_hubs[next]);
            if is_passed || !stroke.may_reach(surroundings, node.bounds, stroke.rounding) {
                next = node.after();
                continue;
            }
            next += 1;
            if !node.is_leaf() {
                continue;
            }
            for other in node.items().filter(|&other| other > own && !is_own(self.segments[other].hub)) {
                let theirs = self.segments[other].ends;
                if let Some((own_part, other_part)) = part_on_line(ends, theirs).zip(part_on_line(theirs, ends)) {
                    self.crossings.try_push(Crossing { other, own_part, other_part })?;
                }
            }
        }
        Ok(())
    }

    /// Makes a hub wherever many of the crossings lie within `radius` of each other, and takes its
    /// segments off the list.
    fn join_hubs(&mut self, drawing: &mut Drawing, own: usize, radius: f64, watch: &Watch) -> Result<()> {
        if self.crossings.len() < MIN_HUB_DEGREE {
            return Ok(());
        }
        sort_by(&mut self.crossings, &|a, b| a.own_part.total_cmp(&b.own_part), watch)?;
        let Segment { ends, index, .. } = self.segments[own];
        let width = radius / drawing.stroke(index as usize).length();
        let mut first = 0;
        while let Some(last) = self.crossings.get(first + MIN_HUB_DEGREE - 1) {
            watch.spend(1)?;
            let from = self.crossings[first].own_part;
            if last.own_part - from > width {
                first += 1;
                continue;
            }
            let count = self.crossings[first..].partition_point(|crossing| crossing.own_part - from <= width);
            let part = self.crossings[first + count / 2].own_part;
            let centre = [0, 1].map(|axis| ends[0][axis] + part * (ends[1][axis] - ends[0][axis]));
            let hub = new_node(drawing)?;
            drawing.attach(hub, index as usize, part)?;
            // A nearly parallel segment passes through the hub although it crosses this one far from it.
            let mut others = Vec::new();
            for (position, crossing) in std::mem::take(&mut self.crossings).into_iter().enumerate() {
                watch.spend(8)?;
                let segment = self.segments[crossing.other].index as usize;
                let stroke = drawing.stroke(segment);
                let foot = stroke.foot(centre);
                if (first..first + count).contains(&position) || stroke.gap(centre, foot) <= radius {
                    drawing.attach(hub, segment, foot)?;
                    self.label(0, crossing.other, hub as u32);
                } else {
                    others.try_push(crossing)?;
                }
            }
            first = others.partition_point(|crossing| crossing.own_part < from);
            self.crossings = others;
        }
        Ok(())
    }

    /// Gives a hub to the segment at `position`, which is below the tree's node `node`.
    fn label(&mut self, node: usize, position: usize, hub: u32) {
        let is_common = if self.nodes[node].is_leaf() {
            self.segments[position].hub = Some(hub);
            self.segments[self.nodes[node].items()].iter().all(|segment| segment.hub == Some(hub))
        } else {
            let children = [node + 1, self.nodes[node + 1].after()];
            self.label(children[usize::from(position >= self.nodes[node + 1].items().end)], position, hub);
            children.iter().all(|&child| self.common_hubs[child] == Some(hub))
        };
        self.common_hubs[node] = is_common.then_some(hub);
    }
}

/// How far along `segment` it meets the endless line through `line`. `None` if it does not, or runs along it.
#[inline]
fn part_on_line(segment: [Point; 2], [a, b]: [Point; 2]) -> Option<f64> {
    let [start, end] = segment.map(|[x, y]| (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]));
    (start != end && start.min(end) <= 0.0 && start.max(end) >= 0.0).then(|| start / (start - end))
}
