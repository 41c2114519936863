//! Stretches as users see them. On plain lines one may run through many junctions of its row.

use super::Solver;
use super::stretch::Stretch;
use crate::base::buffer::sort_by;
use crate::base::{EdgeIx, Error, Grow, Result};
use crate::roads::Position;

/// A part of a user's row, of positive length and as long as it can be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RowStretch {
    /// The facility's position in the batch.
    pub slot: usize,
    /// Where it starts.
    pub from: Position,
    /// Where it ends, farther along the same row.
    pub to: Position,
}

impl Solver<'_> {
    /// Calls `found` with every stretch of every facility of the batch.
    pub fn stretches<E: From<Error>>(
        &mut self,
        mut found: impl FnMut(RowStretch) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let roads = self.context.roads;
        // Stretches that reach the end of their edge wait for the next edge of the row, if it comes.
        let (mut waiting, mut arriving) = (Vec::<Option<RowStretch>>::new(), Vec::new());
        let (mut slots, mut current) = (Vec::<usize>::new(), None);
        let mut finish = |stretch: RowStretch| {
            let has_length = roads.along_row(stretch.from) < roads.along_row(stretch.to);
            if has_length { found(stretch) } else { Ok(()) }
        };
        let edges = self.zone_edges_by_row()?;
        self.stretches_on(&edges, |Stretch { slot, edge, from, to }| -> std::result::Result<(), E> {
            if current.replace(edge) != Some(edge) {
                waiting.drain(..).flatten().try_for_each(&mut finish)?;
                arriving.sort_unstable_by_key(|stretch: &RowStretch| stretch.slot);
                slots.clear();
                for stretch in arriving.drain(..) {
                    slots.try_push(stretch.slot)?;
                    waiting.try_push(Some(stretch))?;
                }
            }
            let earlier = slots.binary_search(&slot).ok().and_then(|position| {
                waiting[position].take_if(|earlier| from == 0.0 && roads.runs_on(earlier.to.edge, edge))
            });
            let from = earlier.map_or(Position { edge, fraction: from }, |earlier| earlier.from);
            let stretch = RowStretch { slot, from, to: Position { edge, fraction: to } };
            if to == 1.0 && roads.is_plain() { Ok(arriving.try_push(stretch)?) } else { finish(stretch) }
        })?;
        waiting.into_iter().flatten().chain(arriving).try_for_each(finish)
    }

    fn zone_edges_by_row(&mut self) -> Result<Vec<EdgeIx>> {
        let (mut edges, roads) = (self.zone_edges()?, &self.context.roads);
        if roads.is_plain() {
            sort_by(&mut edges, &|&a, &b| roads.span_number(a).cmp(&roads.span_number(b)), self.context.watch)?;
        }
        Ok(edges)
    }
}
