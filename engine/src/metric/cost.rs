//! Fixed-point costs. Integer sums are the same in any order, so a tie is a tie for every method.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};

use crate::base::{Distance, Error};

/// The cost of a direction that cannot be travelled.
pub const CLOSED: Distance = Distance::MAX;

/// The most that one edge may cost, which leaves room to add a few of them to any distance.
pub const MAX_COST: Distance = Distance::MAX / 8;

/// The most that a delay and an off-road cost may add to one end of a trip.
pub const MAX_SURCHARGE: Distance = 1 << 57;

/// The fixed-point units in a cost of 1: a power of ten, never below 1, so that whole costs stay exact.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Scale(f64);

impl Scale {
    /// The coarsest scale that errs by at most a millionth of `median` on an edge. The worst case
    /// is a trip within one edge: half a unit each for its cost and for the two offsets.
    pub fn for_median(median: f64) -> Self {
        let mut scale = Self(1.0);
        while scale.fit_of_median(median).is_lt() {
            scale.0 *= 10.0;
        }
        scale
    }

    /// Whether `median` is too small for this scale, calls for it, or is so large that a coarser one would do.
    #[inline]
    pub fn fit_of_median(self, median: f64) -> Ordering {
        const MIN_UNITS: f64 = 1.5e6;
        const MAX_SCALE: f64 = 5e299;
        if median * self.0 < MIN_UNITS && self.0 < MAX_SCALE {
            Ordering::Less
        } else if self.0 > 1.0 && median * (self.0 / 10.0) >= MIN_UNITS {
            Ordering::Greater
        } else {
            Ordering::Equal
        }
    }

    /// Converts an open cost to units. `None` if that is more than [`MAX_COST`].
    pub fn units(self, cost: f64) -> Option<Distance> {
        debug_assert!(cost >= 0.0);
        let scaled = cost * self.0;
        if scaled < EXACT_IN_FLOAT as f64 {
            return Some((scaled + 0.5) as Distance);
        }
        // The product above has lost digits, which a whole cost must keep.
        (scaled <= MAX_COST as f64)
            .then(|| cost as Distance * self.0 as Distance + (cost.fract() * self.0).round() as Distance)
    }

    /// The error for the cost of something other than an edge that is above [`MAX_COST`].
    #[cold]
    pub fn too_large(self, of: &'static str, cost: f64) -> Error {
        Error::ExtraCostTooLarge { of, cost, limit: self.report(MAX_COST) }
    }

    /// Converts a distance back to the unit of the cost column.
    #[inline]
    pub fn report(self, distance: Distance) -> f64 {
        if distance < EXACT_IN_FLOAT || self.0 > 1e19 {
            return distance as f64 / self.0;
        }
        let scale = self.0 as Distance;
        (distance / scale) as f64 + (distance % scale) as f64 / self.0
    }

    /// The longest distance that counts under a `max_distance`, which may be absent.
    pub fn longest(self, max_distance: Option<f64>) -> Distance {
        max_distance.map_or(CLOSED - 1, |limit| self.longest_within(limit))
    }

    /// The longest distance that is reported as at most `limit`.
    fn longest_within(self, limit: f64) -> Distance {
        let (mut within, mut beyond) = (0, CLOSED);
        while beyond - within > 1 {
            let middle = within + (beyond - within) / 2;
            if self.report(middle) <= limit { within = middle } else { beyond = middle }
        }
        within
    }
}

const EXACT_IN_FLOAT: Distance = 1 << 52;

/// The part of an open `cost` that lies between the edge's source and `fraction`.
#[inline]
pub fn along(cost: Distance, fraction: f64) -> Distance {
    debug_assert!(cost <= MAX_COST && (0.0..=1.0).contains(&fraction));
    // Costs fit in 61 bits, and signed conversions are single instructions.
    ((cost as i64 as f64 * fraction + 0.5) as i64 as Distance).min(cost)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_costs_stay_exact_beside_small_ones() {
        let scale = Scale::for_median(1.0);
        for cost in [1.0, 3.0, 10_000_000_001.0, 123_456_789_013.0] {
            assert_eq!(scale.report(scale.units(cost).unwrap()), cost);
        }
    }

    #[test]
    fn a_limit_keeps_what_is_reported_as_equal() {
        let scale = Scale::for_median(0.1);
        let sum = scale.units(0.1).unwrap() + scale.units(0.2).unwrap();
        assert_eq!(scale.longest_within(0.3), sum);
        assert_eq!(scale.longest_within(0.3f64.next_down()), sum - 1);
        assert_eq!(scale.longest_within(f64::INFINITY), CLOSED - 1);
    }
}
