//! The table of costs. A site's column holds only the blocks of objects in which it is of some use.
//!
//! Objects are in the order of the map, so those of one block have nearly the same sites. A cost then
//! takes under five bytes, and a loop over a block compiles to a few vector instructions.

use crate::base::buffer::{collect, fallibly, out_of_memory, sort};
use crate::base::{Grow, Result, Watch};

/// The objects in a block.
pub const LANES: usize = 8;

/// A value for each object of a block.
pub type Lanes<T> = [T; LANES];

/// One site's costs for one block. A cost is infinite where the site is of no use.
#[derive(Clone, Copy)]
pub struct Tile {
    pub block: u32,
    pub costs: Lanes<f32>,
}

/// A site's tiles, in the order of their blocks.
pub type Column = Vec<Tile>;

const NO_COSTS: Lanes<f32> = [f32::INFINITY; LANES];

/// Gathers one site's costs in any order, and makes a column of them.
pub struct ColumnWriter {
    costs: Vec<Lanes<f32>>,
    is_used: Vec<bool>,
    used: Vec<u32>,
}

impl ColumnWriter {
    pub fn new(object_count: usize, watch: &Watch) -> Result<Self> {
        let blocks = object_count.div_ceil(LANES);
        let mut used = Vec::new();
        used.make_room(blocks)?;
        Ok(Self { costs: filled(NO_COSTS, blocks, watch)?, is_used: filled(false, blocks, watch)?, used })
    }

    /// Lowers an object's cost to `cost`, rounded down so that no bound is raised by it.
    #[inline]
    pub fn lower(&mut self, object: usize, cost: f64) {
        let block = object / LANES;
        if !std::mem::replace(&mut self.is_used[block], true) {
            self.used.push(block as u32);
        }
        let (kept, cost) = (&mut self.costs[block][object % LANES], (cost * (1.0 - f64::from(f32::EPSILON))) as f32);
        *kept = if cost < *kept { cost } else { *kept };
    }

    /// Returns the column, and is ready for the next.
    pub fn finish(&mut self, watch: &Watch) -> Result<Column> {
        sort(&mut self.used, watch)?;
        let mut column = with_capacity(self.used.len())?;
        column.extend(self.used.drain(..).map(|block| {
            self.is_used[block as usize] = false;
            Tile { block, costs: std::mem::replace(&mut self.costs[block as usize], NO_COSTS) }
        }));
        Ok(column)
    }
}

/// An empty vector with room for exactly `len` items.
pub fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    fallibly(|| items.try_reserve_exact(len)).map_err(|_| out_of_memory::<T>(len))?;
    Ok(items)
}

/// `len` copies of `item`.
pub fn filled<T: Copy>(item: T, len: usize, watch: &Watch) -> Result<Vec<T>> {
    collect(std::iter::repeat_n(item, len), watch)
}

/// `len` empty vectors.
pub fn empty_lists<T>(len: usize) -> Result<Vec<Vec<T>>> {
    let mut lists = with_capacity(len)?;
    lists.resize_with(len, Vec::new);
    Ok(lists)
}

/// Groups a value for each object into blocks, and pads the last with zeros.
pub fn in_blocks<T: Copy + Default>(
    mut values: impl ExactSizeIterator<Item = T>,
    watch: &Watch,
) -> Result<Vec<Lanes<T>>> {
    let blocks = 0..values.len().div_ceil(LANES);
    collect(blocks.map(|_| std::array::from_fn(|_| values.next().unwrap_or_default())), watch)
}

/// `value` if it is positive, and otherwise 0. Unlike `max`, this is one instruction.
#[inline]
pub fn positive<T: Default + PartialOrd>(value: T) -> T {
    if value > T::default() { value } else { T::default() }
}
