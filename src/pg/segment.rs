//! Dynamic shared memory that outlives the backend that made it. It is written once, then only read.

use std::ffi::{CStr, CString};
use std::mem::MaybeUninit;
use std::ptr::NonNull;

use pgrx::PgSqlErrorCode::{ERRCODE_DISK_FULL, ERRCODE_OUT_OF_MEMORY};
use pgrx::pg_sys::{self, dsm_segment};

use super::guard::{Explanation, explain};

pub const SHARED_MEMORY_HINT: &CStr =
    c"Enlarge /dev/shm (in Docker, with --shm-size), or drop networks that are not needed.";

pub type Handle = pg_sys::dsm_handle;

/// A segment that is mapped into this backend until the value is dropped.
pub struct Segment {
    mapping: NonNull<dsm_segment>,
    address: *mut u8,
    len: usize,
}

/// A segment that no other backend knows of yet.
pub struct NewSegment(Segment);

impl NewSegment {
    /// A segment that lasts until [`destroy`], or `None` if the server can keep track of no more.
    pub fn create(len: usize) -> Option<Self> {
        let full = Explanation { when: ERRCODE_DISK_FULL, code: ERRCODE_OUT_OF_MEMORY, hint: SHARED_MEMORY_HINT };
        // SAFETY: PostgreSQL allocates every page now, so that touching one later cannot fail.
        unsafe {
            let created = explain(&full, || pg_sys::dsm_create(len, pg_sys::DSM_CREATE_NULL_IF_MAXSEGMENTS as i32));
            let segment = Segment::keep(created)?;
            pg_sys::dsm_pin_segment(created);
            Some(Self(segment))
        }
    }

    pub fn handle(&self) -> Handle {
        // SAFETY: The segment is mapped.
        unsafe { pg_sys::dsm_segment_handle(self.0.mapping.as_ptr()) }
    }

    pub fn bytes(&self) -> &[u8] {
        self.0.bytes()
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: The segment is mapped, and nobody attaches to it before `finish`.
        unsafe { std::slice::from_raw_parts_mut(self.0.address, self.0.len) }
    }

    pub fn finish(self) -> Segment {
        self.0
    }
}

impl Segment {
    /// Maps a finished segment that this backend has not mapped yet.
    pub fn attach(handle: Handle) -> Option<Self> {
        // SAFETY: It returns a mapping, or null for an unknown handle.
        unsafe { Self::keep(pg_sys::dsm_attach(handle)) }
    }

    /// # Safety
    ///
    /// `mapping` must be new, or null.
    unsafe fn keep(mapping: *mut dsm_segment) -> Option<Self> {
        // SAFETY: Pinning the mapping takes it from the transaction and leaves it to this value.
        NonNull::new(mapping).map(|owned| unsafe {
            pg_sys::dsm_pin_mapping(mapping);
            let (address, len) = (pg_sys::dsm_segment_address(mapping).cast(), pg_sys::dsm_segment_map_length(mapping));
            Self { mapping: owned, address, len }
        })
    }

    /// Only to be read under a lease, which keeps the segment from being destroyed.
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: The segment is mapped, and nobody writes to a finished one.
        unsafe { std::slice::from_raw_parts(self.address, self.len) }
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        // SAFETY: This value owns the mapping.
        unsafe { pg_sys::dsm_detach(self.mapping.as_ptr()) }
    }
}

/// Gives back the memory of a segment that nobody will read again.
///
/// PostgreSQL alone would wait for the last backend to unmap it, which an idle one never does. So
/// the file behind it is emptied first.
pub fn destroy(handle: Handle) {
    // Odd handles are parts of `min_dynamic_shared_memory`, which have no file.
    let name = CString::new(format!("/PostgreSQL.{handle}")).ok().filter(|_| uses_files() && handle.is_multiple_of(2));
    // SAFETY: The segment is still pinned, so the file of that name is ours.
    unsafe {
        if let Some(file @ 0..) = name.map(|name| libc::shm_open(name.as_ptr(), libc::O_RDWR, 0)) {
            libc::ftruncate(file, 0);
            libc::close(file);
        }
        pg_sys::dsm_unpin_segment(handle);
    }
}

fn uses_files() -> bool {
    // SAFETY: It is set once, at the start.
    unsafe { pg_sys::dynamic_shared_memory_type == pg_sys::DSM_IMPL_POSIX as i32 }
}

/// The bytes that are free in `/dev/shm`, where that is what segments are made of.
pub fn free_space() -> Option<u64> {
    let mut status = MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: The struct is only read after the call has filled it.
    let status = unsafe {
        (uses_files() && libc::statvfs(c"/dev/shm".as_ptr(), status.as_mut_ptr()) == 0).then(|| status.assume_init())
    }?;
    // A tmpfs without a limit reports no blocks at all.
    (status.f_blocks > 0).then(|| status.f_bavail * status.f_frsize)
}
