//! The grid of cells on which areas are drawn.
//!
//! It depends only on the network and the resolution, so the areas of different calls fit together.

use super::Point;
use super::frame::{Frame, PLANE, wrap};
use super::space::{SHORTEST_DEGREE, bulge_in_degrees};

/// The most cells across one area, which bounds its time and memory.
pub const MAX_CELLS_ACROSS: f64 = 16_384.0;
/// A finer step, as a part of a coordinate, would leave the grid's points inexact in a float.
const MIN_RELATIVE_STEP: f64 = 1.0 / (1u64 << 36) as f64;
/// No degree of longitude or latitude has more metres.
const LONGEST_DEGREE: f64 = 111_700.0;
const MAX_STEP_IN_DEGREES: f64 = 10.0;

/// A rectangle that holds one area. Its longitudes may run on past the antimeridian.
#[derive(Clone, Copy)]
pub struct Window {
    frame: Frame,
    low: Point,
    high: Point,
    /// The whole turns that bring the window's longitudes to those in which its roads are written.
    shift: f64,
}

impl Window {
    /// The window of all land within `margin` of the lines through `points`, if there are any.
    pub fn around(frame: &Frame, points: impl Iterator<Item = Point>, margin: f64) -> Option<Self> {
        let is_geographic = frame.is_geographic();
        let unwrap = |x: f64| if is_geographic { frame.centre[0] + frame.east_of(frame.centre[0], x) } else { x };
        let mut points = points.peekable();
        let shift = points.peek().map(|&[x, _]| ((x - unwrap(x)) / 360.0).round() * 360.0)?;
        let (mut low, mut high) = ([f64::MAX; 2], [f64::MIN; 2]);
        for [x, y] in points.map(|[x, y]| [unwrap(x), y]) {
            (low, high) = ([low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]);
        }
        if !is_geographic {
            let margin = frame.plan_reach(margin, [low[1], high[1]]);
            let (low, high) = (low.map(|at| (at - margin).max(-PLANE)), high.map(|at| (at + margin).min(PLANE)));
            return Some(Self { frame: *frame, low, high, shift });
        }
        let north = margin / SHORTEST_DEGREE + bulge_in_degrees(high[0] - low[0]);
        (low[1], high[1]) = ((low[1] - north).max(-90.0), (high[1] + north).min(90.0));
        let east = margin / SHORTEST_DEGREE / low[1].abs().max(high[1].abs()).to_radians().cos();
        (low[0], high[0]) = match high[0] - low[0] + 2.0 * east {
            ..360.0 => (low[0] - east, high[0] + east),
            _ => (frame.centre[0] - 180.0, frame.centre[0] + 180.0),
        };
        Some(Self { frame: *frame, low, high, shift })
    }

    /// The finest resolution at which the window may be drawn.
    pub fn finest_resolution(&self) -> f64 {
        let (frame, Self { low, high, .. }) = (&self.frame, *self);
        let [east, north] = ground_per_unit(frame, widest_latitude(frame));
        let side = ((high[0] - low[0]) * east).max((high[1] - low[1]) * north);
        let least_magnitude = if frame.is_geographic() { 360.0 } else { 1e-100 };
        let magnitude = low.into_iter().chain(high).map(f64::abs).fold(least_magnitude, f64::max);
        (side / MAX_CELLS_ACROSS).max(magnitude * north * MIN_RELATIVE_STEP)
    }
}

/// The latitude of the network at which a degree of longitude is longest.
fn widest_latitude(frame: &Frame) -> f64 {
    (frame.centre[1].abs() - frame.half_side).max(0.0)
}

/// The most ground in a unit of each coordinate, at `latitude` or nearer to the pole.
fn ground_per_unit(frame: &Frame, latitude: f64) -> Point {
    if frame.is_geographic() { [LONGEST_DEGREE * latitude.to_radians().cos(), LONGEST_DEGREE] } else { [1.0; 2] }
}

/// Rounds down to eight significant bits, so that every point of the grid is exact in a float. A
/// corner of one area then lies exactly on the straight outline of its neighbour.
fn short_float(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & u64::MAX << (f64::MANTISSA_DIGITS - 8))
}

