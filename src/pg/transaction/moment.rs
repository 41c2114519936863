//! Tells whether anything can have changed between two calls.

use pgrx::pg_sys::{CommandId, Oid};

use super::snapshot::{self, Visibility};
use super::statement::Statement;
use crate::pg::roles;

/// Two calls at equal moments see the same rows and definitions, have the same rights, and hold the same locks.
#[derive(PartialEq, Eq)]
pub struct Moment {
    statement: Statement,
    subtransaction: u32,
    role: Oid,
    /// Which of its own commands the transaction sees in tables, and in the catalogs.
    commands: [CommandId; 2],
    visibility: Visibility,
}

impl Moment {
    pub fn now() -> Self {
        Self {
            statement: Statement::current(),
            subtransaction: snapshot::subtransaction().1,
            role: roles::current(),
            commands: [snapshot::command(), snapshot::latest_command()],
            visibility: snapshot::visibility(),
        }
    }
}
