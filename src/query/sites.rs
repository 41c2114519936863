//! How many objects a new facility would win at each site.

use brknn_engine::{Grow, Place, Question, zeroed};

use super::{Query, Work};
use crate::columns::Role;
use crate::error::Result;
use crate::network::table::Table;
use crate::pg::id::Id;
use crate::read::{Filter, entrances};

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
        let (sites, objects) = (self.named_objects(sites)?, self.objects(objects)?);
        let site_rows = sites.places()?;
        let entrances =
            entrances::read(&site_rows, &sites.locator()?, &Filter::All, self.watch, &self.report.left_out.doubts)?;
        let (handles, mut ids, mut left_out) = (site_rows.ids(), Vec::new(), Vec::new());
        let (mut places, mut starts) = (Vec::new(), vec![0]);
        for site in entrances.chunk_by(|_, next| next.number > 0) {
            self.watch.spend(site.len())?;
            if let Some(reason) = entrances::misplaced(site.iter().map(|entrance| entrance.place)) {
                left_out.try_push((site[0].id, reason))?;
                continue;
            }
            site.iter().filter_map(|entrance| entrance.place.ok()).try_for_each(|place| places.try_push(place))?;
            starts.try_push(places.len())?;
            ids.try_push(site[0].id.unwrap_or_default())?;
        }
        let sites = || starts.windows(2).map(|pair| &places[pair[0]..pair[1]]);

        let mut counts: Vec<u64> = zeroed(ids.len())?;
        let searches = objects.places()?.estimate(None).rows as u64 + places.len() as u64 * question.k as u64;
        self.solve(question, Work::Places(searches), |query, solving| {
            let mut waiting: Vec<Place> = Vec::new();
            query.read_objects(&objects, None, |_, _, more| {
                waiting.try_extend(more)?;
                if waiting.len() >= OBJECTS_AT_ONCE {
                    solving.count_won(sites(), &waiting, &mut counts)?;
                    waiting.clear();
                }
                Ok(())
            })?;
            solving.count_won(sites(), &waiting, &mut counts)
        })?;

        ids.into_iter().zip(counts).try_for_each(|(id, count)| sink(handles.get(id), Some(count)))?;
        left_out.into_iter().try_for_each(|(id, reason)| {
            let id = handles.of(id);
            self.report.left_out.add(Role::Sites, id, reason);
            id.map_or(Ok(()), |id| sink(id, None))
        })
    }
}
