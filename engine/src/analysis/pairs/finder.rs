//! Finds each target's best sources in whichever way is the cheapest. All ways give the same lists.
//!
//! The first few targets each get a search of their own, which shows how far such searches go. That predicts the work of
//! the other ways, and whether a hierarchy would pay.

use std::ops::Range;

use super::ask::{Ask, Best, PairMethod, PairPlan};
use super::label::{Label, TripWeight};
use super::search::Search;
use super::sweeper::Sweeper;
use super::table::{MAX_PAIRS, Table};
use super::trip_graph::{Terminals, TripGraph};
use crate::base::buffer::{collect, sort_by};
use crate::base::id_table::scramble;
use crate::base::{Grow, Result, Watch};
use crate::cch::Hierarchy;
use crate::metric::arcs::Direction;
use crate::search::weights::Side;
use crate::trips::TripEstimates;

/// The lists of all nodes together hold at most this many labels, and each at most this many.
const MAX_LISTED: usize = 1 << 25;
const MAX_DEPTH: usize = 128;
/// The [work](Search::work) of a search for each node of the roads, and that of a contraction without lengths and with.
const SEARCH_WORK: f64 = 5.0;
const CONTRACTION_WORK: [f64; 2] = [30.0, 60.0];

/// Takes a target and its labels, best first.
type Sink<'s, L> = &'s mut dyn FnMut(usize, &[L]) -> Result<()>;

#[derive(Clone, Copy)]
enum Step {
    /// With the work that the roads' own hierarchy would spare.
    Borrow(f64),
    Contract,
    SearchFromTarget,
    SearchFromSources,
    SpreadLists,
    SweepLists,
}

/// The graph that is searched: the roads at first, and what is left of them once there is a hierarchy.
struct Graph<'a, L: Label> {
    trips: TripGraph<'a, L::Weight>,
    /// That in which the trip graph leads away from the sources.
    direction: Direction,
    sweeper: Option<Sweeper<L>>,
    watch: &'a Watch<'a>,
}

impl<L: Label> Graph<'_, L> {
    fn node_count(&self) -> usize {
        self.sweeper.as_ref().map_or(self.trips.node_count, Sweeper::node_count)
    }

    fn prepare_searches_from_sources(&mut self) -> Result<()> {
        self.sweeper.as_mut().map_or(Ok(()), |sweeper| sweeper.prepare_searches_from_sources(self.watch))
    }

    /// Offers `label` to the neighbours of `node`, where its key stays within `limit`. Forward is away from the sources.
    #[inline]
    fn expand(&self, search: &mut Search<L>, (node, label): (u32, L), direction: Direction, limit: u128) -> Result<()> {
        let before = search.work;
        let offer = |far, weight| match label.plus(weight) {
            label if label.key() <= limit => search.offer(far, label),
            _ => Ok(()),
        };
        match &self.sweeper {
            Some(sweeper) => sweeper.visit(node, direction, offer)?,
            None if direction == Direction::Forward => self.trips.visit(node, self.direction, offer)?,
            None => self.trips.visit(node, self.direction.reversed(), offer)?,
        }
        self.watch.spend(16 + 4 * (search.work - before) as usize)
    }
}

pub struct Finder<'a, L: Label> {
    terminals: Terminals<'a>,
    plan: PairPlan<'a>,
    graph: Graph<'a, L>,
    sources: Range<u32>,
    targets: Range<u32>,
    longest: u128,
    search: Search<L>,
    table: Table<L::Weight>,
    found: Vec<L>,
    has_borrowed: bool,
    /// Whether sweeps have been chosen before, which spares later questions the sample.
    has_swept: bool,
    /// Whether too many of a sweep's labels were beyond the cutoff.
    is_sweep_misled: bool,
}

/// How far one question has come.
#[derive(Default)]
struct Status {
    next: usize,
    /// How many targets have had searches of their own in the present graph, and the work of those.
    sampled: u64,
    sample_work: u64,
    /// The work of earlier questions, which stands for that of those to come.
    earlier_work: f64,
    may_borrow: bool,
}

