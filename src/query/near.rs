//! The queries about one place: its nearest facilities, and its nearest objects.

use brknn_engine::{Distance, Grow, Neighbour, Outward, OutwardScratch, Place, Question, Watch};

use super::access::Access;
use super::objects::{MAX_KEPT_IDS, Objects};
use super::{Query, Work};
use crate::columns::{Field, Role};
use crate::error::{Limited, MAX_ITEMS, Result};
use crate::local::{backend_local, lend};
use crate::network::table::Table;
use crate::pg::id::{Id, IdList};
use crate::pg::room;
use crate::read::{Doubt, Locator, PlaceArgument, Places, entrances, id_type};

/// A scan ranks this many objects at a time, which bounds the memory.
const OBJECTS_AT_ONCE: usize = 1 << 20;

backend_local! {
    static SCRATCH: Option<OutwardScratch>;
}

impl Query<'_> {
    /// Gives `sink` each of the k nearest facilities of an object at `place`, its distance and its rank.
    pub fn facilities_near(
        &mut self,
        place: PlaceArgument,
        question: Question,
        mut sink: impl FnMut(Id, f64, i32) -> Result<()>,
    ) -> Result<()> {
        self.require_fitting(self.facility_ids, Role::Facilities)?;
        let (places, mut nearest) = (self.entrances(place, Role::Objects)?, Ok(Vec::new()));
        if !places.is_empty() {
            self.solve(question, Work::Places(1), |_, solving| {
                solving.nearest(&places, |_, neighbours| nearest = room::collect(neighbours.iter().copied()))
            })?;
        }
        (1..=i32::MAX).zip(nearest?).try_for_each(|(rank, Neighbour { facility, distance })| {
            sink(self.facility_ids.id(self.facilities.id(facility)), self.roads.report(distance), rank)
        })
    }

    /// Gives `sink` each of the `k` nearest objects to a facility at `place`, its distance and its rank.
    pub fn objects_near(
        &mut self,
        place: PlaceArgument,
        objects: &Table,
        k: usize,
        max_distance: Option<f64>,
        mut sink: impl FnMut(Id, f64, i32) -> Result<()>,
    ) -> Result<()> {
        let entrances = self.entrances(place, Role::Sites)?;
        if entrances.is_empty() {
            return Ok(());
        }
        let mut ranking = Ranking::new(objects, k);
        let objects = self.named_objects(objects)?;
        lend(&SCRATCH, |scratch| -> Result<()> {
            let mut outward = Outward::new(self.roads, &entrances, max_distance, scratch, self.watch)?;
            self.rank_objects(&objects, &mut outward, &mut ranking)?;
            self.stats.vertices_expanded += outward.vertices().len() as u64;
            Ok(())
        })?;

        let Ranking { ids, mut winners, .. } = ranking;
        keep_best(&mut winners, k, |position| ids.get(position), self.watch)?;
        (1..=i32::MAX)
            .zip(winners)
            .try_for_each(|(rank, (distance, position))| sink(ids.get(position), self.roads.report(distance), rank))
    }

    /// Probes ever farther out, until the k-th object is certain or a scan is cheaper.
    ///
    /// Each round reads all that the search has reached, so that no row has to be recognised again.
    fn rank_objects(&mut self, objects: &Objects, outward: &mut Outward, ranking: &mut Ranking) -> Result<()> {
        let (places, locator, watch) = (objects.places()?, objects.locator()?, self.watch);
        let left_out = self.report.left_out.clone();
        loop {
            let access = Access::to_reached(&places, &locator, outward, ranking.k, watch)?;
            let is_scan = access.filter.probe().is_none();
            self.stream(&places, &locator, &access, None, |handles, located| {
                Limited::NearObjects.check(ranking.places.len() + located.len())?;
                ranking.handles.try_extend(handles)?;
                ranking.places.try_extend(located)?;
                if is_scan && (ranking.places.len() >= OBJECTS_AT_ONCE || places.ids().size() > MAX_KEPT_IDS) {
                    ranking.keep_winners(&places, outward, watch)?;
                }
                Ok(())
            })?;
            let kth = (!is_scan).then(|| outward.kth_distance(&ranking.places, ranking.k)).transpose()?;
            let Some(kth) = kth.filter(|&kth| !outward.covers(kth)) else {
                return ranking.keep_winners(&places, outward, watch);
            };
            outward.widen(kth)?;
            ranking.drop_waiting(&places);
            // The next round meets these rows again, and must not take them for repeats.
            (self.report.left_out, self.stats.objects_skipped) = (left_out.clone(), 0);
        }
    }

    /// Where a row in this `role` would be. If that is nowhere, there is a warning.
    fn entrances(&mut self, place: PlaceArgument, role: Role) -> Result<Vec<Place>> {
        let layers = self.layers;
        let snapper =
            if matches!(place, PlaceArgument::Vertex(_)) { None } else { layers.snapper(&mut self.report)? };
        let locator = Locator::open(&layers.road_lease, snapper.as_ref())?;
        let chunk = place.to_chunk(role, &layers.network.edges, &locator)?;
        let placings = locator.placings(&chunk, self.watch)?;
        let (mut places, mut doubt) = (Vec::new(), None);
        for (row, &placing) in chunk.iter().zip(&placings) {
            doubt = doubt.or(Doubt::passed_over(&locator, chunk.role, row, placing, self.watch)?);
            placing.map_or(Ok(()), |located| places.try_push(located.place))?;
        }
        let reason = entrances::misplaced(placings.iter().map(|placing| placing.map(|located| located.place)));
        self.warn_of_argument(place, reason, doubt);
        Ok(places)
    }
}

