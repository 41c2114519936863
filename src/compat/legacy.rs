//! Frees the layers that the libraries of earlier releases left in shared memory.
//!
//! Each has a registry of its own, and after the update it refuses to run in this database. So nothing else would free
//! them before a restart.

use crate::pg::backend;
use crate::pg::shmem::segment;
use crate::pg::shmem::shared::{IfMissing, Shared};

const ENTRIES: usize = 256;

/// The caller has checked that the registry exists, since attaching would create it.
pub fn free_layers_of_1_0() {
    const ENTRY_WORDS: usize = 30;
    if let Ok(shared) = Shared::<[u32; 2 + ENTRIES * ENTRY_WORDS]>::in_main_segment(c"brknn registry 1") {
        shared.edit(|words| free_entries(&mut words[2..], ENTRY_WORDS, false)).into_iter().for_each(segment::destroy);
    }
}

pub fn free_layers_of_1_1() {
    const ENTRY_WORDS: usize = 36;
    if let Ok(shared) = Shared::<[u32; 4 + ENTRIES * ENTRY_WORDS]>::attach(c"brknn control 2", IfMissing::Fail) {
        shared.edit(|words| free_entries(&mut words[4..], ENTRY_WORDS, true)).into_iter().for_each(segment::destroy);
    }
}

/// Retires this database's entries, and returns the segments of those that it has freed.
///
/// In both releases an entry's third word is its database, and it ends with its handle, its leases and two flags.
fn free_entries(entries: &mut [u32], entry_words: usize, has_patches: bool) -> Vec<segment::Handle> {
    let database = u32::from(backend::database());
    let mut ours: Vec<&mut [u32]> =
        entries.chunks_exact_mut(entry_words).filter(|entry| entry[2] == database).collect();
    let [handle, leases, is_retired] = [4, 3, 1].map(|from_end| entry_words - from_end);
    ours.iter_mut().for_each(|entry| entry[is_retired] = 1);
    // The old library frees retired layers itself when a lease ends. A leased patch needs other layers.
    let is_busy = has_patches && ours.iter().any(|entry| entry[leases] > 0);
    let mut handles = Vec::new();
    for entry in ours.into_iter().filter(|entry| !is_busy && entry[leases] == 0) {
        handles.extend(Some(entry[handle]).filter(|&handle| handle != 0));
        entry.fill(0);
    }
    handles
}
