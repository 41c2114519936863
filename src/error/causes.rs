//! Causes that several errors and warnings share.

use std::fmt;

/// Why a layer does not fit.
#[derive(Debug, Clone, Copy)]
pub enum Shortage {
    Setting {
        wanted: u64,
        in_use: u64,
    },
    Device {
        wanted: u64,
        free: u64,
    },
    Slots,
    /// The server's main segment has no room for the few bytes that lead to the rest.
    SpareRoom,
}

/// Why changes could pass unseen. Each variant holds the name of the relation.
#[derive(Debug, Clone)]
pub enum Untrackable {
    Foreign(String),
    Materialized(String),
    /// With the function or the keyword that is to blame.
    MutableView(String, String),
    System(String),
    NoTrigger(String),
}

impl fmt::Display for Untrackable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Foreign(name) => write!(f, "{name} is a foreign table."),
            Self::Materialized(name) => write!(f, "{name} is a materialized view."),
            Self::MutableView(name, culprit) => write!(f, "View {name} uses {culprit}, which is not immutable."),
            Self::System(name) => write!(f, "{name} is a system relation or a sequence."),
            Self::NoTrigger(name) => write!(f, "The tracking trigger on {name} is missing or is not ENABLE ALWAYS."),
        }
    }
}
