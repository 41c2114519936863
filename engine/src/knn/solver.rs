//! One question over one version of a network, answered from the index or by searching.

use super::light;
use super::lists::summaries::{EDGES_PER_BLOCK, Summaries};
use super::lists::{Index, LabelTables, Neighbour};
use super::look_up::LookUp;
use super::node_lists::Stored;
use super::partitioner::ObjectPartitioner;
use super::place_lists::Merger;
use super::question::{Context, Counters, Match, MatchSink, Question};
use super::searcher::{Searcher, SearcherScratch};
use super::zones::Zones;
use crate::base::buffer::collect;
use crate::base::dijkstra::Dijkstra;
use crate::base::sets::{EdgeFilter, TimestampedMap};
use crate::base::{EdgeIx, Error, FacilityIx, Failure, Grow, NodeIx, Result, VertexIx, Watch};
use crate::facilities::Facilities;
use crate::roads::Roads;
use crate::topology::Stop;

/// Working memory, to be kept from one [`Solver`] to the next. It suits any network.
#[derive(Default)]
pub struct Scratch {
    searcher: SearcherScratch,
    dijkstra: Dijkstra,
    seen: TimestampedMap<()>,
    zones: Zones,
    partitioner: ObjectPartitioner,
    positions: TimestampedMap<u32>,
}

