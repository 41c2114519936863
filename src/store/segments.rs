//! The table of the segments that layers lie in.
//!
//! A segment takes one of the server's few slots. While slots are plentiful, a new segment is exactly as large as its
//! layer, and so is freed with it. After that, segments have room to spare, and later layers fill their gaps.

use bytemuck::{Pod, Zeroable};

use crate::pg::shmem::segment::Handle;

pub const MAX_SEGMENTS: usize = 1024;
/// Layers start on a cache line.
pub const ALIGNMENT: usize = 64;
const MIN_SHARED_BYTES: u64 = 2 << 20;

/// Where a layer lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Extent {
    /// The serial number of the segment.
    pub segment: u64,
    pub offset: u64,
    pub bytes: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Segment {
    /// Never reused, and gives the position in the table. 0 marks a free slot.
    pub serial: u64,
    pub bytes: u64,
    /// 0 until the backend that reserved it has created it.
    pub handle: Handle,
    layers: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Segments {
    added: u64,
    /// The number and the size of all segments.
    pub count: usize,
    pub bytes: u64,
    table: [Segment; MAX_SEGMENTS],
    /// Empty segments, which the backend that holds the lock destroys once it has released it.
    empty_count: usize,
    empty: [Handle; MAX_SEGMENTS],
}

impl Segments {
    pub fn get(&self, serial: u64) -> Option<&Segment> {
        Some(&self.table[serial as usize % MAX_SEGMENTS]).filter(|segment| segment.serial == serial)
    }

    pub fn set_handle(&mut self, serial: u64, handle: Handle) {
        self.table[serial as usize % MAX_SEGMENTS].handle = handle;
    }

    /// The first gap of `bytes` in the segments of the `taken` extents, which are sorted.
    pub fn gap(&self, taken: &[Extent], bytes: u64) -> Option<Extent> {
        taken.chunk_by(|a, b| a.segment == b.segment).find_map(|extents| {
            let segment = self.get(extents[0].segment).filter(|segment| segment.handle != 0)?;
            let starts = std::iter::once(0).chain(extents.iter().map(|extent| extent.offset + extent.bytes));
            let ends = extents.iter().map(|extent| extent.offset).chain([segment.bytes]);
            let (offset, _) = starts.zip(ends).find(|&(start, end)| end - start >= bytes)?;
            Some(Extent { segment: segment.serial, offset, bytes })
        })
    }

    /// The size of the segments of the `taken` extents, which are sorted.
    pub fn bytes_under(&self, taken: &[Extent]) -> u64 {
        let segments = taken.chunk_by(|a, b| a.segment == b.segment).filter_map(|same| self.get(same[0].segment));
        segments.map(|segment| segment.bytes).sum()
    }

    /// Adds a segment for a layer of `bytes`, unless that would exceed `max_bytes` or `max_count`.
    pub fn add(&mut self, bytes: u64, max_bytes: u64, max_count: usize) -> Option<Extent> {
        let room = max_bytes.checked_sub(self.bytes).filter(|&room| room >= bytes && self.count < max_count)?;
        // Each segment adds an eighth to the total, so some sixty of them reach 4 GB.
        let is_scarce = 2 * self.count >= max_count;
        let wanted = if is_scarce { MIN_SHARED_BYTES.max(self.bytes / 8) } else { 0 };
        let slot = self.table.iter().position(|segment| segment.serial == 0)?;
        self.added += 1;
        let serial = self.added * MAX_SEGMENTS as u64 + slot as u64;
        self.table[slot] = Segment { serial, bytes: wanted.min(room).max(bytes), handle: 0, layers: 0 };
        self.count += 1;
        self.bytes += self.table[slot].bytes;
        Some(Extent { segment: serial, offset: 0, bytes })
    }

    pub fn occupy(&mut self, extent: Extent) {
        self.table[extent.segment as usize % MAX_SEGMENTS].layers += 1;
    }

    /// Frees an extent, and its segment if that has no other.
    pub fn vacate(&mut self, extent: Extent) {
        let segment = &mut self.table[extent.segment as usize % MAX_SEGMENTS];
        segment.layers -= 1;
        if segment.layers == 0 {
            let Segment { bytes, handle, .. } = std::mem::replace(segment, Segment::zeroed());
            self.count -= 1;
            self.bytes -= bytes;
            self.empty[self.empty_count] = handle;
            self.empty_count += usize::from(handle != 0);
        }
    }

    pub fn take_empty(&mut self) -> Vec<Handle> {
        self.empty[..std::mem::take(&mut self.empty_count)].to_vec()
    }
}
