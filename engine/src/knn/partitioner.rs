//! Drops the objects that are far from every facility of the batch, and sorts the rest by where on
//! the map they are. Objects that are answered together then share what is read for them.

use super::lists::summaries::{EDGES_PER_BLOCK, Summaries};
use crate::base::buffer::{collect, keep};
use crate::base::sets::BitSet;
use crate::base::{Grow, Result, Watch};
use crate::topology::{Adjacency, Stop};

const PARTS: usize = 128;
/// A full part is answered at once, which bounds the memory at 4 MB however many objects there are.
const OBJECTS_PER_PART: usize = 1024;

/// An object's id and place.
pub type Object = (i64, Stop);

#[derive(Default)]
pub struct ObjectPartitioner {
    /// For each block of edges, whether it may hold an object of the batch. Empty while objects are few.
    blocks: Vec<bool>,
    objects_seen: usize,
    parts: Vec<Vec<Object>>,
    /// An edge's or vertex's index, shifted right by this many bits, is the number of its part.
    shift: u32,
    passed: Vec<Object>,
    ordered: Vec<Object>,
}

impl ObjectPartitioner {
    pub fn reset(&mut self, adjacency: &Adjacency) {
        self.shift = (adjacency.edge_count().max(adjacency.vertex_count()) / PARTS + 1).next_power_of_two().ilog2();
        self.blocks.clear();
        self.objects_seen = 0;
        self.parts.resize_with(PARTS, Vec::new);
        self.parts.iter_mut().for_each(Vec::clear);
    }

    /// Notes that `count` more objects follow, and tests the block summaries once that pays.
    pub fn prepare(&mut self, count: usize, summaries: Summaries, wanted: &BitSet, watch: &Watch) -> Result<()> {
        self.objects_seen += count;
        if self.blocks.is_empty() && self.objects_seen > summaries.base.len() / 2 {
            self.blocks = collect(summaries.iter().map(|summary| summary.may_have_any(wanted)), watch)?;
        }
        Ok(())
    }

    /// Takes objects in, and passes on those of any part of the map that is full.
    #[inline]
    pub fn add(&mut self, ids: &[i64], places: &[Stop], mut each: impl FnMut(&[Object]) -> Result<()>) -> Result<()> {
        for (ids, places) in ids.chunks(OBJECTS_PER_PART).zip(places.chunks(OBJECTS_PER_PART)) {
            self.passed.clear();
            self.passed.extend(ids.iter().copied().zip(places.iter().copied()));
            let kept = keep(&mut self.passed, |(_, stop)| {
                stop.on_edge().is_none_or(|(edge, _)| *self.blocks.get(edge.get() / EDGES_PER_BLOCK).unwrap_or(&true))
            });
            for &object in &self.passed[..kept] {
                let part = &mut self.parts[object.1.curve_index() >> self.shift];
                part.try_push(object)?;
                if part.len() == OBJECTS_PER_PART {
                    each(take_in_order(part, self.shift, &mut self.ordered))?;
                }
            }
        }
        Ok(())
    }

    /// Passes on the objects of every part, full or not.
    #[inline]
    pub fn drain(&mut self, mut each: impl FnMut(&[Object]) -> Result<()>) -> Result<()> {
        let mut occupied = self.parts.iter_mut().filter(|part| !part.is_empty());
        occupied.try_for_each(|part| each(take_in_order(part, self.shift, &mut self.ordered)))
    }
}

/// Empties a part into `ordered`, by a counting sort, so that its reads run forward through memory.
fn take_in_order<'a>(part: &mut Vec<Object>, shift: u32, ordered: &'a mut Vec<Object>) -> &'a [Object] {
    let digit = |object: Object| usize::from((object.1.curve_index() >> shift.saturating_sub(8)) as u8);
    let mut starts = [0u16; 257];
    part.iter().for_each(|&object| starts[digit(object) + 1] += 1);
    (0..256).for_each(|digit| starts[digit + 1] += starts[digit]);
    ordered.clone_from(part);
    for object in part.drain(..) {
        ordered[usize::from(starts[digit(object)])] = object;
        starts[digit(object)] += 1;
    }
    ordered
}
