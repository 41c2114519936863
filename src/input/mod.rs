//! From the rows of users' tables to the engine's input.

mod edges;
mod filter;
mod geometry;
pub mod hints;
mod ids;
mod numbers;
mod places;
mod postgis;
mod turns;

pub use self::edges::columns::{EdgeColumns, Needs, edge_columns};
pub use self::edges::oneway::are_codes_clear;
pub use self::edges::reader::{RoadTables, odd_edges, read_roads, read_some_edges};
pub use self::edges::survey::is_unfilled;
pub use self::edges::unread;
pub use self::filter::{FEW_IDS, Filter, Probe};
pub use self::ids::codes::{Codes, FacilityDictionary, RoadDictionaries, RoadIds, id_type};
pub use self::ids::handles::Handles;
pub use self::places::chunk::{Chunk, PlaceRow, RawPosition};
pub use self::places::facilities::{FacilityReader, FacilityRows, open_facilities};
pub use self::places::left_out::LeftOut;
pub use self::places::locate::{Located, Locator, Placing};
pub use self::places::place_argument::PlaceArgument;
pub use self::places::reader::Places;
pub use self::places::snap_warnings::{SnapWarning, Tally};
pub use self::postgis::PostGis;
pub use self::turns::{Turn, path_in_words, read_turns};

pub use self::places::entrances;
