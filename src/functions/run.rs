//! The frame round every query: its snapshot, its layers, its warnings and its statistics.

use crate::diagnose;
use crate::error::{Result, Twin, about_network};
use crate::extension::Release;
use crate::layers::{BuildReport, Layers};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::call::Reply;
use crate::pg::guc;
use crate::pg::output::Rows;
use crate::query::Query;
use crate::query::stats::{self, Stats};
use crate::store::progress;

/// Runs `body` for the function `name` or for its `_text` twin, whichever `rows` belong to, and returns those rows.
///
/// `tables` are the objects, sites or places that `body` reads.
pub fn run(
    name: &'static str,
    network: &Network,
    tables: &[&Table],
    mut rows: Rows,
    body: &mut dyn FnMut(&mut Query, &mut Rows) -> Result<()>,
) -> Result<Reply> {
    let twin = twin_of(name, network, &rows);
    network.with_usable_snapshot(tables, || run_locked(network, tables, twin, &mut |query| body(query, &mut rows)))?;
    Ok(rows.finish())
}

/// The twin to name in an error about an id that is no whole number. `None` if `rows` are the twin's own.
pub fn twin_of(name: &'static str, network: &Network, rows: &Rows) -> Option<Twin> {
    (!rows.has_text_ids()).then(|| Twin { of: name, is_installed: network.extension.has(Release::V1_1) })
}

/// Runs `body` on the network's current layers, inside [`Network::with_usable_snapshot`].
pub fn run_locked(
    network: &Network,
    tables: &[&Table],
    twin: Option<Twin>,
    body: &mut dyn FnMut(&mut Query) -> Result<()>,
) -> Result<()> {
    run_on(network, None, tables, twin, body)
}

/// The same, on `layers` if they are known to be the current ones.
pub fn run_on(
    network: &Network,
    layers: Option<Layers>,
    tables: &[&Table],
    twin: Option<Twin>,
    body: &mut dyn FnMut(&mut Query) -> Result<()>,
) -> Result<()> {
    let answer = || {
        let mut report = BuildReport::default();
        let layers = &layers.map_or_else(|| Layers::current(network, &mut report), Ok)?;
        let ((roads, road_ids), (facilities, facility_ids)) = (layers.roads.open()?, layers.facilities()?);
        progress::watched(|watch| {
            let (roads, stats) = (&roads, Stats::default());
            let mut query = Query { layers, roads, facilities, road_ids, facility_ids, twin, watch, report, stats };
            body(&mut query)?;
            diagnose::warn_of_query(&mut query, tables)?;
            stats::record(Stats {
                built: query.report.built.iter().map(|layer| layer.name()).collect(),
                patched: query.report.patched.iter().map(|layer| layer.name()).collect(),
                ..query.stats
            });
            Ok(())
        })
    };
    guc::without_jit(|| about_network(&network.stored.name, answer))
        .map_err(|error| diagnose::with_hint(network, tables, error))
}
