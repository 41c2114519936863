//! `brknn_objects_near`: the k nearest objects to one place, whatever facilities there are.

use brknn_engine::{Distance, Grow, NearestObjects, Stop, Watch};

use super::arguments::{self, AboutObjects};
use super::place;
use super::run::run;
use crate::columns::{Field, Role};
use crate::error::{Limited, MAX_ITEMS, Result};
use crate::input::{PlaceArgument, Places, id_type};
use crate::network::table::Table;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::pg::value::id::{Id, IdList};
use crate::query::{Access, MAX_KEPT_IDS, ObjectReader, Objects, Query, with_search_scratch};

/// A scan ranks this many objects at a time, which bounds the memory.
const OBJECTS_AT_ONCE: usize = 1 << 20;

pub fn objects_near(call: &Call) -> Result<Reply> {
    let place = PlaceArgument::read(&call.arguments, "place")?;
    let about = AboutObjects::read(&call.arguments)?;
    let k = about.question.map_or(usize::MAX, |question| question.k);
    let (max_distance, rows) = (arguments::distance(&call.arguments, "max_distance")?, Rows::of(call));
    let Some(place) = place else { return Ok(rows.finish()) };
    let table = about.objects()?;
    run("brknn_objects_near", &about.network, &[&table], rows, &mut |query, rows| {
        let entrances = place::entrances(query, place, Role::Sites)?;
        if entrances.is_empty() {
            return Ok(());
        }
        let (objects, mut ranking) = (Objects::named(query, &table)?, Ranking::new(&table, k));
        with_search_scratch(|scratch| {
            let mut search = NearestObjects::new(query.roads, &entrances, max_distance, scratch, query.watch)?;
            rank_objects(query, &objects, &mut search, &mut ranking)?;
            query.stats.vertices_expanded += search.vertices().len() as u64;
            Ok(())
        })?;
        let Ranking { ids, mut winners, .. } = ranking;
        keep_best(&mut winners, k, |position| ids.get(position), query.watch)?;
        (1..=i32::MAX).zip(winners).try_for_each(|(rank, (distance, position))| {
            let distance = query.roads.metric.report(distance);
            Ok(rows.push(&[Value::Id(ids.get(position)), Value::Float(distance), Value::Integer(rank)])?)
        })
    })
}

/// Probes ever farther out, until the k-th object is certain or a scan is cheaper.
///
/// Each round reads all that the search has reached, so that no row has to be recognised again.
fn rank_objects(
    query: &mut Query,
    objects: &Objects,
    search: &mut NearestObjects,
    ranking: &mut Ranking,
) -> Result<()> {
    let (reader, watch) = (objects.reader()?, query.watch);
    let ObjectReader { places, locator } = &reader;
    let left_out = query.report.left_out.clone();
    loop {
        let access = Access::to_reached(places, locator, search, ranking.k, watch)?;
        let is_scan = access.filter.probe().is_none();
        reader.stream(query, &access, None, &mut |handles, located| {
            Limited::NearObjects.check(ranking.places.len() + located.len())?;
            ranking.handles.try_extend(handles)?;
            ranking.places.try_extend(located)?;
            if is_scan && (ranking.places.len() >= OBJECTS_AT_ONCE || places.ids().size() > MAX_KEPT_IDS) {
                ranking.keep_winners(places, search, watch)?;
            }
            Ok(())
        })?;
        let kth = (!is_scan).then(|| search.kth_distance(&ranking.places, ranking.k)).transpose()?;
        let Some(kth) = kth.filter(|&kth| !search.covers(kth)) else {
            return ranking.keep_winners(places, search, watch);
        };
        search.widen(kth)?;
        ranking.drop_waiting(places);
        // The next round meets these rows again, and must not take them for repeats.
        (query.report.left_out, query.stats.objects_skipped) = (left_out.clone(), 0);
    }
}

/// The objects that have been read, on their way to the k nearest.
struct Ranking {
    k: usize,
    /// The objects that wait for their distances.
    handles: Vec<i64>,
    places: Vec<Stop>,
    /// The k nearest of each earlier lot, as distances and positions in `ids`.
    winners: Vec<(Distance, usize)>,
    ids: IdList,
}

impl Ranking {
    fn new(objects: &Table, k: usize) -> Self {
        let ids = IdList::new(id_type(objects, Field::Id));
        Self { k, handles: Vec::new(), places: Vec::new(), winners: Vec::new(), ids }
    }

    fn keep_winners(&mut self, table: &Places, search: &mut NearestObjects, watch: &Watch) -> Result<()> {
        let (ids, mut nearest) = (table.ids(), search.nearest(&self.places, self.k)?);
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
