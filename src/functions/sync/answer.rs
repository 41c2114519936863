//! The pairs that a table of members should hold, and the writing of those that differ.

use brknn_engine::{Grow, Lookup, Match, Question, Watch};

use super::keys::Keys;
use super::margin;
use super::members::Members;
use super::members::STATEMENT_ROWS;
use super::pairs::{Difference, Pair, Pairs};
use crate::columns::Role;
use crate::error::{Error, Limited, MembersProblem, Result, Twin};
use crate::network::table::Table;
use crate::pg::room;
use crate::pg::transaction::snapshot;
use crate::pg::value::id::{Id, IdList};
use crate::pg::value::row::RowAddress;
use crate::query::{self, Batch, Objects, Query};
use crate::store::progress;

/// How often the table is compared again before the call gives up.
const MAX_RETRIES: usize = 5;

/// What a table of members should hold.
pub struct Answer<'a> {
    members: &'a Members,
    facilities: Keys<'a>,
    objects: Keys<'a>,
    distances: Pairs<f64>,
    twin: Option<Twin>,
}

impl<'a> Answer<'a> {
    pub fn new(members: &'a Members) -> Self {
        let [facilities, objects] = members.columns.each_ref().map(|column| Keys::new(members, column));
        Self { members, facilities, objects, distances: Pairs::new(Limited::SyncPairs), twin: None }
    }

    /// Finds the pairs. A facility that does not exist has none, since it may have gone while the call waited.
    pub fn find(&mut self, query: &mut Query, ids: &[Id], objects: &Table, question: Question) -> Result<()> {
        let (kind, watch, mut existing) = (query.facility_id_type(), query.watch, Vec::new());
        let exists =
            |id: Id| query.facility_ids.code(id).is_some_and(|code| query.facilities.find(code) != Lookup::Unknown);
        for &id in ids {
            watch.spend(4)?;
            // An id of the wrong type never existed, and is left for the batch to refuse.
            if kind.cast(id).is_none_or(exists) {
                existing.try_push(id)?;
            }
        }
        let batch = Batch::of(query, &existing)?;
        self.twin = query.twin;
        let (rows, metric) = (Objects::named(query, objects)?, &query.roads.metric);
        query::members::find(query, &batch, &rows, question, &mut |object_ids, matches| {
            matches.iter().try_for_each(|&Match { object, slot, distance }| {
                let pair = self.pair(batch.ids[slot], object_ids.get(object), watch)?;
                self.distances.push(pair, metric.report(distance))
            })
        })?;
        if query.layers.network.stored.definition.exit_margin > 0.0 {
            self.keep_within_margin(query, &batch, objects, question)?;
        }
        Ok(())
    }

    /// Adds the table's pairs that have left the answer by no more than `exit_margin`.
    fn keep_within_margin(
        &mut self,
        query: &mut Query,
        batch: &Batch,
        objects: &Table,
        question: Question,
    ) -> Result<()> {
        let exits = self.compare(query.watch)?.exits;
        let mut asked = room::collect(batch.placed.iter().copied())?;
        brknn_engine::sort(&mut asked, query.watch)?;
        let code = |pair: Pair| {
            query.facility_code(query.facility_id_type().cast_unchanged(self.facilities.id(pair.facility))?)
        };
        let in_batch = |pair: Pair| match query.facilities.find(code(pair)?) {
            Lookup::Placed(facility) => asked.binary_search(&facility).is_ok().then_some(facility),
            Lookup::LeftOut(_) | Lookup::Unknown => None,
        };
        let mut candidates = Vec::new();
        for &(pair, _) in &exits {
            query.watch.spend(16)?;
            candidates.try_extend(in_batch(pair).map(|facility| (pair, facility)).as_slice())?;
        }
        let named = candidates.iter().map(|&(pair, facility)| (self.objects.id(pair.object), facility));
        let staying = margin::staying(query, objects, named, question)?;
        staying.into_iter().try_for_each(|(position, distance)| self.distances.push(candidates[position].0, distance))
    }

