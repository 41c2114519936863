//! What an OID says by itself.

use pgrx::pg_sys::{self, Oid};

/// Whether PostgreSQL itself made this object.
pub fn is_built_in(object: Oid) -> bool {
    u32::from(object) < pg_sys::FirstNormalObjectId
}
