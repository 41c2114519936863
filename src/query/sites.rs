//! Reads sites and the objects that they compete for, and counts what a new facility would win at each.

use brknn_engine::{Demand, Grow, Place, Question, zeroed};

use super::objects::Objects;
use super::weights::rounded;
use super::{Query, Solving, Work};
use crate::columns::Role;
use crate::error::Result;
use crate::network::table::Table;
use crate::pg::id::Id;
use crate::read::{Filter, Locator, Places, entrances};

/// Each site is searched from once for this many objects, which bounds the memory.
const OBJECTS_AT_ONCE: usize = 1 << 20;

/// The rows of a table of sites. Ids are handles; see [`Places::ids`].
#[derive(Default)]
pub(super) struct Sites {
    /// Each usable site's id, and where its entrances start and end.
    pub placed: Vec<(i64, (usize, usize))>,
    pub entrances: Vec<Place>,
    left_out: Vec<i64>,
}

impl Sites {
    /// The entrances of each usable site.
    pub fn each(&self) -> impl Iterator<Item = &[Place]> + Clone {
        self.placed.iter().map(|&(_, (start, end))| &self.entrances[start..end])
    }
}

impl Query<'_> {
    /// Gives `sink` each site's id and count. A site that is left out has no count.
    pub fn count_won(
        &mut self,
        sites: &Table,
        objects: &Table,
        question: Question,
        mut sink: impl FnMut(Id, Option<i64>) -> Result<()>,
    ) -> Result<()> {
        let (sites, objects) = (self.named_objects(sites)?, self.objects(objects)?.weighed());
        let site_rows = sites.places()?;
        let sites = self.read_sites(&site_rows, &sites.locator()?)?;
        let (mut won, mut waiting): (Vec<f64>, _) = (zeroed(sites.placed.len())?, Vec::new());
        self.solve(question, self.contest_work(&objects, sites.entrances.len(), question)?, |query, solving| {
            query.read_demand(&objects, solving, &mut waiting, |solving, waiting| {
                if waiting.len() >= OBJECTS_AT_ONCE {
                    solving.count_won(sites.each(), waiting, &mut won)?;
                    waiting.clear();
                }
                Ok(())
            })?;
            solving.count_won(sites.each(), &mut waiting, &mut won)
        })?;

        let ids = site_rows.ids();
        sites.placed.iter().zip(won).try_for_each(|(&(id, _), won)| sink(ids.get(id), Some(rounded(won)?)))?;
        sites.left_out.iter().try_for_each(|&id| sink(ids.get(id), None))
    }

    /// Reads all sites, and notes those that are left out for the call's warning.
    pub(super) fn read_sites(&mut self, rows: &Places, locator: &Locator) -> Result<Sites> {
        let mut sites = Sites::default();
        let entrances = entrances::read(rows, locator, &Filter::All, self.watch, &self.report.left_out.doubts)?;
        for site in entrances.chunk_by(|_, next| next.number > 0) {
            self.watch.spend(site.len())?;
            let (id, places) = (site[0].id, site.iter().map(|entrance| entrance.place));
            if let Some(reason) = entrances::misplaced(places.clone()) {
                self.report.left_out.add(Role::Sites, rows.ids().of(id), reason);
                sites.left_out.try_extend(id.as_slice())?;
                continue;
            }
            let start = sites.entrances.len();
            places.flatten().try_for_each(|place| sites.entrances.try_push(place))?;
            sites.placed.try_push((id.unwrap_or_default(), (start, sites.entrances.len())))?;
        }
        Ok(sites)
    }

    /// The searching for the k-th facility of every object, and of the vertices around this many entrances.
    pub(super) fn contest_work(
        &self,
        objects: &Objects,
        entrances: usize,
        question: Question,
    ) -> Result<Work<'static>> {
        let places = objects.places()?.estimate(None).rows as u64 + entrances as u64 * question.k as u64;
        // With fewer than k facilities there is none to beat.
        Ok(Work::Places(if self.facilities.count() < question.k { 0 } else { places }))
    }

    /// Appends all objects to `demand`, and calls `grown` after each few.
    pub(super) fn read_demand(
        &mut self,
        objects: &Objects,
        solving: &mut Solving,
        demand: &mut Vec<Demand>,
        mut grown: impl FnMut(&mut Solving, &mut Vec<Demand>) -> Result<()>,
    ) -> Result<()> {
        self.read_objects(objects, None, |ids, handles, places| {
            let weights = handles.iter().map(|&handle| ids.weight(handle));
            solving.add_demand(places.iter().copied().zip(weights), demand)?;
            grown(solving, demand)
        })
    }
}
