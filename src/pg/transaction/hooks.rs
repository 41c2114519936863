//! Being told when a transaction or the process ends.

use std::ffi::c_void;

use pgrx::pg_sys::{self, Datum, XactEvent};

use crate::local::{Local, backend_local};
use crate::pg::guard::guard;
use crate::pg::report::Report;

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

backend_local! {
    static LISTENERS: Vec<Listener>;
}

/// Calls `listener` at every event from now on, unless that is so already. It must not fail at the end of a transaction.
/// This must not be done in `_PG_init`: if the library is preloaded, backends would forget the exit callback.
pub fn listen(listener: Listener) {
    let is_first = LISTENERS.edit(|listeners| {
        let is_first = listeners.is_empty();
        if !listeners.iter().any(|&known| std::ptr::fn_addr_eq(known, listener)) {
            listeners.push(listener);
        }
        is_first
    });
    if is_first {
        // SAFETY: Neither callback uses its argument.
        unsafe {
            pg_sys::RegisterXactCallback(Some(on_transaction), std::ptr::null_mut());
            pg_sys::before_shmem_exit(Some(on_exit), Datum::null());
        }
    }
}

fn tell_listeners(event: Event) -> Result<(), Report> {
    let mut listeners = (0..).map_while(|n| LISTENERS.edit(|listeners| listeners.get(n).copied()));
    listeners.try_for_each(|listener| listener(event))
}

unsafe extern "C-unwind" fn on_transaction(event: XactEvent::Type, _: *mut c_void) {
    let event = match event {
        XactEvent::XACT_EVENT_PRE_COMMIT => Event::AboutToCommit,
        XactEvent::XACT_EVENT_PRE_PREPARE => Event::AboutToPrepare,
        XactEvent::XACT_EVENT_COMMIT => Event::Committed,
        XactEvent::XACT_EVENT_ABORT => Event::Aborted,
        XactEvent::XACT_EVENT_PREPARE => Event::Prepared,
        _ => return,
    };
    // SAFETY: PostgreSQL is the caller.
    unsafe { guard(|| tell_listeners(event)) }
}

unsafe extern "C-unwind" fn on_exit(_code: i32, _: Datum) {
    // SAFETY: As above.
    unsafe { guard(|| tell_listeners(Event::Exiting)) }
}
