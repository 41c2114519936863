//! A small struct that all backends share, without preloading. It comes from the spare room in
//! the server's main segment, starts as zeros, and lasts until the server stops or crashes.

use std::ffi::CStr;

use bytemuck::Pod;
use pgrx::pg_sys::{self, LWLock, LWLockMode};

/// The place of `AddinShmemInitLock`, whose macro has no binding. It is the same in 15 to 18.
const ADDIN_SHMEM_INIT_LOCK: usize = 21;

#[repr(C)]
struct Locked<T> {
    lock: LWLock,
    value: T,
}

#[derive(Clone, Copy)]
pub struct Shared<T>(*mut Locked<T>);

impl<T: Pod> Shared<T> {
    /// `name` must change whenever `T` does.
    pub fn attach(name: &'static CStr) -> Self {
        let mut found = false;
        // SAFETY: The first backend sets the struct up under the lock that exists for this, and
        // PostgreSQL checks that the later ones ask for the same size. Zeros are a valid `T`.
        unsafe {
            let init_lock = &raw mut (*pg_sys::MainLWLockArray.add(ADDIN_SHMEM_INIT_LOCK)).lock;
            pg_sys::LWLockAcquire(init_lock, LWLockMode::LW_EXCLUSIVE);
            let locked =
                pg_sys::ShmemInitStruct(name.as_ptr(), size_of::<Locked<T>>(), &raw mut found).cast::<Locked<T>>();
            if !found {
                locked.write_bytes(0, 1);
                pg_sys::LWLockInitialize(&raw mut (*locked).lock, pg_sys::LWLockNewTrancheId());
            }
            pg_sys::LWLockRelease(init_lock);
            pg_sys::LWLockRegisterTranche((*locked).lock.tranche.into(), name.as_ptr());
            Self(locked)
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
            let lock = &raw mut (*self.0).lock;
            pg_sys::LWLockAcquire(lock, LWLockMode::LW_EXCLUSIVE);
            let _unlock = Unlock(lock);
            body(&mut (*self.0).value)
        }
    }
}