    #[inline]
    fn pair(&mut self, facility: Id, object: Id, watch: &Watch) -> Result<Pair> {
        Ok(Pair { facility: self.facilities.key(facility, watch)?, object: self.objects.key(object, watch)? })
    }

    fn ids(&self, pair: Pair) -> [Id<'_>; 2] {
        [self.facilities.id(pair.facility), self.objects.id(pair.object)]
    }

    /// Writes the differences, and gives `sink` each facility and object, with a distance if the pair enters.
    ///
    /// The active snapshot must be the one that found the pairs, or else a row that has gone with its object would enter.
    pub fn write(mut self, mut sink: impl FnMut(Id, Id, Option<f64>) -> Result<()>) -> Result<()> {
        progress::watched(|watch| {
            let mut reported = self.compare(watch)?;
            self.report(&reported, &mut sink)?;
            if self.apply(&mut reported, watch)? { Ok(()) } else { self.retry(&reported.into_pairs(watch)?, watch) }
        })
    }

    /// Checks the `reported` pairs, and deletes again those that another writer's update has moved.
    fn retry(&mut self, reported: &[Pair], watch: &Watch) -> Result<()> {
        for _ in 0..MAX_RETRIES {
            let is_done = snapshot::as_new_statement(|| {
                let mut left = self.compare(watch)?;
                left.keep_only(reported, watch)?;
                // No other writer can reach a row that this call has inserted.
                if !left.enters.is_empty() {
                    return Err(self.members.error(MembersProblem::NotKept));
                }
                self.apply(&mut left, watch)
            })?;
            if is_done {
                return Ok(());
            }
        }
        Err(self.members.error(if self.members.is_plain { MembersProblem::Changed } else { MembersProblem::NotKept }))
    }

    fn compare(&mut self, watch: &Watch) -> Result<Difference<RowAddress>> {
        let (members, mut rows) = (self.members, Pairs::new(Limited::MemberRows));
        members.read(|facility, object, address| rows.push(self.pair(facility, object, watch)?, address))?;
        rows.difference(&mut self.distances, watch, |pair| {
            let ids = [self.facilities.id(pair.facility), self.objects.id(pair.object)];
            members.error(MembersProblem::Repeated(ids.map(|id| id.to_string())))
        })
    }

    fn report(
        &self,
        Difference { exits, enters }: &Difference<RowAddress>,
        sink: &mut impl FnMut(Id, Id, Option<f64>) -> Result<()>,
    ) -> Result<()> {
        let exits = exits.iter().map(|&(pair, _)| (pair, None));
        for (pair, distance) in exits.chain(enters.iter().map(|&(pair, distance)| (pair, Some(distance)))) {
            let [facility, object] = self.ids(pair);
            for (id, role) in [(facility, Role::Facilities), (object, Role::Objects)] {
                if let Some(twin) = self.twin.filter(|_| id.whole().is_none()) {
                    return Err(Error::NeedsTwin { twin, role, id: Some(id.to_string()) });
                }
            }
            sink(facility, object, distance)?;
        }
        Ok(())
    }

    /// Returns whether the table is sure to be right. Exits go first, so that a unique index on `object_id` holds at k = 1.
    ///
    /// The snapshot that read the addresses must still be held, so that no vacuum can give them to other rows.
    fn apply(&self, Difference { exits, enters }: &mut Difference<RowAddress>, watch: &Watch) -> Result<bool> {
        let mut written = 0;
        brknn_engine::sort_by(exits, &|a, b| a.1.cmp(&b.1), watch)?;
        for exits in exits.chunks(self.members.rows_per_delete()) {
            written += self.members.delete(exits.iter().map(|&(_, address)| address))?;
        }
        for enters in enters.chunks(STATEMENT_ROWS) {
            let mut lists = self.members.columns.each_ref().map(|column| IdList::new(column.kind));
            for &(pair, _) in enters {
                watch.spend(2)?;
                lists.iter_mut().zip(self.ids(pair)).try_for_each(|(list, id)| list.push(id))?;
            }
            written += self.members.insert(&lists);
        }
        let due = (exits.len() + enters.len()) as u64;
        Ok(due == 0 || (written == due && self.members.is_plain))
    }
}
