//! The trip graph cut down by a hierarchy to what lies between the sources and the targets.
//!
//! Some best way from a source to a target climbs the hierarchy, crosses its core, and descends. So the graph has the places,
//! the *climbs* that some source reaches, the core, and the *descents* that lead to some target. Outside the core every arc
//! leads to a later node, and one pass without a queue fills all lists there.

use std::ops::Range;

use bytemuck::Zeroable;

use super::label::{Label, TripWeight, insert, merge};
use super::search::Search;
use super::trip_graph::TripGraph;
use crate::base::buffer::{collect, filled, group, members};
use crate::base::sets::TimestampedMap;
use crate::base::{Error, Grow, NodeIx, Result, Watch, zeroed};
use crate::cch;
use crate::hierarchy::{ArcWeight, Hierarchy, Neighbours};
use crate::metric::arcs::Direction;

/// The search for a better way round an arc looks at no more of a node's arcs than this, or a star would take quadratic time.
const MAX_WITNESSES: usize = 128;

/// An arc, seen from one of its ends.
#[derive(Clone, Copy, Zeroable)]
#[repr(C, packed(4))]
struct HalfArc<W> {
    far: u32,
    weight: W,
}

/// Arcs, grouped by one of their ends.
struct Adjacency<W: ArcWeight> {
    starts: Vec<u32>,
    arcs: Vec<HalfArc<W>>,
}

impl<W: TripWeight> Adjacency<W> {
    fn new<I>(node_count: usize, arcs: impl Fn() -> I, watch: &Watch) -> Result<Self>
    where
        I: Iterator<Item = (u32, u32, W)>,
    {
        let halves = || arcs().map(|(near, far, weight)| (near as usize, HalfArc { far, weight }));
        group(node_count, halves, watch).map(|(starts, arcs)| Self { starts, arcs })
    }

    /// The same arcs, by their other ends.
    fn transposed(&self, watch: &Watch) -> Result<Self> {
        let count = self.starts.len() - 1;
        let at = |near| self.at(near).iter().map(move |arc| (arc.far, near, arc.weight));
        Self::new(count, || (0..count as u32).flat_map(at), watch)
    }

    /// Drops the arcs between `nodes` that two others beat. A contraction leaves many of those in its core.
    fn without_detours(self, nodes: Range<u32>, watch: &Watch) -> Result<Self> {
        let (mut starts, mut arcs) = (zeroed(nodes.start as usize + 1)?, Vec::new());
        let mut least = filled(W::CLOSED, nodes.len())?;
        for node in nodes.clone() {
            let own = self.at(node);
            own.iter().for_each(|arc| least[(arc.far - nodes.start) as usize] = arc.weight);
            for first in own.iter().take(MAX_WITNESSES) {
                let onward = self.at(first.far);
                watch.spend(1 + onward.len().min(MAX_WITNESSES))?;
                for second in onward.iter().take(MAX_WITNESSES) {
                    let least = &mut least[(second.far - nodes.start) as usize];
                    *least = first.weight.plus(second.weight).min(*least);
                }
            }
            for &arc in own.iter().filter(|arc| least[(arc.far - nodes.start) as usize] == { arc.weight }) {
                arcs.try_push(arc)?;
            }
            starts.try_push(arcs.len() as u32)?;
        }
        Ok(Self { starts, arcs })
    }

    #[inline]
    fn at(&self, node: u32) -> &[HalfArc<W>] {
        members(&self.starts, &self.arcs, node as usize)
    }
}

/// A hierarchy of the nodes that are no places, numbered from 0, in which outward is `direction`. It is a copy of the
/// roads' own, with the chains as its core, or else a new contraction.
fn inner_hierarchy<W: TripWeight>(
    trips: &TripGraph<W>,
    direction: Direction,
    borrowed: Option<cch::Hierarchy>,
    watch: &Watch,
) -> Result<Hierarchy<W>> {
    let (places, size) = (trips.place_count() as u32, (trips.node_count - trips.place_count(), trips.edge_count()));
    let visit = |node: NodeIx, arcs: &mut Neighbours<W>| {
        let mut add = |far: u32, weights| {
            watch.spend(4)?;
            far.checked_sub(places).map_or(Ok(()), |far| arcs.add(NodeIx(far), weights))
        };
        trips.visit(places + node.0, direction, |far, weight| add(far, [weight, W::CLOSED]))?;
        trips.visit(places + node.0, direction.reversed(), |far, weight| add(far, [W::CLOSED, weight]))
    };
    let Some(borrowed) = borrowed else { return Hierarchy::of_graph(size, usize::MAX, watch, visit) };
    let heads = borrowed.list_heads(watch)?;
    Hierarchy::of_order(collect(borrowed.order().iter().copied(), watch)?, size, watch, |node, arcs| {
        if node.get() >= borrowed.order().len() {
            return visit(node, arcs);
        }
        borrowed.arcs_up(node, &heads).try_for_each(|(head, weights)| {
            watch.spend(2)?;
            arcs.add(head, [direction, direction.reversed()].map(|way| W::of(weights[way as usize])))
        })
    })
}

