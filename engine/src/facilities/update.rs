//! Makes the next version of the facilities: a patch over the same base, or a new base.

use super::directory::{Header, base_number, gap_before};
use super::layer::{Facilities, entrances, highest_surcharge, write_base};
use super::records::{FacilityRow, Record, RecordParts};
use crate::base::buffer::{collect, sort, sort_by};
use crate::base::overlay::{KeySet, Update, should_fold};
use crate::base::{FacilityIx, Grow, Image, Result, Watch};
use crate::topology::Topology;

/// A new base renumbers the facilities, so the index is then copied too, at about this size.
const INDEX_BYTES_PER_VERTEX: usize = 80;
/// Moving a facility's number aside costs the index as much as moving the facility.
const MAX_DISPLACED: usize = 16;

/// Which facilities the rows of an update speak for.
#[derive(Debug, Clone, Copy)]
pub enum Scope<'a> {
    /// Those with these ids, besides the rows' own. An id without a row is deleted.
    Ids(&'a [i64]),
    /// All: a facility without a row is deleted.
    WholeTable,
}

/// A facility that differs: its id, and what it is now unless it is deleted.
type Edit<'a> = (i64, Option<Record<'a>>);

/// The numbers that a patch hides, and its facilities with theirs. Both ascend.
struct Numbering<'a> {
    hidden: Vec<u32>,
    added: Vec<(FacilityIx, Record<'a>)>,
}

impl<'a> Facilities<'a> {
    /// Replaces the facilities in `scope` by `rows`. With [`Scope::Ids`], a patch takes time in
    /// proportion to itself. The patches are folded into a new base once that would have been cheaper.
    pub fn update(&self, topology: &Topology, rows: Vec<FacilityRow>, scope: Scope, watch: &Watch) -> Result<Update> {
        watch.begin("placing facilities", 0)?;
        let (directory, parts) = (self.directory, RecordParts::from_rows(rows, watch)?);
        let fresh = parts.view();
        let is_deleted = |&id: &i64| fresh.ids.binary_search(&id).is_err();
        let mut deleted = match scope {
            Scope::Ids(ids) => collect(ids.iter().copied(), watch)?,
            Scope::WholeTable => collect(directory.iter().map(|(_, record)| record.id), watch)?,
        };
        deleted.retain(is_deleted);
        let mut edits: Vec<Edit> = Vec::new();
        for (id, now) in fresh.iter().map(|now| (now.id, Some(now))).chain(deleted.into_iter().map(|id| (id, None))) {
            watch.spend(16)?;
            if directory.find(id).map(|(_, before)| before) != now {
                edits.try_push((id, now))?;
            }
        }
        sort_by(&mut edits, &|a, b| a.0.cmp(&b.0), watch)?;
        edits.dedup_by_key(|edit| edit.0);
        if edits.is_empty() {
            return Ok(Update::Same);
        }

        let written = directory.header.patch_bytes_written + self.patch_size;
        let is_worth_a_base = edits.len() > directory.base.ids.len() / 4 + 64
            || should_fold(written, self.base_size + topology.adjacency.vertex_count() * INDEX_BYTES_PER_VERTEX);
        if !is_worth_a_base && let Some(numbering) = self.number(&edits, watch)? {
            let was_placed =
                edits.iter().filter(|edit| directory.find(edit.0).is_some_and(|found| found.1.is_placed()));
            let is_placed = edits.iter().filter(|edit| edit.1.is_some_and(Record::is_placed));
            let placed_count = self.count() + is_placed.count() - was_placed.count();
            let header = Header { placed_count, patch_bytes_written: written, ..*directory.header };
            return self.write_patch(topology, header, numbering, watch).map(Update::Patch);
        }
        let kept = directory.iter().map(|(_, record)| record).filter(|record| !is_edited(&edits, record.id));
        let mut records = collect(kept.chain(edits.iter().filter_map(|edit| edit.1)), watch)?;
        sort_by(&mut records, &|a, b| a.id.cmp(&b.id), watch)?;
        write_base(topology, RecordParts::from_records(records.into_iter(), watch)?, watch).map(Update::Base)
    }

