//! The lines of a plain table, and what is known so far of where they meet.
//!
//! Points with equal coordinates are one *node*. Nodes are numbered in the order of their coordinates,
//! so nothing that is decided by their numbers depends on the order of the rows. A segment is named by
//! the position of its first point. Joining adds *cuts* inside segments, and unites nodes.

use std::ops::Range;

use crate::base::buffer::{collect, sort_by};
use crate::base::union_find::UnionFind;
use crate::base::{Grow, Result, Watch, zeroed};
use crate::geo::Point;
use crate::geo::frame::{Frame, wrap};
use crate::geo::near::Stroke;
use crate::import::RoadRows;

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
    pub fn new(rows: &'a RoadRows, geographic: bool, watch: &Watch) -> Result<Self> {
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
        let frame = Frame::around(rows.points.iter().copied(), geographic, watch)?;
        Ok(Self { rows, frame, nodes, is_junction, vertices: UnionFind::new(node_count, watch)?, cuts: Vec::new() })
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
