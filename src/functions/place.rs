//! Puts a call's own `place` argument on the network.

use brknn_engine::{Grow, Stop};

use crate::columns::Role;
use crate::diagnose;
use crate::error::Result;
use crate::input::{PlaceArgument, SnapWarning, entrances};
use crate::query::Query;

/// Where a row in this `role` would be. If that is nowhere, there is a warning.
pub fn entrances(query: &mut Query, place: PlaceArgument, role: Role) -> Result<Vec<Stop>> {
    let layers = query.layers;
    let snapper = if matches!(place, PlaceArgument::Vertex(_)) { None } else { layers.snapper(&mut query.report)? };
    let locator = layers.roads.locator(snapper.as_ref())?;
    let chunk = place.to_chunk(role, &layers.network.edges, &locator)?;
    let placings = locator.placings(&chunk, query.watch)?;
    let (mut places, mut warning) = (Vec::new(), None);
    for (row, &placing) in chunk.iter().zip(&placings) {
        warning = warning.or(SnapWarning::passed_over(&locator, chunk.role, row, placing, query.watch)?);
        placing.map_or(Ok(()), |located| places.try_push(located.stop))?;
    }
    let reason = entrances::misplaced(placings.iter().map(|placing| placing.map(|located| located.stop)));
    diagnose::warn_of_argument(query, place, reason, warning);
    Ok(places)
}
