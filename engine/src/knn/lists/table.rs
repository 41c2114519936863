//! The lists of an index in one width: a base with a list for each node, under a patch with some.

use std::ops::Range;

use super::label::{Label, Packing, unpadded};
use crate::base::image::Reader;
use crate::base::overlay::KeySet;
use crate::base::{NodeIx, Result};

/// Where the list at `position` is in an array of lists of `depth`.
#[inline]
pub fn span(position: usize, depth: usize) -> Range<usize> {
    position * depth..(position + 1) * depth
}

#[derive(Clone, Copy)]
pub struct LabelTable<'a, L> {
    pub packing: Packing<L>,
    base: &'a [L],
    base_depth: usize,
    /// The nodes whose lists the patch replaces.
    pub patched: KeySet<'a>,
    patch: &'a [L],
    /// A patch may be shallower than its base, whose lists then hold only to this depth.
    patch_depth: usize,
}

impl<'a, L: Label> LabelTable<'a, L> {
    pub fn new(labels: &'a [L], depth: usize, packing: Packing<L>) -> Self {
        Self { packing, base: labels, base_depth: depth, patched: KeySet::default(), patch: &[], patch_depth: depth }
    }

    /// The same base under the lists of `depth` that `reader` is at.
    pub fn patched(self, depth: usize, reader: &mut Reader<'a>) -> Result<Self> {
        Ok(Self { patched: KeySet::read(reader)?, patch: reader.section()?, patch_depth: depth, ..self })
    }

    /// The first `k` labels of a node's list, padding included.
    #[inline]
    pub fn padded(&self, node: NodeIx, k: usize) -> &'a [L] {
        debug_assert!(k <= self.patch_depth);
        match self.patched.position(node.get()) {
            Some(position) => &self.patch[position * self.patch_depth..][..k],
            None => self.in_base(node, k),
        }
    }

    /// As [`LabelTable::padded`], whatever the patch says.
    #[inline]
    pub fn in_base(&self, node: NodeIx, k: usize) -> &'a [L] {
        &self.base[node.get() * self.base_depth..][..k]
    }

    /// The `k` nearest facilities of a node, or all that it reaches if they are fewer.
    #[inline]
    pub fn list(&self, node: NodeIx, k: usize) -> &'a [L] {
        unpadded(self.padded(node, k))
    }
}

#[derive(Clone, Copy)]
pub enum LabelTables<'a> {
    Narrow(LabelTable<'a, u64>),
    Wide(LabelTable<'a, u128>),
}
