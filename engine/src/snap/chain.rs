//! Runs of segments that stand for a finely drawn line, until they are looked at closely.
//!
//! A chain is measured by the straight line between its ends, and knows how far it deviates from that. Halving a chain
//! again and again leads down to single segments, so the work follows the detail that is asked for.

use super::segment::{Corner, Segment};
use crate::base::{EdgeIx, Result, Watch, zeroed};
use crate::geo::space::Space;

/// Where the Earth's curve lifts a chain further above its chord, in metres, it is always halved.
const MAX_BULGE: f64 = 2.0;
/// The deviation of a chain with more segments is bounded by those of its halves, so that no level reads the whole line again.
const MAX_MEASURED: usize = 64;

#[derive(Clone, Copy)]
pub struct Chain {
    pub edge: EdgeIx,
    /// Its first and last corner.
    pub ends: [u32; 2],
    /// No spot of it is farther from the straight line, and no spot of that is farther from it.
    pub deviation: f64,
}

impl Chain {
    pub fn of_segment(Segment { start, edge }: Segment) -> Self {
        Self { edge, ends: [start, start + 1], deviation: 0.0 }
    }

    /// Where its straight line starts and ends. `array::map` would copy these through the stack, which stalls a hot loop.
    #[inline(always)]
    pub fn chord<'c>(&self, corners: &'c [Corner]) -> (&'c Corner, &'c Corner) {
        (&corners[self.ends[0] as usize], &corners[self.ends[1] as usize])
    }

    /// The one segment that it is, if it has no more.
    #[inline]
    pub fn segment(&self) -> Option<Segment> {
        (self.ends[0] + 1 == self.ends[1]).then_some(Segment { start: self.ends[0], edge: self.edge })
    }
}

/// Makes chains, and remembers their deviations.
pub struct Chains<'a> {
    corners: &'a [Corner],
    space: Space,
    /// By a chain's middle corner, which no other chain of its line has. 0 is not yet known.
    deviations: &'a mut Vec<f32>,
}

impl<'a> Chains<'a> {
    pub fn new(corners: &'a [Corner], space: Space, deviations: &'a mut Vec<f32>) -> Self {
        Self { corners, space, deviations }
    }

    /// The chain between two corners, which are the ends of a whole line or come from halving one.
    pub fn between(&mut self, edge: EdgeIx, ends: [u32; 2], watch: &Watch) -> Result<Chain> {
        let [first, last] = ends.map(|corner| corner as usize);
        if first + 1 == last {
            return Ok(Chain { edge, ends, deviation: 0.0 });
        }
        if self.deviations.is_empty() {
            *self.deviations = zeroed(self.corners.len())?;
        }
        let middle = first.midpoint(last);
        if self.deviations[middle] == 0.0 {
            let (corners, space) = (self.corners, self.space);
            let chord @ [start, end] = [corners[first].at, corners[last].at];
            let away = |corner: &Corner| space.project(&space.upright(corner.at), start, end).1;
            let farthest = if space.bulge(chord) > MAX_BULGE {
                f64::INFINITY
            } else if last - first <= MAX_MEASURED {
                watch.spend(8 * (last - first))?;
                corners[first + 1..last].iter().map(away).fold(0.0, f64::max)
            } else {
                let [a, b] = self.halves(Chain { edge, ends, deviation: 0.0 }, watch)?;
                away(&corners[middle]) + a.deviation.max(b.deviation)
            };
            self.deviations[middle] = ((1.01 * farthest + 8.0 * space.tolerance) as f32).next_up();
        }
        Ok(Chain { edge, ends, deviation: f64::from(self.deviations[middle]) })
    }

    pub fn halves(&mut self, Chain { edge, ends: [first, last], .. }: Chain, watch: &Watch) -> Result<[Chain; 2]> {
        let middle = first.midpoint(last);
        Ok([self.between(edge, [first, middle], watch)?, self.between(edge, [middle, last], watch)?])
    }
}
