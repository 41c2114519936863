//! A quadtree of segments on a flat map.
//!
//! The map is the view from straight above the network's centre, so a distance on it is never more
//! than the distance in space. A leaf lists every segment within a margin of its square. Most points
//! are nearer to a road than to the end of that margin, and need their own leaf alone.
//!
//! A leaf has its own copy of each segment, in 32-bit floats from its corner and in packs that the
//! compiler measures with vector instructions. Its slack covers what that loses.

use bytemuck::{Pod, Zeroable};

use super::Corner;
use crate::base::{EdgeIx, Grow, Result, Watch};
use crate::geo::Point;
use crate::geo::space::{Space, Vector};

pub const LANES: usize = 4;
/// A leaf's margin, as a part of its side.
pub const MARGIN: f64 = 1.0 / 16.0;
/// The error of a distance in 32-bit floats, as a part of the largest coordinate in it.
pub const ROUNDING: f64 = 1e-6;
const MAX_DEPTH: u32 = 28;
/// A cell with more segments is split, if that does not make too many copies of them.
const MAX_LEAF_LEN: usize = 24;
/// The most leaves that list a segment, on average. Long lines that cross could fill any number.
const MAX_COPIES: f64 = 12.0;
/// Ground that leans further from the map's vertical, by this cosine, is too foreshortened to bound.
const MIN_UPRIGHTNESS: f64 = 0.3;

/// Two neighbouring points of an edge's line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Segment {
    /// The first of the two corners.
    pub start: u32,
    pub edge: EdgeIx,
}

impl Segment {
    #[inline]
    pub(super) fn ends(self, corners: &[Corner]) -> [&Corner; 2] {
        [&corners[self.start as usize], &corners[self.start as usize + 1]]
    }
}

/// Puts the network in the unit square.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct FlatMap {
    low: Point,
    /// Units of the map in one of the ground.
    pub scale: f64,
    /// No road leans further from the map's vertical, by this cosine, so the map shortens a distance
    /// among the roads by at most this factor. Infinite where roads reach too far round the globe.
    pub uprightness: f64,
}

impl FlatMap {
    pub(super) fn around(corners: &[Corner], segments: &[Segment], space: &Space, watch: &Watch) -> Result<Self> {
        let (mut low, mut high, mut uprightness) = ([f64::MAX; 2], [f64::MIN; 2], 1f64);
        for segment in segments {
            watch.spend(2)?;
            let ends = segment.ends(corners).map(|corner| corner.at);
            for at in ends {
                for axis in 0..2 {
                    low[axis] = low[axis].min(at[axis] - space.bulge(ends));
                    high[axis] = high[axis].max(at[axis] + space.bulge(ends));
                }
                uprightness = uprightness.min(space.least_uprightness(at));
            }
        }
        let side = (high[0] - low[0]).max(high[1] - low[1]).max(1e-9) * 1.001;
        let uprightness = if uprightness >= MIN_UPRIGHTNESS { uprightness } else { f64::INFINITY };
        Ok(Self { low: if segments.is_empty() { [0.0; 2] } else { low }, scale: 1.0 / side, uprightness })
    }

    #[inline]
    pub fn flatten(&self, at: Vector) -> Point {
        [(at[0] - self.low[0]) * self.scale, (at[1] - self.low[1]) * self.scale]
    }

    /// The ground between two points in space, on the map.
    #[inline]
    pub fn stroke(&self, ends: [Vector; 2], space: &Space) -> Stroke {
        let ends_on_map = ends.map(|at| self.flatten(at));
        let run = [0, 1].map(|axis| ends_on_map[1][axis] - ends_on_map[0][axis]);
        let length = (run[0] * run[0] + run[1] * run[1]).sqrt().max(1e-100);
        Stroke { ends: ends_on_map, normal: [run[1] / length, -run[0] / length], bulge: space.bulge(ends) * self.scale }
    }
}

/// A segment on the map. The ground between its ends is within `bulge` of the straight line.
pub struct Stroke {
    ends: [Point; 2],
    normal: Point,
    bulge: f64,
}

/// The part of the map that a cell covers. Sides are powers of two, so corners are exact.
#[derive(Clone, Copy)]
pub struct Square {
    low: Point,
    pub side: f64,
}

