//! The option `exit_margin`: which pairs stay although they have left the answer.

use brknn_engine::{ExitMargin, FacilityIx, Grow, Leaver, Question, sort_by};

use crate::columns::Field;
use crate::error::{Limited, Result};
use crate::input::id_type;
use crate::network::table::Table;
use crate::pg::room;
use crate::pg::value::id::{Id, IdList};
use crate::query::{Objects, Plan, Query, Work, with_search_scratch};

/// The positions of those `exits` that stay, each with its distance. An exit is an object's id and a facility.
pub fn staying<'a>(
    query: &mut Query,
    objects: &Table,
    exits: impl Iterator<Item = (Id<'a>, FacilityIx)>,
    question: Question,
) -> Result<Vec<(usize, f64)>> {
    let (kind, watch) = (id_type(objects, Field::Id), query.watch);
    let (mut ids, mut pairs) = (IdList::new(kind), Vec::new());
    for (position, (object, facility)) in exits.enumerate() {
        watch.spend(8)?;
        // A row that spells an id in another way is not that object's, and exits.
        if kind.cast_unchanged(object).is_some() {
            ids.push(object)?;
            pairs.try_push((position, facility))?;
        }
    }
    if pairs.is_empty() {
        return Ok(Vec::new());
    }
    let mut pairs = room::collect(ids.iter().zip(pairs))?;
    sort_by(&mut pairs, &|a, b| a.0.cmp(&b.0), watch)?;
    let asked = room::collect(pairs.chunk_by(|a, b| a.0 == b.0).map(|same| same[0].0))?;

    // The answer has read these objects once, and that reading is what the call warns of.
    let (noticed, access) = (query.report.left_out.clone(), query.stats.object_access);
    let has_kth = question.k <= query.facilities.count();
    let (objects, mut plan) = (Objects::unnamed(query, objects)?, Plan::new(query, question)?);
    let mut solving = has_kth.then(|| plan.start(query, Work::Places(asked.len() as u64))).transpose()?;
    let mut leavers = Vec::new();
    objects.read(query, Some(&asked), |object_ids, handles, places| {
        let mut kth = room::collect(places.iter().map(|_| None))?;
        if let Some(solving) = &mut solving {
            solving.nearest(places, |position, nearest| kth[position] = nearest.get(question.k - 1).copied())?;
        }
        for ((&handle, &place), kth) in handles.iter().zip(places).zip(kth) {
            let id = object_ids.get(handle);
            let later = &pairs[pairs.partition_point(|pair| pair.0 < id)..];
            for &(_, (key, facility)) in later.iter().take_while(|pair| pair.0 == id) {
                watch.spend(4)?;
                leavers.try_push(Leaver { key, facility, place, kth })?;
                Limited::SyncPairs.check(leavers.len())?;
            }
        }
        Ok(())
    })?;
    if let Some(solving) = solving {
        solving.finish(query);
    }
    (query.report.left_out, query.stats.object_access) = (noticed, access);

    let rule =
        ExitMargin { max_distance: question.max_distance, margin: query.layers.network.stored.definition.exit_margin };
    let mut kept = Vec::new();
    with_search_scratch(|scratch| {
        kept = rule.keeps(query.roads, &query.facilities, leavers, scratch, watch)?;
        Ok(())
    })?;
    Ok(room::collect(kept.into_iter().map(|(position, distance)| (position, query.roads.metric.report(distance))))?)
}
