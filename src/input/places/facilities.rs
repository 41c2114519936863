//! Reads the facilities: all for a new layer, or those that may differ from an earlier version.

use brknn_engine::{Facilities, FacilityRow, Grow, Lookup, Watch};

use super::{entrances, repeats};
use crate::columns::{Field, Role};
use crate::error::{Error, Result};
use crate::input::filter::FEW_IDS;
use crate::input::ids::codes::FacilityDictionary;
use crate::input::{Codes, Filter, LeftOut, Locator, Places, Probe};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::value::id::Id;
use crate::store::Lease;

pub fn open_facilities(lease: &Lease) -> Result<Facilities<'_>> {
    let base = Facilities::open(lease.bytes())?;
    Ok(lease.patch().map_or(Ok(base), |patch| base.patched(patch))?)
}

/// Rows with the codes of their ids.
pub struct FacilityRows {
    pub rows: Vec<FacilityRow>,
    /// It has the ids of all facilities, read or not.
    pub dictionary: FacilityDictionary,
    /// The earlier codes that the rows replace, or `None` for all.
    pub scope: Option<Vec<i64>>,
}

pub struct FacilityReader<'a> {
    network: &'a Network,
    locator: &'a Locator<'a>,
    places: Places<'a>,
    watch: &'a Watch<'a>,
}

impl<'a> FacilityReader<'a> {
    pub fn new(network: &'a Network, table: &'a Table, locator: &'a Locator, watch: &'a Watch) -> Result<Self> {
        let places = network.as_owner(table, || Places::new(table, locator))?;
        Ok(Self { network, locator, places, watch })
    }

    /// Ids that are text keep their earlier `codes` where they can.
    pub fn all_rows(&self, codes: Codes, left_out: &mut LeftOut) -> Result<FacilityRows> {
        let mut rows = self.read(&Filter::All, left_out)?;
        self.count_left_out(&rows, left_out)?;
        let dictionary = FacilityDictionary::new(&rows, &self.places.ids(), std::iter::empty(), codes, self.watch)?;
        dictionary.encode(&mut rows, &self.places.ids(), self.watch)?;
        Ok(FacilityRows { rows, dictionary, scope: None })
    }

    /// The rows with these ids, or `None` where all rows must be read.
    pub fn some_rows(&self, ids: &[Id], earlier: &Lease, left_out: &mut LeftOut) -> Result<Option<FacilityRows>> {
        let (facilities, codes, watch) = (open_facilities(earlier)?, Codes::of_facilities(earlier)?, self.watch);
        let probe = Probe::by_id(self.places.table, Field::Id);
        let is_indexed = || {
            self.network
                .as_owner(self.places.table, || Ok(self.places.has_index_for(&probe, &self.places.estimate(None))))
        };
        if ids.len() > FEW_IDS && (ids.len() > facilities.count() / 4 || !is_indexed()?) {
            return Ok(None);
        }
        let mut rows = self.read(&probe.with_ids(ids.iter().copied(), watch)?, left_out)?;
        let handles = self.places.ids();

        let mut scope = Vec::new();
        let read_ids = rows.iter().map(|row| handles.get(row.id));
        for id in ids.iter().copied().chain(read_ids.clone()) {
            watch.spend(4)?;
            codes.code(id).map_or(Ok(()), |code| scope.try_push(code))?;
        }
        brknn_engine::sort(&mut scope, watch)?;
        scope.dedup();
        let kept = || facilities.rows().filter(|row| row.entrance == 0 && scope.binary_search(&row.id).is_err());

        let owners = rows.iter().filter(|row| row.entrance == 0).count();
        let has_same_ids = owners == scope.len() && read_ids.clone().all(|id| codes.code(id).is_some());
        let dictionary = if has_same_ids || handles.are_ids() {
            FacilityDictionary::of(earlier)?
        } else {
            let dictionary =
                FacilityDictionary::new(&rows, &handles, kept().map(|row| codes.id(row.id)), codes, watch)?;
            let new_codes = dictionary.codes()?;
            if !kept().all(|row| new_codes.code(codes.id(row.id)) == Some(row.id)) {
                return Ok(None);
            }
            dictionary
        };
        // The warning counts all facilities that are left out, or none.
        if self.count_left_out(&rows, left_out)? {
            for row in kept() {
                watch.spend(16)?;
                if let Lookup::LeftOut(reason) = facilities.find(row.id) {
                    left_out.add(Role::Facilities, Some(codes.id(row.id)), reason);
                }
            }
        }
        dictionary.encode(&mut rows, &handles, watch)?;
        Ok(Some(FacilityRows { rows, dictionary, scope: Some(scope) }))
    }

    /// Each row has the handle of its id, and a facility's rows follow each other.
    fn read(&self, filter: &Filter, left_out: &LeftOut) -> Result<Vec<FacilityRow>> {
        self.watch.begin("reading facilities", 0)?;
        let read = || entrances::read(&self.places, self.locator, filter, self.watch, &left_out.snap_warnings);
        let (entrances, mut rows) = (self.network.as_owner(self.places.table, read)?, Vec::new());
        rows.make_room(entrances.len())?;
        rows.extend(entrances.iter().filter_map(|&entrances::Entrance { id, number, place, footprint, .. }| {
            Some(FacilityRow { id: id?, entrance: number, place, footprint })
        }));
        Ok(rows)
    }

    /// Returns whether any facility is left out.
    fn count_left_out(&self, rows: &[FacilityRow], left_out: &mut LeftOut) -> Result<bool> {
        let mut is_any = false;
        for facility in rows.chunk_by(|_, next| next.entrance > 0) {
            self.watch.spend(facility.len())?;
            if let Some(reason) = entrances::misplaced(facility.iter().map(|row| row.place)) {
                left_out.add(Role::Facilities, Some(self.places.ids().get(facility[0].id)), reason);
                is_any = true;
            }
        }
        Ok(is_any)
    }

    pub fn explain(&self, cause: brknn_engine::Error, dictionary: &FacilityDictionary) -> Error {
        match (cause, dictionary.codes()) {
            (brknn_engine::Error::RepeatedFacility(code), Ok(codes)) => {
                repeats::error(self.network, self.places.table, &self.locator.roads, codes.id(code))
            }
            (cause, _) => cause.into(),
        }
    }
}
