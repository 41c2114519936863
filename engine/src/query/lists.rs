//! Where the nearest facilities of a vertex come from.

use super::searcher::Searcher;
use crate::base::{Result, VertexIx};
use crate::index::LabelTable;
use crate::index::label::{Label, Packing, Shifted};
use crate::roads::place::Ways;

/// Gives each vertex's k nearest facilities, nearest first.
pub trait Lists {
    type Label: Label;

    fn packing(&self) -> Packing<Self::Label>;

    /// The lists of the vertices that `ways` lead to, each with its cost. A closed way has an empty list.
    fn beyond(&mut self, ways: Ways) -> Result<[Shifted<'_, Self::Label>; 2]>;

    /// The k nearest facilities of `vertex`.
    #[inline]
    fn of(&mut self, vertex: VertexIx) -> Result<&[Self::Label]> {
        Ok(self.beyond([Some((vertex, 0)), None])?[0].0)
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
    fn beyond(&mut self, ways: Ways) -> Result<[Shifted<'_, L>; 2]> {
        let (table, k) = *self;
        let list = |way: Option<_>| way.map_or((&[][..], 0), |(vertex, offset)| (table.list(vertex, k), offset));
        Ok([list(ways[0]), list(ways[1])])
    }
}

#[expect(clippy::large_enum_variant, reason = "there is one for a whole query")]
pub enum Source<'a> {
    Narrow(Stored<'a, u64>),
    Wide(Stored<'a, u128>),
    Searched(Searcher<'a>),
}

/// Runs one body, compiled for each kind of [`Source`].
macro_rules! with_lists {
    ($source:expr, |$lists:ident| $body:expr) => {
        match $source {
            $crate::query::lists::Source::Narrow($lists) => $body,
            $crate::query::lists::Source::Wide($lists) => $body,
            $crate::query::lists::Source::Searched($lists) => $body,
        }
    };
}
pub(super) use with_lists;