/// Its arcs run from the sources to the targets, and its places have the same numbers as in the trip graph.
pub struct Sweeper<L: Label> {
    sources: Range<u32>,
    climbs: Range<u32>,
    core: Range<u32>,
    descents: Range<u32>,
    by_head: Adjacency<L::Weight>,
    core_by_tail: Adjacency<L::Weight>,
    /// Only searches from the sources need this.
    by_tail: Option<Adjacency<L::Weight>>,
    depth: usize,
    /// The lists of the nodes that are no places.
    labels: Vec<L>,
    /// One list that is being gathered, and room to merge another into it.
    gathered: [Vec<L>; 2],
    seen: TimestampedMap<()>,
}

impl<L: Label> Sweeper<L> {
    /// Trips run from `sources` to `targets` in `direction`.
    pub fn new(
        trips: &TripGraph<L::Weight>,
        [sources, targets]: [Range<u32>; 2],
        direction: Direction,
        borrowed: Option<cch::Hierarchy>,
        watch: &Watch,
    ) -> Result<Self> {
        let (places, inner_count) = (trips.place_count() as u32, trips.node_count - trips.place_count());
        let hierarchy = inner_hierarchy(trips, direction, borrowed, watch)?;
        let upward = |node, side: usize| {
            let arcs = hierarchy.arcs(node).iter().map(move |arc| (arc.neighbour, [arc.outward, arc.inward][side]));
            arcs.filter(|&(_, weight): &(_, L::Weight)| weight.is_open())
        };

        // The number of each node as a climb, and as a descent. Until it is given, 1 marks those that are needed.
        let mut numbers: Vec<[u32; 2]> = zeroed(inner_count)?;
        for (side, places_there, direction) in [(0, &sources, direction), (1, &targets, direction.reversed())] {
            for place in places_there.clone() {
                trips.visit(place, direction, |far, _| {
                    numbers[(far - places) as usize][side] = 1;
                    watch.spend(4)
                })?;
            }
        }
        for &node in &hierarchy.order {
            watch.spend(1 + hierarchy.arcs(node).len())?;
            for (side, mark) in numbers[node.get()].into_iter().enumerate() {
                if mark != 0 {
                    upward(node, side).for_each(|(higher, _)| numbers[higher.get()][side] = 1);
                }
            }
        }
        u32::try_from(trips.node_count + inner_count).map_err(|_| Error::TooMany("places"))?;
        let mut next = places;
        let mut number = |nodes: &mut dyn Iterator<Item = &NodeIx>, sides: Range<usize>| {
            let start = next;
            for node in nodes {
                if sides.len() == 2 || numbers[node.get()][sides.start] != 0 {
                    numbers[node.get()][sides.clone()].fill(next);
                    next += 1;
                }
            }
            start..next
        };
        let climbs = number(&mut hierarchy.order.iter(), 0..1);
        let core = number(&mut hierarchy.core.iter(), 0..2);
        let descents = number(&mut hierarchy.order.iter().rev(), 1..2);

        let mut arcs: Vec<(u32, HalfArc<L::Weight>)> = Vec::new();
        let mut add = |tail: u32, head: u32, weight| {
            watch.spend(4)?;
            arcs.try_push((head, HalfArc { far: tail, weight }))
        };
        for source in sources.clone() {
            trips.visit(source, direction, |far, weight| add(source, numbers[(far - places) as usize][0], weight))?;
        }
        for &node in hierarchy.order.iter().filter(|node| numbers[node.get()][0] != 0) {
            let tail = numbers[node.get()][0];
            upward(node, 0).try_for_each(|(higher, weight)| add(tail, numbers[higher.get()][0], weight))?;
        }
        let core_arcs = |&node: &NodeIx| {
            let numbers = &numbers;
            upward(node, 0).map(move |(head, weight)| (numbers[node.get()][0], numbers[head.get()][0], weight))
        };
        let core_by_tail = Adjacency::new(core.end as usize, || hierarchy.core.iter().flat_map(core_arcs), watch)?;
        let core_by_tail = core_by_tail.without_detours(core.clone(), watch)?;
        for tail in core.clone() {
            core_by_tail.at(tail).iter().try_for_each(|arc| add(tail, arc.far, arc.weight))?;
        }
        for target in targets {
            let direction = direction.reversed();
            trips.visit(target, direction, |far, weight| add(numbers[(far - places) as usize][1], target, weight))?;
        }
        let mut by_head =
            Adjacency::new(core.end as usize, || arcs.iter().map(|&(head, arc)| (head, arc.far, arc.weight)), watch)?;
        drop(arcs);
        // The descents are most of the graph, and their arcs come in order.
        by_head.starts.make_room(descents.len())?;
        for &node in hierarchy.order.iter().rev().filter(|node| numbers[node.get()][1] != 0) {
            watch.spend(1 + hierarchy.arcs(node).len())?;
            let turning = Some((numbers[node.get()][0], L::Weight::default())).filter(|&(climb, _)| climb != 0);
            for (far, weight) in
                upward(node, 1).map(|(higher, weight)| (numbers[higher.get()][1], weight)).chain(turning)
            {
                by_head.arcs.try_push(HalfArc { far, weight })?;
            }
            by_head.starts.push(u32::try_from(by_head.arcs.len()).map_err(|_| Error::TooMany("shortcuts"))?);
        }
        let (labels, gathered, seen) = Default::default();
        Ok(Self {
            sources,
            climbs,
            core,
            descents,
            by_head,
            core_by_tail,
            by_tail: None,
            depth: 0,
            labels,
            gathered,
            seen,
        })
    }

