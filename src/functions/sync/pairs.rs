//! Compares two large sets of pairs without a cache miss for each.
//!
//! Both sets are dealt into buckets by object as they come. A bucket of each then fits in the processor's cache, where
//! the two are sorted and merged.

use brknn_engine::{Grow, Watch, sort_by};

use crate::error::{Error, Limited, Result};

const BUCKET_BITS: u32 = 10;

/// The keys of two ids.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Pair {
    pub facility: i64,
    pub object: i64,
}

impl Pair {
    /// One number, which a sort compares without branching.
    #[inline]
    fn rank(self) -> u128 {
        u128::from(self.object as u64) << 64 | u128::from(self.facility as u64)
    }
}

/// Pairs, each with a value.
pub struct Pairs<T> {
    buckets: Vec<Vec<(Pair, T)>>,
    count: usize,
    limit: Limited,
}

pub struct Difference<T> {
    pub exits: Vec<(Pair, T)>,
    /// Each with its distance.
    pub enters: Vec<(Pair, f64)>,
}

impl<T: Copy> Difference<T> {
    /// The pairs that exit or enter, in order.
    pub fn into_pairs(self, watch: &Watch) -> Result<Vec<Pair>> {
        let mut pairs = Vec::new();
        let (exits, enters) = (self.exits.iter().map(|exit| exit.0), self.enters.iter().map(|enter| enter.0));
        exits.chain(enters).try_for_each(|pair| pairs.try_push(pair))?;
        sort_by(&mut pairs, &|a, b| a.rank().cmp(&b.rank()), watch)?;
        Ok(pairs)
    }

    /// Drops the changes of all pairs but these, which [`Self::into_pairs`] gave.
    pub fn keep_only(&mut self, pairs: &[Pair], watch: &Watch) -> Result<()> {
        self.exits = among(&self.exits, pairs, watch)?;
        self.enters = among(&self.enters, pairs, watch)?;
        Ok(())
    }
}

fn among<T: Copy>(changes: &[(Pair, T)], pairs: &[Pair], watch: &Watch) -> Result<Vec<(Pair, T)>> {
    let mut kept = Vec::new();
    for &change in changes {
        watch.spend(8)?;
        if pairs.binary_search_by_key(&change.0.rank(), |pair| pair.rank()).is_ok() {
            kept.try_push(change)?;
        }
    }
    Ok(kept)
}

impl<T: Copy> Pairs<T> {
    pub fn new(limit: Limited) -> Self {
        Self { buckets: vec![Vec::new(); 1 << BUCKET_BITS], count: 0, limit }
    }

    #[inline]
    pub fn push(&mut self, pair: Pair, value: T) -> Result<()> {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        let bucket = (pair.object as u64).wrapping_mul(GOLDEN_RATIO) >> (u64::BITS - BUCKET_BITS);
        self.count += 1;
        self.limit.check(self.count)?;
        Ok(self.buckets[bucket as usize].try_push((pair, value))?)
    }

    /// What must change for these pairs to become those of `answer`. There a pair may repeat, as object ids may, and
    /// has its least distance. Here it may not, and `repeated` makes the error.
    pub fn difference(
        self,
        answer: &mut Pairs<f64>,
        watch: &Watch,
        repeated: impl Fn(Pair) -> Error,
    ) -> Result<Difference<T>> {
        let (mut exits, mut enters) = (Vec::new(), Vec::new());
        for (mut held, wanted) in self.buckets.into_iter().zip(&mut answer.buckets) {
            sort_by(&mut held, &|a, b| a.0.rank().cmp(&b.0.rank()), watch)?;
            sort_by(wanted, &|a, b| a.0.rank().cmp(&b.0.rank()), watch)?;
            if let Some(twice) = held.windows(2).find(|rows| rows[0].0 == rows[1].0) {
                return Err(repeated(twice[0].0));
            }
            let mut held = held.into_iter().peekable();
            for copies in wanted.chunk_by(|a, b| a.0 == b.0) {
                let pair = copies[0].0;
                while let Some(row) = held.next_if(|row| row.0.rank() < pair.rank()) {
                    exits.try_push(row)?;
                }
                if held.next_if(|row| row.0 == pair).is_none() {
                    enters.try_push((pair, copies.iter().map(|copy| copy.1).fold(f64::INFINITY, f64::min)))?;
                }
            }
            held.try_for_each(|row| exits.try_push(row))?;
        }
        Ok(Difference { exits, enters })
    }
}