impl<'a, L: Label> Finder<'a, L> {
    pub fn new(terminals: Terminals<'a>, sources: Side, plan: PairPlan<'a>, watch: &'a Watch<'a>) -> Result<Self> {
        let trips = TripGraph::new(terminals, watch)?;
        let (sources, targets, direction) = match sources {
            Side::Origin => (trips.origins.clone(), trips.destinations.clone(), Direction::Forward),
            Side::Destination => (trips.destinations.clone(), trips.origins.clone(), Direction::Backward),
        };
        Ok(Self {
            terminals,
            plan,
            graph: Graph { trips, direction, sweeper: None, watch },
            sources,
            targets,
            longest: terminals.roads.metric.longest(terminals.max_distance).into(),
            search: Search::new(),
            table: Table::default(),
            found: Vec::new(),
            has_borrowed: false,
            has_swept: false,
            is_sweep_misled: false,
        })
    }

    /// Whether it has used one: the roads' own, or one that it made.
    pub fn has_hierarchy(&self) -> bool {
        self.has_borrowed || self.graph.sweeper.is_some()
    }

    /// Gives `sink` each target in order. `phase` names the work in reports of progress.
    pub fn find_all(&mut self, ask: &Ask, phase: &'static str, sink: Sink<L>) -> Result<()> {
        let (watch, count) = (self.graph.watch, self.targets.len());
        let may_borrow = self.plan.method != PairMethod::Light && count <= self.targets_in_a_table();
        // One sweep is cheaper than a table of which it would use little.
        let is_sweep_cheaper =
            L::Weight::HAS_LENGTH && ask.depth * self.graph.trips.node_count < count * self.sources.len();
        let may_borrow = may_borrow && !is_sweep_cheaper;
        let mut status = Status { earlier_work: self.search.work as f64, may_borrow, ..Status::default() };
        let sink = &mut |target, labels: &[L]| {
            watch.advance(1 + labels.len())?;
            sink(target, labels)
        };
        watch.begin(phase, count)?;
        while status.next < count {
            match self.choose(ask, &status) {
                Step::Borrow(work) => {
                    self.borrow(work)?;
                    status.may_borrow = false;
                    watch.begin(phase, count - status.next)?;
                }
                Step::Contract => {
                    self.contract()?;
                    (status.sampled, status.sample_work) = (0, 0);
                    watch.begin(phase, count - status.next)?;
                }
                Step::SearchFromTarget => {
                    let before = self.search.work;
                    sink(status.next, self.find(status.next, ask, ask.depth)?)?;
                    status.sample_work += self.search.work - before;
                    (status.next, status.sampled) = (status.next + 1, status.sampled + 1);
                }
                // A table that can hold all targets does, so that it serves later questions too.
                Step::SearchFromSources if count <= self.targets_in_a_table() => self.search_from_sources(0)?,
                Step::SearchFromSources => self.search_from_sources(status.next)?,
                Step::SpreadLists => status.next = self.spread_lists(status.next, ask, sink)?,
                Step::SweepLists => status.next = self.sweep_lists(status.next, ask, sink)?,
            }
        }
        Ok(())
    }

    fn choose(&self, ask: &Ask, status: &Status) -> Step {
        let (sweeper, method) = (self.graph.sweeper.as_ref(), self.plan.method);
        if self.table.targets.contains(&status.next) {
            return Step::SearchFromTarget;
        } else if method == PairMethod::Index && sweeper.is_none() {
            return if status.may_borrow { Step::Borrow(f64::INFINITY) } else { Step::Contract };
        }
        let Some((work, step)) = self.cheapest_step(ask, status) else { return Step::SearchFromTarget };
        let contraction = self.contraction_work();
        let may_contract = sweeper.is_none() && method == PairMethod::Auto;
        let size = [self.sources.len() as u64, self.targets.len() as u64];
        if status.may_borrow
            && work + status.earlier_work > SEARCH_WORK * TripEstimates::new(self.terminals.roads).climbing(size) as f64
        {
            Step::Borrow(if may_contract { work.min(contraction) } else { work })
        } else if may_contract && work + status.earlier_work > contraction {
            Step::Contract
        } else {
            step
        }
    }

