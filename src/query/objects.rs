//! Streams the objects of one call to a solver.

use brknn_engine::{Distance, Grow, Misplaced, Place};

use super::access::Access;
use super::{Query, Solving};
use crate::cache::Lease;
use crate::error::{Result, Twin};
use crate::network::table::Table;
use crate::pg::id::Id;
use crate::read::{Doubt, Filter, Handles, Located, Locator, Places, RawPosition};

/// A solver holds objects back, and so their ids are kept until they take this many bytes.
pub(super) const MAX_KEPT_IDS: usize = 16 << 20;

/// The names of this many edges stay in the processor's cache.
const EDGES_AT_ONCE: usize = 64;

/// A table of objects, sites or places, with what it takes to locate its rows.
pub struct Objects<'a> {
    table: &'a Table,
    roads: &'a Lease,
    snapper: Option<Lease>,
    /// Set where the ids are returned as `bigint`.
    twin: Option<Twin>,
    is_weighed: bool,
}

impl Objects<'_> {
    /// Makes the rows count as their weights, if the table has any.
    pub fn weighed(self) -> Self {
        Self { is_weighed: true, ..self }
    }

    pub fn locator(&self) -> Result<Locator<'_>> {
        Locator::open(self.roads, self.snapper.as_ref())
    }

    pub fn places(&self) -> Result<Places<'_>> {
        let mut places = Places::new(self.table, &self.locator()?)?;
        self.twin.map_or(Ok(()), |twin| places.require_whole_ids(twin))?;
        if self.is_weighed {
            places.weigh();
        }
        Ok(places)
    }
}

