//! Reads the objects of one call, a chunk at a time, and puts them on the network.

use brknn_engine::{Grow, Misplaced, Stop};

use super::access::Access;
use super::context::Query;
use crate::error::{Result, Twin};
use crate::input::{Chunk, Handles, Locator, Places, Placing, RawPosition, SnapWarning};
use crate::layers::RoadLease;
use crate::network::table::Table;
use crate::pg::value::id::Id;
use crate::store::Lease;

/// A solver holds objects back, and so their ids are kept until they take this many bytes.
pub const MAX_KEPT_IDS: usize = 16 << 20;

/// A table of objects, sites or places, with what it takes to locate its rows.
pub struct Objects<'a> {
    table: &'a Table,
    roads: &'a RoadLease,
    snapper: Option<Lease>,
    /// Set where the ids are returned as `bigint`.
    twin: Option<Twin>,
    is_weighed: bool,
}

impl<'a> Objects<'a> {
    /// A table whose ids the caller does not see, so that they may be of any type.
    pub fn unnamed<'q: 'a>(query: &mut Query<'q>, table: &'a Table) -> Result<Self> {
        let snapper = if table.has_points() { query.layers.snapper(&mut query.report)? } else { None };
        Ok(Self { table, roads: &query.layers.roads, snapper, twin: None, is_weighed: false })
    }

    /// A table whose ids the caller gives or gets.
    pub fn named<'q: 'a>(query: &mut Query<'q>, table: &'a Table) -> Result<Self> {
        Ok(Self { twin: query.twin, ..Self::unnamed(query, table)? })
    }

    /// Makes the rows count as their weights, if the table has any.
    pub fn weighed(self) -> Self {
        Self { is_weighed: true, ..self }
    }

    pub fn reader(&self) -> Result<ObjectReader<'_>> {
        let locator = self.roads.locator(self.snapper.as_ref())?;
        let mut places = Places::new(self.table, &locator)?;
        self.twin.map_or(Ok(()), |twin| places.require_whole_ids(twin))?;
        if self.is_weighed {
            places.weigh();
        }
        Ok(ObjectReader { places, locator })
    }

    /// Reads the objects with these sorted ids of the table's type, or all objects for `None`. `each` gets some of their
    /// places at a time, with the handles of their ids.
    pub fn read(
        &self,
        query: &mut Query,
        ids: Option<&[Id]>,
        mut each: impl FnMut(&Handles, &[i64], &[Stop]) -> Result<()>,
    ) -> Result<()> {
        let reader = self.reader()?;
        let access = ids.map_or(Ok(Access::ALL), |ids| Access::to_ids(&reader.places, ids, query.watch))?;
        reader.stream(query, &access, ids, &mut |handles, located| {
            each(&reader.places.ids(), handles, located)?;
            reader.places.forget_ids();
            Ok(())
        })
    }
}

pub struct ObjectReader<'a> {
    pub places: Places<'a>,
    pub locator: Locator<'a>,
}

/// The rows of a chunk that are on the network, and those that need a closer look.
#[derive(Default)]
struct PlacedRows {
    handles: Vec<i64>,
    places: Vec<Stop>,
    unusual: Vec<(usize, Placing)>,
}

/// Takes the handles and the places of some objects.
type ObjectSink<'a> = &'a mut dyn FnMut(&[i64], &[Stop]) -> Result<()>;

impl ObjectReader<'_> {
    /// Gives `each` the objects that `access` reaches, and that have one of the `wanted` ids if there are any.
    pub fn stream(&self, query: &mut Query, access: &Access, wanted: Option<&[Id]>, each: ObjectSink) -> Result<()> {
        query.stats.object_access = Some(if access.filter.probe().is_some() { "probe" } else { "scan" });
        let (mut located, watch) = (PlacedRows::default(), query.watch);
        self.places.read(&access.filter, watch, |chunk| {
            query.stats.objects_read += chunk.len() as u64;
            self.narrow(query, chunk, access, wanted);
            self.locate(query, chunk, access, &mut located)?;
            self.account_for(query, chunk, &located)?;
            each(&located.handles, &located.places)
        })
    }

    /// Drops the rows that cannot matter, once they have been sampled for the call's warnings.
    fn narrow(&self, query: &mut Query, chunk: &mut Chunk, access: &Access, wanted: Option<&[Id]>) {
        let warnings = &mut query.report.left_out.snap_warnings;
        warnings.note_positions(chunk);
        if let Some(wanted) = wanted {
            let ids = self.places.ids();
            chunk.retain(|row| row.id.is_some_and(|handle| wanted.binary_search(&ids.get(handle)).is_ok()));
        }
        if !self.places.table.is_keyed() {
            warnings.sample_ids(&self.places, chunk);
        }
        if let Some(reach) = &access.reach {
            chunk.retain(|row| match row.raw {
                RawPosition::Point(point) => reach.is_off_the_map(point) || reach.may_hold(point),
                // A polygon may enter anywhere on its outline.
                _ => true,
            });
        }
    }

    fn locate(&self, query: &Query, chunk: &Chunk, access: &Access, located: &mut PlacedRows) -> Result<()> {
        let PlacedRows { handles, places, unusual } = located;
        handles.clear();
        places.clear();
        unusual.clear();
        handles.make_room(chunk.len())?;
        places.make_room(chunk.len())?;
        unusual.make_room(chunk.len())?;
        self.locator.locate(
            chunk,
            access.edges.as_ref(),
            query.watch,
            #[inline(always)]
            |n, placing| {
                if let Ok(located) = placing {
                    handles.push(n as i64);
                    places.push(located.stop);
                }
                // The rest is dealt with afterwards, so that this loop stays short.
                if placing.is_err() || SnapWarning::is_possible(&placing) {
                    unusual.push((n, placing));
                }
            },
        )?;
        // Snapped points come in any order. In a loop of their own, the cache misses on their rows overlap.
        handles.iter_mut().for_each(|handle| *handle = chunk[*handle as usize].id.unwrap_or_default());
        Ok(())
    }

    /// Counts the rows for `brknn_stats()`, and notes those that the call warns of.
    fn account_for(&self, query: &mut Query, chunk: &Chunk, located: &PlacedRows) -> Result<()> {
        let (Self { places, locator }, left_out) = (self, &mut query.report.left_out);
        for &(n, placing) in &located.unusual {
            if SnapWarning::is_possible(&placing) {
                left_out.snap_warnings.add_row((places, locator, chunk), &chunk[n], placing, query.watch)?;
            }
            // An object without a position is offline, which needs no warning.
            if let Some(reason) = placing.err().filter(|&reason| reason != Misplaced::NullPosition) {
                left_out.add(places.table.role, places.ids().of(chunk[n].id), reason);
            }
        }
        let skipped = located.unusual.iter().filter(|(_, placing)| placing.is_err()).count();
        query.stats.objects_skipped += skipped as u64;
        if locator.snapper.is_some() {
            let points = chunk.iter().filter_map(|row| row.raw.point()).count();
            query.stats.objects_snapped += (points - (chunk.len() - located.places.len() - skipped)) as u64;
        }
        Ok(())
    }
}
