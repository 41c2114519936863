//! Reads sites, and the objects that they compete for.

use brknn_engine::{Demand, Grow, Question, Stop};

use super::context::Query;
use super::objects::{ObjectReader, Objects};
use super::plan::{Solving, Work};
use crate::columns::Role;
use crate::error::Result;
use crate::input::{Filter, entrances};
use crate::pg::room;

/// The rows of a table of sites. Ids are handles; see [`Places::ids`](crate::input::Places::ids).
#[derive(Default)]
pub struct Sites {
    /// Each usable site's id, and where its entrances start and end.
    pub placed: Vec<(i64, (usize, usize))>,
    pub entrances: Vec<Stop>,
    pub left_out: Vec<i64>,
}

impl Sites {
    /// Reads all sites, and notes those that are left out for the call's warning.
    pub fn read(query: &mut Query, ObjectReader { places: rows, locator }: &ObjectReader) -> Result<Self> {
        let mut sites = Self::default();
        let entrances =
            entrances::read(rows, locator, &Filter::All, query.watch, &query.report.left_out.snap_warnings)?;
        for site in entrances.chunk_by(|_, next| next.number > 0) {
            query.watch.spend(site.len())?;
            let (id, places) = (site[0].id, site.iter().map(|entrance| entrance.place));
            if let Some(reason) = entrances::misplaced(places.clone()) {
                query.report.left_out.add(Role::Sites, rows.ids().of(id), reason);
                sites.left_out.try_extend(id.as_slice())?;
                continue;
            }
            let start = sites.entrances.len();
            places.flatten().try_for_each(|place| sites.entrances.try_push(place))?;
            sites.placed.try_push((id.unwrap_or_default(), (start, sites.entrances.len())))?;
        }
        Ok(sites)
    }

    /// The entrances of each usable site.
    pub fn each(&self) -> Result<Vec<&[Stop]>> {
        Ok(room::collect(self.placed.iter().map(|&(_, (start, end))| &self.entrances[start..end]))?)
    }
}

/// The searching for the k-th facility of every object, and of the vertices around this many entrances.
pub fn contest_work(query: &Query, objects: &Objects, entrances: usize, question: Question) -> Result<Work<'static>> {
    let places = objects.reader()?.places.estimate(None).rows as u64 + entrances as u64 * question.k as u64;
    // With fewer than k facilities there is none to beat.
    Ok(Work::Places(if query.facilities.count() < question.k { 0 } else { places }))
}

/// Appends all objects to `demand`, and calls `grown` after each few.
pub fn read_demand(
    query: &mut Query,
    objects: &Objects,
    solving: &mut Solving,
    demand: &mut Vec<Demand>,
    mut grown: impl FnMut(&mut Solving, &mut Vec<Demand>) -> Result<()>,
) -> Result<()> {
    objects.read(query, None, |ids, handles, places| {
        let weights = handles.iter().map(|&handle| ids.weight(handle));
        solving.add_demand(places.iter().copied().zip(weights), demand)?;
        grown(solving, demand)
    })
}