/// The objects that have been read, on their way to the k nearest.
struct Ranking {
    k: usize,
    /// The objects that wait for their distances.
    handles: Vec<i64>,
    places: Vec<Place>,
    /// The k nearest of each earlier lot, as distances and positions in `ids`.
    winners: Vec<(Distance, usize)>,
    ids: IdList,
}

impl Ranking {
    fn new(objects: &Table, k: usize) -> Self {
        let ids = IdList::new(id_type(objects, Field::Id));
        Self { k, handles: Vec::new(), places: Vec::new(), winners: Vec::new(), ids }
    }

    fn keep_winners(&mut self, table: &Places, outward: &mut Outward, watch: &Watch) -> Result<()> {
        let (ids, mut nearest) = (table.ids(), outward.nearest(&self.places, self.k)?);
        keep_best(&mut nearest, self.k, |position| ids.get(self.handles[position]), watch)?;
        for (distance, position) in nearest {
            watch.spend(1)?;
            self.winners.try_push((distance, self.ids.count()))?;
            self.ids.push(ids.get(self.handles[position]))?;
        }
        drop(ids);
        self.drop_waiting(table);
        if self.winners.len() > MAX_ITEMS {
            Limited::NearObjects.check(self.k)?;
            self.drop_losers(watch)?;
        }
        Ok(())
    }

    /// Leaves only the k nearest of all lots so far.
    fn drop_losers(&mut self, watch: &Watch) -> Result<()> {
        keep_best(&mut self.winners, self.k, |position| self.ids.get(position), watch)?;
        let mut kept = IdList::new(self.ids.kind());
        for (_, position) in &mut self.winners {
            watch.spend(1)?;
            kept.push(self.ids.get(std::mem::replace(position, kept.count())))?;
        }
        self.ids = kept;
        Ok(())
    }

    fn drop_waiting(&mut self, table: &Places) {
        self.handles.clear();
        self.places.clear();
        table.forget_ids();
    }
}

/// Leaves the first `k` by distance and then by id, in that order.
fn keep_best<'i>(
    objects: &mut Vec<(Distance, usize)>,
    k: usize,
    id_of: impl Fn(usize) -> Id<'i>,
    watch: &Watch,
) -> Result<()> {
    brknn_engine::sort_by(objects, &|a, b| a.0.cmp(&b.0).then_with(|| id_of(a.1).cmp(&id_of(b.1))), watch)?;
    objects.truncate(k);
    Ok(())
}
