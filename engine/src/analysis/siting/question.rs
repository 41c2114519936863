//! What a choice of sites is asked, and what it answers.

use super::site_search::SiteSearch;
use crate::base::{Distance, Error, Result};
use crate::roads::Roads;
use crate::topology::Stop;

/// An upper bound on the memory for one object or site, beside the table.
const BYTES_PER_ROW: usize = 256;

/// What the chosen sites are to be best at.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// The least weighted sum of distances to the nearest facility or chosen site.
    Distance,
    /// The most weight within the greatest distance of a facility or a chosen site.
    Coverage,
    /// The most weight that some chosen site wins.
    Share,
    /// The shortest longest trip to the nearest facility or chosen site.
    Worst,
    /// The fewest sites that bring everyone within the greatest distance of a facility or a chosen site.
    Fewest,
}

impl Goal {
    /// Whether it is about every object that can be reached, and not about a sum.
    pub fn is_covering(self) -> bool {
        matches!(self, Self::Worst | Self::Fewest)
    }
}

/// How large a problem may grow.
#[derive(Debug, Clone, Copy)]
pub struct ChoiceLimits {
    /// A problem whose table, objects and sites need more bytes is refused.
    pub memory: usize,
    /// With at most this many pairs of an object and a site, the table is never cut.
    pub uncut_pairs: usize,
    /// The table is filled by plain searches until they have settled this many times the network's vertices.
    pub searches_before_sweeps: usize,
}

impl ChoiceLimits {
    /// A gigabyte, and the sizes at which cuts and sweeps begin to pay.
    pub const DEFAULT: Self = Self { memory: 1 << 30, uncut_pairs: 1 << 22, searches_before_sweeps: 4 };

    /// The bytes that are left for the table beside this many objects and sites, or the refusal.
    pub fn room_beside(&self, rows: usize) -> Result<usize> {
        self.memory
            .checked_sub(rows.saturating_mul(BYTES_PER_ROW))
            .ok_or(self.refusal(rows.saturating_mul(BYTES_PER_ROW)))
    }

    pub(super) fn refusal(&self, needed: usize) -> Error {
        Error::ChoiceTooLarge { needed, limit: self.memory }
    }
}

/// What is asked.
#[derive(Debug, Clone, Copy)]
pub struct ChoiceQuestion {
    /// What the sites are to be best at.
    pub goal: Goal,
    /// How many to choose. [`Goal::Fewest`] ignores it.
    pub n: usize,
    /// That of the [`Question`](crate::Question) that gave the thresholds. Its k must be 1, except for [`Goal::Share`].
    pub max_distance: Option<f64>,
    /// How large the problem may grow.
    pub limits: ChoiceLimits,
}

/// The answer.
#[derive(Debug, Clone, PartialEq)]
pub struct Choice {
    /// The chosen sites by position, each with the weight that it serves or wins as the nearest.
    pub sites: Vec<(usize, f64)>,
    /// The goal's measure of this choice.
    pub objective: f64,
    /// No choice has a better objective. `None` if some other choice might serve more weight.
    pub bound: Option<f64>,
    /// The weight that a [covering](Goal::is_covering) goal leaves out, since no facility or site reaches it.
    pub left_out: f64,
}

/// A question with its objects and sites.
pub struct Siting<'a> {
    pub roads: &'a Roads<'a>,
    pub search: SiteSearch<'a>,
    pub sites: &'a [&'a [Stop]],
    pub n: usize,
    pub goal: Goal,
    pub max_distance: Option<f64>,
    /// The threshold of an object that has no facility to beat.
    pub beyond: Distance,
    pub limits: ChoiceLimits,
    /// The bytes that the table may take.
    pub room: usize,
}
