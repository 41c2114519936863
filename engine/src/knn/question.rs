//! What a solver is asked, and what it counts while it answers.

use crate::base::{Distance, Error, Result, Watch};
use crate::facilities::Facilities;
use crate::roads::Roads;
use crate::search::RoutingGraph;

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

/// An object that has a facility of the batch among its k nearest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Match {
    /// The object's id.
    pub object: i64,
    /// The facility's position in the batch.
    pub slot: usize,
    /// How far apart they are.
    pub distance: Distance,
}

pub type MatchSink<'a> = &'a mut dyn FnMut(&[Match]) -> Result<()>;

/// A question with the layers that it is asked of.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub roads: &'a Roads<'a>,
    pub graph: RoutingGraph<'a>,
    pub facilities: Facilities<'a>,
    pub watch: &'a Watch<'a>,
    /// The k of the question, cut to the number of facilities but at least 1.
    pub k: usize,
    /// The question's k exceeds the number of facilities, so a site has no k-th facility to beat.
    pub has_vacancy: bool,
    pub max_distance: Distance,
    pub ablations: Ablations,
}

impl<'a> Context<'a> {
    pub fn new(roads: &'a Roads, facilities: Facilities<'a>, question: Question, watch: &'a Watch) -> Result<Self> {
        let (graph, Question { k, max_distance, ablations }) = (RoutingGraph::of(roads), question);
        if !facilities.belong_to(&graph) {
            return Err(Error::Layout);
        }
        if facilities.highest_surcharge() > roads.metric.max_surcharge() {
            return Err(roads.metric.surcharge_too_large(roads.metric.report(facilities.highest_surcharge())));
        }
        let (has_vacancy, max_distance) = (k > facilities.count(), roads.metric.longest(max_distance));
        let k = k.min(facilities.count()).max(1);
        Ok(Self { roads, graph, facilities, watch, k, has_vacancy, max_distance, ablations })
    }

    /// Whether k has room for every facility, so that none can push another out and nothing needs verifying.
    pub fn has_no_rivals(&self) -> bool {
        self.ablations.quick_verify && self.k >= self.facilities.count()
    }
}
