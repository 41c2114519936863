//! Frees the layers that the library of 1.0.0 left in shared memory.
//!
//! That library has a registry of its own, and after the update it refuses to run in this database.
//! So nothing else would free them before a restart.

use bytemuck::{Pod, Zeroable};

use crate::pg::backend;
use crate::pg::segment::{self, Handle};
use crate::pg::shared::Shared;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    serial: u64,
    database: u32,
    unread: [u32; 23],
    handle: Handle,
    leases: u32,
    is_built: u32,
    is_retired: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Registry {
    clock: u64,
    entries: [Entry; 256],
}

/// The caller has checked that the old registry exists, since attaching would create it.
pub fn free_released_layers() {
    let Ok(shared) = Shared::<Registry>::in_main_segment(c"brknn registry 1") else { return };
    let database = u32::from(backend::database());
    let handles: Vec<Handle> = shared.edit(|registry| {
        let ours = registry.entries.iter_mut().filter(|entry| entry.serial != 0 && entry.database == database);
        // The old library frees a retired layer itself, when its last lease ends.
        let unleased = ours.filter_map(|entry| {
            entry.is_retired = 1;
            (entry.leases == 0).then(|| std::mem::replace(entry, Entry::zeroed()).handle)
        });
        unleased.filter(|&handle| handle != 0).collect()
    });
    handles.into_iter().for_each(segment::destroy);
}
