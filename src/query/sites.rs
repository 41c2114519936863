//! How many objects a new facility would win at each site.

use brknn_engine::{Grow, Place, Question, zeroed};

use super::{Query, Work};
use crate::columns::{Field, Role};
use crate::error::Result;
use crate::network::table::Table;
use crate::pg::id::Id;
use crate::read::{Handles, id_type};

/// Each site is searched from once for this many objects, which bounds the memory.
const OBJECTS_AT_ONCE: usize = 1 << 20;

impl Query<'_> {
    /// Gives `sink` each site's id and count. A site that is left out has no count.
    pub fn count_won(
        &mut self,
        sites: &Table,
        objects: &Table,
        question: Question,
        mut sink: impl FnMut(Id, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        let mut handles = Handles::new(id_type(sites, Field::Id));
        let (sites, objects) = (self.named_objects(sites)?, self.objects(objects)?);
        let (mut ids, mut places, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
        self.locate_all(&sites, |id, _, located| {
            let id = id.map(|id| handles.add(id)).transpose()?;
            Ok(match located {
                Ok(located) => ids.try_push(id.unwrap_or_default()).and(places.try_push(located.place)),
                Err(reason) => left_out.try_push((id, reason)),
            }?)
        })?;

        let mut counts: Vec<u64> = zeroed(places.len())?;
        let searches = objects.places()?.estimate(None).rows as u64 + places.len() as u64 * question.k as u64;
        self.solve(question, Work::Places(searches), |query, solving| {
            let mut waiting: Vec<Place> = Vec::new();
            query.read_objects(&objects, None, |_, _, more| {
                waiting.try_extend(more)?;
                if waiting.len() >= OBJECTS_AT_ONCE {
                    solving.count_won(places.chunks(1), &waiting, &mut counts)?;
                    waiting.clear();
                }
                Ok(())
            })?;
            solving.count_won(places.chunks(1), &waiting, &mut counts)
        })?;

        ids.into_iter().zip(counts).try_for_each(|(id, count)| sink(handles.get(id), Some(count)))?;
        left_out.into_iter().try_for_each(|(id, reason)| {
            let id = handles.of(id);
            self.report.left_out.add(Role::Sites, id, reason);
            id.map_or(Ok(()), |id| sink(id, None))
        })
    }
}
