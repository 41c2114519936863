//! Work that leaves no trace, whether or not it fails.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pgrx::PgSqlErrorCode::ERRCODE_QUERY_CANCELED;
use pgrx::pg_sys::{self, panic::CaughtError};

use super::guc;

/// Runs `body` in a subtransaction that is always rolled back, with its notices and warnings kept from the client.
/// `None` if it raises an error other than a cancel, or if no subtransaction can begin.
pub fn rehearse<T>(body: impl FnOnce() -> Option<T>) -> Option<T> {
    // SAFETY: The rollback releases whatever `body` holds, and the caller gets its context and owner back.
    let outcome = unsafe {
        if pg_sys::IsInParallelMode() || !pg_sys::ActiveSnapshotSet() {
            return None;
        }
        let (context, owner) = (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner);
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        let outcome =
            catch_unwind(AssertUnwindSafe(|| guc::with_settings(&[(c"client_min_messages", c"error")], body)));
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
