//! Work that leaves no trace, whether or not it fails.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pgrx::PgSqlErrorCode::ERRCODE_QUERY_CANCELED;
use pgrx::pg_sys::{self, panic::CaughtError};

use crate::local::{Local, backend_local};
use crate::pg::guc;

/// Planning a view of objects asks for the rows of the calls in it, one of which may read that very view.
const MAX_DEPTH: u32 = 3;

backend_local! {
    /// How many dry runs are under way, one inside the other.
    static DEPTH: u32;
}

/// brknn's own functions refuse to run meanwhile, since no rollback undoes a build or restores `brknn_stats()`.
pub fn is_dry_run() -> bool {
    DEPTH.edit(|depth| *depth > 0)
}

/// Runs `body` in a subtransaction that is always rolled back, with its notices and warnings kept from the client.
/// `None` if it raises an error other than a cancel, or if no subtransaction can begin.
pub fn dry_run<T>(body: impl FnOnce() -> Option<T>) -> Option<T> {
    // SAFETY: The rollback releases whatever `body` holds, and the caller gets its context and owner back.
    let outcome = unsafe {
        if DEPTH.edit(|depth| *depth == MAX_DEPTH) || pg_sys::IsInParallelMode() || !pg_sys::ActiveSnapshotSet() {
            return None;
        }
        let (context, owner) = (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner);
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        // `body` may add to the planner's state, which must outlive the subtransaction's memory.
        pg_sys::MemoryContextSwitchTo(context);
        DEPTH.edit(|depth| *depth += 1);
        let outcome =
            catch_unwind(AssertUnwindSafe(|| guc::with_settings(&[(c"client_min_messages", c"error")], body)));
        DEPTH.edit(|depth| *depth -= 1);
        pg_sys::RollbackAndReleaseCurrentSubTransaction();
        pg_sys::MemoryContextSwitchTo(context);
        pg_sys::CurrentResourceOwner = owner;
        outcome
    };
    outcome.unwrap_or_else(|panic| match panic.downcast_ref() {
        Some(CaughtError::PostgresError(error)) if error.sql_error_code() != ERRCODE_QUERY_CANCELED => None,
        _ => resume_unwind(panic),
    })
}