impl<'a> Query<'a> {
    /// Opens a table whose ids the caller does not see, so that they may be of any type.
    pub fn objects<'t>(&mut self, table: &'t Table) -> Result<Objects<'t>>
    where
        'a: 't,
    {
        Ok(Objects {
            table,
            roads: &self.layers.road_lease,
            snapper: self.layers.snapper_for(table, &mut self.report)?,
            twin: None,
            is_weighed: false,
        })
    }

    /// Opens a table whose ids the caller gives or gets.
    pub fn named_objects<'t>(&mut self, table: &'t Table) -> Result<Objects<'t>>
    where
        'a: 't,
    {
        Ok(Objects { twin: self.twin, ..self.objects(table)? })
    }

    /// Gives `sink` every row of the table in order, with what `describe` makes of its place, or the reason that it has none.
    ///
    /// `describe` meets points in the order of the map, so that it finds their edges in the processor's cache.
    pub fn locate_all<T: Copy>(
        &self,
        table: &Objects,
        describe: impl Fn(Located) -> T,
        mut sink: impl FnMut(Option<Id>, std::result::Result<T, Misplaced>) -> Result<()>,
    ) -> Result<()> {
        let (places, locator) = (table.places()?, table.locator()?);
        let (doubts, watch) = (&self.report.left_out.doubts, self.watch);
        let (mut placings, mut described) = (Vec::new(), Vec::new());
        places.read(&Filter::All, watch, |chunk| {
            described.clear();
            described.make_room(chunk.len())?;
            described.resize(chunk.len(), Err(Misplaced::NullPosition));
            placings.clear();
            placings.make_room(chunk.len())?;
            locator.locate(
                chunk,
                |_| true,
                watch,
                #[inline(always)]
                |n, placing| placings.push((n, placing)),
            )?;
            for placings in placings.chunks(EDGES_AT_ONCE) {
                // In a loop of their own, the cache misses on the edges overlap.
                let edges = placings.iter().filter_map(|(_, placing)| Some(placing.ok()?.position?.edge));
                locator.roads.expect_names(edges);
                for &(n, placing) in placings {
                    described[n] = placing.map(&describe);
                    if Doubt::is_possible(&placing) {
                        doubts.add_row((&places, &locator, chunk), &chunk[n], placing, watch)?;
                    }
                }
            }
            chunk.iter().zip(&described).try_for_each(|(row, &place)| sink(places.ids().of(row.id), place))?;
            places.forget_ids();
            Ok(())
        })
    }

    /// Calls `found` with each object of the solver's batch, the facility's slot and the distance.
    pub fn find_objects(
        &mut self,
        objects: &Objects,
        solving: &mut Solving,
        mut found: impl FnMut(Id, usize, Distance),
    ) -> Result<()> {
        self.find_handles(objects, solving, |ids, handle, slot, distance| {
            found(ids.get(handle), slot, distance);
            Ok(())
        })
    }

    /// As [`Self::find_objects`], but gives each object as its handle. An error ends the reading after its chunk.
    #[inline]
    pub(super) fn find_handles(
        &mut self,
        objects: &Objects,
        solving: &mut Solving,
        mut found: impl FnMut(&Handles, i64, usize, Distance) -> Result<()>,
    ) -> Result<()> {
        let (places, locator) = (objects.places()?, objects.locator()?);
        let access = Access::to_zones(&places, &locator, solving, self.watch)?;
        // `None` says to answer for the objects that the solver has held back.
        let mut answer = |objects: Option<(&[i64], &[Place])>| {
            let (ids, mut failure) = (places.ids(), None);
            let found = |handle, slot, distance| {
                if let Err(error) = found(&ids, handle, slot, distance) {
                    failure.get_or_insert(error);
                }
            };
            match objects {
                Some((handles, places)) => solving.solver.add_objects(handles, places, found)?,
                None => solving.solver.finish_objects(found)?,
            }
            failure.map_or(Ok(()), Err)
        };
        self.stream(&places, &locator, &access, None, |handles, located| {
            answer(Some((handles, located)))?;
            if places.ids().size() > MAX_KEPT_IDS {
                answer(None)?;
                places.forget_ids();
            }
            Ok(())
        })?;
        answer(None)
    }

    /// Reads the objects with these sorted ids of the table's type, or all objects for `None`. `each` gets some of their
    /// places at a time, with the handles of their ids.
    pub fn read_objects(
        &mut self,
        objects: &Objects,
        ids: Option<&[Id]>,
        mut each: impl FnMut(&Handles, &[i64], &[Place]) -> Result<()>,
    ) -> Result<()> {
        let places = objects.places()?;
        let access = ids.map_or(Ok(Access::ALL), |ids| Access::to_ids(&places, ids, self.watch))?;
        self.stream(&places, &objects.locator()?, &access, ids, |handles, located| {
            each(&places.ids(), handles, located)?;
            places.forget_ids();
            Ok(())
        })
    }

    pub(super) fn stream(
        &mut self,
        table: &Places,
        locator: &Locator,
        access: &Access,
        wanted: Option<&[Id]>,
        mut each: impl FnMut(&[i64], &[Place]) -> Result<()>,
    ) -> Result<()> {
        let (stats, left_out, watch) = (&mut self.stats, &mut self.report.left_out, self.watch);
        stats.object_access = Some(if access.filter.probe().is_some() { "probe" } else { "scan" });
        let (mut ids, mut places, mut unusual) = (Vec::new(), Vec::new(), Vec::new());
        let may_repeat = !table.table.is_keyed();
        table.read(&access.filter, watch, |entries| {
            stats.objects_read += entries.len() as u64;
            left_out.doubts.note_positions(entries);
            if let Some(wanted) = wanted {
                let ids = table.ids();
                entries.retain(|entry| entry.id.is_some_and(|handle| wanted.binary_search(&ids.get(handle)).is_ok()));
            }
            if may_repeat {
                left_out.doubts.sample_ids(table, entries);
            }
            if let Some(reach) = &access.reach {
                entries.retain(|entry| match entry.raw {
                    RawPosition::Point(point) => reach.is_off_the_map(point) || reach.may_hold(point),
                    // A polygon may enter anywhere on its outline.
                    _ => true,
                });
            }
            ids.clear();
            places.clear();
            ids.make_room(entries.len())?;
            places.make_room(entries.len())?;
            unusual.make_room(entries.len())?;
            locator.locate(
                entries,
                |edge| access.edges.as_ref().is_none_or(|edges| edges.admits(edge)),
                watch,
                #[inline(always)]
                |n, placing| {
                    if let Ok(located) = placing {
                        ids.push(n as i64);
                        places.push(located.place);
                    }
                    // The rest is dealt with afterwards, so that this loop stays short.
                    if placing.is_err() || Doubt::is_possible(&placing) {
                        unusual.push((n, placing));
                    }
                },
            )?;
            // Snapped points come in any order. In a loop of their own, the cache misses on their rows overlap.
            ids.iter_mut().for_each(|id| *id = entries[*id as usize].id.unwrap_or_default());
            let skipped = unusual.iter().filter(|(_, placing)| placing.is_err()).count();
            for (n, placing) in unusual.drain(..) {
                if Doubt::is_possible(&placing) {
                    left_out.doubts.add_row((table, locator, entries), &entries[n], placing, watch)?;
                }
                // A courier who is offline is nothing to warn of.
                if let Some(reason) = placing.err().filter(|&reason| reason != Misplaced::NullPosition) {
                    left_out.add(table.table.role, table.ids().of(entries[n].id), reason);
                }
            }
            stats.objects_skipped += skipped as u64;
            if locator.snapper.is_some() {
                let (points, spared) =
                    (entries.iter().filter_map(|entry| entry.raw.point()).count(), entries.len() - ids.len() - skipped);
                stats.objects_snapped += (points - spared) as u64;
            }
            each(&ids, &places)
        })
    }
}
