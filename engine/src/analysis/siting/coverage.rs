//! Which objects some open sites leave uncovered, as measured on the roads.

use super::cover::Steps;
use super::site_search::SiteSearch;
use super::witnesses::STEPS_PER_NODE;
use crate::base::buffer::{collect, filled, sort};
use crate::base::{Distance, NodeIx, Result, zeroed};
use crate::topology::Stop;

/// The sites that have changed are searched from one by one, unless that would settle this many times all nodes.
const MAX_SEARCHES: usize = 6;

/// Searches from all of `sites` at once, as [`SiteSearch::run`] does, and returns how many nodes that settled.
pub fn search_from<'s>(
    search: &mut SiteSearch,
    sites: impl Iterator<Item = &'s [Stop]>,
    steps: &Steps,
    mut admits: impl FnMut(NodeIx, Distance) -> bool,
    found: impl FnMut(usize, Distance),
) -> Result<usize> {
    let (entrances, mut settled) = (collect(sites.flatten().copied(), steps.watch)?, 0);
    let counted = |node, distance| {
        settled += 1;
        Ok(admits(node, distance))
    };
    search.run(&entrances, counted, found)?;
    steps.spend(settled * STEPS_PER_NODE + 8 * entrances.len()).map(|()| settled)
}

/// Counts the sites within a radius of each object. From one choice to the next, most sites stay.
pub struct Coverage {
    radius: Distance,
    counts: Vec<u32>,
    is_counted: Vec<bool>,
}

impl Coverage {
    pub fn new(radius: Distance, objects: usize, sites: usize) -> Result<Self> {
        Ok(Self { radius, counts: zeroed(objects)?, is_counted: zeroed(sites)? })
    }

    pub fn radius(&self) -> Distance {
        self.radius
    }

    /// Whether each object is within the radius of one of the `open` sites.
    pub fn of(&mut self, search: &mut SiteSearch, sites: &[&[Stop]], open: &[u32], steps: &Steps) -> Result<Vec<bool>> {
        let (radius, watch) = (self.radius, steps.watch);
        steps.spend(self.counts.len() + sites.len())?;
        let mut open = collect(open.iter().map(|&site| site as usize), watch)?;
        sort(&mut open, watch)?;
        let has_changed = |&site: &usize| self.is_counted[site] != open.binary_search(&site).is_ok();
        let (changed, mut settled) = (collect((0..sites.len()).filter(has_changed), watch)?, 0);
        let is_near = |_, distance| distance <= radius;
        for (done, &site) in changed.iter().enumerate() {
            if settled / done.max(1) * (changed.len() - done) > MAX_SEARCHES * search.graph.node_count() {
                let mut is_covered = filled(false, self.counts.len())?;
                let all = open.iter().map(|&site| sites[site]);
                search_from(search, all, steps, is_near, |object, distance| is_covered[object] = distance <= radius)?;
                return Ok(is_covered);
            }
            self.is_counted[site] ^= true;
            let change = if self.is_counted[site] { 1 } else { -1 };
            settled += search_from(search, [sites[site]].into_iter(), steps, is_near, |object, distance| {
                if distance <= radius {
                    self.counts[object] = self.counts[object].wrapping_add_signed(change);
                }
            })?;
        }
        collect(self.counts.iter().map(|&count| count > 0), watch)
    }
}
