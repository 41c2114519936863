//! The one problem that every goal becomes.

use super::table::{Column, Lanes};

/// Open `n` columns, so that the sum of each object's least cost or fallback is least.
pub struct Problem<'a> {
    pub columns: &'a [Column],
    pub fallbacks: Vec<Lanes<f64>>,
    /// How large each object's costs are beside the others'.
    pub scales: Vec<Lanes<f32>>,
    /// More than 0, and less than the number of columns.
    pub n: usize,
    /// The sum of each object's highest cost or fallback, without penalties.
    pub span: f64,
    /// The true cost of every choice is a multiple of this; 0 if there is no such number.
    pub grain: f64,
}

/// Raises a bound on a multiple of `grain` to the next such multiple.
pub fn round_up(bound: f64, grain: f64) -> f64 {
    let multiples = bound / grain * (1.0 - 1e-12);
    if multiples.is_finite() { bound.max(multiples.ceil() * grain) } else { bound }
}
