//! The facilities of one network, placed on one version of the roads. A network without a table has none.

use brknn_engine::{Buffer, Facilities, Grow, Image, RoadChanges, Roads, Scope, Update, Watch};

use super::report::BuildReport;
use super::roads::RoadLease;
use super::snapper;
use super::versions::{Earlier, Next, Recipe};
use crate::error::Result;
use crate::extension::fingerprint;
use crate::input::{Codes, FacilityDictionary, FacilityReader, FacilityRows, Locator, open_facilities};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::room;
use crate::pg::value::id::Id;
use crate::store::{Key, Layer, Lease};

pub struct FacilityRecipe<'a>(pub &'a Network, pub &'a RoadLease);

impl FacilityRecipe<'_> {
    fn snapper(&self, table: &Table, report: &mut BuildReport) -> Result<Option<Lease>> {
        if table.has_points() { snapper::obtain(self.0, self.1, report) } else { Ok(None) }
    }
}

impl<'a> Recipe<'a> for FacilityRecipe<'a> {
    type Base = Image;

    fn tables(&self) -> Vec<&'a Table> {
        Vec::from_iter(&self.0.facilities)
    }

    fn key(&self, stamp: u64) -> Result<Key> {
        let (owner, roads) = (self.0.stored.key(&self.0.extension), &self.1.version);
        Ok(Key::new(owner, Layer::Facilities, roads.base_serial(), fingerprint((stamp, roads.serial()))))
    }

    fn placed_on(&self) -> Option<&'a Lease> {
        Some(&self.1.version)
    }

    fn build(&self, watch: &Watch, report: &mut BuildReport) -> Result<Image> {
        let Self(network, roads) = *self;
        let Some(table) = &network.facilities else {
            let mut image = Facilities::build(&roads.open()?.0.topology, Vec::new(), watch)?;
            FacilityDictionary(Buffer::new(0)?).append_to(&mut image);
            return Ok(image);
        };
        let snapper = self.snapper(table, report)?;
        let locator = roads.locator(snapper.as_ref())?;
        let reader = FacilityReader::new(network, table, &locator, watch)?;
        let FacilityRows { rows, dictionary, .. } = reader.all_rows(Codes::default(), &mut report.left_out)?;
        let built = Facilities::build(&locator.roads.topology, rows, watch);
        let mut image = built.map_err(|cause| reader.explain(cause, &dictionary))?;
        dictionary.append_to(&mut image);
        Ok(image)
    }

    /// Reads the rows that were written, and those that the roads' changes can move. Where the written ids are not
    /// known, it reads all rows.
    fn update(&self, earlier: Earlier, watch: &Watch, report: &mut BuildReport) -> Result<Next<Image>> {
        let Self(network, roads) = *self;
        let Some(table) = &network.facilities else { return Ok(Next::Same) };
        let (snapper, before) = (self.snapper(table, report)?, RoadLease::of(network, earlier.placed_on.clone())?);
        let (locator, (before, _)) = (roads.locator(snapper.as_ref())?, before.open()?);
        let (facilities, codes) = (open_facilities(earlier.lease)?, Codes::of_facilities(earlier.lease)?);
        let ids = earlier.ids.map(|ids| to_read(ids, &facilities, codes, &before, &locator, watch)).transpose()?;
        if ids.as_ref().is_some_and(Vec::is_empty) {
            return Ok(Next::Same);
        }
        let (reader, left_out) = (FacilityReader::new(network, table, &locator, watch)?, &mut report.left_out);
        let some = ids.map(|ids| reader.some_rows(&ids, earlier.lease, left_out)).transpose()?.flatten();
        let FacilityRows { rows, dictionary, scope } = some.map_or_else(|| reader.all_rows(codes, left_out), Ok)?;
        let (topology, scope) = (&locator.roads.topology, scope.as_deref().map_or(Scope::WholeTable, Scope::Ids));
        let update = facilities.update(topology, rows, scope, watch);
        let mut next = match update.map_err(|cause| reader.explain(cause, &dictionary))? {
            Update::Same if dictionary.is_that_of(earlier.lease)? => Next::Same,
            // A renamed facility can take over the code of its old name.
            Update::Same => Next::Base(Facilities::build(topology, room::collect(facilities.rows())?, watch)?),
            Update::Patch(image) => Next::Patch(image),
            Update::Base(image) => Next::Base(image),
        };
        if let Next::Patch(image) | Next::Base(image) = &mut next {
            dictionary.append_to(image);
        }
        Ok(next)
    }

    fn split(&self, base: Image, _watch: &Watch) -> Result<(Image, Option<Lease>)> {
        Ok((base, None))
    }

    fn counts(&self, image: &[u8], patched: Option<&Lease>) -> Result<[u32; 2]> {
        let facilities =
            patched.map_or_else(|| Facilities::open(image), |base| Facilities::open(base.bytes())?.patched(image));
        Ok([facilities?.count() as u32, 0])
    }
}

/// The `written` ids, and those of the facilities that the roads' changes can move.
fn to_read<'a>(
    written: &[Id<'a>],
    facilities: &Facilities,
    codes: Codes<'a>,
    before: &Roads,
    locator: &Locator,
    watch: &Watch,
) -> Result<Vec<Id<'a>>> {
    let mut ids = Vec::new();
    ids.try_extend(written)?;
    let edges = locator.roads.edges_differing_from(before, watch)?;
    if !edges.is_empty() {
        let changes = RoadChanges::new(before, &locator.roads, &edges, watch)?;
        for row in facilities.rows() {
            watch.spend(2)?;
            if changes.may_move(row.footprint) {
                ids.try_push(codes.id(row.id))?;
            }
        }
    }
    Ok(ids)
}
