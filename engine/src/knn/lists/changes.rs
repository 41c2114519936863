//! What differs between the facilities and costs that an index was made for, and the current ones.
//!
//! An index keeps a copy of the facilities' directory and of the metric's patched costs, so that it
//! can be compared with any other version, later or earlier. Where the facilities' base is the
//! same, only what either patch touches is looked at.

use super::index::Index;
use super::merger::Sources;
use crate::base::buffer::{collect, sort};
use crate::base::{Distance, EdgeIx, FacilityIx, Grow, Result};
use crate::facilities::directory::Directory;
use crate::facilities::records::Record;
use crate::topology::Stop;

/// How far an index is behind.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Staleness {
    /// Facilities that came or went. One that moved did both.
    pub facilities: usize,
    /// Edges whose costs differ.
    pub edges: usize,
    /// The bytes of the index's patch, which the next patch repeats.
    pub patch_size: usize,
    /// The facilities have a new base, so every list must be copied with their new numbers.
    pub is_renumbered: bool,
}

#[derive(Default)]
pub struct Changes {
    /// Under a new base, the new number of each earlier facility that has stayed where it was.
    pub renumbered: Option<Vec<Option<FacilityIx>>>,
    /// Under the same base, the earlier entrances of the facilities that moved or were deleted.
    pub gone: Vec<(FacilityIx, Stop)>,
    /// The entrances of the facilities that moved or were added.
    pub came: Vec<Stop>,
    /// The edges whose costs differ, with their earlier costs.
    pub edges: Vec<(EdgeIx, [Distance; 2])>,
    pub staleness: Staleness,
}

impl Changes {
    /// The changes since `index`, whose metric must have the same base as the current one.
    pub fn since(index: &Index, sources: Sources) -> Result<Self> {
        let (before, now) = (&index.facilities, sources.facilities.directory());
        let mut changes =
            Self { staleness: Staleness { patch_size: index.patch_size, ..Staleness::default() }, ..Self::default() };
        if before.has_same_base(now) {
            changes.compare_patches(before, now, sources)?;
        } else {
            changes.compare_all(before, now, sources)?;
        }
        changes.compare_costs(index, sources)?;
        Ok(changes)
    }

    fn compare_patches(&mut self, before: &Directory, now: &Directory, sources: Sources) -> Result<()> {
        let mut numbers = collect(before.patched_numbers().chain(now.patched_numbers()), sources.watch)?;
        sort(&mut numbers, sources.watch)?;
        numbers.dedup();
        for facility in numbers {
            sources.watch.spend(4)?;
            let (before, now) = (before.get(facility), now.get(facility));
            if !have_same_places(before, now) {
                self.staleness.facilities += usize::from(before.is_some());
                before
                    .into_iter()
                    .flat_map(Record::places)
                    .try_for_each(|place| self.gone.try_push((facility, place)))?;
                self.note_newcomer(now)?;
            }
        }
        Ok(())
    }

    fn compare_all(&mut self, before: &Directory, now: &Directory, sources: Sources) -> Result<()> {
        let mut numbers = collect(std::iter::repeat_n(None, before.number_bound()), sources.watch)?;
        let (mut earlier, mut stayed) = (before.iter().peekable(), 0);
        for (facility, record) in now.iter() {
            sources.watch.spend(4)?;
            while earlier.next_if(|(_, old)| old.id < record.id).is_some() {}
            match earlier.next_if(|&(_, old)| old.id == record.id && have_same_places(Some(old), Some(record))) {
                Some((old, _)) => {
                    numbers[old.get()] = Some(facility);
                    stayed += usize::from(record.is_placed());
                }
                None => self.note_newcomer(Some(record))?,
            }
        }
        self.staleness.facilities += before.header.placed_count - stayed;
        self.staleness.is_renumbered = true;
        self.renumbered = Some(numbers);
        Ok(())
    }

    fn note_newcomer(&mut self, record: Option<Record>) -> Result<()> {
        self.staleness.facilities += usize::from(record.is_some_and(Record::is_placed));
        record.into_iter().flat_map(Record::places).try_for_each(|place| self.came.try_push(place))
    }

    fn compare_costs(&mut self, index: &Index, Sources { graph, watch, .. }: Sources) -> Result<()> {
        let (patched_before, costs_before) = (index.patched_edges, index.patched_costs);
        let newly_patched = graph.patched_edges().iter().filter(|edge| patched_before.binary_search(edge).is_err());
        let before = patched_before.iter().copied().zip(costs_before.iter().copied());
        for (edge, costs) in before.chain(newly_patched.map(|&edge| (edge, graph.base_costs(edge)))) {
            watch.spend(4)?;
            if graph.costs(edge) != costs {
                self.edges.try_push((edge, costs))?;
            }
        }
        self.staleness.edges = self.edges.len();
        Ok(())
    }
}

fn have_same_places(a: Option<Record>, b: Option<Record>) -> bool {
    a.into_iter().flat_map(Record::places).eq(b.into_iter().flat_map(Record::places))
}
