//! Snapshots and transaction ids.

use pgrx::pg_sys::{self, CommandId, SnapshotData, TransactionId};

/// The snapshot of the statement that called us.
pub(in crate::pg) fn active() -> *mut SnapshotData {
    // SAFETY: A transaction is open whenever SQL runs.
    unsafe { if pg_sys::ActiveSnapshotSet() { pg_sys::GetActiveSnapshot() } else { pg_sys::GetTransactionSnapshot() } }
}

fn with_copy<T>(snapshot: *mut SnapshotData, command: CommandId, body: impl FnOnce() -> T) -> T {
    // SAFETY: Nothing else refers to the copy yet. An abort pops it if `body` unwinds.
    unsafe {
        pg_sys::PushCopiedSnapshot(snapshot);
        (*pg_sys::GetActiveSnapshot()).curcid = command;
        let result = body();
        pg_sys::PopActiveSnapshot();
        result
    }
}

/// Runs `body` with what the transaction's next statement would see.
pub fn as_new_statement<T>(body: impl FnOnce() -> T) -> T {
    end_command();
    // SAFETY: Our functions are parallel unsafe, so a new snapshot may be taken.
    with_copy(unsafe { pg_sys::GetTransactionSnapshot() }, latest_command(), body)
}

/// Runs `body` with all that is committed by now, and none of this transaction's own work.
pub fn as_committed<T>(body: impl FnOnce() -> T) -> T {
    // SAFETY: Our functions are parallel unsafe, so a new snapshot may be taken.
    with_copy(unsafe { pg_sys::GetLatestSnapshot() }, 0, body)
}

/// Runs `body` with all that is committed by now, and as much of this transaction's work as before.
pub fn as_latest<T>(body: impl FnOnce() -> T) -> T {
    let command = command();
    // SAFETY: As above.
    with_copy(unsafe { pg_sys::GetLatestSnapshot() }, command, body)
}

/// Runs `body` with the active snapshot, less this transaction's own work.
pub fn without_own_work<T>(body: impl FnOnce() -> T) -> T {
    with_copy(active(), 0, body)
}

/// Makes what this transaction has written so far visible to its later writes.
pub fn end_command() {
    // SAFETY: Our functions are parallel unsafe, so the counter may move.
    unsafe { pg_sys::CommandCounterIncrement() }
}

/// The first of this transaction's commands that the active snapshot does not see.
pub fn command() -> CommandId {
    // SAFETY: There is always such a snapshot.
    unsafe { (*active()).curcid }
}

pub fn latest_command() -> CommandId {
    // SAFETY: It only reads the counter.
    unsafe { pg_sys::GetCurrentCommandId(false) }
}

/// Whether the transaction keeps its first snapshot.
pub fn is_repeatable() -> bool {
    // SAFETY: A backend has one thread.
    unsafe { pg_sys::XactIsoLevel >= pg_sys::XACT_REPEATABLE_READ as i32 }
}

/// Which other transactions a snapshot sees. Snapshots with equal values see the same.
#[derive(PartialEq, Eq, Hash)]
pub struct Visibility(Vec<TransactionId>);

pub fn visibility() -> Visibility {
    // SAFETY: The arrays have the lengths that the snapshot gives.
    unsafe {
        let snapshot = &*active();
        let running = (0..snapshot.xcnt as usize).map(|n| *snapshot.xip.add(n));
        let running_within = (0..snapshot.subxcnt as usize).map(|n| *snapshot.subxip.add(n));
        Visibility([snapshot.xmin, snapshot.xmax].into_iter().chain(running).chain(running_within).collect())
    }
}

/// A number that is higher for a later snapshot.
pub fn recency() -> u64 {
    // SAFETY: There is always an active snapshot, and the counter is read under its lock.
    let (snapshot, next) = unsafe { (&*active(), pg_sys::ReadNextFullTransactionId().value) };
    let end = next - u64::from((next as u32).wrapping_sub(snapshot.xmax.into()));
    let running = (u64::from(snapshot.xcnt) + snapshot.subxcnt as u64).min(0xffff);
    end << 16 | (0xffff - running)
}

/// The id of the top transaction, or 0 if it has written nothing. It never repeats.
pub fn top_transaction() -> u64 {
    // SAFETY: It only reads the transaction's state.
    unsafe { pg_sys::GetTopFullTransactionIdIfAny().value }
}

/// Tells the current subtransaction apart from every other of this backend, also where none has written.
pub fn subtransaction() -> (i64, u32) {
    // SAFETY: Both only read the transaction's state.
    unsafe { (pg_sys::GetCurrentTransactionStartTimestamp(), pg_sys::GetCurrentSubTransactionId()) }
}

/// A transaction or subtransaction that writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Writer(TransactionId);

impl Writer {
    pub fn current() -> Self {
        // SAFETY: A transaction is open; on a standby this raises an error.
        Self(unsafe { pg_sys::GetCurrentTransactionId() })
    }

    /// Whether its work is part of this transaction, and has not been rolled back.
    pub fn stands(self) -> bool {
        // SAFETY: It only reads the transaction's state.
        unsafe { pg_sys::TransactionIdIsCurrentTransactionId(self.0) }
    }
}
