//! Makes a patch for changed costs. An arc is weighed again only if a way that it stands for, or could stand for, has changed.

use super::layer::{Hierarchy, PatchedEdge, patched_edges};
use super::shape::Slot;
use crate::base::buffer::{collect, sort};
use crate::base::dijkstra::Queue;
use crate::base::overlay::KeySet;
use crate::base::{EdgeIx, Grow, Image, Result, Watch, zeroed};
use crate::roads::Roads;
use crate::search::weights::{Side, Weight, WeightedGraph};

/// One changed edge costs about as much as customizing this many arcs, while its changes meet no others.
const ARCS_PER_CHANGE: usize = 3000;
/// A repair is given up once it has taken about half as long as customizing would.
const STEPS_PER_TRIANGLE: u64 = 3;
/// So many changes, steps and bytes never call for a new base.
const FEW_CHANGES: usize = 64;
const FEW_STEPS: u64 = 100_000;
const FEW_BYTES: usize = 1 << 20;
/// Customizing takes about as long as writing its weights this many times.
const COPIES_PER_BASE: usize = 4;

impl Hierarchy<'_> {
    /// Whether [`Self::repair`] is likely to give a patch for `roads`, which are a version of the same metric's base.
    pub fn is_worth_repairing(&self, roads: &Roads) -> bool {
        let most_bytes = FEW_BYTES + COPIES_PER_BASE * 2 * size_of_val(self.base[0]);
        let most_changes = FEW_CHANGES + self.shape.arc_count() / ARCS_PER_CHANGE;
        self.patch.bytes_written as usize <= most_bytes && self.changed_edges(roads).nth(most_changes).is_none()
    }

    /// The patch over the same base for `roads`. `None` if a new base is the cheaper, now or in the long run.
    pub fn repair(&self, roads: &Roads, watch: &Watch) -> Result<Option<Image>> {
        if !self.is_worth_repairing(roads) {
            return Ok(None);
        }
        watch.begin("repairing shortcuts", 0)?;
        let (graph, ranks) = (WeightedGraph::new(roads), self.shape.ranks);
        let (queue, changed, weights, ancestors, steps) = Default::default();
        let mut repair = Repair {
            earlier: self,
            graph,
            watch,
            queue,
            changed,
            starts: zeroed(ranks.len())?,
            weights,
            ancestors,
            steps,
        };
        for edge in self.changed_edges(roads) {
            graph.visit_arcs_of(edge, |tail, head| {
                watch.spend(16)?;
                let [tail, head] = [tail, head].map(|node| ranks[node.get()]);
                if tail == head { Ok(()) } else { repair.queue(self.shape.arc_between(tail.min(head), tail.max(head))) }
            })?;
        }
        while let Some(rank) = repair.queue.least_distance() {
            repair.weigh_again(rank as u32)?;
            if repair.steps > FEW_STEPS + STEPS_PER_TRIANGLE * self.shape.triangle_count() {
                return Ok(None);
            }
        }
        repair.image(collect(patched_edges(roads), watch)?).map(Some)
    }

    /// The edges whose costs in `roads` are not those that the hierarchy was made for.
    fn changed_edges(&self, roads: &Roads) -> impl Iterator<Item = EdgeIx> {
        let (mut old, mut new) = (self.made_for.iter().copied().peekable(), patched_edges(roads).peekable());
        std::iter::from_fn(move || {
            loop {
                let edge = old.peek().into_iter().chain(new.peek()).map(|patched| patched.edge).min()?;
                if old.next_if(|patched| patched.edge == edge) != new.next_if(|patched| patched.edge == edge) {
                    return Some(EdgeIx(edge as u32));
                }
            }
        })
    }
}

struct Repair<'a> {
    earlier: &'a Hierarchy<'a>,
    graph: WeightedGraph<'a>,
    watch: &'a Watch<'a>,
    /// The arcs to weigh again, by rank and slot.
    queue: Queue,
    /// The ranks whose weights have changed, in order.
    changed: Vec<u32>,
    /// For each of those, one more than where its arcs start in `weights`. 0 for any other rank.
    starts: Vec<u32>,
    weights: [Vec<Weight>; 2],
    ancestors: Vec<u32>,
    steps: u64,
}