/// Where a solver's lists come from.
#[expect(clippy::large_enum_variant, reason = "there is one for a whole query")]
pub enum Source<'a> {
    Narrow(Stored<'a, u64>),
    Wide(Stored<'a, u128>),
    Searched(Searcher<'a>),
}

impl<'a> Source<'a> {
    fn of_index(index: &Index<'a>, context: &Context) -> Result<Self> {
        if index.shape().depth() < context.k || !index.is_numbered_as(&context.facilities) {
            return Err(Error::Layout);
        }
        Ok(match index.tables {
            LabelTables::Narrow(table) => Self::Narrow((table, context.k)),
            LabelTables::Wide(table) => Self::Wide((table, context.k)),
        })
    }
}

/// Runs one body, compiled for each kind of [`Source`].
macro_rules! with_lists {
    ($source:expr, |$lists:ident| $body:expr) => {
        match $source {
            $crate::knn::solver::Source::Narrow($lists) => $body,
            $crate::knn::solver::Source::Wide($lists) => $body,
            $crate::knn::solver::Source::Searched($lists) => $body,
        }
    };
}
pub(crate) use with_lists;

/// Answers one [`Question`] for any number of places.
pub struct Solver<'a> {
    pub(crate) context: Context<'a>,
    pub(crate) source: Source<'a>,
    pub(crate) dijkstra: &'a mut Dijkstra,
    pub(crate) seen: &'a mut TimestampedMap<()>,
    pub(crate) zones: &'a mut Zones,
    pub(crate) positions: &'a mut TimestampedMap<u32>,
    pub(crate) counters: Counters,
    partitioner: &'a mut ObjectPartitioner,
    /// The index's block summaries; empty without an index.
    summaries: Summaries<'a>,
}

impl<'a> Solver<'a> {
    /// A solver that uses `index` if there is one, and otherwise the paper's method.
    pub fn new(
        roads: &'a Roads<'a>,
        facilities: Facilities<'a>,
        index: Option<Index<'a>>,
        question: Question,
        scratch: &'a mut Scratch,
        watch: &'a Watch<'a>,
    ) -> Result<Self> {
        let context = Context::new(roads, facilities, question, watch)?;
        let Scratch { searcher, dijkstra, seen, zones, partitioner, positions } = scratch;
        partitioner.reset(&roads.topology.adjacency);
        seen.reset(facilities.number_bound())?;
        zones.reset(&context)?;
        let (source, summaries) = match index {
            Some(index) => (Source::of_index(&index, &context)?, index.summaries),
            None => (Source::Searched(Searcher::new(&context, searcher)?), Summaries::default()),
        };
        let counters = Counters::default();
        Ok(Self { context, source, dijkstra, seen, zones, partitioner, summaries, positions, counters })
    }

    /// Whether the solver looks lists up, rather than searching for them.
    pub fn has_index(&self) -> bool {
        !matches!(self.source, Source::Searched(_))
    }

    /// Makes searches fail with [`Error::OverBudget`] once they have settled `budget` nodes in all.
    /// The solver can go on afterwards, with a higher limit or [an index](Self::use_index).
    pub fn limit_searches(&mut self, budget: u64) {
        if let Source::Searched(searcher) = &mut self.source {
            searcher.budget = budget;
        }
    }

    /// Answers from `index` from now on.
    pub fn use_index(&mut self, index: Index<'a>) -> Result<()> {
        self.counters = self.counters();
        (self.source, self.summaries) = (Source::of_index(&index, &self.context)?, index.summaries);
        Ok(())
    }

    /// The work done so far.
    pub fn counters(&self) -> Counters {
        match &self.source {
            Source::Searched(searcher) => searcher.add_counters(self.counters),
            _ => self.counters,
        }
    }

    /// Calls `found` with each position in `places` and that place's k nearest, nearest first.
    pub fn nearest(&mut self, places: &[Stop], found: &mut dyn FnMut(usize, &[Neighbour])) -> Result<()> {
        let mut neighbours = Vec::new();
        neighbours.make_room(self.context.k)?;
        with_lists!(&mut self.source, |lists| {
            let mut merger = Merger::new(&self.context, lists, self.seen)?;
            for (position, &place) in places.iter().enumerate() {
                neighbours.clear();
                neighbours.extend(merger.nearest(place)?);
                debug_assert!(neighbours.is_sorted_by(|a, b| a < b));
                found(position, &neighbours);
            }
        });
        Ok(())
    }

    /// Adds a facility to the batch, before any object. Returns false if it is there already;
    /// otherwise its slot is the number of facilities that were added before it.
    pub fn ask_about(&mut self, facility: FacilityIx) -> Result<bool> {
        self.zones.add(facility)
    }

    /// Finds the zones of the batch, unless that means visiting more than `budget` nodes.
    ///
    /// With an index this is optional, and tells the caller which objects are worth reading. Without
    /// one it is the paper's expansion.
    pub fn find_zones(&mut self, budget: u64) -> Result<bool> {
        let Self { context, zones, counters, .. } = self;
        zones.nodes.reset(context.graph.node_count())?;
        zones.complete = match &mut self.source {
            Source::Narrow(lists) => zones.flood(context, *lists, budget, counters)?,
            Source::Wide(lists) => zones.flood(context, *lists, budget, counters)?,
            Source::Searched(searcher) => light::expand(context, searcher, self.dijkstra, zones, counters, budget)?,
        };
        Ok(zones.complete)
    }

    fn require_zones(&mut self) -> Result<()> {
        if self.zones.complete { Ok(()) } else { self.find_zones(u64::MAX).map(drop) }
    }

    /// The only vertices at which an object can belong to the batch.
    pub fn zone_vertices(&mut self) -> Result<Vec<VertexIx>> {
        self.require_zones()?;
        let Context { graph, watch, .. } = &self.context;
        collect(self.zones.nodes.members().iter().filter_map(|&node| graph.start_of(NodeIx(node))), watch)
    }

    /// The only edges on which an object can belong to the batch, at their ends or inside.
    pub fn zone_edges(&mut self) -> Result<Vec<EdgeIx>> {
        self.require_zones()?;
        self.zones.edges(&self.context)
    }

    /// The edges on which an object can belong to the batch, and maybe more: from its zones if they have been found, or else from the index's block
    /// summaries. `None` if this many objects do not pay for reading those.
    pub fn edge_filter(&mut self, object_count: usize) -> Result<Option<EdgeFilter>> {
        if self.zones.complete {
            return EdgeFilter::new(self.zone_edges()?.iter().map(|edge| edge.get()), 1).map(Some);
        }
        if !(1..2 * object_count).contains(&self.summaries.base.len()) {
            return Ok(None);
        }
        let wanted = self.summaries.iter().map(|summary| summary.may_have_any(&self.zones.wanted));
        let wanted = collect(wanted, self.context.watch)?;
        EdgeFilter::new((0..wanted.len()).filter(|&block| wanted[block]), EDGES_PER_BLOCK).map(Some)
    }

    /// Calls `found` with the matches of these objects, some at a time. Some objects are held back for a later call, or
    /// for [`Solver::finish_objects`].
    pub fn add_objects<E: From<Error>>(
        &mut self,
        ids: &[i64],
        places: &[Stop],
        mut found: impl FnMut(&[Match]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut failure = Failure::default();
        let done = self.match_objects(Some((ids, places)), &mut |matches| failure.keep(found(matches)));
        failure.or(done)
    }

    /// Answers for the objects that [`Solver::add_objects`] has held back.
    pub fn finish_objects<E: From<Error>>(
        &mut self,
        mut found: impl FnMut(&[Match]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut failure = Failure::default();
        let done = self.match_objects(None, &mut |matches| failure.keep(found(matches)));
        failure.or(done)
    }

    fn match_objects(&mut self, objects: Option<(&[i64], &[Stop])>, found: MatchSink) -> Result<()> {
        if objects.is_some() && !self.has_index() {
            self.require_zones()?;
        }
        let Self { context, zones, seen, positions, partitioner, counters, .. } = self;
        let look_up = LookUp { context, zones, summaries: self.summaries, seen, positions, partitioner };
        match (&mut self.source, objects) {
            (Source::Narrow(lists), _) => look_up.run(*lists, objects, found),
            (Source::Wide(lists), _) => look_up.run(*lists, objects, found),
            (Source::Searched(searcher), Some(objects)) => {
                light::verify(Merger::new(context, searcher, seen)?, zones, counters, objects, found)
            }
            (Source::Searched(_), None) => Ok(()),
        }
    }
}
