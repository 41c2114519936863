//! The stretches of road that have a facility among their k nearest.
//!
//! Between two entrances on an edge, or its ends, a trip leaves either backward or forward, and
//! every facility has a fixed head start each way. So a rival beats the facility up to some point,
//! from some point on, everywhere or nowhere, and a sweep over those points counts the rivals.

use crate::base::sets::TimestampedMap;
use crate::base::{Distance, EdgeIx, FacilityIx, Grow, Result};
use crate::facilities::inside::{Inside, Side};
use crate::knn::node_lists::Lists;
use crate::knn::place_lists::{Merger, take_nearest};
use crate::knn::question::Context;
use crate::knn::solver::{Solver, Source, with_lists};
use crate::knn::zones::{MemberLists, Zones};
use crate::metric::cost::{CLOSED, along};
use crate::topology::Place;

/// A part of an edge, of positive length and as long as it can be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stretch {
    /// The facility's position in the batch.
    pub slot: usize,
    /// The edge.
    pub edge: EdgeIx,
    /// The fraction at which it starts.
    pub from: f64,
    /// The higher fraction at which it ends.
    pub to: f64,
}

type StretchSink<'a> = &'a mut dyn FnMut(Stretch) -> Result<()>;

/// Calls `found` with every stretch of every facility of the batch on each of `edges` in turn. The zones must be found.
pub fn stretches_on(solver: &mut Solver, edges: &[EdgeIx], found: StretchSink) -> Result<()> {
    let Solver { context, source, zones, seen, .. } = solver;
    if let Source::Searched(searcher) = source
        && context.has_no_rivals()
    {
        let mut lists = MemberLists { members: &zones.members, packing: searcher.packing(), lists: Default::default() };
        return StretchFinder::new(context, zones, &mut lists, seen)?.sweep_edges(edges, found);
    }
    with_lists!(source, |lists| StretchFinder::new(context, zones, lists, seen)?.sweep_edges(edges, found))
}

/// The length of a way that does not exist: far beyond any real one, and safe to subtract from.
const NO_WAY: i128 = 1 << 100;

/// A facility as seen from fraction t of an edge with costs `there` and `back`: it is at
/// `behind + t * back` by one way and at `ahead + (1 - t) * there` by the other.
#[derive(Clone, Copy)]
struct Rival {
    facility: FacilityIx,
    behind: i128,
    ahead: i128,
}

#[derive(Clone, Copy)]
struct Interval {
    facility: FacilityIx,
    from: f64,
    to: f64,
}

struct StretchFinder<'a, S: Lists> {
    context: &'a Context<'a>,
    zones: &'a Zones,
    merger: Merger<'a, S>,
    rivals: Vec<Rival>,
    /// Fractions at which the number of rivals in front changes, and by how much.
    events: Vec<(f64, isize)>,
    intervals: Vec<Interval>,
}

impl<'a, S: Lists> StretchFinder<'a, S> {
    fn new(context: &'a Context, zones: &'a Zones, lists: &'a mut S, seen: &'a mut TimestampedMap<()>) -> Result<Self> {
        let (rivals, events, intervals) = Default::default();
        Ok(Self { context, zones, merger: Merger::new(context, lists, seen)?, rivals, events, intervals })
    }

    fn sweep_edges(mut self, edges: &[EdgeIx], found: StretchSink) -> Result<()> {
        edges.iter().try_for_each(|&edge| self.sweep_edge(edge, found))
    }

    fn sweep_edge(&mut self, edge: EdgeIx, found: StretchSink) -> Result<()> {
        let costs = self.context.graph.costs(edge);
        if costs == [CLOSED; 2] {
            return Ok(());
        }
        let inside = self.context.facilities.inside(edge);
        self.intervals.clear();
        for passed in 0..=inside.len() {
            let (behind, ahead) = inside.split_at(passed);
            let from = behind.last().map_or(0.0, |facility| facility.fraction);
            let to = ahead.first().map_or(1.0, |facility| facility.fraction);
            if from < to {
                self.gather_rivals(edge, (inside, passed), [from, to])?;
                for position in 0..self.rivals.len() {
                    let own = self.rivals[position];
                    if self.zones.wanted.contains(own.facility.get()) {
                        self.sweep(own, costs.map(|cost| if cost == CLOSED { 0 } else { cost }), from, to)?;
                    }
                }
            }
        }

        self.intervals.sort_unstable_by(|a, b| a.facility.cmp(&b.facility).then(a.from.total_cmp(&b.from)));
        let mut intervals = self.intervals.iter().copied().peekable();
        while let Some(Interval { facility, from, mut to }) = intervals.next() {
            // Where two intervals meet, that one point can still be lost to a tie.
            while let Some(next) = intervals.peek().filter(|next| next.facility == facility && next.from == to)
                && self.merger.nearest(Place::Edge(edge, to).into())?.any(|near| near.facility == facility)
            {
                to = next.to;
                intervals.next();
            }
            if let Some(slot) = self.zones.slot(facility) {
                found(Stretch { slot, edge, from, to })?;
            }
        }
        Ok(())
    }

