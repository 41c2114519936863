//! How many objects would a new facility win?
//!
//! A site loses ties, so it wins a place exactly where it is strictly nearer than that place's k-th
//! facility. The same test at nodes prunes the search from the site.

use super::site_search::{Demand, SiteSearch};
use crate::base::buffer::sort_by;
use crate::base::{Grow, Result, zeroed};
use crate::knn::node_lists::Lists;
use crate::knn::place_lists::Merger;
use crate::knn::question::Context;
use crate::knn::solver::{Solver, with_lists};
use crate::topology::Stop;

/// Appends `objects`, as places and weights, to `demand`, each with the distance that a site must beat.
/// After an error, those that were appended stay.
pub fn add_demand(
    solver: &mut Solver,
    objects: &mut dyn Iterator<Item = (Stop, f64)>,
    demand: &mut Vec<Demand>,
) -> Result<()> {
    let Context { k, max_distance, has_vacancy, .. } = solver.context;
    with_lists!(&mut solver.source, |lists| {
        let mut merger = Merger::new(&solver.context, lists, solver.seen)?;
        for (place, weight) in objects {
            let kth = if has_vacancy { None } else { merger.nearest(place)?.nth(k - 1) };
            demand.try_push(Demand { place, weight, threshold: kth.map_or(max_distance + 1, |kth| kth.distance) })?;
        }
    });
    Ok(())
}

/// Adds to `won` the weight of `demand` that each of `sites` would win, if it opened alone. A site is
/// given by its entrances. After an error, `won` is as it was.
pub fn count_won(solver: &mut Solver, sites: &[&[Stop]], demand: &mut [Demand], won: &mut [f64]) -> Result<()> {
    let Context { graph, watch, k, max_distance, has_vacancy, .. } = solver.context;
    sort_by(demand, &|a, b| a.bucket(graph.edge_count()).cmp(&b.bucket(graph.edge_count())), watch)?;
    let mut search = SiteSearch::new(graph, demand, solver.positions, solver.dijkstra, watch)?;
    let mut sums: Vec<f64> = zeroed(won.len())?;
    with_lists!(&mut solver.source, |lists| {
        let packing = lists.packing();
        for (site, sum) in sites.iter().zip(&mut sums) {
            let wins_node = |node, distance| {
                if distance > max_distance {
                    return Ok(false);
                }
                solver.counters.vertices_expanded += 1;
                Ok(has_vacancy || lists.of(node)?.get(k - 1).is_none_or(|&kth| distance < packing.distance(kth)))
            };
            search.run(site, wins_node, |object, distance| {
                if distance < demand[object].threshold {
                    *sum += demand[object].weight;
                }
            })?;
        }
    });
    won.iter_mut().zip(sums).for_each(|(won, sum)| *won += sum);
    Ok(())
}
