//! Which pairs that have left an answer would be in it, were their distance shorter by a margin?

use super::lists::Neighbour;
use crate::base::buffer::{collect, sort_by};
use crate::base::{Distance, FacilityIx, Grow, Result, Watch};
use crate::facilities::Facilities;
use crate::roads::Roads;
use crate::search::{BackwardSearch, RoutingGraph, SearchScratch};
use crate::topology::Stop;

/// An object, and a facility that is not among its k nearest within the greatest distance.
#[derive(Debug, Clone, Copy)]
pub struct Leaver {
    /// The caller's name for the pair.
    pub key: usize,
    /// The facility.
    pub facility: FacilityIx,
    /// Where the object is.
    pub place: Stop,
    /// The last of its k nearest, if it has that many within the greatest distance.
    pub kth: Option<Neighbour>,
}

/// How far a pair may be out of an answer, in the unit of the costs.
#[derive(Debug, Clone, Copy)]
pub struct ExitMargin {
    /// That of the answer.
    pub max_distance: Option<f64>,
    /// Not negative.
    pub margin: f64,
}

impl ExitMargin {
    /// Those of `leavers` that stay, each with its distance.
    pub fn keeps(
        self,
        roads: &Roads,
        facilities: &Facilities,
        mut leavers: Vec<Leaver>,
        scratch: &mut SearchScratch,
        watch: &Watch,
    ) -> Result<Vec<(usize, Distance)>> {
        let metric = &roads.metric;
        let margin = metric.longest(Some(self.margin));
        let can_tie = metric.report(margin) == self.margin;
        // Without a k-th facility or a greatest distance, it would be in the answer if it could be reached at all.
        let cutoff =
            self.max_distance.filter(|limit| limit.is_finite()).map(|limit| metric.longest(Some(limit + self.margin)));
        let limit = |leaver: &Leaver| {
            let to_beat = leaver.kth.map(|kth| {
                let loses_tie = can_tie && facilities.id(kth.facility) < facilities.id(leaver.facility);
                kth.distance.saturating_add(margin).saturating_sub(loses_tie.into())
            });
            to_beat.into_iter().chain(cutoff).min()
        };
        leavers.retain(|leaver| limit(leaver).is_some());
        sort_by(&mut leavers, &|a, b| a.facility.cmp(&b.facility), watch)?;

        let mut search = BackwardSearch::new(RoutingGraph::of(roads), &mut scratch.dijkstras[0], watch);
        let mut kept = Vec::new();
        for group in leavers.chunk_by(|a, b| a.facility == b.facility) {
            let entrances = collect(facilities.places(group[0].facility), watch)?;
            search.start(&entrances, group.iter().filter_map(limit).max().unwrap_or(0))?;
            for leaver in group {
                let distance =
                    search.reach(&[leaver.place], |_, _| true)?.filter(|&distance| Some(distance) <= limit(leaver));
                kept.try_extend(distance.map(|distance| (leaver.key, distance)).as_slice())?;
            }
        }
        Ok(kept)
    }
}
