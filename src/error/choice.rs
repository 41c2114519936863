//! The words of the errors and the warning of `brknn_choose_sites`.

use pgrx::PgSqlErrorCode::{ERRCODE_INVALID_PARAMETER_VALUE, ERRCODE_PROGRAM_LIMIT_EXCEEDED, ERRCODE_WARNING};

use super::Topic;
use crate::pg::report::{Level, Report};

#[derive(Debug)]
pub enum ChoiceError {
    UnknownGoal(String),
    /// The goal that needs one.
    NoMaxDistance(String),
    CountBesideFewest,
}

impl ChoiceError {
    pub(super) fn report(&self) -> Report {
        let invalid = |message: String| Report::new(ERRCODE_INVALID_PARAMETER_VALUE, message);
        match self {
            Self::UnknownGoal(goal) => invalid(format!("unknown goal \"{goal}\""))
                .hint("Use goal => 'distance', or else 'coverage', 'share', 'worst' or 'fewest'."),
            Self::CountBesideFewest => invalid("the goal \"fewest\" takes no n".into())
                .hint("It finds the number of sites itself, so pass n => NULL."),
            Self::NoMaxDistance(goal) => invalid(format!("the goal \"{goal}\" needs a max_distance"))
                .hint("Say how far a site covers, in the unit of the costs, as in max_distance => 600."),
        }
    }
}

pub(super) fn too_large(message: String, needed: usize, limit: usize) -> Report {
    let [needed, limit] = [needed, limit].map(|bytes| bytes.div_ceil(1 << 20));
    Report::new(ERRCODE_PROGRAM_LIMIT_EXCEEDED, message)
        .detail(format!("They and their distances need about {needed} MB or more, and the limit is {limit} MB."))
        .hint("Pass a smaller max_distance, so that each object has fewer sites in reach. Or pass fewer sites, or fewer objects that each have a weight.")
}

/// Warns of the `weight` of the objects in `table` that a choice leaves out.
pub fn warn_of_unreached(network: &str, table: &str, weight: f64, max_distance: Option<f64>) {
    let within = max_distance.map(|limit| format!(" within {limit}")).unwrap_or_default();
    let report = Report::new(
        ERRCODE_WARNING,
        format!("left out objects of weight {weight} that no facility or site reaches{within}"),
    )
    .detail(format!("They are in {table}. The objective and the bound are about the others."));
    Topic { network, kind: "unreached objects", table }.tell(Level::Warning, &report);
}
