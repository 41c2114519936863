//! For each block of neighbouring edges, the facilities that a place on them can have among its
//! nearest. A batch can then pass over most objects without reading their edges or lists.

use bytemuck::{Pod, Zeroable};

use super::draft::Draft;
use super::label::Label;
use crate::base::sets::{BitSet, Marks};
use crate::{EdgeIx, FacilityIx, Result};

pub const EDGES_PER_BLOCK: usize = 64;
const MOST_NAMED: usize = 31;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Roster {
    /// More than there is room for means that the block may have any facility.
    len: u32,
    facilities: [FacilityIx; MOST_NAMED],
}

impl Roster {
    pub fn may_have_any(&self, wanted: &BitSet) -> bool {
        let named = self.facilities.get(..self.len as usize);
        named.is_none_or(|named| named.iter().fold(false, |any, facility| any | wanted.contains(facility.get())))
    }

    fn add(&mut self, facility: FacilityIx) {
        if let Some(free) = self.facilities.get_mut(self.len as usize) {
            *free = facility;
        }
        self.len += 1;
    }
}

pub fn fill<L: Label>(draft: &Draft<L>, rosters: &mut [Roster]) -> Result<()> {
    let Draft { roads, facilities, watch, .. } = *draft;
    watch.begin("summarizing the index", rosters.len())?;
    let (mut named, mut visited) = (Marks::<()>::default(), Marks::<()>::default());
    for (first, roster) in (0..).step_by(EDGES_PER_BLOCK).zip(rosters) {
        watch.advance(EDGES_PER_BLOCK * draft.depth)?;
        named.reset(facilities.count())?;
        visited.reset(roads.vertex_count())?;
        *roster = Roster::zeroed();
        for edge in (first..roads.edge_count().min(first + EDGES_PER_BLOCK)).map(EdgeIx::new) {
            let mut add = |facility: FacilityIx| {
                if named.get(facility.get()).is_none() {
                    named.set(facility.get(), ());
                    roster.add(facility);
                }
            };
            facilities.inside(edge).iter().take(MOST_NAMED + 1).for_each(|inside| add(inside.facility));
            for end in roads.edge(edge).ends.into_iter().filter(|end| visited.set(end.get(), ())) {
                draft.neighbours(end).for_each(|neighbour| add(neighbour.facility));
            }
            if roster.len as usize > MOST_NAMED {
                break;
            }
        }
    }
    Ok(())
}
