//! How many vertices lie within some cost of a typical place, from a few short searches.

use crate::base::dijkstra::Dijkstra;
use crate::base::{NodeIx, Result, Watch};
use crate::metric::nodes::NodeGraph;
use crate::roads::Roads;

const ORIGINS: usize = 15;
/// The numbers of vertices whose radii are measured. Stored radii rely on these.
const COUNTS: [usize; 5] = [4, 16, 64, 256, 1024];

/// The median costs within which a search settles 4, 16, 64, 256 and 1,024 vertices, as far as any does.
pub fn sample_radii(roads: &Roads, watch: &Watch) -> Result<Vec<f64>> {
    let (mut search, mut radii) = (Dijkstra::default(), COUNTS.map(|_| Vec::new()));
    let graph = NodeGraph::without_turns(roads.metric.arcs, roads.direction);
    let origins = ORIGINS.min(graph.node_count());
    for origin in 0..origins {
        search.start(graph.node_count())?;
        search.relax(NodeIx::new((2 * origin + 1) * graph.node_count() / (2 * origins)), 0)?;
        for settled in 1..=COUNTS[COUNTS.len() - 1] {
            let Some((node, distance)) = search.settle() else { break };
            watch.spend(1 + graph.degree(node))?;
            if let Ok(step) = COUNTS.binary_search(&settled) {
                radii[step].push(distance);
            }
            graph.arcs_out(node).try_for_each(|(head, cost)| search.relax(head, distance + cost))?;
        }
    }
    let medians = radii.iter_mut().filter(|found| !found.is_empty()).scan(0, |previous, found| {
        found.sort_unstable();
        *previous = found[found.len() / 2].max(*previous);
        Some(roads.metric.report(*previous))
    });
    Ok(medians.collect())
}

/// About how many vertices lie within `cost`, given [`sample_radii`]. Infinite if the radii say nothing.
pub fn vertices_within(radii: &[f64], cost: f64) -> f64 {
    let radii = &radii[..radii.len().min(COUNTS.len())];
    let step = radii.partition_point(|&radius| radius <= cost);
    let (start, power) = match radii {
        [] => return f64::INFINITY,
        // Short of the next junction, there is only the street itself.
        _ if step == 0 => (0, 1.0),
        _ if step < radii.len() => (step - 1, 4f64.log(radii[step] / radii[step - 1])),
        // Farther out, the count grows as it did last, but no slower than a line nor much faster than a plane.
        [.., before, last] => (step - 1, 4f64.log(last / before).clamp(1.0, 2.2)),
        [_] => (0, 2.0),
    };
    let count = COUNTS[start] as f64 * (cost / radii[start]).powf(power);
    if count.is_nan() { COUNTS[start] as f64 } else { count }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_follow_the_radii_and_go_on_beyond_them() {
        let (plane, line) = ([1.0, 2.0, 4.0, 8.0, 16.0], [2.0, 8.0, 32.0]);
        for (radii, cost, count) in [
            (&plane[..], 0.5, 2.0),
            (&plane, 3.0, 36.0),
            (&plane, 160.0, 102_400.0),
            (&line, 320.0, 640.0),
            (&[0.0, 0.0], 0.0, 16.0),
        ] {
            assert!((vertices_within(radii, cost) / count - 1.0).abs() < 1e-9, "{radii:?}, {cost}");
        }
        assert_eq!(vertices_within(&[], 1.0), f64::INFINITY);
    }
}
