//! The climbs from many destinations, laid out so that one origin meets them all with vector instructions.
//!
//! Destinations are sorted by the tree, so neighbours share nearly the same ancestors with any origin. Their labels lie side
//! by side, depth after depth. The best ways to a block of them then stay in registers while the origin's labels go by.

use multiversion::multiversion;

use super::climb::Climb;
use super::layer::Hierarchy;
use crate::base::buffer::{filled, sort_by};
use crate::base::threads::share;
use crate::base::{Distance, Grow, Result, Watch};
use crate::search::weights::{Side, UNKNOWN_LENGTH, Weight, WeightedGraph};
use crate::topology::Stop;

const LANES: usize = 8;

/// A cost as a signed number of the same order, since most processors compare only those in vectors.
#[inline(always)]
fn signed(cost: Distance) -> i64 {
    cost as i64 ^ i64::MIN
}

/// The labels of one block's destinations at one depth.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Lanes {
    costs: [i64; LANES],
    lengths: [i64; LANES],
}

impl Lanes {
    const NONE: Self = Self { costs: [i64::MAX; LANES], lengths: [0; LANES] };
}

/// One entrance of a destination.
#[derive(Clone, Copy)]
struct Column {
    foot: u32,
    destination: u32,
    stop: Stop,
}

#[derive(Default)]
pub struct TableScratch {
    climb: Climb,
    /// The origin's labels that are within the limit, each with its depth, from the root down.
    labels: Vec<(usize, Weight)>,
    /// How many ancestors each column shares with the origin.
    shared: Vec<i64>,
}

pub struct Table<'a> {
    hierarchy: &'a Hierarchy<'a>,
    graph: &'a WeightedGraph<'a>,
    limit: Distance,
    /// In the order of their feet.
    columns: Vec<Column>,
    feet: Vec<u32>,
    blocks: Vec<Vec<Lanes>>,
}

impl<'a> Table<'a> {
    /// The most memory that one entrance takes.
    pub fn bytes_per_entrance(hierarchy: &Hierarchy) -> usize {
        hierarchy.shape.height() * size_of::<Weight>() + size_of::<Column>()
    }

    /// Climbs from each of `entrances`, which come with the numbers of their destinations. Nothing beyond `limit` counts.
    pub fn build(
        (hierarchy, graph): (&'a Hierarchy<'a>, &'a WeightedGraph<'a>),
        entrances: &[(u32, Stop)],
        limit: Distance,
        scratch: &mut [&mut TableScratch],
        watch: &Watch,
    ) -> Result<Self> {
        let (mut columns, mut feet) = (Vec::new(), Vec::new());
        for &(destination, stop) in entrances {
            watch.spend(16)?;
            let foot = Climb::foot(hierarchy, graph, stop, Side::Destination);
            columns.try_extend(foot.map(|foot| Column { foot, destination, stop }).as_slice())?;
        }
        sort_by(&mut columns, &|a, b| a.foot.cmp(&b.foot), watch)?;
        columns.iter().try_for_each(|column| feet.try_push(column.foot))?;
        let mut blocks = filled(Vec::new(), columns.len().div_ceil(LANES))?;
        share(blocks.iter_mut().zip(columns.chunks(LANES)), scratch, watch, |(block, columns), scratch, watch| {
            let deepest = columns.iter().map(|column| hierarchy.shape.depth(column.foot)).max();
            *block = filled(Lanes::NONE, deepest.unwrap_or(0) + 1)?;
            for (lane, column) in columns.iter().enumerate() {
                scratch.climb.start(hierarchy, graph, column.stop, Side::Destination)?;
                scratch.climb.finish(hierarchy, Side::Destination, limit, watch)?;
                for (lanes, label) in block.iter_mut().zip(&scratch.climb.labels) {
                    (lanes.costs[lane], lanes.lengths[lane]) = (signed(label.cost), label.length as i64);
                }
            }
            Ok(())
        })?;
        Ok(Self { hierarchy, graph, limit, columns, feet, blocks })
    }

    /// Improves each destination's entry of `row` by the best way from `origin` that passes a node.
    pub fn improve_row(
        &self,
        origin: Stop,
        row: &mut [Weight],
        scratch: &mut TableScratch,
        watch: &Watch,
    ) -> Result<()> {
        let TableScratch { climb, labels, shared } = scratch;
        climb.start(self.hierarchy, self.graph, origin, Side::Origin)?;
        climb.finish(self.hierarchy, Side::Origin, self.limit, watch)?;
        labels.clear();
        labels.make_room(climb.labels.len())?;
        labels.extend(climb.labels.iter().copied().enumerate().filter(|(_, label)| label.cost <= self.limit));
        self.count_shared(&climb.ranks, shared)?;

        for ((block, columns), shared) in self.blocks.iter().zip(self.columns.chunks(LANES)).zip(shared.as_chunks().0) {
            let deepest = shared.iter().copied().max().unwrap_or(0) as usize;
            let labels = &labels[..labels.partition_point(|&(depth, _)| depth < deepest)];
            watch.spend(LANES + 2 * labels.len())?;
            let best = best_ways(labels, block, shared);
            for (lane, column) in columns.iter().enumerate() {
                let (cost, length) = (signed(best.costs[lane] as u64) as u64, best.lengths[lane] as u64);
                row[column.destination as usize].improve(Weight { cost, length: length.min(UNKNOWN_LENGTH) });
            }
        }
        Ok(())
    }

    /// The columns under an ancestor are consecutive, and those under its parent lie around them.
    fn count_shared(&self, ancestors: &[u32], shared: &mut Vec<i64>) -> Result<()> {
        shared.clear();
        shared.make_room(self.blocks.len() * LANES)?;
        shared.resize(self.blocks.len() * LANES, 0);
        let start = ancestors.last().map_or(0, |&lowest| self.feet.partition_point(|&foot| foot < lowest));
        let (mut start, mut end) = (start, start);
        for (depth, &rank) in ancestors.iter().enumerate().rev() {
            let first = self.hierarchy.shape.tree[rank as usize].first_descendant;
            while start > 0 && self.feet[start - 1] >= first {
                start -= 1;
                shared[start] = depth as i64 + 1;
            }
            while self.feet.get(end).is_some_and(|&foot| foot <= rank) {
                shared[end] = depth as i64 + 1;
                end += 1;
            }
        }
        Ok(())
    }
}

/// The least sum of the origin's and each lane's labels, over the depths that they share.
#[multiversion(targets("x86_64+avx512f+avx512vl", "x86_64+avx2", "x86_64+sse4.2"))]
fn best_ways(labels: &[(usize, Weight)], block: &[Lanes], shared: &[i64; LANES]) -> Lanes {
    let mut best = Lanes::NONE;
    for &(depth, label) in labels {
        let (lanes, room) = (&block[depth], signed(Distance::MAX - label.cost));
        for (lane, &shared) in shared.iter().enumerate() {
            let cost = lanes.costs[lane].wrapping_add(label.cost as i64);
            let length = lanes.lengths[lane].wrapping_add(label.length as i64);
            let counts = (lanes.costs[lane] < room) & ((depth as i64) < shared);
            let is_better = (cost < best.costs[lane]) | ((cost == best.costs[lane]) & (length < best.lengths[lane]));
            best.costs[lane] = if counts & is_better { cost } else { best.costs[lane] };
            best.lengths[lane] = if counts & is_better { length } else { best.lengths[lane] };
        }
    }
    best
}
