//! Makes an index from an earlier one when few facilities have changed.
//!
//! A facility that moved counts as one that left and one that came. Lists that lost a facility are
//! emptied and refilled from the lists around them; then the new facilities spread.

use super::builder::{IndexBuilder, Seed};
use super::label::Label;
use super::{Index, LabelTable, LabelTables};
use crate::base::sets::BitSet;
use crate::base::{FacilityIx, Grow, Result, VertexIx, Watch};
use crate::facilities::Facilities;

/// Fills `builder` and returns true, unless building from nothing would be quicker.
pub fn repair<L: Label>(builder: &mut IndexBuilder<L>, earlier: &Index) -> Result<bool> {
    let Some(changes) = Changes::if_few(earlier, builder.facilities, builder.depth, builder.watch)? else {
        return Ok(false);
    };
    let emptied = match earlier.tables {
        LabelTables::Narrow(table) => copy_lists(builder, table, &changes)?,
        LabelTables::Wide(table) => copy_lists(builder, table, &changes)?,
    };
    refill(builder, &emptied, &changes)?;

    let roads = builder.roads;
    let mut seeds = Vec::new();
    for facility in changes.came.members().iter().map(|&index| FacilityIx(index)) {
        for (vertex, offset) in roads.entries(builder.facilities.place(facility)).into_iter().flatten() {
            seeds.try_push(Seed::new(facility, vertex, offset))?;
        }
    }
    builder.spread(seeds, |vertex| roads.arcs_in(vertex))?;
    Ok(true)
}

impl Index<'_> {
    /// Whether an index of this depth for `facilities` would be repaired from this one.
    pub fn is_near(&self, facilities: &Facilities, watch: &Watch) -> Result<bool> {
        Ok(Changes::if_few(self, facilities, self.shape.depth, watch)?.is_some())
    }
}

struct Changes {
    /// The new index of each earlier facility that stayed where it was.
    renumbered: Vec<Option<FacilityIx>>,
    left: usize,
    came: BitSet,
}

impl Changes {
    fn if_few(earlier: &Index, facilities: &Facilities, depth: usize, watch: &Watch) -> Result<Option<Self>> {
        if earlier.shape.depth < depth {
            return Ok(None);
        }
        let mut changes = Self { renumbered: Vec::new(), left: earlier.records.len(), came: BitSet::default() };
        changes.renumbered.make_room(earlier.records.len())?;
        changes.came.reset(facilities.count())?;
        let mut before = earlier.records.iter().peekable();
        for (index, record) in facilities.records().iter().enumerate() {
            watch.spend(1)?;
            while before.next_if(|old| old.id < record.id).is_some() {
                changes.renumbered.push(None);
            }
            if before.next_if(|&old| old == record).is_some() {
                changes.renumbered.push(Some(FacilityIx::new(index)));
                changes.left -= 1;
            } else {
                changes.came.insert(index)?;
            }
        }
        changes.renumbered.resize(earlier.records.len(), None);
        // A newcomer enters a share of the lists; each list that a leaver was in is redone whole.
        let work = changes.came.members().len() + changes.left * 3 * depth;
        Ok((work <= 2 * facilities.count()).then_some(changes))
    }
}

/// Copies the lists that lost nothing, and returns the vertices whose lists were emptied instead.
fn copy_lists<L: Label, Old: Label>(
    builder: &mut IndexBuilder<L>,
    earlier: LabelTable<Old>,
    changes: &Changes,
) -> Result<BitSet> {
    builder.watch.begin("copying the index", builder.roads.vertex_count())?;
    let mut emptied = BitSet::default();
    emptied.reset(builder.roads.vertex_count())?;
    let packing = builder.packing;
    for vertex in builder.roads.vertices() {
        builder.watch.advance(builder.depth)?;
        let old = earlier.list(vertex, builder.depth);
        if let Some(&last) = old.last() {
            // More facilities take more bits, which the distances may not be able to spare.
            builder.label(earlier.packing.distance(last), FacilityIx(0))?;
        }
        let (new, padding) = builder.list_mut(vertex).split_at_mut(old.len());
        padding.fill(L::EMPTY);
        let intact = new.iter_mut().zip(old).all(|(new, &old)| {
            let old = earlier.packing.unpack(old);
            let facility = changes.renumbered[old.facility.get()];
            facility.map(|facility| *new = packing.pack(old.distance, facility)).is_some()
        });
        if !intact {
            builder.clear(vertex);
            emptied.insert(vertex.get())?;
        }
    }
    Ok(emptied)
}

fn refill<L: Label>(builder: &mut IndexBuilder<L>, emptied: &BitSet, changes: &Changes) -> Result<()> {
    let roads = builder.roads;
    let mut seeds = Vec::new();
    for vertex in emptied.members().iter().map(|&index| VertexIx(index)) {
        for entry in builder.facilities.entered_from(vertex) {
            if !changes.came.contains(entry.facility.get()) {
                seeds.try_push(Seed::new(entry.facility, vertex, entry.offset))?;
            }
        }
        for (head, cost) in roads.arcs_out(vertex) {
            builder.watch.spend(builder.depth)?;
            seeds.make_room(builder.depth)?;
            seeds
                .extend(builder.neighbours(head).map(|found| Seed::new(found.facility, vertex, found.distance + cost)));
        }
    }
    builder.spread(seeds, |vertex| roads.arcs_in(vertex).filter(|(tail, _)| emptied.contains(tail.get())))
}
