//! This backend: its process, its clock and its interrupts.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Oid};

/// Unwinds, or ends the process, if the statement has been cancelled, the backend told to stop, or memory refused.
#[inline]
pub fn check_for_interrupts() {
    pgrx::check_for_interrupts!();
    super::allocator::check();
}

/// Whether [`check_for_interrupts`] has anything to do.
pub fn is_interrupted() -> bool {
    // SAFETY: Signal handlers set the flag, and it is only read here.
    (unsafe { (&raw const pg_sys::InterruptPending).read_volatile() != 0 }) || super::allocator::needs_check()
}

/// Runs `body` with all signals blocked. A thread that it starts keeps that mask, so PostgreSQL's handlers never run there.
pub fn without_signals(body: &mut dyn FnMut()) {
    struct Earlier(libc::sigset_t);
    impl Drop for Earlier {
        fn drop(&mut self) {
            // SAFETY: The set is the one that was in force before.
            unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &raw const self.0, std::ptr::null_mut()) };
        }
    }
    // SAFETY: Zeros are a valid set, and both are filled in before they are read.
    let _earlier = unsafe {
        let (mut all, mut earlier) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&raw mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &raw const all, &raw mut earlier);
        Earlier(earlier)
    };
    body();
}

pub fn process_id() -> i32 {
    // SAFETY: It is set once, at the start.
    unsafe { pg_sys::MyProcPid }
}

pub fn database() -> Oid {
    // SAFETY: It is set once, at the start.
    unsafe { pg_sys::MyDatabaseId }
}

/// The time as a `timestamptz`.
pub fn now() -> i64 {
    // SAFETY: It only reads the clock.
    unsafe { pg_sys::GetCurrentTimestamp() }
}

/// A number that no other call, backend or server will draw.
pub fn random() -> u64 {
    let mut drawn: u64 = 0;
    // SAFETY: The buffer has that size.
    let is_random = unsafe { pg_sys::pg_strong_random((&raw mut drawn).cast(), size_of::<u64>()) };
    if is_random { drawn } else { (now() as u64).rotate_left(20) ^ process_id() as u64 }
}

/// Raises an error in a read-only transaction, and so on a standby.
pub fn require_writable(command: &CStr) {
    // SAFETY: The name is a C string.
    unsafe { pg_sys::PreventCommandIfReadOnly(command.as_ptr()) }
}
