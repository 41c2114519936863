//! This backend's attachment to the registry and the progress slots.
//!
//! Only a build creates them. To everything else, a cluster without them has nothing in memory, so
//! that dropping a network or a schema needs no shared memory.

use bytemuck::{Pod, Zeroable};
use once_cell::unsync::OnceCell;

use super::progress_slots::ProgressSlots;
use super::registry::Registry;
use crate::error::{Error, Result, Shortage};
use crate::pg::shmem::segment;
use crate::pg::shmem::shared::{IfMissing, Shared, Unavailable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Control {
    registry: Registry,
    progress_slots: ProgressSlots,
}

thread_local! {
    static CONTROL: OnceCell<Shared<Control>> = const { OnceCell::new() };
}

fn attach(if_missing: IfMissing) -> std::result::Result<Shared<Control>, Unavailable> {
    CONTROL.with(|cell| cell.get_or_try_init(|| Shared::attach(c"brknn control 3", if_missing)).copied())
}

pub fn create() -> Result<()> {
    attach(IfMissing::Create).map(drop).map_err(|cause| {
        Error::NoRoom(if matches!(cause, Unavailable::NoSpareRoom) { Shortage::SpareRoom } else { Shortage::Slots })
    })
}

/// Runs `change` under the lock, and then destroys the segments that it has left empty.
pub fn registry<T: Default>(change: impl FnOnce(&mut Registry) -> T) -> T {
    let Ok(control) = attach(IfMissing::Fail) else { return T::default() };
    let (result, empty) = control.edit(|Control { registry, .. }| (change(registry), registry.segments.take_empty()));
    empty.into_iter().for_each(segment::destroy);
    result
}

pub fn progress_slots<T: Default>(change: impl FnOnce(&mut ProgressSlots) -> T) -> T {
    attach(IfMissing::Fail)
        .map(|control| control.edit(|control| change(&mut control.progress_slots)))
        .unwrap_or_default()
}
