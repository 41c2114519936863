//! Joins each end of a line to the lines that come within the tolerance of it.
//!
//! Picture the circle of that radius around an end. Each *pass* of a line through the circle is joined
//! once: at an end of that line if one is inside, and else at its nearest spot. Passes that shared points
//! inside the circle already connect to the end are left alone. Otherwise a street that is drawn as
//! lines shorter than the tolerance would shrink to a point.

use std::ops::Range;

use super::drawing::Drawing;
use crate::base::buffer::{collect, sort, sort_by};
use crate::base::union_find::UnionFind;
use crate::base::{Error, Grow, Result, Watch};
use crate::geo::near::{Near, PointTree};
use crate::import::levels::Spot;

/// Segments may come within the tolerance of an end this often, and eight times more for each point of the lines.
const MAX_APPROACHES: usize = 10_000_000;

/// A segment inside the circle around an end.
#[derive(Clone, Copy)]
struct Approach {
    near: Near,
    segment: usize,
    /// Whether the segment's first and second point are ends of its line.
    line_ends: [bool; 2],
}

pub fn close_gaps(drawing: &mut Drawing, tolerance: f64, watch: &Watch) -> Result<()> {
    watch.begin("joining ends to nearby lines", drawing.point_count())?;
    let of_part = |part: Range<usize>| {
        [(0, part.start), (1, part.end - 1)]
            .map(|(end, point)| (drawing.node(point) as u32, point as u32, drawing.end_level(&part, end)))
    };
    let mut ends = collect(drawing.parts().flat_map(of_part), watch)?;
    sort_by(&mut ends, &|a, b| a.2.total_cmp(&b.2).then(a.0.cmp(&b.0)), watch)?;
    ends.dedup_by_key(|&mut (node, _, level)| (node, level));
    ends.chunk_by(|a, b| a.2 == b.2).try_for_each(|ends| close_gaps_on_level(drawing, ends, tolerance, watch))
}

/// `ends` are the nodes, the points and the one level of some ends.
fn close_gaps_on_level(drawing: &mut Drawing, ends: &[(u32, u32, f64)], tolerance: f64, watch: &Watch) -> Result<()> {
    let level = ends[0].2;
    let node_of = |end: usize| ends[end].0 as usize;
    let points = collect(ends.iter().map(|&(_, point, _)| drawing.point(point as usize)), watch)?;
    let tree = PointTree::new(&points, &drawing.frame, tolerance, watch)?;
    for [a, b] in tree.crowded_pairs() {
        watch.spend(1)?;
        drawing.vertices.unite(node_of(a), node_of(b));
    }

    let (mut approaches, limit) = (Vec::new(), MAX_APPROACHES + 8 * drawing.point_count());
    for part in drawing.parts() {
        watch.advance(1)?;
        if !drawing.levels(part.start).reach(level) {
            continue;
        }
        for segment in part.start..part.end - 1 {
            watch.advance(1)?;
            tree.near_segment(drawing.point(segment), drawing.point(segment + 1), watch, |near| {
                // Nearly every find is a segment that leaves its own end and goes straight out of the circle.
                let leaves =
                    |end: usize| drawing.node(segment + end) == node_of(near.index) && !near.near_ends[1 - end];
                if leaves(0) || leaves(1) {
                    return Ok(());
                }
                let line_ends = [segment == part.start, segment + 2 == part.end];
                if approaches.len() == limit {
                    return Err(Error::TooManyJoins("ends near other lines", limit));
                }
                approaches.try_push(Approach { near, segment, line_ends })
            })?;
        }
    }
    sort_by(&mut approaches, &|a, b| (a.near.index, a.segment).cmp(&(b.near.index, b.segment)), watch)?;
    for around_end in approaches.chunk_by(|a, b| a.near.index == b.near.index) {
        join_end(drawing, (node_of(around_end[0].near.index), level), around_end, watch)?;
    }
    Ok(())
}

fn join_end(drawing: &mut Drawing, (end, level): (usize, f64), approaches: &[Approach], watch: &Watch) -> Result<()> {
    // Member 0 is the end itself, and the approaches follow.
    let mut inner_nodes = vec![(end, 0)];
    for (approach, member) in approaches.iter().zip(1..) {
        for side in (0..2).filter(|&side| approach.near.near_ends[side]) {
            inner_nodes.try_push((drawing.node(approach.segment + side), member))?;
        }
    }
    sort(&mut inner_nodes, watch)?;
    let mut connected = UnionFind::new(1 + approaches.len(), watch)?;
    for pair in inner_nodes.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        connected.unite(pair[0].1, pair[1].1);
    }

    let mut member = 1;
    for pass in approaches.chunk_by(|a, b| b.segment == a.segment + 1 && a.near.near_ends[1]) {
        watch.spend(8 * pass.len())?;
        if connected.find(member) != 0
            && let Some((segment, part)) = meeting_spot(pass)
            && drawing.may_join(Spot::End(level), segment, part)
        {
            drawing.attach(end, segment, part)?;
        }
        member += pass.len();
    }
    Ok(())
}

/// The segment of a pass that is to be joined, and how far along it.
fn meeting_spot(pass: &[Approach]) -> Option<(usize, f64)> {
    let (first, last) = (pass.first()?, pass.last()?);
    match [first.line_ends[0] && first.near.near_ends[0], last.line_ends[1] && last.near.near_ends[1]] {
        [true, false] => Some((first.segment, 0.0)),
        [false, true] => Some((last.segment, 1.0)),
        // The line goes through the circle, or lies wholly inside it.
        _ => pass.iter().min_by(|a, b| a.near.gap.total_cmp(&b.near.gap)).map(|best| (best.segment, best.near.part)),
    }
}
