//! Stretches as users see them. On plain lines one may run through many junctions of its row.

use super::stretches::{Stretch, stretches_on};
use crate::base::buffer::sort_by;
use crate::base::{Error, Failure, Grow, Result};
use crate::knn::solver::Solver;
use crate::topology::Position;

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

/// Calls `found` with every stretch of every facility of the solver's batch.
pub fn stretches<E: From<Error>>(
    solver: &mut Solver,
    mut found: impl FnMut(RowStretch) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    let mut failure = Failure::default();
    let done = join_stretches(solver, &mut |stretch| failure.keep(found(stretch)));
    failure.or(done)
}

fn join_stretches(solver: &mut Solver, found: &mut dyn FnMut(RowStretch) -> Result<()>) -> Result<()> {
    let (rows, mut edges) = (solver.context.roads.topology.rows, solver.zone_edges()?);
    if rows.is_plain() {
        sort_by(&mut edges, &|&a, &b| rows.span_number(a).cmp(&rows.span_number(b)), solver.context.watch)?;
    }
    // Stretches that reach the end of their edge wait for the next edge of the row, if it comes.
    let (mut waiting, mut arriving) = (Vec::<Option<RowStretch>>::new(), Vec::new());
    let (mut slots, mut current) = (Vec::<usize>::new(), None);
    let mut finish = |stretch: RowStretch| {
        let has_length = rows.along_row(stretch.from) < rows.along_row(stretch.to);
        if has_length { found(stretch) } else { Ok(()) }
    };
    stretches_on(solver, &edges, &mut |Stretch { slot, edge, from, to }| {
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
            waiting[position].take_if(|earlier| from == 0.0 && rows.runs_on(earlier.to.edge, edge))
        });
        let from = earlier.map_or(Position { edge, fraction: from }, |earlier| earlier.from);
        let stretch = RowStretch { slot, from, to: Position { edge, fraction: to } };
        if to == 1.0 && rows.is_plain() { arriving.try_push(stretch) } else { finish(stretch) }
    })?;
    waiting.into_iter().flatten().chain(arriving).try_for_each(finish)
}
