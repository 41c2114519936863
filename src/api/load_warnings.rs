//! What `brknn_load` says about the roads that it has read.

use crate::columns::spelling::is_spelled;
use crate::columns::{Field, Role};
use crate::error::Warning;
use crate::layers::BuildReport;
use crate::network::Network;

/// `directed` is the load's argument.
pub fn send(network: &Network, report: &BuildReport, directed: Option<bool>) {
    let findings = report.findings.unwrap_or_default();
    if directed.is_none() && !network.stored.definition.directed {
        let remedy = network.stored.load_call().directed(true).to_string();
        Warning::Undirected { mostly_opposed: findings.mostly_opposed, remedy }.send();
    }
    if findings.costs_in_degrees {
        Warning::CostsInDegrees.send();
    }
    if let Some(first) = &report.first_turned_line {
        Warning::TurnedLines { count: report.turned_lines, first }.send();
    }
    warn_of_unmapped_reverse_cost(network);
}

/// Naming `cost_s` or `length_m` alone would mix its unit with that of `reverse_cost`.
fn warn_of_unmapped_reverse_cost(network: &Network) {
    let given = network.stored.definition.given.of(Role::Edges).0;
    if let Some(Some(cost)) = given.get(&Field::Cost)
        && !is_spelled(cost, Field::Cost.key())
        && !given.contains_key(&Field::ReverseCost)
        && let Some(reverse) = network.edges.column(Field::ReverseCost)
    {
        let columns = network.edges.relation.columns();
        let spelled = |name: &str| columns.iter().map(|column| column.name.as_str()).find(|&own| is_spelled(own, name));
        let likely = spelled(&format!("reverse_{cost}"));
        if likely.is_some() || spelled(Field::Cost.key()).is_some() {
            let remedy = network.stored.load_call().column(Role::Edges, Field::ReverseCost, likely).to_string();
            Warning::UnmappedReverseCost { cost, reverse_cost: &reverse.name, remedy }.send();
        }
    }
}
