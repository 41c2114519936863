//! Problems of the edges' costs and lines.

use brknn_engine::markers::{self, Marker};
use brknn_engine::{EdgeIx, units};

use super::hints::{closing_view, number_sql, with_view};
use super::inspector::{Inspector, Shape};
use super::messages::{self, BetterCosts};
use crate::columns::spelling::is_spelled;
use crate::columns::{Field, Role};
use crate::error::{Problem, Result};
use crate::input::{hints, odd_edges};
use crate::network::table::Table;
use crate::pg::catalog::system::prefix_of;
use crate::pg::room;

const COSTS: [Field; 2] = [Field::Cost, Field::ReverseCost];
/// On a sphere of the earth's mean radius.
const METRES_PER_DEGREE: u32 = 111_195;

impl Inspector<'_> {
    pub(super) fn inspect_costs(&mut self) -> Result<()> {
        let edges = &self.network.edges;
        // Costs that brknn works out from the lines have none of these faults.
        let Some(column) = edges.column(Field::Cost) else { return Ok(()) };
        if let Some(kind) = units::degree_costs(self.roads, self.watch)? {
            let report = messages::degree_costs(kind, &edges.name(), &column.name, self.better_costs());
            self.tell(Problem::DegreeCosts, edges, report)?;
        }
        self.unlike_costs(&column.name)?;
        self.marker_costs()
    }

    fn better_costs(&self) -> BetterCosts {
        let (edges, load) = (&self.network.edges, self.network.stored.load_call());
        let [cost, reverse_cost] = ["cost_s", "reverse_cost_s"].map(|name| spelled(edges, name));
        let named = |cost: Option<&str>, reverse_cost: Option<&str>| {
            load.clone().column(Role::Edges, Field::Cost, cost).column(Role::Edges, Field::ReverseCost, reverse_cost)
        };
        let [has_reverse_cost, has_oneway] =
            [Field::ReverseCost, Field::Oneway].map(|field| edges.column(field).is_some());
        if cost.is_some() && reverse_cost.is_some() == has_reverse_cost {
            return BetterCosts::Seconds(named(cost.as_deref(), reverse_cost.as_deref()).to_string());
        }
        let (length, joins) = match &self.network.vertices {
            Some(vertices) if edges.column(Field::Geom).is_none() => chord_length(edges, vertices),
            _ if !has_oneway && units::is_all_two_way(self.roads) => {
                let load = if has_reverse_cost { named(None, None).directed(false) } else { named(None, None) };
                return BetterCosts::Metres(load.to_string());
            }
            _ => (
                format!("{gis}ST_Length({}::{gis}geography)", edges.sql(Field::Geom), gis = prefix_of("postgis")),
                String::new(),
            ),
        };
        // Only a view keeps the directions that the costs close.
        let metres = COSTS
            .map(|field| (field, format!("CASE WHEN {} >= 0 THEN {length} ELSE -1 END", number_sql(edges, field))));
        let mut view = hints::view(edges, "in_metres", &metres, &[]);
        view.query += &joins;
        BetterCosts::Metres(with_view(load, &view))
    }

    /// Naming `cost_s` or `length_m` alone would mix its unit with that of `reverse_cost`.
    fn unlike_costs(&mut self, cost: &str) -> Result<()> {
        let (edges, stored) = (&self.network.edges, &self.network.stored);
        let given = stored.definition.given.of(Role::Edges).0;
        let is_named_alone = given.contains_key(&Field::Cost) && !given.contains_key(&Field::ReverseCost);
        let Some(reverse_cost) = edges.column(Field::ReverseCost).filter(|_| is_named_alone) else { return Ok(()) };
        let likely = spelled(edges, &format!("reverse_{cost}"));
        if is_spelled(cost, Field::Cost.key()) || (likely.is_none() && spelled(edges, Field::Cost.key()).is_none()) {
            return Ok(());
        }
        let remedy = stored.load_call().column(Role::Edges, Field::ReverseCost, likely.as_deref()).to_string();
        self.tell(Problem::UnlikeCosts, edges, messages::unlike_costs(cost, &reverse_cost.name, remedy))
    }

    fn marker_costs(&mut self) -> Result<()> {
        let (roads, edges) = (self.roads, &self.network.edges);
        let mut markers = markers::marker_costs(roads, self.watch)?;
        brknn_engine::sort_by(
            &mut markers,
            &|a, b| roads.topology.edge_name(a.edge).cmp(&roads.topology.edge_name(b.edge)),
            self.watch,
        )?;
        let (mut huge, mut round) = (None, Vec::new());
        for (cost, is_huge) in markers.iter().map(|marker| (marker.cost.round(), marker.is_huge)) {
            if is_huge {
                huge = Some(cost.min(huge.unwrap_or(cost)));
            } else if round.iter().all(|known: &f64| (known - cost).abs() > markers::PRECISION * cost / 2.0) {
                round.push(cost);
            }
        }
        markers.dedup_by_key(|marker| marker.edge);
        // The spans of one plain line are one row.
        let rows = || {
            markers.chunk_by(|a, b| {
                roads.topology.edge_name(a.edge).id.is_some_and(|id| roads.topology.edge_name(b.edge).id == Some(id))
            })
        };
        if self.is_listing() {
            return rows().try_for_each(|row| {
                let (spans, cost): (Vec<EdgeIx>, f64) =
                    (room::collect(row.iter().map(|marker| marker.edge))?, row[0].cost.round());
                let detail = format!("A cost of {cost} leaves its direction open. A negative cost closes it.");
                self.list_edges(Problem::MarkerCost, spans[0], &detail, Shape::Edges(&spans))
            });
        }
        let Some(&Marker { edge: first, cost, .. }) = markers.first() else { return Ok(()) };
        let remedy = with_view(self.network.stored.load_call(), &closing_view(edges, huge, &round));
        let report = messages::marker_costs(rows().count() as u64, &self.edge_in_words(first), cost.round(), remedy);
        self.warn(Problem::MarkerCost, edges, &report);
        Ok(())
    }

    pub(super) fn list_odd_edges(&mut self) -> Result<()> {
        let (network, watch) = (self.network, self.watch);
        odd_edges(network, watch, &mut |problem, edge, lines| {
            let detail = match problem {
                Problem::NullCost => format!("A cost of {edge} is null or NaN, which closes that direction."),
                Problem::ZeroSpeed => {
                    format!("A speed of 0 closes {edge}. If none is recorded, give speed a default in columns.")
                }
                _ => format!("The geometry of {edge} is null or empty."),
            };
            self.list(problem.into(), &network.edges, edge.id, &detail, Shape::Lines(lines))
        })
    }
}

