//! The current role, and running code as another.

use pgrx::pg_sys::{self, Oid};

use super::guc::with_settings;
use super::text::encode;

pub fn current() -> Oid {
    // SAFETY: It only reads the session's state.
    unsafe { pg_sys::GetUserId() }
}

/// Whether the current role may do what `owner` may.
pub fn acts_for(owner: Oid) -> bool {
    has_rights_of(current(), owner)
}

pub fn has_rights_of(member: Oid, role: Oid) -> bool {
    // SAFETY: Any OID will do; only a superuser has the rights of one that is no role.
    unsafe { pg_sys::has_privs_of_role(member, role) }
}

/// Runs `body` as a materialized view's refresh runs: as `role`, unable to change the session.
/// Forced row security does not bind a table's owner here; each caller is checked for it instead.
pub fn as_role<T>(role: Oid, search_path: &str, body: impl FnOnce() -> T) -> T {
    let (mut caller, mut context) = (Oid::INVALID, 0);
    let restricted = (pg_sys::SECURITY_LOCAL_USERID_CHANGE
        | pg_sys::SECURITY_RESTRICTED_OPERATION
        | pg_sys::SECURITY_NOFORCE_RLS) as i32;
    // Unless it is named, the caller's temporary schema is searched first.
    let search_path =
        encode(&if search_path.is_empty() { "pg_temp".into() } else { format!("{search_path}, pg_temp") });
    // SAFETY: The role is put back here, or by the abort if `body` unwinds.
    unsafe {
        pg_sys::GetUserIdAndSecContext(&raw mut caller, &raw mut context);
        pg_sys::SetUserIdAndSecContext(role, context | restricted);
        let result = with_settings(&[(c"search_path", &search_path), (c"row_security", c"off")], body);
        pg_sys::SetUserIdAndSecContext(caller, context);
        result
    }
}
