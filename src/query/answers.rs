//! The queries about facilities and objects. Each gives its answer to a sink, so that one can build on another.

use brknn_engine::{Grow, Neighbour, Question, zeroed};

use super::{Batch, Query, Work};
use crate::columns::{Field, Role};
use crate::error::Result;
use crate::network::table::Table;
use crate::pg::id::{Id, IdList};
use crate::read::id_type;

impl Query<'_> {
    /// Gives `sink` each facility of the batch, an object that has it among its k nearest, and their distance.
    pub fn members(
        &mut self,
        batch: &Batch,
        objects: &Table,
        question: Question,
        mut sink: impl FnMut(Id, Id, f64),
    ) -> Result<()> {
        let (objects, roads) = (self.named_objects(objects)?, self.roads);
        self.solve(question, Work::Zones(&batch.placed), |query, solving| {
            query.find_objects(&objects, solving, |object, slot, distance| {
                sink(batch.ids[slot], object, roads.report(distance))
            })
        })
    }

    /// As [`Self::members`], for a sink that can fail. Its error ends the search after the rows that have been read.
    pub fn try_members(
        &mut self,
        batch: &Batch,
        objects: &Table,
        question: Question,
        mut sink: impl FnMut(Id, Id, f64) -> Result<()>,
    ) -> Result<()> {
        let (objects, roads) = (self.named_objects(objects)?, self.roads);
        self.solve(question, Work::Zones(&batch.placed), |query, solving| {
            query.find_handles(&objects, solving, |ids, handle, slot, distance| {
                sink(batch.ids[slot], ids.get(handle), roads.report(distance))
            })
        })
    }

    /// The number of members of each facility of the batch, by slot.
    pub fn count_members(&mut self, batch: &Batch, objects: &Table, question: Question) -> Result<Vec<i64>> {
        if objects.column(Field::Weight).is_some() {
            return self.weigh_members(batch, objects, question);
        }
        let objects = self.objects(objects)?;
        let mut counts: Vec<i64> = zeroed(batch.ids.len())?;
        self.solve(question, Work::Zones(&batch.placed), |query, solving| {
            query.find_objects(&objects, solving, |_, slot, _| counts[slot] += 1)
        })?;
        Ok(counts)
    }

    /// Gives `sink` each of these objects, one of its k nearest facilities, their distance and the rank.
    pub fn nearest(
        &mut self,
        asked: &[Id],
        objects: &Table,
        question: Question,
        mut sink: impl FnMut(Id, Id, f64, i32),
    ) -> Result<()> {
        let facility_ids = self.facility_ids;
        self.require_fitting(facility_ids, Role::Facilities)?;
        let mut list = IdList::new(id_type(objects, Field::Id));
        for &id in asked {
            self.watch.spend(1)?;
            list.push(id)?;
        }
        let mut ids = Vec::new();
        ids.make_room(list.count())?;
        ids.extend(list.iter());
        brknn_engine::sort(&mut ids, self.watch)?;
        ids.dedup();
        let (objects, roads, facilities) = (self.named_objects(objects)?, self.roads, self.facilities);
        self.solve(question, Work::Places(ids.len() as u64), |query, solving| {
            query.read_objects(&objects, Some(&ids), |object_ids, handles, places| {
                solving.nearest(places, |object, neighbours| {
                    let object = object_ids.get(handles[object]);
                    for (rank, &Neighbour { facility, distance }) in (1..).zip(neighbours) {
                        sink(object, facility_ids.id(facilities.id(facility)), roads.report(distance), rank);
                    }
                })
            })
        })
    }
}
