//! From the rows of users' tables to the engine's input.

mod chunk;
mod codes;
mod costs;
mod doubts;
mod edge_columns;
pub mod entrances;
mod facilities;
mod filter;
mod geometry;
mod handles;
mod left_out;
mod locate;
mod numbers;
mod oneway;
mod place_argument;
mod places;
mod postgis;
pub mod remedy;
mod repeats;
mod road_layer;
mod roads;
mod survey;

pub use self::chunk::{PlaceRow, RawPosition};
pub use self::codes::{Codes, RoadDictionaries, RoadIds, id_type};
pub use self::doubts::{Doubt, Tally};
pub use self::edge_columns::{EdgeColumns, Needs, edge_columns};
pub use self::facilities::{facility_base, facility_update, open_facilities};
pub use self::filter::{Filter, Probe};
pub use self::handles::Handles;
pub use self::left_out::LeftOut;
pub use self::locate::{Located, Locator, Placing};
pub use self::place_argument::PlaceArgument;
pub use self::places::{Places, has_points};
pub use self::postgis::PostGis;
pub use self::road_layer::{RoadReport, open_roads, road_base, road_update};
pub use self::roads::odd_edges;
pub use self::survey::is_unfilled;
use crate::error::Error;
use crate::network::table::Table;

/// Says which table a value came from, in the errors that are raised without knowing it.
fn in_table(table: &Table, error: Error) -> Error {
    match error {
        Error::NotWhole { value, table: None } => Error::NotWhole { value, table: Some(table.name()) },
        Error::InexactFloat { value, table: None } => Error::InexactFloat { value, table: Some(table.name()) },
        other => other,
    }
}
