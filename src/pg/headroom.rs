//! Memory that is set aside for handling an error.
//!
//! An error is copied on its way through Rust. If that copy is refused memory too, the errors nest until PostgreSQL
//! panics and ends every connection. So a backend keeps a block that it never touches, and frees it when an error comes.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

/// A memory context may ask for a megabyte at once, and an error passes through several.
const BYTES: usize = 4 << 20;

static BLOCK: AtomicPtr<c_void> = AtomicPtr::new(null_mut());

/// Sets the block aside unless it is there, and says whether it is there now.
#[inline]
pub fn keep() -> bool {
    if BLOCK.load(Relaxed).is_null() {
        // SAFETY: `malloc` takes any size, and may return null.
        BLOCK.store(unsafe { libc::malloc(BYTES) }, Relaxed);
    }
    !BLOCK.load(Relaxed).is_null()
}

#[cold]
pub fn release() {
    // SAFETY: The pointer is null or from `malloc`, and is not kept.
    unsafe { libc::free(BLOCK.swap(null_mut(), Relaxed)) }
}
