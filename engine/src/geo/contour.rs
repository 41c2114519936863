//! From a set of cells to its polygons, by marching squares on runs of cells.
//!
//! An outline joins the middles of the cells' sides, so it cuts their corners. Cells that meet only
//! at a corner therefore part, no ring touches itself or another, and the polygons are valid as they
//! are traced. Sets that share no cell give polygons that share no land.

use geo_types::{Coord, LineString, MultiPolygon, Polygon};

use super::grid::{Block, Grid};
use crate::base::buffer::sort;
use crate::base::union_find::UnionFind;
use crate::base::{Error, Grow, Result, Watch, zeroed};

/// A run gives at most seven points, so an area stays well within the 1 GB of a value.
const MAX_RUNS: usize = 1 << 22;

/// The cells of one row from the column `start` up to, but without, `end`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    row: u32,
    start: u32,
    end: u32,
}

/// A set of cells. Its size follows the length of its outline, and not its area.
pub struct Cells {
    runs: Vec<Run>,
    /// For each row, the position of its latest run plus one, or 0.
    latest: Vec<u32>,
}

impl Cells {
    pub fn new(grid: &Grid) -> Result<Self> {
        Ok(Self { runs: Vec::new(), latest: zeroed(grid.cells.high[1] as usize)? })
    }

    /// Adds a block that is east of all cells that its rows have so far.
    #[inline]
    pub fn add(&mut self, Block { low: [start, bottom], high: [end, top] }: Block) -> Result<()> {
        for row in bottom..top {
            let latest = &mut self.latest[row as usize];
            let run = latest.checked_sub(1).map(|position| &mut self.runs[position as usize]);
            debug_assert!(run.as_ref().is_none_or(|run| run.end <= start));
            if let Some(run) = run.filter(|run| run.end == start) {
                run.end = end;
            } else if self.runs.len() < MAX_RUNS {
                self.runs.try_push(Run { row, start, end })?;
                *latest = self.runs.len() as u32;
            } else {
                return Err(Error::OutlineTooLong);
            }
        }
        Ok(())
    }

    /// The polygons, with their shells counter-clockwise and their holes clockwise.
    pub fn trace(mut self, grid: &Grid, watch: &Watch) -> Result<MultiPolygon> {
        sort(&mut self.runs, watch)?;
        let (tracer, mut components) = Tracer::new(&self.runs, watch)?;
        let (mut is_traced, mut corners) = (zeroed::<bool>(2 * self.runs.len())?, Vec::new());
        let (mut polygons, mut polygon_of) = (Vec::<Vec<LineString>>::new(), zeroed::<u32>(self.runs.len())?);
        for side in 0..is_traced.len() {
            if is_traced[side] {
                continue;
            }
            tracer.ring(side, &mut is_traced, &mut corners, watch)?;
            // A component's lowest run stands for it, and starts on its shell. Its other rings are holes.
            let lowest = components.find(side / 2);
            if side == west(lowest) {
                polygon_of[lowest] = polygons.len() as u32;
                polygons.try_push(Vec::new())?;
            }
            let mut points = Vec::new();
            points.make_room(corners.len())?;
            points.extend(corners.iter().map(|&corner| Coord::from(grid.corner(corner))));
            polygons[polygon_of[lowest] as usize].try_push(LineString(points))?;
        }
        let mut area = Vec::new();
        for mut rings in polygons {
            area.try_push(Polygon::new(rings.remove(0), rings))?;
        }
        Ok(MultiPolygon(area))
    }
}

/// The number of a run's west side. An outline, which has the cells on its left, goes down there.
fn west(run: usize) -> usize {
    2 * run
}

/// The number of a run's east side, where an outline goes up.
fn east(run: usize) -> usize {
    2 * run + 1
}

struct Tracer<'a> {
    runs: &'a [Run],
    /// For each side, the run that an outline comes to from there: the first that adjoins the side's
    /// run from below, or the last from above.
    adjoining: Vec<Option<u32>>,
}

impl<'a> Tracer<'a> {
    /// Also returns the connected components of the sorted runs.
    fn new(runs: &'a [Run], watch: &Watch) -> Result<(Self, UnionFind)> {
        let (mut adjoining, mut components) = (Vec::new(), UnionFind::new(runs.len(), watch)?);
        adjoining.make_room(2 * runs.len())?;
        adjoining.resize(2 * runs.len(), None);
        let mut first = 0;
        for (upper, run) in runs.iter().enumerate() {
            watch.spend(4)?;
            while (runs[first].row + 1, runs[first].end) <= (run.row, run.start) {
                first += 1;
            }
            let adjoins = |&lower: &usize| runs[lower].row + 1 == run.row && runs[lower].start < run.end;
            for lower in (first..upper).take_while(adjoins) {
                adjoining[west(upper)].get_or_insert(lower as u32);
                adjoining[east(lower)] = Some(upper as u32);
                components.unite(lower, upper);
            }
        }
        Ok((Self { runs, adjoining }, components))
    }

    /// The side that follows `side` on its ring.
    fn after(&self, side: usize) -> usize {
        let (run, runs) = (side / 2, self.runs);
        let Some(other) = self.adjoining[side].map(|other| other as usize) else { return side ^ 1 };
        let in_row = |next: usize| runs.get(next).filter(|next| next.row == runs[run].row);
        if side == east(run) {
            if in_row(run + 1).is_some_and(|next| next.start < runs[other].end) { west(run + 1) } else { east(other) }
        } else if in_row(run - 1).is_some_and(|previous| previous.end > runs[other].start) {
            east(run - 1)
        } else {
            west(other)
        }
    }

    /// The middle of a side, in half cells.
    fn middle(&self, side: usize) -> [u32; 2] {
        let Run { row, start, end } = self.runs[side / 2];
        [2 * if side == east(side / 2) { end } else { start }, 2 * row + 1]
    }

    /// Replaces `corners` with the closed ring through the side `first`, in half cells.
    fn ring(&self, first: usize, is_traced: &mut [bool], corners: &mut Vec<[u32; 2]>, watch: &Watch) -> Result<()> {
        corners.clear();
        corners.try_push(self.middle(first))?;
        let mut side = first;
        while !std::mem::replace(&mut is_traced[side], true) {
            watch.spend(8)?;
            let next = self.after(side);
            let ([x, y], to) = (self.middle(side), self.middle(next));
            if to[0] != x {
                let between_rows = if side == east(side / 2) { y + 1 } else { y - 1 };
                let along = if x < to[0] { [x + 1, to[0] - 1] } else { [x - 1, to[0] + 1] };
                along.into_iter().try_for_each(|x| lengthen(corners, [x, between_rows]))?;
            }
            lengthen(corners, to)?;
            side = next;
        }
        debug_assert_eq!(side, first);
        Ok(())
    }
}

/// Takes a line on to `point`, without a corner where it runs straight.
fn lengthen(corners: &mut Vec<[u32; 2]>, point: [u32; 2]) -> Result<()> {
    let heading = |from: [u32; 2], to: [u32; 2]| [0, 1].map(|axis| from[axis].cmp(&to[axis]));
    match corners[..] {
        [.., last] if last == point => {}
        [.., before, ref mut last] if heading(before, *last) == heading(*last, point) => *last = point,
        _ => corners.try_push(point)?,
    }
    Ok(())
}
