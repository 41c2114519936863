//! Being told when a transaction or the process ends.

use std::ffi::c_void;

use pgrx::pg_sys::{self, Datum, XactEvent};

use super::guard::guard;
use super::report::Report;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// The last moment at which tables can be read, and an error still aborts.
    AboutToCommit,
    AboutToPrepare,
    Committed,
    Aborted,
    /// The transaction has been handed over for a two-phase commit.
    Prepared,
    Exiting,
}

impl Event {
    pub fn ends_transaction(self) -> bool {
        !matches!(self, Self::AboutToCommit | Self::AboutToPrepare)
    }
}

pub type Listener = fn(Event) -> Result<(), Report>;

/// Calls `listener` at every event from now on. It must not fail at the end of a transaction. This must
/// not be done in `_PG_init`: if the library is preloaded, backends would forget the exit callback.
pub fn listen(listener: Listener) {
    // SAFETY: Both callbacks turn their argument back into the function that it is.
    unsafe {
        pg_sys::RegisterXactCallback(Some(on_transaction), listener as *mut c_void);
        pg_sys::before_shmem_exit(Some(on_exit), Datum::from(listener as usize));
    }
}

unsafe extern "C-unwind" fn on_transaction(event: XactEvent::Type, listener: *mut c_void) {
    let event = match event {
        XactEvent::XACT_EVENT_PRE_COMMIT => Event::AboutToCommit,
        XactEvent::XACT_EVENT_PRE_PREPARE => Event::AboutToPrepare,
        XactEvent::XACT_EVENT_COMMIT => Event::Committed,
        XactEvent::XACT_EVENT_ABORT => Event::Aborted,
        XactEvent::XACT_EVENT_PREPARE => Event::Prepared,
        _ => return,
    };
    // SAFETY: `listen` passed a `Listener`, and PostgreSQL is the caller.
    unsafe { guard(|| std::mem::transmute::<*mut c_void, Listener>(listener)(event)) }
}

unsafe extern "C-unwind" fn on_exit(_code: i32, listener: Datum) {
    // SAFETY: As above.
    unsafe { guard(|| std::mem::transmute::<usize, Listener>(listener.value())(Event::Exiting)) }
}
