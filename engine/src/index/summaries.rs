//! For each block of neighbouring edges, the facilities that a place on them can have among its
//! nearest. A batch can then pass over most objects without reading their edges or lists.

use bytemuck::{Pod, Zeroable};

use super::builder::IndexBuilder;
use super::label::Label;
use crate::base::sets::{BitSet, TimestampedMap};
use crate::base::{EdgeIx, FacilityIx, Result};

pub const EDGES_PER_BLOCK: usize = 64;
const MAX_NAMED: usize = 31;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BlockSummary {
    /// The number of facilities. Above `MAX_NAMED`, the block may have any facility.
    len: u32,
    facilities: [FacilityIx; MAX_NAMED],
}

impl BlockSummary {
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

pub fn fill<L: Label>(builder: &IndexBuilder<L>, summaries: &mut [BlockSummary]) -> Result<()> {
    let IndexBuilder { roads, facilities, watch, .. } = *builder;
    watch.begin("summarizing the index", summaries.len())?;
    let (mut named, mut visited) = (TimestampedMap::<()>::default(), TimestampedMap::<()>::default());
    for (first, summary) in (0..).step_by(EDGES_PER_BLOCK).zip(summaries) {
        watch.advance(EDGES_PER_BLOCK * builder.depth)?;
        named.reset(facilities.count())?;
        visited.reset(roads.vertex_count())?;
        *summary = BlockSummary::zeroed();
        for edge in (first..roads.edge_count().min(first + EDGES_PER_BLOCK)).map(EdgeIx::new) {
            let mut add = |facility: FacilityIx| {
                if named.get(facility.get()).is_none() {
                    named.set(facility.get(), ());
                    summary.add(facility);
                }
            };
            facilities.inside(edge).iter().take(MAX_NAMED + 1).for_each(|inside| add(inside.facility));
            for end in roads.edge(edge).ends.into_iter().filter(|end| visited.set(end.get(), ())) {
                builder.neighbours(end).for_each(|neighbour| add(neighbour.facility));
            }
            if summary.len as usize > MAX_NAMED {
                break;
            }
        }
    }
    Ok(())
}
