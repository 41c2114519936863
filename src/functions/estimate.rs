//! How many rows a query returns, for the planner. It reads the catalog and the planner's statistics, and no layer.
//!
//! Each object has the same number of facilities, and each facility its even share of those pairs.

use brknn_engine::vertices_within;

use super::status;
use crate::catalog::{self, StoredNetwork};
use crate::columns::Role;
use crate::error::Result;
use crate::extension::Extension;
use crate::pg::Oid;
use crate::pg::call::support::{Planned, PlannedCall};
use crate::pg::call::{Call, Reply};
use crate::pg::catalog::heap::SnapshotKind;
use crate::pg::catalog::names;
use crate::store;

/// PostgreSQL's own guess at the length of an array that it knows nothing of. It serves for an unknown `k` too.
const UNKNOWN_COUNT: f64 = 10.0;

/// `brknn_estimate_rows` is declared with the symbol of `brknn_list_networks`. A connection that still has 1.0.0's
/// library finds that symbol and is asked to reconnect, where a new one would give it an error about a missing function.
pub fn rows_or_networks(call: &Call) -> Result<Reply> {
    call.reply_to_planner(rows).map_or_else(|| status::networks(call), Ok)
}

fn rows(call: &PlannedCall) -> Option<f64> {
    let length = |argument: &str| call.array_length(argument).unwrap_or(UNKNOWN_COUNT);
    let batch_rows = || {
        let network = Sizes::of(call)?;
        Some(network.batch(length("facility_ids")) * network.objects(call)? * network.zone_share(call))
    };
    match call.function.trim_end_matches("_text") {
        "brknn_batch" => batch_rows(),
        "brknn_sync" => {
            let network = Sizes::of(call)?;
            let is_by_distance = matches!(call.argument("k", |row| row.number(0)), Planned::Null);
            let share = if is_by_distance { network.share_within(call) } else { network.zone_share(call) };
            let pairs = network.batch(length("facility_ids")) * network.objects(call)? * share;
            // What the table lacks or has in excess must change, and one pair in a hundred is taken to be replaced.
            Some((pairs - table_rows(call, "members", None)?).abs() + pairs / 50.0)
        }
        "brknn_count" | "brknn_areas" => {
            let asked = length("facility_ids");
            Some(Sizes::of(call).map_or(asked, |network| network.batch(asked)))
        }
        "brknn_nearest" => {
            let network = Sizes::of(call)?;
            Some(length("object_ids") * network.facilities * network.zone_share(call))
        }
        "brknn_facilities_near" => Sizes::of(call).map(|network| network.facilities * network.zone_share(call)),
        "brknn_objects_near" => {
            let network = Sizes::of(call)?;
            let within = network.objects(call)? * network.share_within(call);
            let asks_for_all = matches!(call.argument("k", |row| row.number(0)), Planned::Null);
            Some(if asks_for_all { within } else { within.min(count(call, "k")) })
        }
        "brknn_routes" => Some(call.array_length("facility_ids").unwrap_or_else(|| length("object_ids"))),
        "brknn_isochrones" => call.array_length("limits"),
        "brknn_route" => call.array_length("stops").map(|stops| (stops - 1.0).max(0.0)),
        "brknn_matrix" => Some(
            length("origins")
                * length("destinations")
                * Sizes::of(call).map_or(1.0, |network| network.share_within(call)),
        ),
        "brknn_zone" => {
            let network = Sizes::of(call)?;
            // A zone also has a part of each edge on its rim.
            let whole_edges = network.edges * network.zone_share(call);
            Some(network.batch(length("facility_ids")) * (1.0 + whole_edges + whole_edges.sqrt()))
        }
        "brknn_sites" => table_rows(call, "sites", None),
        "brknn_choose_sites" => {
            let goal = call.argument("goal", |row| row.text(0));
            let n =
                if matches!(goal, Planned::Value(goal) if goal == "fewest") { UNKNOWN_COUNT } else { count(call, "n") };
            Some(table_rows(call, "sites", None).map_or(n, |sites| sites.min(n)))
        }
        "brknn_pairs" => {
            let within = table_rows(call, "destinations", None)? * Sizes::of(call)?.share_within(call);
            let asks_for_all = matches!(call.argument("k", |row| row.number(0)), Planned::Null);
            Some(table_rows(call, "origins", None)? * if asks_for_all { within } else { within.min(count(call, "k")) })
        }
        "brknn_assign" => table_rows(call, "origins", None),
        "brknn_snap" => table_rows(call, "places", None),
        _ => None,
    }
}

/// An argument that is a count. A NULL asks for no rows.
fn count(call: &PlannedCall, argument: &str) -> f64 {
    match call.argument(argument, |row| row.number(0)) {
        Planned::Value(count) => count,
        Planned::Null => 0.0,
        Planned::Unknown => UNKNOWN_COUNT,
    }
}

/// The rows of the table that an argument names, or of `default` if the argument is NULL.
fn table_rows(call: &PlannedCall, argument: &str, default: Option<Oid>) -> Option<f64> {
    match call.argument(argument, |row| Ok(row.oid(0))) {
        Planned::Value(table) => call.rows_of(table),
        Planned::Null => call.rows_of(default?),
        Planned::Unknown => None,
    }
}

struct Sizes {
    stored: StoredNetwork,
    vertices: f64,
    edges: f64,
    facilities: f64,
}

impl Sizes {
    fn of(call: &PlannedCall) -> Option<Self> {
        let Planned::Value(name) = call.argument("network", |row| row.text(0)) else { return None };
        let extension = Extension::current().ok()?;
        let stored = catalog::find(&extension, &name, SnapshotKind::Latest).ok()?;
        let counts = status::counts(&stored, &store::residents(&stored, &extension));
        let [vertices, edges, facilities] = counts.map(|count| count.max(1) as f64);
        Some(Self { stored, vertices, edges, facilities })
    }

    fn batch(&self, asked: f64) -> f64 {
        asked.min(self.facilities)
    }

    fn objects(&self, call: &PlannedCall) -> Option<f64> {
        let own =
            self.stored.definition.tables.get(&Role::Objects).map(|table| {
                names::relation_named(&table.schema, &table.name).unwrap_or(self.stored.table(Role::Objects))
            });
        table_rows(call, "objects", own)
    }

    /// The part of the network that has one facility among its k nearest, and within `max_distance`.
    fn zone_share(&self, call: &PlannedCall) -> f64 {
        (count(call, "k") / self.facilities).min(self.share_within(call))
    }

    /// The part of the network that is within `max_distance` of one place.
    fn share_within(&self, call: &PlannedCall) -> f64 {
        let within = match call.argument("max_distance", |row| row.number(0)) {
            Planned::Value(cost) => vertices_within(&self.stored.definition.radii, cost),
            Planned::Null | Planned::Unknown => f64::INFINITY,
        };
        (within / self.vertices).min(1.0)
    }
}
