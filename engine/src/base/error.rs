//! The engine's errors.

use super::EdgeName;

/// The result of anything that allocates, can be cancelled, or checks its input.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a build or a query stopped.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The caller's [`Watch`](crate::Watch) asked to stop.
    #[error("canceled")]
    Cancelled,
    /// The allocator refused a buffer of this many bytes.
    #[error("out of memory on a request for {0} bytes")]
    OutOfMemory(usize),
    /// There are more of the named things than 32-bit indexes can number.
    #[error("too many {0}")]
    TooMany(&'static str),
    /// Joining plain lines has found more than this many of the named things.
    #[error("joining the lines finds more than {1} {0}")]
    TooManyJoins(&'static str, usize),
    /// The zones of a batch would take too much memory without an index.
    #[error("the zones of the batch have more than {0} vertices")]
    ZonesTooLarge(usize),
    /// Two edge rows share this id.
    #[error("edge id {0} is repeated")]
    RepeatedEdge(i64),
    /// Two facility rows share this id.
    #[error("facility id {0} is repeated")]
    RepeatedFacility(i64),
    /// Two vertex rows share this id and disagree on where it is.
    #[error("vertex id {0} is repeated with different coordinates")]
    RepeatedVertex(i64),
    /// One cost does not fit the fixed-point scale that the median cost calls for.
    #[error("cost {cost:e} of {edge} is too large beside the network's other costs")]
    CostTooLarge {
        /// The edge with that cost.
        edge: EdgeName,
        /// Its cost.
        cost: f64,
        /// The largest cost that fits.
        limit: f64,
    },
    /// As [`Error::CostTooLarge`], for a cost that is not an edge's.
    #[error("cost {cost:e} of {of} is too large beside the network's other costs")]
    ExtraCostTooLarge {
        /// What has the cost.
        of: &'static str,
        /// The cost.
        cost: f64,
        /// The largest cost that fits.
        limit: f64,
    },
    /// The turns would split the junctions into too many nodes or arcs.
    #[error("the turns make too many ways through the junctions")]
    TooManyTurns,
    /// A shortest path might not fit the fixed-point scale.
    #[error("paths in the network may cost more than {0:e}, too much beside its other costs")]
    PathTooLong(f64),
    /// A choice of sites needs more memory than it may have.
    #[error("there are too many objects and sites to choose among")]
    ChoiceTooLarge {
        /// About how many bytes it needs.
        needed: usize,
        /// How many it may have.
        limit: usize,
    },
    /// An area's polygons would not fit in one value.
    #[error("the outline of an area has too many points at this resolution")]
    OutlineTooLong,
    /// The weights of the objects add up to more than a result can hold.
    #[error("the sum of the weights is out of range")]
    TooHeavy,
    /// An index needs the wide form of its [`IndexShape`](crate::IndexShape).
    #[error("distances do not fit a narrow index")]
    TooNarrow,
    /// A solver's searches have passed their [limit](crate::Solver::limit_searches).
    #[error("searches are over their budget")]
    OverBudget,
    /// The bytes are not an image of this layout version.
    #[error("the image has another layout")]
    Layout,
}

/// Carries the error of a caller's closure past the engine's loops. Those then need not be generic over it, and so are
/// compiled and optimized once, in this crate.
pub struct Failure<E>(Option<E>);

impl<E> Default for Failure<E> {
    fn default() -> Self {
        Self(None)
    }
}

impl<E: From<Error>> Failure<E> {
    /// Keeps the error of `result`, and returns one that stops the engine.
    pub fn keep(&mut self, result: std::result::Result<(), E>) -> Result<()> {
        self.0 = result.err();
        if self.0.is_some() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// The error that was kept, or else what the engine returned.
    pub fn or(self, done: Result<()>) -> std::result::Result<(), E> {
        self.0.map_or_else(|| Ok(done?), Err)
    }
}