impl Square {
    pub const ROOT: Self = Self { low: [0.0; 2], side: 1.0 };

    #[inline]
    pub fn quarter(self, quarter: usize) -> Self {
        let side = self.side / 2.0;
        Self { low: [0, 1].map(|axis| self.low[axis] + (quarter >> axis & 1) as f64 * side), side }
    }

    /// A point from the square's corner, in sides.
    #[inline]
    pub fn local(&self, point: Point) -> Point {
        let scale = 1.0 / self.side;
        [0, 1].map(|axis| (point[axis] - self.low[axis]) * scale)
    }

    #[inline]
    pub fn distance_to(&self, point: Point) -> f64 {
        let [x, y] = [0, 1].map(|axis| self.gap(axis, point[axis], point[axis]));
        (x * x + y * y).sqrt()
    }

    /// At most the distance to a stroke: the widest gap along an axis or across the stroke.
    #[inline]
    pub fn least_distance_to(&self, &Stroke { ends: [a, b], normal, bulge }: &Stroke) -> f64 {
        let [x, y] = [0, 1].map(|axis| self.gap(axis, smaller(a[axis], b[axis]), larger(a[axis], b[axis])));
        let half = self.side / 2.0;
        let centre_across = normal[0] * (self.low[0] + half - a[0]) + normal[1] * (self.low[1] + half - a[1]);
        larger(larger(x, y), centre_across.abs() - half * (normal[0].abs() + normal[1].abs())) - bulge
    }

    #[inline]
    fn gap(&self, axis: usize, from: f64, to: f64) -> f64 {
        larger(larger(self.low[axis] - to, from - self.low[axis] - self.side), 0.0)
    }
}

/// As `max`, but one instruction, since it does not mind NaN.
#[inline]
pub fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

#[inline]
pub fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// A node of the tree. The root comes first.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Cell {
    /// The first of its four quarters, or a leaf's first pack.
    first: u32,
    /// A leaf's segments, or [`Cell::SPLIT`].
    len: u32,
    /// How wrong a distance to one of a leaf's packed segments can be, in sides.
    pub slack: f32,
}

impl Cell {
    const SPLIT: u32 = u32::MAX;

    /// The index of the first quarter, unless this is a leaf.
    #[inline]
    pub fn quarters(&self) -> Option<usize> {
        (self.len == Self::SPLIT).then_some(self.first as usize)
    }

    #[inline]
    pub fn packs<'a>(&self, packs: &'a [Pack]) -> &'a [Pack] {
        &packs[self.first as usize..][..(self.len as usize).div_ceil(LANES)]
    }

    #[inline]
    pub fn segments<'a>(&self, segments: &'a [Segment]) -> &'a [Segment] {
        &segments[self.first as usize * LANES..][..self.len as usize]
    }
}

/// The leaf that holds a point of the map, unless the point is outside the root.
#[inline]
pub fn leaf_at(cells: &[Cell], point: Point) -> Option<(Cell, Square)> {
    const FINEST: f64 = (1 << MAX_DEPTH) as f64;
    let [x, y] =
        point.iter().all(|value| (0.0..1.0).contains(value)).then(|| point.map(|value| (value * FINEST) as u32))?;
    let (mut cell, mut shift) = (cells[0], MAX_DEPTH);
    while let Some(first) = cell.quarters() {
        shift -= 1;
        cell = cells[first + (x >> shift & 1 | (y >> shift & 1) << 1) as usize];
    }
    let low = [x, y].map(|value| f64::from(value >> shift << shift) / FINEST);
    Some((cell, Square { low, side: f64::from(1 << shift) / FINEST }))
}

/// Four segments of a leaf, in one cache line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Pack {
    pub start: [[f32; LANES]; 2],
    run: [[f32; LANES]; 2],
}

impl Pack {
    /// Unused lanes are far from any point in the leaf.
    const EMPTY: Self = Self { start: [[1e18; LANES]; 2], run: [[0.0; LANES]; 2] };

