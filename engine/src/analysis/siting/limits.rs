//! How far a search from a site has to go.

use super::site_search::SiteSearch;
use crate::base::dijkstra::Dijkstra;
use crate::base::{Distance, NodeIx, Result};
use crate::metric::cost::CLOSED;

/// For each node, the most that any object has left of its radius on arriving there. A site that is
/// farther from the node is of no use to the objects that would pass it.
///
/// One search from all objects at once finds this. It counts down from [`CLOSED`], so that the most comes first.
pub struct SearchLimits(Dijkstra);

impl SearchLimits {
    pub fn new(sites: &SiteSearch, radii: impl Iterator<Item = Distance>) -> Result<Self> {
        let SiteSearch { graph, watch, objects, .. } = *sites;
        let mut search = Dijkstra::default();
        search.start(graph.node_count())?;
        let relax = |search: &mut Dijkstra, node, spent: Distance| {
            if spent < CLOSED { search.relax(node, spent) } else { Ok(()) }
        };
        for (object, radius) in objects.iter().zip(radii) {
            watch.spend(8)?;
            for (node, offset) in graph.exits(object.place).into_iter().flatten() {
                relax(&mut search, node, (CLOSED - radius).saturating_add(offset))?;
            }
        }
        while let Some((node, spent)) = search.settle() {
            watch.spend(4 * (1 + graph.degree(node)))?;
            for (head, cost) in graph.arcs_out(node) {
                relax(&mut search, head, spent.saturating_add(cost))?;
            }
        }
        Ok(Self(search))
    }

    /// Whether a site at `distance` from `node` can be within the radius of an object that passes it.
    #[inline]
    pub fn admits(&self, node: NodeIx, distance: Distance) -> bool {
        self.0.distance(node).is_some_and(|spent| distance < CLOSED - spent)
    }
}
