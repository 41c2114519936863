//! The segments that this backend has mapped. A mapping outlasts the transaction, since a new one would fault again.

use std::collections::HashMap;
use std::rc::Rc;

use super::control;
use super::segments::Extent;
use crate::error::{Error, Result, Shortage};
use crate::local::{Local, backend_local};
use crate::pg::shmem::segment::{Region, Segment};

backend_local! {
    /// By the segment's serial number.
    static MAPPED: HashMap<u64, Rc<Segment>>;
}

/// The bytes of an extent that the caller has leased. Its segment is created if it has only been reserved so far.
pub fn map(extent: Extent) -> Result<Region> {
    let segment = match MAPPED.edit(|mapped| mapped.get(&extent.segment).cloned()) {
        Some(segment) => segment,
        None => {
            let segment = Rc::new(attach_or_create(extent.segment).ok_or(Error::NoRoom(Shortage::Slots))?);
            MAPPED.edit(|mapped| mapped.insert(extent.segment, segment.clone()));
            segment
        }
    };
    Ok(Region::new(segment, extent.offset as usize, extent.bytes as usize))
}

fn attach_or_create(serial: u64) -> Option<Segment> {
    let known = control::registry(|registry| registry.segments.get(serial).copied())?;
    if known.handle != 0 {
        return Segment::attach(known.handle);
    }
    let segment = Segment::create(known.bytes as usize)?;
    control::registry(|registry| registry.segments.set_handle(serial, segment.handle()));
    Some(segment)
}

/// Unmaps the segments that have been freed.
pub fn forget_freed() {
    let mut freed: Vec<u64> = MAPPED.edit(|mapped| mapped.keys().copied().collect());
    control::registry(|registry| freed.retain(|&serial| registry.segments.get(serial).is_none()));
    for serial in freed {
        MAPPED.edit(|mapped| mapped.remove(&serial));
    }
}
