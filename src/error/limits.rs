//! The limit on what one call keeps in memory.

use pgrx::PgSqlErrorCode::ERRCODE_PROGRAM_LIMIT_EXCEEDED;

use crate::pg::report::Report;
pub use crate::pg::value::row::MAX_ITEMS;

/// Each place of an array takes some hundred bytes on its way to the roads.
const MAX_PLACES: usize = 1_000_000;
/// An assignment takes about a kilobyte for each.
const MAX_TERMINALS: usize = 5_000_000;

pub(super) const SPLIT_THE_WORK: &str = "Split the work into several calls, or narrow it with k or max_distance.";

/// What a call may have only so many of.
#[derive(Debug, Clone, Copy)]
pub enum Limited {
    /// Of the array with this name.
    Elements(&'static str),
    /// In the argument with this name. Each entrance counts.
    Places(&'static str),
    /// In the table of origins or destinations with this name. Each entrance counts.
    Terminals(&'static str),
    SyncPairs,
    MemberRows,
    NearObjects,
    SiteEntrances,
    Trips,
}

impl Limited {
    /// Refuses a `count` that is over the limit.
    #[inline]
    pub fn check(self, count: usize) -> Result<(), Self> {
        if count > self.most() { Err(self) } else { Ok(()) }
    }

    #[inline]
    fn most(self) -> usize {
        match self {
            Self::Places(_) => MAX_PLACES,
            Self::Terminals(_) => MAX_TERMINALS,
            _ => MAX_ITEMS,
        }
    }

    pub(super) fn report(self) -> Report {
        let (whole, items) = match self {
            Self::Elements(argument) => (argument, "elements"),
            Self::Places(argument) => (argument, "places"),
            Self::Terminals(argument) => (argument, "rows"),
            Self::SyncPairs => ("the answer to sync", "pairs"),
            Self::MemberRows => ("the table of members", "rows"),
            Self::NearObjects => ("the answer", "objects to rank"),
            Self::Trips => ("the answer", "routes"),
            Self::SiteEntrances => ("the table of sites", "entrances"),
        };
        Report::new(ERRCODE_PROGRAM_LIMIT_EXCEEDED, format!("{whole} has more than {} {items}", self.most()))
            .detail("A call keeps them all in memory.")
            .hint(SPLIT_THE_WORK)
    }
}
