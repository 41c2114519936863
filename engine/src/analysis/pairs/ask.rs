//! What a finder is asked, and how it may go about it.

use super::label::Label;
use crate::base::buffer::sort;
use crate::base::{Grow, Result, Watch};
use crate::cch::Hierarchy;

/// Whether to use a hierarchy. No answer depends on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PairMethod {
    /// Never.
    Light,
    /// At once.
    Index,
    /// Once that is expected to pay.
    Auto,
}

/// Calls its closure with the roads' own hierarchy, if they have one or it is time to build one. The number is the work
/// that the call is about to spend for want of it, in the unit of [`TripEstimates`](crate::TripEstimates).
pub type HierarchyLender<'a> = &'a dyn Fn(u64, &mut dyn FnMut(Hierarchy) -> Result<()>) -> Result<()>;

/// How pairs are found.
#[derive(Clone, Copy)]
pub struct PairPlan<'a> {
    /// Whether to use a hierarchy.
    pub method: PairMethod,
    /// Where it lends nothing, the call contracts the roads for itself.
    pub lender: HierarchyLender<'a>,
}

/// What is asked of each target: its best `depth` labels among those whose keys are below its bound.
pub struct Ask<'a> {
    pub depth: usize,
    pub prices: &'a [u128],
    pub bound: &'a dyn Fn(usize) -> u128,
    pub least_price: u128,
    pub highest_price: u128,
}

impl<'a> Ask<'a> {
    /// Each source has a price, and each target a bound.
    pub fn new(depth: usize, prices: &'a [u128], bound: &'a dyn Fn(usize) -> u128) -> Self {
        let [least_price, highest_price] = [prices.iter().min(), prices.iter().max()].map(|price| *price.unwrap_or(&0));
        Self { depth: depth.min(prices.len()).max(1), prices, bound, least_price, highest_price }
    }
}

/// Keeps the best few among labels that come in any order, each from another source.
pub struct Best<'a, L> {
    labels: &'a mut Vec<L>,
    depth: usize,
    /// The labels are thinned out when there are this many.
    full: usize,
    /// No label with such a key can be among the best.
    pub bound: u128,
}

impl<'a, L: Label> Best<'a, L> {
    pub fn new(labels: &'a mut Vec<L>, depth: usize, bound: u128) -> Self {
        labels.clear();
        Self { labels, depth, full: depth, bound }
    }

    #[inline]
    pub fn add(&mut self, label: L) -> Result<()> {
        if label.key() < self.bound {
            self.labels.try_push(label)?;
            if self.labels.len() == self.full {
                self.bound = self.labels.select_nth_unstable(self.depth - 1).1.key() + 1;
                self.labels.truncate(self.depth);
                self.full = self.depth + self.depth.div_ceil(2);
            }
        }
        Ok(())
    }

    pub fn sorted(self, watch: &Watch) -> Result<&'a [L]> {
        sort(self.labels, watch)?;
        Ok(&self.labels[..self.depth.min(self.labels.len())])
    }
}