/// The column that has this name in any letter case.
fn spelled(table: &Table, name: &str) -> Option<String> {
    table.relation.columns().into_iter().map(|column| column.name).find(|own| is_spelled(own, name))
}

/// The metres between an edge's ends, and the joins that it takes.
fn chord_length(edges: &Table, vertices: &Table) -> (String, String) {
    let gis = prefix_of("postgis");
    let [lon, lat] = match vertices.position {
        [Field::Geom] => ["X", "Y"].map(|axis| format!("{gis}ST_{axis}({}::{gis}geometry)", vertices.sql(Field::Geom))),
        _ => [0, 1].map(|axis| number_sql(vertices, vertices.position[axis])),
    };
    let joins = [("a", Field::Source), ("b", Field::Target)].map(|(end, field)| {
        let (id, table) = (vertices.sql(Field::Id), vertices.name());
        let (select, key) = (format!("SELECT {id}, {lon}, {lat} FROM {table}"), edges.sql(field));
        format!(" JOIN ({select}) {end} (id_{end}, lon_{end}, lat_{end}) ON id_{end} = {key}")
    });
    let length =
        format!("{METRES_PER_DEGREE} * sqrt(((lon_b - lon_a) * cosd((lat_a + lat_b) / 2)) ^ 2 + (lat_b - lat_a) ^ 2)");
    (length, joins.concat())
}
