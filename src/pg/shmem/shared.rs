//! Structs that all backends share, without preloading. They start as zeros, and last until the
//! server stops or crashes.
//!
//! The server's main segment has little spare room, and none after its lock table has overflowed.
//! So a struct lives in a dynamic segment, and only that segment's handle is in the main one.

use std::ffi::CStr;

use bytemuck::Pod;
use pgrx::pg_sys::{self, LWLock, LWLockMode};
use pgrx::{PgSqlErrorCode, PgTryBuilder};

use super::segment::{Handle, Segment, destroy};

/// The place of `AddinShmemInitLock`, whose macro has no binding. It is the same in 15 to 18.
const ADDIN_SHMEM_INIT_LOCK: usize = 21;
/// A struct's segment is a multiple of this, which is the least that PostgreSQL's own allocator takes.
const SEGMENT_BYTES: usize = 1 << 20;

#[repr(C)]
struct Locked<T> {
    lock: LWLock,
    value: T,
}

pub struct Shared<T> {
    lock: *mut LWLock,
    value: *mut T,
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<T> {}

/// What to do if no backend has made the struct yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfMissing {
    Create,
    Fail,
}

/// Why there is no struct to attach to.
#[derive(Debug, Clone, Copy)]
pub enum Unavailable {
    NotCreated,
    NoSpareRoom,
    NoSegmentSlot,
}

impl<T: Pod> Shared<T> {
    /// Attaches for the life of this backend. `name` must change whenever `T` does.
    pub fn attach(name: &'static CStr, if_missing: IfMissing) -> Result<Self, Unavailable> {
        let anchor = Shared::<Handle>::in_main_segment(name)?;
        if if_missing == IfMissing::Create && anchor.edit(|handle| *handle == 0) {
            let len = size_of::<T>().next_multiple_of(SEGMENT_BYTES);
            let mut segment = Segment::create(len).ok_or(Unavailable::NoSegmentSlot)?;
            // A part of `min_dynamic_shared_memory` may have been used before.
            segment.clear();
            let ours = segment.handle();
            drop(segment);
            if !anchor.edit(|handle| *handle == 0 && std::mem::replace(handle, ours) == 0) {
                destroy(ours);
            }
        }
        let handle = Some(anchor.edit(|handle| *handle)).filter(|&handle| handle != 0);
        let segment = handle.and_then(Segment::attach).ok_or(Unavailable::NotCreated)?;
        Ok(Self { lock: anchor.lock, value: segment.leak().cast() })
    }

    /// Attaches to a struct in the main segment, and makes it if there is none.
    pub fn in_main_segment(name: &'static CStr) -> Result<Self, Unavailable> {
        // SAFETY: The first backend sets the struct up under the lock that exists for this, and
        // PostgreSQL checks that the later ones ask for the same size. Zeros are a valid `T`.
        // `ShmemInitStruct` releases what it holds before it fails, so its error can be caught.
        unsafe {
            let init_lock = &raw mut (*pg_sys::MainLWLockArray.add(ADDIN_SHMEM_INIT_LOCK)).lock;
            pg_sys::LWLockAcquire(init_lock, LWLockMode::LW_EXCLUSIVE);
            let holdoff = (pg_sys::InterruptHoldoffCount, pg_sys::QueryCancelHoldoffCount);
            let locked = PgTryBuilder::new(|| {
                let mut found = false;
                let locked = pg_sys::ShmemInitStruct(name.as_ptr(), size_of::<Locked<T>>(), &raw mut found);
                let locked = locked.cast::<Locked<T>>();
                if !found {
                    locked.write_bytes(0, 1);
                    pg_sys::LWLockInitialize(&raw mut (*locked).lock, pg_sys::LWLockNewTrancheId());
                }
                Some(locked)
            })
            .catch_when(PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY, |_| None)
            .execute();
            // Raising an error resets these counts.
            (pg_sys::InterruptHoldoffCount, pg_sys::QueryCancelHoldoffCount) = holdoff;
            pg_sys::LWLockRelease(init_lock);
            let locked = locked.ok_or(Unavailable::NoSpareRoom)?;
            pg_sys::LWLockRegisterTranche((*locked).lock.tranche.into(), name.as_ptr());
            Ok(Self { lock: &raw mut (*locked).lock, value: &raw mut (*locked).value })
        }
    }

    /// Runs `body` under the lock. It must be quick, and call neither PostgreSQL nor this again.
    pub fn edit<R>(self, body: impl FnOnce(&mut T) -> R) -> R {
        struct Unlock(*mut LWLock);
        impl Drop for Unlock {
            fn drop(&mut self) {
                // SAFETY: The lock was taken just before this value was made.
                unsafe { pg_sys::LWLockRelease(self.0) }
            }
        }
        // SAFETY: The lock is exclusive and not reentrant, so this is the only reference.
        unsafe {
            pg_sys::LWLockAcquire(self.lock, LWLockMode::LW_EXCLUSIVE);
            let _unlock = Unlock(self.lock);
            body(&mut *self.value)
        }
    }
}
