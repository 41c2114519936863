//! The columns that each row may have, and the pivots that find the optimum over them.

use super::tree::{Price, Tree};
use crate::base::buffer::members;
use crate::base::{Distance, Error, Grow, Result, Watch};

/// A pivot is chosen among this many rows. A larger block makes fewer pivots, but they take longer to find.
const BLOCK: usize = 16;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub struct Candidate {
    pub column: u32,
    pub distance: Distance,
}

impl Candidate {
    #[inline]
    pub fn total(self, prices: &[Price]) -> Price {
        Price::from(self.distance) + prices[self.column as usize]
    }
}

/// The lists of the first rows, or of all.
#[derive(Default)]
pub struct Candidates {
    /// Empty, or one longer than the rows.
    starts: Vec<u32>,
    items: Vec<Candidate>,
}

impl Candidates {
    /// Whether no row has any.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    pub fn of(&self, row: usize) -> &[Candidate] {
        if self.starts.is_empty() { &[] } else { members(&self.starts, &self.items, row) }
    }

    /// Adds the list of the next row.
    pub fn push(&mut self, list: impl ExactSizeIterator<Item = Candidate>) -> Result<()> {
        if self.starts.is_empty() {
            self.starts.push(0);
        }
        self.items.make_room(list.len())?;
        self.items.extend(list);
        self.starts.try_push(u32::try_from(self.items.len()).map_err(|_| Error::TooMany("candidate pairs"))?)
    }

    /// Pivots until no row has a cheaper candidate, and no price is negative.
    ///
    /// The rows and columns are gone through in a circle. Each pivot takes the greatest saving in the next block of them.
    pub fn optimize(&self, tree: &mut Tree, watch: &Watch) -> Result<()> {
        let (rows, root) = (self.starts.len() - 1, tree.root());
        let (count, mut next, mut unchanged) = (rows + root as usize, 0, 0);
        while unchanged < count {
            let (prices, end) = (tree.prices(), (next + BLOCK).min(count));
            let (mut greatest, mut best, mut steps) = (0, None, BLOCK);
            for position in next..end {
                let (saving, candidate) = match position.checked_sub(rows) {
                    Some(column) => (-prices[column], Candidate { column: column as u32, distance: 0 }),
                    None => {
                        let (list, left_over) = (self.of(position), Candidate { column: root, distance: 0 });
                        let mut cheapest = (left_over.total(prices), left_over);
                        for &candidate in list {
                            let total = candidate.total(prices);
                            cheapest =
                                std::hint::select_unpredictable(total < cheapest.0, (total, candidate), cheapest);
                        }
                        steps += list.len();
                        (tree.paid_by(position) - cheapest.0, cheapest.1)
                    }
                };
                if saving > greatest {
                    (greatest, best) = (saving, Some((position, candidate)));
                }
            }
            unchanged = if best.is_some() { 0 } else { unchanged + end - next };
            steps += match best {
                Some((row, best)) if row < rows => tree.move_row(row, best.column, best.distance),
                Some((_, best)) => tree.free_column(best.column),
                None => 0,
            };
            watch.spend(steps)?;
            next = end % count;
        }
        Ok(())
    }
}
