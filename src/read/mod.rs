//! From the rows of users' tables to the engine's input.

mod filter;
mod geometry;
mod left_out;
mod locate;
mod places;
mod postgis;
mod roads;

use brknn_engine::{FacilityRow, Grow, Watch};

pub use self::filter::{Filter, Probe};
pub use self::left_out::LeftOut;
pub use self::locate::{Located, Locator, PlaceRow, RawPosition};
pub use self::places::{Places, has_points};
pub use self::roads::roads;
use crate::error::{Error, Result};
use crate::network::table::Table;

pub fn facilities(table: &Table, locator: &Locator, watch: &Watch, left_out: &mut LeftOut) -> Result<Vec<FacilityRow>> {
    watch.begin("reading facilities", 0)?;
    let mut rows = Vec::new();
    Places::new(table, locator)?.read(&Filter::All, watch, |entries| {
        if let Some(nameless) = entries.iter().find(|entry| entry.id.is_none()) {
            return Err(Error::NullFacilityId { row: nameless.raw.to_string(), table: table.name() });
        }
        rows.make_room(entries.len())?;
        locator.locate(entries, watch, |id, located| {
            let place =
                located.map(|located| located.place).inspect_err(|&reason| left_out.add(table.role, id, reason));
            rows.extend(id.map(|id| FacilityRow { id, place }));
        })
    })?;
    Ok(rows)
}

/// Says which table a value came from, in the errors that are raised without knowing it.
fn in_table(table: &Table, error: Error) -> Error {
    match error {
        Error::NotWhole { value, table: None } => Error::NotWhole { value, table: Some(table.name()) },
        other => other,
    }
}
