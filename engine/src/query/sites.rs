//! How many objects would a new facility win?
//!
//! A site loses ties, so it wins a place exactly where it is strictly nearer than that place's k-th
//! facility. The same test at vertices prunes the search from the site.

use super::lists::{Lists, with_lists};
use super::nearest::Merger;
use super::site_search::{Demand, SiteSearch};
use super::{Context, Solver};
use crate::base::buffer::sort_by;
use crate::base::{Grow, Result, zeroed};
use crate::roads::Place;

impl Solver<'_> {
    /// Appends `objects`, as places and weights, to `demand`, each with the distance that a site must beat.
    /// After an error, those that were appended stay.
    pub fn add_demand(
        &mut self,
        objects: impl IntoIterator<Item = (Place, f64)>,
        demand: &mut Vec<Demand>,
    ) -> Result<()> {
        let Context { k, max_distance, has_vacancy, .. } = self.context;
        with_lists!(&mut self.source, |lists| {
            let mut merger = Merger::new(self.context, lists, self.seen)?;
            for (place, weight) in objects {
                let kth = if has_vacancy { None } else { merger.nearest(place)?.nth(k - 1) };
                demand.try_push(Demand {
                    place,
                    weight,
                    threshold: kth.map_or(max_distance + 1, |kth| kth.distance),
                })?;
            }
        });
        Ok(())
    }

    /// Adds to `won` the weight of `demand` that each of `sites` would win, if it opened alone. A site is
    /// given by its entrances. After an error, `won` is as it was.
    pub fn count_won<'s>(
        &mut self,
        sites: impl IntoIterator<Item = &'s [Place]>,
        demand: &mut [Demand],
        won: &mut [f64],
    ) -> Result<()> {
        let Context { roads, watch, k, max_distance, has_vacancy, .. } = self.context;
        sort_by(demand, &|a, b| a.bucket(&roads).cmp(&b.bucket(&roads)), watch)?;
        let mut search = SiteSearch::new(roads, demand, self.positions, self.search, watch)?;
        let mut sums: Vec<f64> = zeroed(won.len())?;
        with_lists!(&mut self.source, |lists| {
            let packing = lists.packing();
            for (site, sum) in sites.into_iter().zip(&mut sums) {
                let wins_vertex = |vertex, distance| {
                    if distance > max_distance {
                        return Ok(false);
                    }
                    self.counters.vertices_expanded += 1;
                    Ok(has_vacancy || lists.of(vertex)?.get(k - 1).is_none_or(|&kth| distance < packing.distance(kth)))
                };
                search.run(site, wins_vertex, |object, distance| {
                    if distance < demand[object].threshold {
                        *sum += demand[object].weight;
                    }
                })?;
            }
        });
        won.iter_mut().zip(sums).for_each(|(won, sum)| *won += sum);
        Ok(())
    }
}
