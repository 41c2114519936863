//! A quadtree of segments on the flat map.
//!
//! A leaf lists every segment within a margin of its square. Most points are nearer to a road than
//! to the end of that margin, and need their own leaf alone.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use super::map::{FlatMap, MapStroke, Square};
use super::pack::{LANES, LeafGrid, Pack};
use super::segment::{Corner, Segment};
use crate::base::buffer::collect;
use crate::base::{Error, Grow, Result, Watch};
use crate::geo::Point;
use crate::geo::space::Space;

/// A leaf's margin, as a part of its side.
const MARGIN: f64 = 1.0 / 16.0;
const MAX_DEPTH: u32 = 28;
const MAX_SHORTCUT_DEPTH: u32 = 11;
/// A cell with more segments is split, if that does not make too many copies of them.
pub const MAX_LEAF_LEN: usize = 32;
/// The most leaves that list a segment, on average. Long lines that cross could fill any number.
const MAX_COPIES: f64 = 12.0;

/// A node of the tree. The root comes first.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Cell {
    /// The first of its four quarters, or a leaf's first pack.
    first: u32,
    first_segment: u32,
    /// A leaf's segments, or [`Cell::SPLIT`].
    len: u32,
    /// The greatest bulge among a leaf's segments.
    bulge: f32,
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
        &segments[self.first_segment as usize..][..self.len as usize]
    }

    /// The grid of a leaf's packs, which covers its square and its margin.
    #[inline]
    pub fn grid(&self, square: Square) -> LeafGrid {
        LeafGrid::new(square, MARGIN * square.side, self.bulge.into())
    }
}

/// A place in the descent from the root to a leaf.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Descent {
    cell: u32,
    depth: u32,
}

/// A point of the map, as the column and row of the smallest cell that there can be.
#[derive(Clone, Copy, Default)]
pub struct Address([u32; 2]);

impl Address {
    const FINEST: f64 = (1 << MAX_DEPTH) as f64;

    /// `None` for a point outside the root.
    #[inline]
    pub fn of(point: Point) -> Option<Self> {
        point
            .iter()
            .all(|value| (0.0..1.0).contains(value))
            .then(|| Self(point.map(|value| (value * Self::FINEST) as u32)))
    }

    /// Skips the upper levels of the tree.
    #[inline]
    pub fn shortcut(self, shortcuts: &[Descent]) -> Descent {
        let depth = shortcuts.len().trailing_zeros() / 2;
        let [column, row] = self.0.map(|value| value >> (MAX_DEPTH - depth));
        shortcuts[(row << depth | column) as usize]
    }

    /// Goes one level down, or stays at a leaf, without a branch.
    #[inline]
    pub fn step(self, at: Descent, cells: &[Cell]) -> Descent {
        let cell = &cells[at.cell as usize];
        let [column, row] = self.0.map(|value| (value << 1) >> (MAX_DEPTH - at.depth) & 1);
        let is_split = cell.len == Cell::SPLIT;
        Descent {
            cell: select_unpredictable(is_split, cell.first + (row << 1 | column), at.cell),
            depth: at.depth + u32::from(is_split),
        }
    }

    /// The leaf that holds the point.
    #[inline]
    pub fn leaf(self, mut at: Descent, cells: &[Cell]) -> (Cell, Square) {
        while cells[at.cell as usize].quarters().is_some() {
            at = self.step(at, cells);
        }
        let shift = MAX_DEPTH - at.depth;
        let low = self.0.map(|value| f64::from(value >> shift << shift) / Self::FINEST);
        (cells[at.cell as usize], Square { low, side: f64::from(1 << shift) / Self::FINEST })
    }
}

/// For each square of a regular grid, row by row, the deepest cell that covers it.
pub fn shortcuts(cells: &[Cell], watch: &Watch) -> Result<Vec<Descent>> {
    let depth = cells.len().ilog2().div_ceil(2).min(MAX_SHORTCUT_DEPTH);
    let deepest = (0..1u32 << (2 * depth)).map(|square| {
        let address = Address([square % (1 << depth), square >> depth].map(|value| value << (MAX_DEPTH - depth)));
        (0..depth).fold(Descent::default(), |at, _| address.step(at, cells))
    });
    collect(deepest, watch)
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
                    tree.cells[index] = Cell { first: first as u32, len: Cell::SPLIT, ..Cell::zeroed() };
                    tree.cells.try_extend(&[Cell::zeroed(); 4])?;
                    for (quarter, share) in shares.into_iter().enumerate().rev() {
                        pending.push((first + quarter, square.quarter(quarter), share, copies_allowed / copies));
                    }
                    continue;
                }
            }
            tree.cells[index] = tree.add_leaf(&segments, square, stroke, watch)?;
        }
        Ok(tree)
    }

    fn add_leaf(
        &mut self,
        segments: &[Segment],
        square: Square,
        stroke: impl Fn(Segment) -> MapStroke,
        watch: &Watch,
    ) -> Result<Cell> {
        let first_segment = u32::try_from(self.segments.len()).map_err(|_| Error::TooMany("points in lines"))?;
        let bulge = segments.iter().map(|&segment| stroke(segment).bulge).fold(0.0, f64::max);
        let mut leaf = Cell { first: self.packs.len() as u32, first_segment, len: 0, bulge: (bulge as f32).next_up() };
        let grid = leaf.grid(square);
        for &segment in segments {
            watch.spend(4)?;
            let Some(ends) = grid.clip(stroke(segment).ends) else { continue };
            let (pack, lane) = (leaf.first as usize + leaf.len as usize / LANES, leaf.len as usize % LANES);
            if lane == 0 {
                self.packs.try_push(Pack::filled_with(ends))?;
            }
            self.packs[pack].set(lane, ends);
            self.segments.try_push(segment)?;
            leaf.len += 1;
        }
        debug_assert_eq!(leaf.first as usize + leaf.packs(&self.packs).len(), self.packs.len());
        Ok(leaf)
    }
}

/// The segments that each quarter of a square must list.
fn share_out(
    segments: &[Segment],
    square: Square,
    stroke: impl Fn(Segment) -> MapStroke,
    watch: &Watch,
) -> Result<[Vec<Segment>; 4]> {
    let quarters = [0, 1, 2, 3].map(|quarter| square.quarter(quarter));
    let mut shares: [Vec<Segment>; 4] = Default::default();
    shares.iter_mut().try_for_each(|share| share.make_room(segments.len() / 2))?;
    for &segment in segments {
        watch.spend(4)?;
        let stroke = stroke(segment);
        for (quarter, share) in quarters.iter().zip(&mut shares) {
            if quarter.least_distance_to(&stroke) <= quarter.side * MARGIN {
                share.try_push(segment)?;
            }
        }
    }
    Ok(shares)
}
