//! Tells one statement of the client's from the next.

use pgrx::pg_sys::{self, NodeTag, PlannedStmt, PortalStatus};

use crate::pg::cells;

/// A function, a procedure or a `DO` block is part of the statement that runs it, up to the end of a transaction.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Statement {
    transaction_start: i64,
    /// When the client's message came. One message may hold several statements.
    message_start: i64,
    /// Where the statement starts in the text of that message.
    location: Option<i32>,
}

impl Statement {
    pub fn current() -> Self {
        // SAFETY: The statements of a portal that is running are alive, and the cast follows the node's tag.
        unsafe {
            let portal = pg_sys::GetPortalByName(c"".as_ptr()).as_ref();
            let running = portal.filter(|portal| portal.status == PortalStatus::PORTAL_ACTIVE);
            let first = running.and_then(|portal| cells(portal.stmts).first());
            let plan = first.map(|cell| cell.ptr_value.cast::<PlannedStmt>());
            Self {
                transaction_start: transaction_start(),
                message_start: pg_sys::GetCurrentStatementStartTimestamp(),
                location: plan
                    .filter(|&plan| (*plan).type_ == NodeTag::T_PlannedStmt)
                    .map(|plan| (*plan).stmt_location),
            }
        }
    }
}

pub(in crate::pg) fn transaction_start() -> i64 {
    // SAFETY: It only reads the transaction's state.
    unsafe { pg_sys::GetCurrentTransactionStartTimestamp() }
}
