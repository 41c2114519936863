//! Answers questions about places, by the index or by the paper's method.
//!
//! Everything rests on one fact: a place's k nearest facilities are the merge of the lists of the
//! vertices that it can leave by, and the facilities on its own edge. The index stores those lists;
//! without it they are searched for when they are needed.

pub mod areas;
pub mod edge_filter;
pub mod estimate;
mod light;
mod lists;
mod look_up;
mod nearest;
pub mod outward;
mod partitioner;
pub mod plan;
pub mod router;
pub mod row_stretches;
mod searcher;
pub mod site_search;
mod sites;
mod stretch;
mod zones;

use self::lists::{Source, with_lists};
use self::nearest::Merger;
use self::partitioner::ObjectPartitioner;
use self::searcher::{Searcher, SearcherScratch};
use self::zones::Zones;
use crate::base::search::Search;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Error, Grow, Result, Watch};
use crate::facilities::Facilities;
use crate::index::summaries::Summaries;
use crate::index::{Index, LabelTables, Neighbour};
use crate::roads::{Place, Roads};

/// The parts of the paper's method that can be turned off. No answer depends on them.
#[derive(Debug, Clone, Copy)]
pub struct Ablations {
    /// Count facilities in a circle before searching for them.
    pub quick_verify: bool,
    /// Keep each vertex's list for the rest of the call.
    pub cache: bool,
    /// Test the R-tree's bounding circles as well as its rectangles.
    pub circle_bounds: bool,
}

/// What is asked.
#[derive(Debug, Clone, Copy)]
pub struct Question {
    /// How many nearest facilities each place has.
    pub k: usize,
    /// Facilities that are farther, in the unit of the cost column, are dropped.
    pub max_distance: Option<f64>,
    /// The parts of the paper's method to use, if there is no index.
    pub ablations: Ablations,
}

/// The work that a [`Solver`] has done.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counters {
    /// Vertices reached while finding zones.
    pub vertices_expanded: u64,
    /// Vertices and objects that a count in the R-tree confirmed.
    pub quick_verified: u64,
    /// Searches for the nearest facilities of a vertex.
    pub searches: u64,
    /// Vertices settled by those searches.
    pub vertices_searched: u64,
    /// Searches that the cache spared.
    pub cache_hits: u64,
    /// R-tree nodes opened.
    pub rtree_nodes: u64,
}

impl Counters {
    /// The work in all, in the unit of [`Estimates`](crate::Estimates).
    pub fn work(&self) -> u64 {
        self.vertices_expanded + self.vertices_searched + self.rtree_nodes
    }
}

/// Working memory, to be kept from one [`Solver`] to the next. It suits any network.
#[derive(Default)]
pub struct Scratch {
    searcher: SearcherScratch,
    search: Search,
    seen: TimestampedMap<()>,
    zones: Zones,
    partitioner: ObjectPartitioner,
    positions: TimestampedMap<u32>,
}

#[derive(Clone, Copy)]
struct Context<'a> {
    roads: Roads<'a>,
    facilities: Facilities<'a>,
    watch: &'a Watch<'a>,
    /// The k of the question, cut to the number of facilities but at least 1.
    k: usize,
    /// The question's k exceeds the number of facilities, so a site has no k-th facility to beat.
    has_vacancy: bool,
    max_distance: Distance,
    ablations: Ablations,
}

impl<'a> Context<'a> {
    fn lists_of(&self, index: &Index<'a>) -> Result<Source<'a>> {
        if index.shape().depth() < self.k || !index.is_numbered_as(&self.facilities) {
            return Err(Error::Layout);
        }
        Ok(match index.tables {
            LabelTables::Narrow(table) => Source::Narrow((table, self.k)),
            LabelTables::Wide(table) => Source::Wide((table, self.k)),
        })
    }
}

/// Answers one [`Question`] for any number of places.
pub struct Solver<'a> {
    context: Context<'a>,
    source: Source<'a>,
    search: &'a mut Search,
    seen: &'a mut TimestampedMap<()>,
    zones: &'a mut Zones,
    partitioner: &'a mut ObjectPartitioner,
    /// The index's block summaries; empty without an index.
    summaries: Summaries<'a>,
    positions: &'a mut TimestampedMap<u32>,
    counters: Counters,
}

impl<'a> Solver<'a> {
    /// A solver that uses `index` if there is one, and otherwise the paper's method.
    pub fn new(
        roads: Roads<'a>,
        facilities: Facilities<'a>,
        index: Option<Index<'a>>,
        question: Question,
        scratch: &'a mut Scratch,
        watch: &'a Watch<'a>,
    ) -> Result<Self> {
        let k = question.k.min(facilities.count()).max(1);
        if !facilities.belong_to(&roads) {
            return Err(Error::Layout);
        }
        let max_distance = roads.scale().longest(question.max_distance);
        let has_vacancy = question.k > facilities.count();
        let context = Context { roads, facilities, watch, k, has_vacancy, max_distance, ablations: question.ablations };
        let Scratch { searcher, search, seen, zones, partitioner, positions } = scratch;
        partitioner.reset(&roads);
        seen.reset(facilities.number_bound())?;
        zones.reset(&context)?;
        let (source, summaries) = match index {
            Some(index) => (context.lists_of(&index)?, index.summaries),
            None => (Source::Searched(Searcher::new(context, searcher)?), Summaries::default()),
        };
        let counters = Counters::default();
        Ok(Self { context, source, search, seen, zones, partitioner, summaries, positions, counters })
    }

    /// Whether the solver looks lists up, rather than searching for them.
    pub fn has_index(&self) -> bool {
        !matches!(self.source, Source::Searched(_))
    }

    /// Makes searches fail with [`Error::OverBudget`] once they have settled `budget` vertices in all.
    /// The solver can go on afterwards, with a higher limit or [an index](Self::use_index).
    pub fn limit_searches(&mut self, budget: u64) {
        if let Source::Searched(searcher) = &mut self.source {
            searcher.budget = budget;
        }
    }

    /// Answers from `index` from now on.
    pub fn use_index(&mut self, index: Index<'a>) -> Result<()> {
        self.counters = self.counters();
        (self.source, self.summaries) = (self.context.lists_of(&index)?, index.summaries);
        Ok(())
    }

    /// Calls `found` with each position in `places` and that place's k nearest, nearest first.
    pub fn nearest(&mut self, places: &[Place], mut found: impl FnMut(usize, &[Neighbour])) -> Result<()> {
        let mut neighbours = Vec::new();
        neighbours.make_room(self.context.k)?;
        with_lists!(&mut self.source, |lists| {
            let mut merger = Merger::new(self.context, lists, self.seen)?;
            for (position, &place) in places.iter().enumerate() {
                neighbours.clear();
                neighbours.extend(merger.nearest(place)?);
                debug_assert!(neighbours.is_sorted_by(|a, b| a < b));
                found(position, &neighbours);
            }
        });
        Ok(())
    }

    /// The work done so far.
    pub fn counters(&self) -> Counters {
        match &self.source {
            Source::Searched(searcher) => searcher.add_counters(self.counters),
            _ => self.counters,
        }
    }
}