    #[inline]
    pub fn squared_distances(&self, [x, y]: [f32; 2]) -> [f32; LANES] {
        let mut squared = [0.0; LANES];
        for (lane, squared) in squared.iter_mut().enumerate() {
            let (dx, dy) = (self.run[0][lane], self.run[1][lane]);
            let (x, y) = (x - self.start[0][lane], y - self.start[1][lane]);
            let part = smaller(larger((x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0);
            let (x, y) = (x - part * dx, y - part * dy);
            *squared = x * x + y * y;
        }
        squared
    }
}

pub struct Quadtree {
    pub cells: Vec<Cell>,
    pub packs: Vec<Pack>,
    pub segments: Vec<Segment>,
}

impl Quadtree {
    pub(super) fn build(
        corners: &[Corner],
        segments: Vec<Segment>,
        map: &FlatMap,
        space: &Space,
        watch: &Watch,
    ) -> Result<Self> {
        watch.begin("indexing lines", 0)?;
        let stroke = |segment: Segment| map.stroke(segment.ends(corners).map(|corner| corner.at), space);
        let mut tree = Self { cells: vec![Cell::zeroed()], packs: Vec::new(), segments: Vec::new() };
        let mut pending = vec![(0, Square::ROOT, segments, MAX_COPIES)];
        while let Some((index, square, segments, copies_allowed)) = pending.pop() {
            if segments.len() > MAX_LEAF_LEN && square.side > 0.5f64.powi(MAX_DEPTH as i32) {
                let shares = share_out(&segments, square, stroke, watch)?;
                let copies = shares.iter().map(Vec::len).sum::<usize>() as f64 / segments.len() as f64;
                if copies <= copies_allowed {
                    let first = tree.cells.len();
                    tree.cells[index] = Cell { first: first as u32, len: Cell::SPLIT, slack: 0.0 };
                    tree.cells.try_extend(&[Cell::zeroed(); 4])?;
                    for (quarter, share) in shares.into_iter().enumerate().rev() {
                        pending.push((first + quarter, square.quarter(quarter), share, copies_allowed / copies));
                    }
                    continue;
                }
            }
            tree.cells[index] = tree.add_leaf(&segments, square, stroke, watch)?;
        }
        debug_assert_eq!(tree.segments.len(), LANES * tree.packs.len());
        Ok(tree)
    }

    fn add_leaf(
        &mut self,
        segments: &[Segment],
        square: Square,
        stroke: impl Fn(Segment) -> Stroke,
        watch: &Watch,
    ) -> Result<Cell> {
        let (first, mut slack) = (self.packs.len() as u32, 0f64);
        for lanes in segments.chunks(LANES) {
            watch.spend(LANES)?;
            let mut pack = Pack::EMPTY;
            for (lane, &segment) in lanes.iter().enumerate() {
                let Stroke { ends, bulge, .. } = stroke(segment);
                let [start, end] = ends.map(|end| square.local(end));
                for axis in 0..2 {
                    (pack.start[axis][lane], pack.run[axis][lane]) =
                        (start[axis] as f32, (end[axis] - start[axis]) as f32);
                    let rounding = ROUNDING * (1.0 + start[axis].abs() + end[axis].abs());
                    // A measured distance leaves the straight line once for the spot and twice for its height.
                    slack = slack.max(rounding + 3.0 * bulge / square.side);
                }
            }
            self.packs.try_push(pack)?;
            self.segments.try_extend(lanes)?;
            self.segments.try_extend(&[Segment::zeroed(); LANES][lanes.len()..])?;
        }
        Ok(Cell { first, len: segments.len() as u32, slack: (slack as f32).next_up() })
    }
}

/// The segments that each quarter of a square must list.
fn share_out(
    segments: &[Segment],
    square: Square,
    stroke: impl Fn(Segment) -> Stroke,
    watch: &Watch,
) -> Result<[Vec<Segment>; 4]> {
    let quarters = [0, 1, 2, 3].map(|quarter| square.quarter(quarter));
    let mut shares: [Vec<Segment>; 4] = Default::default();
    shares.iter_mut().try_for_each(|share| share.make_room(segments.len() / 2))?;
    for &segment in segments {
        watch.spend(4)?;
        let stroke = stroke(segment);
        for (quarter, share) in quarters.iter().zip(&mut shares) {
            if quarter.least_distance_to(&stroke) <= quarter.side * (MARGIN + ROUNDING) {
                share.try_push(segment)?;
            }
        }
    }
    Ok(shares)
}
