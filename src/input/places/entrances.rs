//! Facilities, sites and destinations, which may each have several entrances. An origin has one.

use brknn_engine::{Footprint, Grow, Misplaced, Point, Stop, Watch};

use super::chunk::Chunk;
use super::snap_warnings::SnapWarnings;
use crate::columns::Role;
use crate::error::{Error, Limited, Result};
use crate::input::{Filter, Locator, PlaceRow, Places, Placing, RawPosition};
use crate::pg::value::id::Id;

#[derive(Debug, Clone, Copy)]
pub struct Entrance {
    /// A handle; see [`Places::ids`].
    pub id: Option<i64>,
    /// From 0 within its facility or site.
    pub number: u32,
    pub place: std::result::Result<Stop, Misplaced>,
    /// The point that was snapped, if there is one.
    pub point: Option<Point>,
    pub delay: f64,
    /// Only a facility has one.
    pub footprint: Footprint,
}

/// Reads and places the entrances. Those of one facility or site follow each other.
pub fn read(
    places: &Places,
    locator: &Locator,
    filter: &Filter,
    watch: &Watch,
    snap_warnings: &SnapWarnings,
) -> Result<Vec<Entrance>> {
    let (table, mut entrances) = (places.table, Vec::new());
    places.read(filter, watch, |chunk| {
        match table.role {
            Role::Facilities => {}
            Role::Sites => Limited::SiteEntrances.check(entrances.len() + chunk.len())?,
            role => Limited::Terminals(role.key()).check(entrances.len() + chunk.len())?,
        }
        let mut delays = chunk.extras().iter().map(|extras| extras.delay);
        locator.locate_in_order(chunk, watch, |row, placing| {
            let delay = delays.next().unwrap_or_default();
            if table.role == Role::Facilities {
                let is_blank = places.ids().of(row.id).is_none_or(Id::is_blank);
                match row.raw {
                    // A row with neither id nor position is an empty line of a CSV file.
                    RawPosition::Nothing(Misplaced::NullPosition) if is_blank => return Ok(()),
                    raw if row.id.is_none() => {
                        return Err(Error::NullFacilityId { row: raw.describe(&locator.ids), table: table.name() });
                    }
                    _ => {}
                }
            }
            snap_warnings.add_row((places, locator, chunk), row, placing, watch)?;
            let number = if let RawPosition::Entrance(_, number) = row.raw { number } else { 0 };
            Ok(entrances.try_push(Entrance {
                id: row.id,
                number,
                place: placing.map(|located| located.stop),
                point: row.raw.point(),
                delay,
                footprint: if table.role == Role::Facilities {
                    footprint(locator, chunk, row, placing)
                } else {
                    Footprint::default()
                },
            })?)
        })
    })?;
    // A stored result of `brknn_snap` has a row for each entrance.
    if table.role.has_entrances() && table.snap_distance().is_some() {
        let ids = places.ids();
        let key = |entrance: &Entrance| (ids.of(entrance.id), entrance.place.err());
        brknn_engine::sort_by(&mut entrances, &|a, b| key(a).cmp(&key(b)), watch)?;
        for same_id in entrances.chunk_by_mut(|a, b| ids.of(a.id) == ids.of(b.id) && a.id.is_some()) {
            (0..).zip(same_id).for_each(|(number, entrance)| entrance.number = number);
        }
    }
    Ok(entrances)
}

/// The part of the roads on which a facility's placing depends.
fn footprint(locator: &Locator, chunk: &Chunk, row: &PlaceRow, placing: Placing) -> Footprint {
    if let RawPosition::Fraction(edge, _) | RawPosition::Offset(edge, _) = row.raw {
        return Footprint::on_edge(edge);
    }
    let Some((point, snapper)) = row.raw.point().zip(locator.snapper.as_ref()) else { return Footprint::default() };
    let (outline, reach) = match (placing, chunk.outline(row)) {
        // The road that shows its axes to be swapped is somewhere else altogether.
        (Err(Misplaced::SwappedAxes), _) => (None, f64::INFINITY),
        (Ok(located), None) => (None, located.snap_distance),
        (_, outline) => (outline, snapper.max_distance()),
    };
    Footprint::around(&locator.roads.topology.lines, point, outline.unwrap_or_default(), reach)
}

/// Why a facility or site with these entrances is left out, if none of them is on the network.
pub fn misplaced(mut places: impl Iterator<Item = std::result::Result<Stop, Misplaced>>) -> Option<Misplaced> {
    places.next()?.err().filter(|_| places.all(|place| place.is_err()))
}
