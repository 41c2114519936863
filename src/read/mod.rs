//! From the rows of users' tables to the engine's input.

mod chunk;
mod codes;
mod costs;
mod doubts;
mod edge_columns;
pub mod entrances;
mod filter;
mod geometry;
mod handles;
mod left_out;
mod locate;
mod numbers;
mod oneway;
mod places;
mod postgis;
pub mod remedy;
mod road_layer;
mod roads;
mod survey;

use brknn_engine::{FacilityRow, Grow, Watch};

pub use self::chunk::{PlaceRow, RawPosition};
pub use self::codes::{Codes, FacilityDictionary, RoadDictionaries, RoadIds, id_type};
pub use self::doubts::{Doubt, Tally};
pub use self::edge_columns::{EdgeColumns, Needs, edge_columns};
pub use self::filter::{Filter, Probe};
pub use self::handles::Handles;
pub use self::left_out::LeftOut;
pub use self::locate::{Located, Locator, Placing};
pub use self::places::{Places, has_points};
pub use self::postgis::PostGis;
pub use self::road_layer::{RoadReport, open_roads, road_base, road_update};
pub use self::roads::odd_edges;
use crate::error::{Error, Result};
use crate::network::table::Table;

/// The rows have the codes of the dictionary, which takes over those of `earlier`.
pub fn facilities(
    table: &Table,
    locator: &Locator,
    earlier: Codes,
    watch: &Watch,
    left_out: &mut LeftOut,
) -> Result<(Vec<FacilityRow>, FacilityDictionary)> {
    watch.begin("reading facilities", 0)?;
    let places = Places::new(table, locator)?;
    let entrances = entrances::read(&places, locator, &Filter::All, watch, &left_out.doubts)?;
    let mut rows = Vec::new();
    rows.make_room(entrances.len())?;
    for facility in entrances::by_owner(&entrances) {
        watch.spend(facility.len())?;
        if let Some(reason) = entrances::misplaced(facility) {
            left_out.add(table.role, places.ids().of(facility[0].id), reason);
        }
        rows.extend(facility.iter().filter_map(|entrance| {
            Some(FacilityRow { id: entrance.id?, entrance: entrance.number, place: entrance.place })
        }));
    }
    let dictionary = FacilityDictionary::encode(&mut rows, &places.ids(), earlier, watch)?;
    Ok((rows, dictionary))
}

/// Says which table a value came from, in the errors that are raised without knowing it.
fn in_table(table: &Table, error: Error) -> Error {
    match error {
        Error::NotWhole { value, table: None } => Error::NotWhole { value, table: Some(table.name()) },
        Error::InexactFloat { value, table: None } => Error::InexactFloat { value, table: Some(table.name()) },
        other => other,
    }
}
