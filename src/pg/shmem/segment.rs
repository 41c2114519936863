//! Dynamic shared memory that outlives the backend that made it. Each region of it is written once, then only read.

use std::ffi::{CStr, CString, c_void};
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::{NonNull, null_mut};
use std::rc::Rc;
use std::sync::atomic::AtomicU64;

use pgrx::PgSqlErrorCode::{ERRCODE_DISK_FULL, ERRCODE_OUT_OF_MEMORY};
use pgrx::pg_sys::{self, dsm_segment};

use crate::pg::guard::{Explanation, explain};

pub const SHARED_MEMORY_HINT: &CStr =
    c"Enlarge /dev/shm (in Docker, with --shm-size), or drop networks that are not needed.";

pub type Handle = pg_sys::dsm_handle;

/// A segment that is mapped into this backend until the value is dropped.
///
/// The mapping bypasses `dsm_attach`. That would hold one of the cluster's few segment slots until
/// the last backend detaches, which an idle one never does, and parallel queries need those slots.
pub struct Segment {
    handle: Handle,
    private: *mut c_void,
    address: *mut c_void,
    len: usize,
}

impl Segment {
    /// A segment that lasts until [`destroy`], or `None` if the server can keep track of no more.
    pub fn create(len: usize) -> Option<Self> {
        let full = Explanation { when: ERRCODE_DISK_FULL, code: ERRCODE_OUT_OF_MEMORY, hint: SHARED_MEMORY_HINT };
        // SAFETY: PostgreSQL allocates every page now, so that touching one later cannot fail. The
        // segment is pinned last, so an abort frees it if mapping fails.
        unsafe {
            let created = explain(&full, || pg_sys::dsm_create(len, pg_sys::DSM_CREATE_NULL_IF_MAXSEGMENTS as i32));
            let handle = pg_sys::dsm_segment_handle(NonNull::new(created)?.as_ptr());
            let segment = if is_in_main_segment(handle) { Self::within_main(created) } else { Self::map(handle) };
            pg_sys::dsm_pin_segment(created);
            pg_sys::dsm_detach(created);
            Some(segment)
        }
    }

    pub fn handle(&self) -> Handle {
        self.handle
    }

    /// Maps a segment. The caller keeps it from being destroyed meanwhile.
    pub fn attach(handle: Handle) -> Option<Self> {
        if !is_in_main_segment(handle) {
            return Some(Self::map(handle));
        }
        // SAFETY: It returns a mapping, or null for an unknown handle.
        unsafe {
            let attached = NonNull::new(pg_sys::dsm_attach(handle))?.as_ptr();
            let segment = Self::within_main(attached);
            pg_sys::dsm_detach(attached);
            Some(segment)
        }
    }

    fn map(handle: Handle) -> Self {
        let mut segment = ManuallyDrop::new(Self { handle, private: null_mut(), address: null_mut(), len: 0 });
        segment.operate(pg_sys::dsm_op::DSM_OP_ATTACH, pg_sys::PGERROR);
        ManuallyDrop::into_inner(segment)
    }

    /// # Safety
    ///
    /// `attached` must be a mapping of a part of the main segment, which every backend has for life.
    unsafe fn within_main(attached: *mut dsm_segment) -> Self {
        // SAFETY: The caller's promise.
        unsafe {
            let (address, len) = (pg_sys::dsm_segment_address(attached), pg_sys::dsm_segment_map_length(attached));
            Self { handle: pg_sys::dsm_segment_handle(attached), private: null_mut(), address, len }
        }
    }

    fn operate(&mut self, operation: pg_sys::dsm_op::Type, level: u32) {
        let Self { handle, private, address, len } = self;
        // SAFETY: These fields are the state that the operations keep for one mapping.
        unsafe { pg_sys::dsm_impl_op(operation, *handle, 0, private, address, len, level as i32) };
    }

    /// Fills a segment that no other backend knows of yet with zeros.
    pub(in crate::pg) fn clear(&mut self) {
        // SAFETY: The segment is mapped.
        unsafe { self.address.write_bytes(0, self.len) }
    }

    /// Leaves the segment mapped for the life of this backend, and returns its address.
    pub(in crate::pg) fn leak(self) -> *mut c_void {
        ManuallyDrop::new(self).address
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        if !is_in_main_segment(self.handle) {
            self.operate(pg_sys::dsm_op::DSM_OP_DETACH, pg_sys::WARNING);
        }
    }
}

/// A part of a segment. Use it only under a lease, which keeps it from being freed or given to another layer.
#[derive(Clone)]
pub struct Region {
    segment: Rc<Segment>,
    start: usize,
    len: usize,
}

impl Region {
    pub fn new(segment: Rc<Segment>, start: usize, len: usize) -> Self {
        assert!(start + len <= segment.len && start.is_multiple_of(size_of::<u64>()));
        Self { segment, start, len }
    }

    pub fn split_at(self, middle: usize) -> (Self, Self) {
        assert!(middle <= self.len);
        (Self { len: middle, ..self.clone() }, Self::new(self.segment, self.start + middle, self.len - middle))
    }

    fn address(&self) -> *mut u8 {
        self.segment.address.cast::<u8>().wrapping_add(self.start)
    }

    /// The contents of a region that nobody writes any more.
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: The region lies within the mapping.
        unsafe { std::slice::from_raw_parts(self.address(), self.len) }
    }

    /// The contents of a region that all backends may write.
    pub fn words(&self) -> &[AtomicU64] {
        // SAFETY: The region lies within the mapping, and is aligned.
        unsafe { std::slice::from_raw_parts(self.address().cast(), self.len / size_of::<u64>()) }
    }
}

/// A region that has been reserved, and that no other backend reads yet.
pub struct NewRegion(pub Region);

impl NewRegion {
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: The region lies within the mapping, and this is the only way to it until it is published.
        unsafe { std::slice::from_raw_parts_mut(self.0.address(), self.0.len) }
    }
}

/// Odd handles are parts of `min_dynamic_shared_memory`, which have no file and no mapping of their own.
fn is_in_main_segment(handle: Handle) -> bool {
    !handle.is_multiple_of(2)
}

/// How many segments the server can keep track of. `dsm.c` has this formula.
pub fn slot_count() -> usize {
    // SAFETY: It is set once, at the start.
    64 + 5 * unsafe { pg_sys::MaxBackends } as usize
}

/// Gives back the memory of a segment that nobody will read again.
///
/// The system would keep it until the last backend unmaps it, which an idle one never does. So the
/// file behind it is emptied first.
pub fn destroy(handle: Handle) {
    let name =
        CString::new(format!("/PostgreSQL.{handle}")).ok().filter(|_| uses_files() && !is_in_main_segment(handle));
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