impl Repair<'_> {
    fn queue(&mut self, Slot { rank, slot }: Slot) -> Result<()> {
        self.queue.push(rank.into(), slot as u32)
    }

    fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps += steps as u64;
        self.watch.spend(steps)
    }

    /// The weights of a rank that has had its turn.
    #[inline]
    fn weights(&self, rank: u32, side: Side) -> &[Weight] {
        match self.starts[rank as usize].checked_sub(1) {
            Some(start) => &self.weights[side as usize][start as usize..][..self.earlier.shape.heads(rank).len()],
            None => self.earlier.weights(rank, side),
        }
    }

    /// Weighs the queued arcs of `rank`, which is the lowest that has any, and queues the arcs that their changes reach.
    fn weigh_again(&mut self, rank: u32) -> Result<()> {
        let (earlier, start, mut last) = (self.earlier, self.weights[0].len(), None);
        earlier.shape.list_ancestors(rank, &mut self.ancestors)?;
        self.spend(self.ancestors.len())?;
        let old = Side::BOTH.map(|side| earlier.weights(rank, side));
        self.weights.iter_mut().zip(old).try_for_each(|(weights, old)| weights.try_extend(old))?;
        let mut slots = Vec::new();
        while self.queue.least_distance() == Some(rank.into()) {
            let popped = self.queue.pop().map(|(_, slot)| slot as usize);
            let Some(slot) = popped.filter(|&slot| last.replace(slot) != Some(slot)) else { continue };
            let [up, down] = self.weigh(rank, self.ancestors[usize::from(earlier.shape.heads(rank)[slot])])?;
            (self.weights[0][start + slot], self.weights[1][start + slot]) = (up, down);
            if [up, down] != old.map(|old| old[slot]) {
                slots.try_push(slot)?;
            }
        }
        if slots.is_empty() {
            self.weights.iter_mut().for_each(|weights| weights.truncate(start));
            return Ok(());
        }
        self.starts[rank as usize] = start as u32 + 1;
        self.changed.try_push(rank)?;
        slots.into_iter().try_for_each(|slot| self.pass_on(Slot { rank, slot }))
    }

    /// The best way up from one rank to another through lower nodes, and the best way back.
    fn weigh(&mut self, lower: u32, higher: u32) -> Result<[Weight; 2]> {
        let (shape, graph) = (&self.earlier.shape, &self.graph);
        let ([node, other], mut best) = ([lower, higher].map(|rank| shape.nodes[rank as usize]), [Weight::NONE; 2]);
        graph.weigh_arcs(node, |far| far == other, |_, side, weight| _ = best[side as usize].improve(weight));
        shape.find_triangle(lower, higher, |[to_lower, to_higher]| {
            let [up, down] = Side::BOTH.map(|side| self.weights(to_lower.rank, side));
            best[0].improve(down[to_lower.slot].plus(up[to_higher.slot]));
            best[1].improve(down[to_higher.slot].plus(up[to_lower.slot]));
            None::<()>
        });
        self.spend(4 * (graph.routing.degree(node) + shape.arcs_up_to(lower).len())).map(|()| best)
    }

    /// Queues each shortcut over a changed arc that was made of it, or is now beaten by it.
    fn pass_on(&mut self, Slot { rank, slot }: Slot) -> Result<()> {
        let (earlier, heads) = (self.earlier, self.earlier.shape.heads(rank));
        self.spend(8 * heads.len())?;
        for other in (0..heads.len()).filter(|&other| other != slot) {
            // A later slot leads less far up.
            let (to_lower, to_higher) = (slot.max(other), slot.min(other));
            let ways =
                |[up, down]: [&[Weight]; 2]| [down[to_lower].plus(up[to_higher]), down[to_higher].plus(up[to_lower])];
            let old = ways(Side::BOTH.map(|side| earlier.weights(rank, side)));
            let new = ways(Side::BOTH.map(|side| self.weights(rank, side)));
            let [lower, higher] = [to_lower, to_higher].map(|slot| self.ancestors[usize::from(heads[slot])]);
            let shortcut = earlier.shape.arc_between(lower, higher);
            let is_reached = |side: Side| {
                let (old, new, current) = (old[side as usize], new[side as usize], earlier.weight(shortcut, side));
                old != new && (old == current || new < current)
            };
            if Side::BOTH.into_iter().any(is_reached) {
                self.queue(shortcut)?;
            }
        }
        Ok(())
    }

    /// The earlier patch with the changes in it, less the nodes that are as in the base again.
    fn image(self, made_for: Vec<PatchedEdge>) -> Result<Image> {
        let (earlier, watch) = (self.earlier, self.watch);
        let is_as_in_base = |rank: u32| {
            let arcs = earlier.shape.arcs(rank..rank + 1);
            Side::BOTH.into_iter().all(|side| self.weights(rank, side) == &earlier.base[side as usize][arcs.clone()])
        };
        let kept = earlier.patch.ranks.keys().iter().filter(|&&rank| self.starts[rank as usize] == 0);
        let mut ranks = collect(kept.chain(self.changed.iter().filter(|&&rank| !is_as_in_base(rank))).copied(), watch)?;
        sort(&mut ranks, watch)?;
        let (mut starts, mut weights) = (vec![0u32], [Vec::new(), Vec::new()]);
        weights
            .iter_mut()
            .try_for_each(|weights| weights.make_room(earlier.patch.weights[0].len() + self.weights[0].len()))?;
        for &rank in &ranks {
            watch.spend(earlier.shape.heads(rank).len())?;
            Side::BOTH.into_iter().try_for_each(|side| weights[side as usize].try_extend(self.weights(rank, side)))?;
            starts.try_push(weights[0].len() as u32)?;
        }
        let mut image = Image::default();
        image.push(made_for);
        KeySet::write(ranks, &mut image, watch)?;
        image.push(starts);
        weights.into_iter().for_each(|weights| image.push(weights));
        image.push(vec![earlier.patch.bytes_written + image.size() as u64]);
        Ok(image)
    }
}
