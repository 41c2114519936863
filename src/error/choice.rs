//! The words of the errors of `brknn_choose_sites`.

use pgrx::PgSqlErrorCode::{ERRCODE_INVALID_PARAMETER_VALUE, ERRCODE_PROGRAM_LIMIT_EXCEEDED};

use crate::pg::report::Report;

#[derive(Debug)]
pub enum ChoiceError {
    UnknownGoal(String),
    NoMaxDistance,
}

impl ChoiceError {
    pub(super) fn report(&self) -> Report {
        let invalid = |message: String| Report::new(ERRCODE_INVALID_PARAMETER_VALUE, message);
        match self {
            Self::UnknownGoal(goal) => invalid(format!("unknown goal \"{goal}\""))
                .hint("Use goal => 'distance', goal => 'coverage' or goal => 'share'."),
            Self::NoMaxDistance => invalid("the goal \"coverage\" needs a max_distance".into())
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