    fn gather_rivals(
        &mut self,
        edge: EdgeIx,
        (inside, passed): (&[Inside], usize),
        [from, to]: [f64; 2],
    ) -> Result<()> {
        let Context { graph, watch, .. } = self.context;
        let ([there, back], exits) = (graph.costs(edge), graph.exit_nodes(edge));
        let packing = self.merger.lists.packing();
        let open = |cost: Distance, end: usize| (cost != CLOSED).then_some((exits[end], 0));
        let [(by_source, _), (by_target, _)] = self.merger.lists.beyond([open(back, 0), open(there, 1)])?;

        // Entrances on the edge itself are measured from the interval's ends, which spares the rest of the way.
        let open = |cost: Distance| Some(cost).filter(|&cost| cost != CLOSED);
        let spared_behind = open(back).map_or(0, |back| along(back, from));
        let spared_ahead = open(there).map_or(0, |there| there - along(there, to));
        let to_behind = |facility: &Inside| open(back).map(|back| spared_behind - along(back, facility.fraction));
        let to_ahead = |facility: &Inside| open(there).map(|there| along(there, facility.fraction) - along(there, to));
        let (mut direct_behind, mut direct_ahead) = (Vec::new(), Vec::new());
        let (within, seen) = ((self.context, packing), &mut *self.merger.seen);
        take_nearest((inside, Side::Behind(passed)), to_behind, within, seen, &mut direct_behind)?;
        take_nearest((inside, Side::Ahead(passed)), to_ahead, within, seen, &mut direct_ahead)?;

        self.rivals.clear();
        for (labels, spared, is_behind) in [
            (by_source, 0, true),
            (&direct_behind, spared_behind, true),
            (by_target, 0, false),
            (&direct_ahead, spared_ahead, false),
        ] {
            watch.spend(1 + labels.len())?;
            self.rivals.make_room(labels.len())?;
            self.rivals.extend(labels.iter().map(|&label| {
                let (facility, start) =
                    (packing.facility(label), i128::from(packing.distance(label)) - i128::from(spared));
                // On a free edge both ways are the same all along, and only the better one counts.
                let is_behind = is_behind || (there, back) == (0, 0);
                if is_behind {
                    Rival { facility, behind: start, ahead: NO_WAY }
                } else {
                    Rival { facility, behind: NO_WAY, ahead: start }
                }
            }));
        }
        self.rivals.sort_unstable_by_key(|rival| rival.facility);
        self.rivals.dedup_by(|other, kept| {
            let same = other.facility == kept.facility;
            if same {
                (kept.behind, kept.ahead) = (kept.behind.min(other.behind), kept.ahead.min(other.ahead));
            }
            same
        });
        Ok(())
    }

    /// Adds the intervals between two fractions on which fewer than k rivals come before `own`.
    fn sweep(&mut self, own: Rival, [there, back]: [Distance; 2], from: f64, to: f64) -> Result<()> {
        debug_assert!(0.0 <= from && from < to && to <= 1.0);
        let Context { watch, k, max_distance, .. } = *self.context;
        watch.spend(self.rivals.len())?;
        // The fraction at which a way behind and a way ahead are equally long.
        let level = |behind: i128, ahead: i128| match (behind, ahead) {
            (_, NO_WAY) => f64::INFINITY,
            (NO_WAY, _) => f64::NEG_INFINITY,
            _ => (ahead - behind + i128::from(there)) as f64 / (there + back) as f64,
        };
        let mut in_front = 0;
        self.events.clear();
        self.events.make_room(self.rivals.len() + 3)?;
        let mut in_front_between = |start: f64, end: f64, weight: isize| {
            if start < end && start < to && end > from {
                if start <= from {
                    in_front += weight
                } else {
                    self.events.push((start, weight))
                }
                if end < to {
                    self.events.push((end, -weight));
                }
            }
        };
        for rival in &self.rivals {
            let leads = |theirs: i128, ours: i128| theirs != NO_WAY && (theirs, rival.facility) < (ours, own.facility);
            match (leads(rival.behind, own.behind), leads(rival.ahead, own.ahead)) {
                (true, true) => in_front_between(from, to, 1),
                (true, false) => in_front_between(from, level(rival.behind, own.ahead), 1),
                (false, true) => in_front_between(level(own.behind, rival.ahead), to, 1),
                (false, false) => {}
            }
        }
        // Being too far both ways is as bad as k rivals.
        let within = |start: i128, cost: Distance| match i128::from(max_distance) - start {
            spare if spare < 0 => f64::NEG_INFINITY,
            spare if spare >= i128::from(cost) => f64::INFINITY,
            spare => spare as f64 / cost as f64,
        };
        in_front_between(within(own.behind, back), 1.0 - within(own.ahead, there), k as isize);

        self.events.push((to, k as isize));
        self.events.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut start = from;
        for events in self.events.chunk_by(|a, b| a.0 == b.0) {
            let (at, change) = (events[0].0, events.iter().map(|event| event.1).sum::<isize>());
            // A single event cannot cost an interval one point only; several at once can.
            let goes_on = events.len() == 1 && in_front.max(in_front + change) < k as isize && at < to;
            if !goes_on {
                if in_front < k as isize {
                    self.intervals.try_push(Interval { facility: own.facility, from: start, to: at })?;
                }
                start = at;
            }
            in_front += change;
        }
        Ok(())
    }
}