    /// Numbers the next patch's facilities, or gives `None` if the gaps are too full.
    ///
    /// A facility keeps its number, and a new one takes the gap that its id belongs in. Where that
    /// is taken, those with higher ids move up to the next free number, as in ordered linear probing.
    fn number(&self, edits: &[Edit<'a>], watch: &Watch) -> Result<Option<Numbering<'a>>> {
        let (directory, base) = (self.directory, self.directory.base);
        let base_numbers = edits.iter().filter_map(|edit| Some(base_number(base.ids.binary_search(&edit.0).ok()?).0));
        let mut hidden = collect(directory.hidden.keys().iter().copied().chain(base_numbers), watch)?;
        sort(&mut hidden, watch)?;
        hidden.dedup();

        let gap = |id: i64| base.ids.binary_search(&id).map_or_else(gap_before, base_number);
        let wanted =
            |record: Record<'a>| (directory.find(record.id).map_or_else(|| gap(record.id), |now| now.0), record);
        let kept = directory.added().filter(|(_, record)| !is_edited(edits, record.id));
        let mut wishes = collect(kept.chain(edits.iter().filter_map(|edit| edit.1).map(wanted)), watch)?;
        sort_by(&mut wishes, &|a, b| a.1.id.cmp(&b.1.id), watch)?;

        let (mut added, mut pushed_aside) = (Vec::new(), Vec::new());
        let (mut free, mut displaced) = (0, 0);
        for (position, &(wish, record)) in wishes.iter().enumerate() {
            watch.spend(16)?;
            displaced += usize::from(wish.0 < free && !is_edited(edits, record.id));
            free = free.max(wish.0);
            added.try_push((FacilityIx(free), record))?;
            free += 1;
            let comes_next = |rank: usize| wishes.get(position + 1).is_none_or(|next| base.ids[rank] < next.1.id);
            let higher = base.ids.partition_point(|&id| id <= record.id)..base.ids.len();
            for rank in higher {
                if base_number(rank).0 >= free || !comes_next(rank) {
                    break;
                } else if hidden.binary_search(&base_number(rank).0).is_err() {
                    pushed_aside.try_push(base_number(rank).0)?;
                    added.try_push((FacilityIx(free), base.get(rank)))?;
                    free += 1;
                }
            }
        }
        if free as usize > directory.number_bound() || displaced + pushed_aside.len() > MAX_DISPLACED {
            return Ok(None);
        }

        // A facility that is again what it is in the base leaves the patch.
        let is_as_in_base = |&(number, record): &(FacilityIx, Record)| directory.in_base(number) == Some(record);
        let restored = collect(added.iter().copied().filter(is_as_in_base).map(|(number, _)| number.0), watch)?;
        added.retain(|entry| !is_as_in_base(entry));
        hidden.retain(|number| restored.binary_search(number).is_err());
        hidden.try_extend(&pushed_aside)?;
        sort(&mut hidden, watch)?;
        Ok(Some(Numbering { hidden, added }))
    }

    fn write_patch(&self, topology: &Topology, header: Header, numbering: Numbering, watch: &Watch) -> Result<Image> {
        let Numbering { hidden, added } = numbering;
        let in_base = |&number: &u32| Some((FacilityIx(number), self.directory.in_base(FacilityIx(number))?));
        let removed = entrances(hidden.iter().filter_map(in_base), watch)?;
        let (new, mut image) = (entrances(added.iter().copied(), watch)?, Image::default());
        image.push(vec![Header { highest_surcharge: highest_surcharge(&new, header.highest_surcharge), ..header }]);
        KeySet::write(hidden, &mut image, watch)?;
        KeySet::write(collect(added.iter().map(|(number, _)| number.0), watch)?, &mut image, watch)?;
        RecordParts::from_records(added.iter().map(|&(_, record)| record), watch)?.write(&mut image);
        self.base.write_changed(topology, &removed, new, &mut image, watch)?;
        Ok(image)
    }
}

fn is_edited(edits: &[Edit], id: i64) -> bool {
    edits.binary_search_by_key(&id, |edit| edit.0).is_ok()
}
