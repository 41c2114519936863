//! Streams the objects of one call to a solver.

use brknn_engine::{Distance, Misplaced, Place};

use super::access::Access;
use super::{Query, Solving};
use crate::cache::Lease;
use crate::error::Result;
use crate::network::table::Table;
use crate::read::{Filter, Locator, PlaceRow, Places, Placing, RawPosition};

/// A table of objects, sites or places, with what it takes to locate its rows.
pub struct Objects<'a> {
    table: &'a Table,
    roads: &'a Lease,
    snapper: Option<Lease>,
}

impl Objects<'_> {
    pub fn locator(&self) -> Result<Locator<'_>> {
        Locator::open(self.roads, self.snapper.as_ref())
    }

    pub fn places(&self) -> Result<Places<'_>> {
        Places::new(self.table, &self.locator()?)
    }
}

impl<'a> Query<'a> {
    pub fn objects<'t>(&mut self, table: &'t Table) -> Result<Objects<'t>>
    where
        'a: 't,
    {
        Ok(Objects {
            table,
            roads: &self.layers.road_lease,
            snapper: self.layers.snapper_for(table, &mut self.report)?,
        })
    }

    /// Gives `sink` every row of the table, with its place on the network or the reason that it has none.
    pub fn locate_all(&self, table: &Objects, mut sink: impl FnMut(&PlaceRow, Placing) -> Result<()>) -> Result<()> {
        let locator = table.locator()?;
        table.places()?.read(&Filter::All, self.watch, |chunk| locator.locate_in_order(chunk, self.watch, &mut sink))
    }

    /// Calls `found` with each object of the solver's batch, the facility's slot and the distance.
    pub fn find_objects(
        &mut self,
        objects: &Objects,
        solving: &mut Solving,
        mut found: impl FnMut(i64, usize, Distance),
    ) -> Result<()> {
        let (places, locator) = (objects.places()?, objects.locator()?);
        let access = Access::to_zones(&places, &locator, solving, self.watch)?;
        self.stream(&places, &locator, &access, None, |ids, places| {
            Ok(solving.solver.add_objects(ids, places, &mut found)?)
        })?;
        Ok(solving.solver.finish_objects(&mut found)?)
    }

    /// Reads the objects with these sorted ids, or all objects for `None`.
    pub fn read_objects(
        &mut self,
        objects: &Objects,
        ids: Option<&[i64]>,
        each: impl FnMut(&[i64], &[Place]) -> Result<()>,
    ) -> Result<()> {
        let places = objects.places()?;
        let access = ids.map_or(Ok(Access::ALL), |ids| Access::to_ids(&places, ids))?;
        self.stream(&places, &objects.locator()?, &access, ids, each)
    }

    fn stream(
        &mut self,
        table: &Places,
        locator: &Locator,
        access: &Access,
        wanted: Option<&[i64]>,
        mut each: impl FnMut(&[i64], &[Place]) -> Result<()>,
    ) -> Result<()> {
        let (stats, left_out, watch) = (&mut self.stats, &mut self.report.left_out, self.watch);
        stats.object_access = Some(if access.filter.probe().is_some() { "probe" } else { "scan" });
        let (mut ids, mut places) = (Vec::new(), Vec::new());
        table.read(&access.filter, watch, |entries| {
            stats.objects_read += entries.len() as u64;
            if let Some(wanted) = wanted {
                entries.retain(|entry| entry.id.is_some_and(|id| wanted.binary_search(&id).is_ok()));
            }
            if let Some(reach) = &access.reach {
                entries.retain(|entry| match entry.raw {
                    RawPosition::Point(point) => reach.is_off_the_map(point) || reach.may_hold(point),
                    // A polygon may enter anywhere on its outline.
                    _ => true,
                });
            }
            if locator.snapper.is_some() {
                stats.objects_snapped += entries.iter().filter_map(|entry| entry.raw.point()).count() as u64;
            }
            ids.clear();
            places.clear();
            locator.locate(
                entries,
                |_| true,
                watch,
                |n, located| match located {
                    Ok(located) => {
                        ids.push(entries[n].id.unwrap_or_default());
                        places.push(located.place);
                    }
                    // A courier who is offline is nothing to warn of.
                    Err(Misplaced::NullPosition) => {}
                    Err(reason) => left_out.add(table.table.role, entries[n].id, reason),
                },
            )?;
            stats.objects_skipped += (entries.len() - ids.len()) as u64;
            each(&ids, &places)
        })
    }
}
