//! What is looked for at a load, after a query and in `brknn_check`.

use super::inspector::{Inspector, Offender, Sink};
use crate::error::Result;
use crate::input::LeftOut;
use crate::layers::{BuildReport, Layers};
use crate::network::table::Table;
use crate::pg::guc;
use crate::query::{Objects, Query};
use crate::store::progress;

/// Why a network is stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    Load,
    /// A load over the roads of another network, whose own load has warned of them.
    LoadLike,
    /// A refresh or a change of options, which does not say again what the load concluded.
    Rebuild,
}

/// Sends the warnings of a load, a refresh or a change of options.
pub fn warn_of_network(layers: &Layers, report: &mut BuildReport, occasion: Occasion) -> Result<()> {
    guc::without_jit(|| {
        progress::reported(&layers.network.stored.name, "roads", |watch| {
            let (roads, road_ids) = layers.roads.open()?;
            let mut inspector = Inspector {
                network: layers.network,
                roads: &roads,
                road_ids,
                watch,
                sink: None,
                unit: Default::default(),
            };
            if occasion == Occasion::Load {
                inspector.tell_conclusions(report)?;
            }
            if occasion != Occasion::LoadLike {
                inspector.inspect_roads(report.turned_lines > 0)?;
            }
            inspector.warn_of_places(&mut report.left_out, &[])?;
            inspector.writers_privilege()?;
            inspector.sample_tables()
        })
    })
}

/// Sends the warnings of a query that has read `tables`.
pub fn warn_of_query(query: &mut Query, tables: &[&Table]) -> Result<()> {
    let mut inspector = Inspector::of(query, None);
    inspector.no_roads()?;
    if query.report.has_turns_left_out {
        inspector.turns_left_out()?;
    }
    inspector.warn_of_places(&mut query.report.left_out, tables)
}

/// Gives `sink` every offender in the network's tables, which are read as the caller.
pub fn list_offenders(query: &mut Query, objects: Option<&Table>, sink: Sink) -> Result<()> {
    let (network, mut sink) = (query.layers.network, |offender: Offender| sink(offender));
    let mut inspector = Inspector::of(query, Some(&mut sink));
    inspector.inspect_roads(false)?;
    inspector.list_odd_edges()?;
    inspector.list_blind_spot()?;
    inspector.writers_privilege()?;
    if let Some(table) = &network.facilities {
        inspector.list_places(&Objects::unnamed(query, table)?)?;
        inspector.empty_position(table)?;
    }
    if let Some(table) = objects {
        let objects = Objects::unnamed(query, table)?.weighed();
        inspector.list_places(&objects)?;
        inspector.empty_position(table)?;
        inspector.list_repeated_ids(&objects)?;
        inspector.list_unusable_index(table)?;
    }
    // The rows say all that a rebuild in this call would warn of.
    (query.report.left_out, query.report.has_turns_left_out) = (LeftOut::default(), false);
    Ok(())
}
