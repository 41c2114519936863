//! The words of the errors of `brknn_areas`.

use brknn_engine::MAX_CELLS_ACROSS;
use pgrx::PgSqlErrorCode::{ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, ERRCODE_PROGRAM_LIMIT_EXCEEDED};

use super::statements::mapping_example;
use crate::columns::{Field, Role};
use crate::pg::report::Report;

#[derive(Debug)]
pub enum AreaError {
    /// The network's name.
    NoCoordinates(String),
    TooFine {
        resolution: f64,
        finest: f64,
    },
}

impl AreaError {
    pub(super) fn report(&self) -> Report {
        match self {
            Self::NoCoordinates(network) => Report::new(
                ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                format!("network \"{network}\" has no coordinates to draw areas in"),
            )
            .hint(format!(
                "Say where the roads are: load with vertices => 'your_table', or with {}.",
                mapping_example(Role::Edges, Field::Geom, "your_column")
            )),
            Self::TooFine { resolution, finest } => Report::new(
                ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                format!("resolution {resolution} is too fine for the extent of these areas"),
            )
            .detail(format!("An area, with its margin, may be up to {MAX_CELLS_ACROSS} times the resolution across."))
            .hint(format!("Pass resolution => {}, or a coarser one.", round_up(*finest))),
        }
    }
}

/// The next number that is 1, 2 or 5 times a power of ten.
fn round_up(value: f64) -> f64 {
    let exponent = value.log10().floor();
    // Parsing gives the float that prints as the round number.
    let mut round = [1, 2, 5, 10].into_iter().filter_map(|digit| format!("{digit}e{exponent}").parse().ok());
    round.find(|&round| round >= value).unwrap_or(value)
}
