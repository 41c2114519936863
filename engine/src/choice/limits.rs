//! How far a search from a site has to go.

use crate::base::search::Search;
use crate::base::{Distance, Result, VertexIx};
use crate::query::site_search::SiteSearch;
use crate::roads::cost::CLOSED;

/// For each vertex, the most that any object has left of its radius on arriving there. A site that is
/// farther from the vertex is of no use to the objects that would pass it.
///
/// One search from all objects at once finds this. It counts down from [`CLOSED`], so that the most comes first.
pub struct SearchLimits(Search);

impl SearchLimits {
    pub fn new(sites: &SiteSearch, radii: impl Iterator<Item = Distance>) -> Result<Self> {
        let SiteSearch { roads, watch, objects, .. } = *sites;
        let mut search = Search::default();
        search.start(roads.vertex_count())?;
        let relax = |search: &mut Search, vertex, spent: Distance| {
            if spent < CLOSED { search.relax(vertex, spent) } else { Ok(()) }
        };
        for (object, radius) in objects.iter().zip(radii) {
            watch.spend(8)?;
            for (vertex, offset) in roads.exits(object.place).into_iter().flatten() {
                relax(&mut search, vertex, (CLOSED - radius).saturating_add(offset))?;
            }
        }
        while let Some((vertex, spent)) = search.settle() {
            watch.spend(4 * (1 + roads.links(vertex).len()))?;
            for (head, cost) in roads.arcs_out(vertex) {
                relax(&mut search, head, spent.saturating_add(cost))?;
            }
        }
        Ok(Self(search))
    }

    /// Whether a site at `distance` from `vertex` can be within the radius of an object that passes it.
    #[inline]
    pub fn admits(&self, vertex: VertexIx, distance: Distance) -> bool {
        self.0.distance(vertex).is_some_and(|spent| distance < CLOSED - spent)
    }
}
