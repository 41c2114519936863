//! Makes the roads.

use brknn_engine::{Image, RoadOptions, Roads, Update, Watch};

use super::BuildReport;
use super::derive::{Earlier, Recipe};
use crate::error::{ColumnProblem, Result};
use crate::network::Network;
use crate::read::{self, RoadDictionaries};

pub struct RoadRecipe<'a>(pub &'a Network);

impl Recipe for RoadRecipe<'_> {
    fn read(&self, _earlier: Option<Earlier>, watch: &Watch, report: &mut BuildReport) -> Result<Update> {
        build_roads(self.0, watch, report).map(Update::Base)
    }

    fn counts(&self, base: &[u8], _patch: Option<&[u8]>) -> Result<[usize; 2]> {
        let roads = Roads::open(base)?;
        Ok([roads.vertex_count(), roads.edge_count()])
    }
}

fn build_roads(network: &Network, watch: &Watch, report: &mut BuildReport) -> Result<Image> {
    let definition = &network.stored.definition;
    let dictionaries = network.as_owner(&network.edges, || RoadDictionaries::read(&network.edges, watch))?;
    let ids = dictionaries.ids()?;
    let (rows, coordinates, turned_lines) = read::roads(network, ids, watch)?;
    let (travel, min_component_size) = (definition.travel.into(), definition.min_component_size);
    let options = RoadOptions { directions: network.directions(), travel, coordinates, min_component_size };
    let (mut image, _) = Roads::build(rows, options, watch).map_err(|error| match error {
        brknn_engine::Error::RepeatedEdge(code) => {
            network.edges_error(ColumnProblem::RepeatedEdgeId(ids.edges.id(code).to_string()))
        }
        other => ids.name_in(other),
    })?;
    report.turned_lines = turned_lines.len();
    report.first_turned_line = turned_lines.into_iter().min().map(|edge| ids.name(edge).to_string());
    dictionaries.append_to(&mut image);
    Ok(image)
}
