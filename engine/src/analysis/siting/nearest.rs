//! Each object's nearest few among some of the sites.

use super::site_search::SiteSearch;
use crate::base::buffer::{collect, sort};
use crate::base::id_table::scramble;
use crate::base::{Distance, Result, Watch, zeroed};
use crate::metric::cost::CLOSED;
use crate::topology::Stop;

/// The distances and positions of each object's `K` nearest among the sites in `open`, nearest first. Only
/// those below the object's threshold are sure to be found; the list is padded with [`CLOSED`].
///
/// A site's search stops at the nodes that already have `K` nearer sites.
pub fn nearest_sites<const K: usize>(
    search: &mut SiteSearch,
    sites: &[&[Stop]],
    open: &[u32],
) -> Result<Vec<[(Distance, u32); K]>> {
    let SiteSearch { graph, watch, objects, .. } = *search;
    watch.begin("finding the nearest sites", open.len())?;
    let farthest = objects.iter().map(|object| object.threshold).max().unwrap_or(0);
    let mut nearest = collect(std::iter::repeat_n([(CLOSED, u32::MAX); K], objects.len()), watch)?;
    // The bits are inverted, so that the pages of nodes that are never reached are never written.
    let mut at_nodes: Vec<[Distance; K]> = zeroed(graph.node_count())?;
    for site in shuffled(open.iter().copied(), watch)? {
        watch.advance(1)?;
        search.run(
            sites[site as usize],
            |node, distance| {
                let known = &mut at_nodes[node.get()];
                let is_near = distance < farthest && distance <= !known[K - 1];
                if is_near {
                    *known = inserted(known.map(|bits| !bits), distance).map(|distance| !distance);
                }
                Ok(is_near)
            },
            |object, distance| nearest[object] = inserted(nearest[object], (distance, site)),
        )?;
    }
    Ok(nearest)
}

/// The least `K` of a sorted list and one more item.
#[inline]
fn inserted<T: Ord, const K: usize>(mut list: [T; K], mut item: T) -> [T; K] {
    for kept in &mut list {
        if item < *kept {
            std::mem::swap(kept, &mut item);
        }
    }
    list
}

/// Sites in a fixed order that has nothing to do with the map, so that the first few are a fair sample.
pub fn shuffled(sites: impl Iterator<Item = u32>, watch: &Watch) -> Result<Vec<u32>> {
    let mut keyed = collect(sites.map(|site| (scramble(u64::from(site) + 1), site)), watch)?;
    sort(&mut keyed, watch)?;
    collect(keyed.into_iter().map(|(_, site)| site), watch)
}