    pub fn node_count(&self) -> usize {
        self.descents.end as usize
    }

    /// The [work](Search::work) of a sweep, beside that of its search in the core.
    pub fn work(&self, depth: usize) -> u64 {
        (depth * self.arc_count()) as u64
    }

    pub fn arc_count(&self) -> usize {
        self.by_head.arcs.len()
    }

    /// Must come before any visit away from the sources.
    pub fn prepare_searches_from_sources(&mut self, watch: &Watch) -> Result<()> {
        if self.by_tail.is_none() {
            self.by_tail = Some(self.by_head.transposed(watch)?);
        }
        Ok(())
    }

    /// As [`TripGraph::visit`], where forward is away from the sources.
    #[inline]
    pub fn visit(
        &self,
        node: u32,
        direction: Direction,
        mut each: impl FnMut(u32, L::Weight) -> Result<()>,
    ) -> Result<()> {
        let table = if direction == Direction::Forward { self.by_tail.as_ref() } else { Some(&self.by_head) };
        table.ok_or(Error::Layout)?.at(node).iter().try_for_each(|arc| each(arc.far, arc.weight))
    }

    /// Gives each node that is no place its best `depth` sources.
    pub fn sweep(&mut self, prices: &[u128], depth: usize, search: &mut Search<L>, watch: &Watch) -> Result<()> {
        let len = (self.descents.end - self.climbs.start) as usize * depth;
        if self.labels.capacity() < len {
            self.labels = Vec::new();
        }
        self.labels.clear();
        self.labels.make_room(len)?;
        self.seen.reset(self.sources.len())?;
        (self.depth, self.gathered) = (depth, [filled(L::NONE, depth)?, filled(L::NONE, depth)?]);
        for node in self.climbs.clone() {
            self.gather(node, node, prices, watch)?;
            self.labels.extend_from_slice(&self.gathered[0]);
        }
        search.start(self.core.end as usize, depth)?;
        for node in self.core.clone() {
            let list = self.gather(node, self.core.start, prices, watch)?;
            list.iter().take_while(|label| !label.is_none()).try_for_each(|&label| search.offer(node, label))?;
        }
        while let Some((node, label)) = search.settle() {
            let arcs = self.core_by_tail.at(node);
            watch.spend(depth + 2 * arcs.len())?;
            arcs.iter().try_for_each(|arc| search.offer(arc.far, label.plus(arc.weight)))?;
        }
        for node in self.core.clone() {
            watch.spend(depth)?;
            self.labels.extend(search.list(node).iter().copied().chain(std::iter::repeat(L::NONE)).take(depth));
        }
        for node in self.descents.clone() {
            self.gather(node, node, prices, watch)?;
            self.labels.extend_from_slice(&self.gathered[0]);
        }
        Ok(())
    }

    /// The list of a target, after a [sweep](Self::sweep).
    pub fn list(&mut self, target: u32, watch: &Watch) -> Result<&[L]> {
        self.gather(target, u32::MAX, &[], watch)
    }

    /// The best labels that come to `node` from the nodes before `end`.
    #[inline]
    fn gather(&mut self, node: u32, end: u32, prices: &[u128], watch: &Watch) -> Result<&[L]> {
        let ([own, merged], depth, mut is_empty) = (&mut self.gathered, self.depth, true);
        for &HalfArc { far, weight } in self.by_head.at(node).iter().filter(|arc| arc.far < end) {
            watch.spend(depth)?;
            let Some(list) = far.checked_sub(self.climbs.start) else {
                if std::mem::take(&mut is_empty) {
                    own.fill(L::NONE);
                }
                let source = far - self.sources.start;
                insert(own, L::at_source(source, prices[source as usize]).plus(weight));
                continue;
            };
            let list = &self.labels[list as usize * depth..][..depth];
            if std::mem::take(&mut is_empty) {
                own.iter_mut().zip(list).for_each(|(own, label)| *own = label.plus(weight));
            } else if list[0].plus(weight) < own[depth - 1] {
                merge(own, (list, weight), &mut self.seen, merged);
                std::mem::swap(own, merged);
            }
        }
        if is_empty {
            own.fill(L::NONE);
        }
        Ok(own)
    }
}