    /// The cheapest way through the remaining targets in the present graph, and its work. `None` while the sample is too small.
    fn cheapest_step(&self, ask: &Ask, status: &Status) -> Option<(f64, Step)> {
        let (sweeper, nodes) = (self.graph.sweeper.as_ref(), self.graph.node_count());
        let lists_fit = ask.depth <= MAX_DEPTH && ask.depth * nodes <= MAX_LISTED;
        let sweeping =
            sweeper.filter(|_| lists_fit && !self.is_sweep_misled).map(|sweeper| sweeper.work(ask.depth) as f64);
        let whole = sweeper.map_or(SEARCH_WORK * nodes as f64, |sweeper| (2 * nodes + sweeper.arc_count()) as f64);
        let each = if self.has_swept && sweeping.is_some() {
            whole
        } else if status.sampled < 8 && 8.0 * (status.sample_work as f64) < whole {
            return None;
        } else {
            status.sample_work as f64 / status.sampled as f64
        };
        let (left, sources, depth) = (self.targets.len() - status.next, self.sources.len() as f64, ask.depth as f64);
        // In a hierarchy, a search from a source also goes through the descents, of which the sample sees few.
        let from_source = if sweeping.is_some() { whole } else { whole.min(each * sources / depth) };
        let tables = left.div_ceil(self.targets_in_a_table()) as f64 * sources * from_source;
        let saved_later = if self.targets.len() <= self.targets_in_a_table() { status.earlier_work } else { 0.0 };
        let steps = [
            sweeping.map(|work| (work, Step::SweepLists)),
            Some((left as f64 * each, Step::SearchFromTarget)),
            Some(((tables - saved_later).max(0.0), Step::SearchFromSources)),
            (lists_fit && sweeping.is_none()).then(|| (2.0 * (sources * each).min(depth * whole), Step::SpreadLists)),
        ];
        steps.into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn targets_in_a_table(&self) -> usize {
        (MAX_PAIRS / self.sources.len().max(1)).max(1)
    }

    /// Makes the sweeper. A contraction with lengths takes so long that it pays to ask for the roads' own hierarchy.
    fn contract(&mut self) -> Result<()> {
        let work = self.contraction_work() / SEARCH_WORK;
        let Graph { trips, direction, sweeper, watch } = &mut self.graph;
        let build = |borrowed: Option<Hierarchy>| {
            Sweeper::new(trips, [self.sources.clone(), self.targets.clone()], *direction, borrowed, watch)
        };
        if L::Weight::HAS_LENGTH {
            (self.plan.lender)(work as u64, &mut |borrowed| build(Some(borrowed)).map(|built| *sweeper = Some(built)))?;
        }
        if sweeper.is_none() {
            *sweeper = Some(build(None)?);
        }
        Ok(())
    }

    fn contraction_work(&self) -> f64 {
        CONTRACTION_WORK[usize::from(L::Weight::HAS_LENGTH)] * self.graph.trips.node_count as f64
    }

    /// Fills the table from the roads' own hierarchy, if that is to be had.
    fn borrow(&mut self, spared_work: f64) -> Result<()> {
        let Graph { trips, direction, watch, .. } = &self.graph;
        let sources = if *direction == Direction::Forward { Side::Origin } else { Side::Destination };
        (self.plan.lender)((spared_work / SEARCH_WORK) as u64, &mut |hierarchy| {
            (self.table, self.has_borrowed) =
                (Table::of_hierarchy((self.terminals, trips), sources, hierarchy, watch)?, true);
            Ok(())
        })
    }

    /// The labels of one target, to a `depth` of its own: from the table if that has them, or else by a search from it.
    pub fn find(&mut self, target: usize, ask: &Ask, depth: usize) -> Result<&[L]> {
        let Self { graph, search, sources, .. } = self;
        let (mut best, mut unreached) = (Best::new(&mut self.found, depth, (ask.bound)(target)), sources.len());
        if self.table.targets.contains(&target) {
            graph.watch.spend(sources.len())?;
            self.table.labels(target, ask.prices).try_for_each(|label| best.add(label))?;
            return best.sorted(graph.watch);
        }
        search.start(graph.node_count(), 1)?;
        search.offer(self.targets.start + target as u32, L::at_source(0, 0))?;
        while let Some((node, way)) =
            search.settle().filter(|(_, way)| unreached > 0 && way.key() + ask.least_price < best.bound)
        {
            if sources.contains(&node) {
                graph.watch.spend(16)?;
                let source = node - sources.start;
                best.add(L::at_source(source, ask.prices[source as usize]).plus(way.weight()))?;
                unreached -= 1;
            } else {
                graph.expand(search, (node, way), Direction::Backward, self.longest)?;
            }
        }
        best.sorted(graph.watch)
    }

    /// Fills the table for as many targets from `first` on as it holds.
    fn search_from_sources(&mut self, first: usize) -> Result<()> {
        self.graph.prepare_searches_from_sources()?;
        self.table = Table::default();
        self.table = Table::new(self.sources.len(), first..self.targets.len().min(first + self.targets_in_a_table()))?;
        let Self { graph, search, table, .. } = self;
        for (source, start) in self.sources.clone().enumerate() {
            let mut unreached = table.targets.len();
            search.start(graph.node_count(), 1)?;
            search.offer(start, L::at_source(0, 0))?;
            while let Some((node, way)) = search.settle().filter(|_| unreached > 0) {
                let target = node.wrapping_sub(self.targets.start) as usize;
                if table.targets.contains(&target) {
                    table.improve(source, target, way.weight());
                    unreached -= 1;
                }
                graph.expand(search, (node, way), Direction::Forward, self.longest)?;
            }
        }
        Ok(())
    }

    /// Answers all targets from `first` on by one search from all sources, in which each node passes on only its best.
    ///
    /// Under a cutoff, a label may push out another only if it has come no farther. That holds if its price is no lower, so
    /// there the sources are searched from in turns, the dearest first.
    fn spread_lists(&mut self, first: usize, ask: &Ask, sink: Sink<L>) -> Result<usize> {
        self.graph.prepare_searches_from_sources()?;
        let Self { graph, search, sources, targets, .. } = self;
        let turn = |&source: &u32| {
            if self.terminals.max_distance.is_some() { ask.prices[source as usize] } else { ask.highest_price }
        };
        let mut order = collect(0..sources.len() as u32, graph.watch)?;
        sort_by(
            &mut order,
            &|a, b| (turn(b), scramble((*a).into())).cmp(&(turn(a), scramble((*b).into()))),
            graph.watch,
        )?;
        let highest_key = (first..targets.len()).map(ask.bound).max().unwrap_or(0);
        let (wanted, mut unfinished) = (targets.start + first as u32..targets.end, targets.len() - first);
        search.start(graph.node_count(), ask.depth)?;
        for group in order.chunk_by(|a, b| turn(a) == turn(b)) {
            let limit = highest_key.min(turn(&group[0]) + self.longest);
            for &source in group {
                let label = L::at_source(source, ask.prices[source as usize]);
                graph.expand(search, (sources.start + source, label), Direction::Forward, limit)?;
            }
            while let Some((node, label)) = search.settle().filter(|_| unfinished > 0) {
                let is_last =
                    group.len() == sources.len() && wanted.contains(&node) && search.list(node).last() == Some(&label);
                unfinished -= usize::from(is_last);
                graph.expand(search, (node, label), Direction::Forward, limit)?;
            }
        }
        for (target, node) in (first..).zip(wanted) {
            sink(target, below(search.list(node), (ask.bound)(target)))?;
        }
        Ok(targets.len())
    }

    /// Answers the targets from `first` on by a sweep, and returns the next if it gives up.
    ///
    /// A sweep knows no cutoff. A target gets a search of its own if labels from beyond that may have pushed out others.
    fn sweep_lists(&mut self, first: usize, ask: &Ask, sink: Sink<L>) -> Result<usize> {
        let (watch, longest, mut searches_left) = (self.graph.watch, self.longest, self.sources.len() / 2);
        let is_within = |label: &L| label.key() - ask.prices[label.source() as usize] <= longest;
        self.has_swept = true;
        for target in first..self.targets.len() {
            let Some(sweeper) = &mut self.graph.sweeper else { return Ok(target) };
            if target == first {
                sweeper.sweep(ask.prices, ask.depth, &mut self.search, watch)?;
                self.search.work += sweeper.work(ask.depth);
            }
            let bound = (ask.bound)(target).min(ask.highest_price + longest + 1);
            let list = below(sweeper.list(self.targets.start + target as u32, watch)?, bound);
            if ask.highest_price == ask.least_price || list.iter().all(is_within) {
                sink(target, list)?;
            } else if list.len() < ask.depth || ask.depth == self.sources.len() {
                self.found.clear();
                self.found.try_extend(list)?;
                self.found.retain(is_within);
                sink(target, &self.found)?;
            } else if searches_left > 0 {
                searches_left -= 1;
                sink(target, self.find(target, ask, ask.depth)?)?;
            } else {
                self.is_sweep_misled = true;
                return Ok(target);
            }
        }
        Ok(self.targets.len())
    }
}

/// The start of a list, for as long as its keys are below `bound`.
#[inline]
fn below<L: Label>(list: &[L], bound: u128) -> &[L] {
    &list[..list.iter().take_while(|label| !label.is_none() && label.key() < bound).count()]
}