/// The cells from the column and row `low` up to, but without, those of `high`.
#[derive(Debug, Clone, Copy)]
pub struct Block {
    pub low: [u32; 2],
    pub high: [u32; 2],
}

impl Block {
    fn sides(self) -> [u32; 2] {
        [0, 1].map(|axis| self.high[axis] - self.low[axis])
    }

    pub fn longer_side(self) -> u32 {
        self.sides()[0].max(self.sides()[1])
    }

    pub fn is_empty(self) -> bool {
        self.sides().contains(&0)
    }

    /// Its quarters, or the halves of a narrow block. Those of a row come from west to east.
    pub fn split(self) -> impl Iterator<Item = Self> {
        let Self { low, high } = self;
        let is_long = |axis: usize| 2 * self.sides()[axis] > self.longer_side();
        let [x, y] = [0, 1].map(|axis| if is_long(axis) { low[axis].midpoint(high[axis]) } else { low[axis] });
        let parts = [(low, [x, y]), ([x, low[1]], [high[0], y]), ([low[0], y], [x, high[1]]), ([x, y], high)];
        parts.into_iter().map(|(low, high)| Self { low, high }).filter(|part| !part.is_empty())
    }
}

/// The cells whose centres are in one window, numbered from its corner.
pub struct Grid {
    pub cells: Block,
    is_geographic: bool,
    step: Point,
    /// The number of the window's first column and row, counted from the coordinates' origin.
    first: Point,
    /// The most ground from one cell to the next.
    spacing: Point,
    shift: f64,
}

impl Grid {
    /// A grid of cells at most `resolution` wide, which must not be below the window's finest.
    pub fn new(Window { frame, mut low, mut high, shift }: Window, resolution: f64) -> Self {
        let is_geographic = frame.is_geographic();
        let max_step = if is_geographic { MAX_STEP_IN_DEGREES } else { PLANE };
        let step =
            ground_per_unit(&frame, widest_latitude(&frame)).map(|unit| short_float((resolution / unit).min(max_step)));
        if is_geographic {
            // An outline lies half a cell beyond the last centre, and must not pass a pole.
            (low[1], high[1]) = (low[1].max(step[1] / 2.0 - 90.0), high[1].min(90.0 - step[1] / 2.0));
        }
        let first = [0, 1].map(|axis| (low[axis] / step[axis] - 0.5).ceil());
        let counts = [0, 1].map(|axis| ((high[axis] / step[axis] + 0.5).floor() - first[axis]) as u32);
        let units = ground_per_unit(&frame, low[1].max(-high[1]).max(0.0));
        let spacing = [0, 1].map(|axis| step[axis] * units[axis]);
        Self { cells: Block { low: [0; 2], high: counts }, is_geographic, step, first, spacing, shift }
    }

    /// The middle of a block, and a distance within which the centres of all its cells are.
    #[inline]
    pub fn disc(&self, block: Block) -> (Point, f64) {
        let [x, y] = self.at([0, 1].map(|axis| block.low[axis] + block.high[axis]));
        let [east, north] = [0, 1].map(|axis| f64::from(block.sides()[axis] - 1) * self.spacing[axis]);
        ([if self.is_geographic { wrap(x) } else { x }, y], (east * east + north * north).sqrt() / 2.0)
    }

    /// The least and the greatest y of its cells.
    pub fn span(&self) -> [f64; 2] {
        [self.cells.low, self.cells.high].map(|corner| self.at(corner.map(|cell| 2 * cell))[1])
    }

    /// The point of an outline that is this many half cells from the window's corner.
    pub fn corner(&self, halves: [u32; 2]) -> Point {
        let [x, y] = self.at(halves);
        [x + self.shift, y]
    }

    #[inline]
    fn at(&self, halves: [u32; 2]) -> Point {
        [0, 1].map(|axis| (self.first[axis] + f64::from(halves[axis]) / 2.0) * self.step[axis])
    }
}
