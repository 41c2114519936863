//! A part of the roads, as closed intervals on edges.

use crate::base::buffer::sort_by;
use crate::base::sets::TimestampedMap;
use crate::base::{EdgeIx, Grow, Result, Watch};
use crate::roads::Roads;
use crate::topology::{Place, Position};

/// The spots of an edge from one fraction to another, both included.
#[derive(Clone, Copy)]
pub struct Interval {
    pub edge: EdgeIx,
    pub from: f64,
    pub to: f64,
}

/// Intervals are added in any order, and [`Coverage::finish`] makes them ready to be asked.
#[derive(Default)]
pub struct Coverage {
    intervals: Vec<Interval>,
    /// Where each edge's intervals start and end.
    of_edge: TimestampedMap<[u32; 2]>,
}

impl Coverage {
    pub fn clear(&mut self) {
        self.intervals.clear();
    }

    /// Adds the spots from one fraction to another, both included. A vertex must be added to all its edges.
    pub fn add(&mut self, edge: EdgeIx, from: f64, to: f64) -> Result<()> {
        if from <= to { self.intervals.try_push(Interval { edge, from, to }) } else { Ok(()) }
    }

    /// Keeps the intervals on the edges that `is_kept` accepts, and merges those that leave no fraction between them.
    pub fn finish(&mut self, roads: &Roads, is_kept: impl Fn(EdgeIx) -> bool, watch: &Watch) -> Result<()> {
        self.intervals.retain(|interval| is_kept(interval.edge));
        sort_by(&mut self.intervals, &|a, b| a.edge.cmp(&b.edge).then(a.from.total_cmp(&b.from)), watch)?;
        self.intervals.dedup_by(|next, kept| {
            let joins = next.edge == kept.edge && next.from <= kept.to.next_up();
            if joins {
                kept.to = kept.to.max(next.to);
            }
            joins
        });
        self.of_edge.reset(roads.topology.adjacency.edge_count())?;
        let mut start = 0;
        for intervals in self.intervals.chunk_by(|a, b| a.edge == b.edge) {
            watch.spend(1)?;
            self.of_edge.set(intervals[0].edge.get(), [start, start + intervals.len() as u32]);
            start += intervals.len() as u32;
        }
        Ok(())
    }

    /// The edges that are covered at some spot.
    pub fn edges(&self) -> impl Iterator<Item = EdgeIx> {
        self.intervals.chunk_by(|a, b| a.edge == b.edge).map(|intervals| intervals[0].edge)
    }

    /// Whether all spots from one fraction to another are covered, or none is. `None` if some are.
    #[inline]
    pub fn covers(&self, edge: EdgeIx, from: f64, to: f64) -> Option<bool> {
        let [start, end] = self.of_edge.get_or(edge.get(), [0; 2]);
        let intervals = &self.intervals[start as usize..end as usize];
        match intervals.get(intervals.partition_point(|interval| interval.to < from)) {
            Some(next) if next.from <= to => (next.from <= from && to <= next.to).then_some(true),
            _ => Some(false),
        }
    }

    /// Whether the place of an object at `position` is covered.
    pub fn holds(&self, roads: &Roads, position: Position) -> bool {
        roads.place(position).is_ok_and(|place| {
            let fraction = if let Place::Edge(_, fraction) = place { fraction } else { position.fraction.round() };
            self.covers(position.edge, fraction, fraction) == Some(true)
        })
    }
}
