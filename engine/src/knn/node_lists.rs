//! Where the nearest facilities of a node come from.

use super::lists::LabelTable;
use super::lists::label::{Label, Packing, Shifted};
use crate::base::{NodeIx, Result};
use crate::search::Gates;

/// Gives each node's k nearest facilities, nearest first.
pub trait Lists {
    type Label: Label;

    fn packing(&self) -> Packing<Self::Label>;

    /// The lists of the nodes behind `gates`, each with its cost. A closed gate has an empty list.
    fn beyond(&mut self, gates: Gates) -> Result<[Shifted<'_, Self::Label>; 2]>;

    /// The k nearest facilities of `node`.
    #[inline]
    fn of(&mut self, node: NodeIx) -> Result<&[Self::Label]> {
        Ok(self.beyond([Some((node, 0)), None])?[0].0)
    }
}

/// An index, cut to a query's k.
pub type Stored<'a, L> = (LabelTable<'a, L>, usize);

impl<L: Label> Lists for Stored<'_, L> {
    type Label = L;

    #[inline]
    fn packing(&self) -> Packing<L> {
        self.0.packing
    }

    #[inline]
    fn beyond(&mut self, gates: Gates) -> Result<[Shifted<'_, L>; 2]> {
        let (table, k) = *self;
        let list = |gate: Option<_>| gate.map_or((&[][..], 0), |(node, offset)| (table.list(node, k), offset));
        Ok([list(gates[0]), list(gates[1])])
    }
}
