//! This backend: its role, its settings and its interrupts.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Oid};

use super::names::schema_name;
use super::text::{encode, from_c, quote_identifier};

/// Unwinds, or ends the process, if the statement has been cancelled or the backend told to stop.
#[inline]
pub fn check_for_interrupts() {
    pgrx::check_for_interrupts!();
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

pub fn maintenance_work_mem() -> usize {
    // SAFETY: A backend has one thread.
    unsafe { pg_sys::maintenance_work_mem as usize * 1024 }
}

/// Raises an error in a read-only transaction, and so on a standby.
pub fn require_writable(command: &CStr) {
    // SAFETY: The name is a C string.
    unsafe { pg_sys::PreventCommandIfReadOnly(command.as_ptr()) }
}

pub fn role() -> Oid {
    // SAFETY: It only reads the session's state.
    unsafe { pg_sys::GetUserId() }
}

/// Whether the current role may do what `owner` may.
pub fn acts_for(owner: Oid) -> bool {
    has_rights_of(role(), owner)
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

/// Runs `body` with these settings, and undoes them and any that it makes itself.
pub fn with_settings<T>(settings: &[(&CStr, &CStr)], body: impl FnOnce() -> T) -> T {
    let (context, source) = (pg_sys::GucContext::PGC_USERSET, pg_sys::GucSource::PGC_S_SESSION);
    let action = pg_sys::GucAction::GUC_ACTION_SAVE;
    // SAFETY: The level is closed here, or by the abort if `body` unwinds.
    unsafe {
        let level = pg_sys::NewGUCNestLevel();
        for (name, value) in settings {
            pg_sys::set_config_option(name.as_ptr(), value.as_ptr(), context, source, action, true, 0, false);
        }
        let result = body();
        pg_sys::AtEOXact_GUC(false, level);
        result
    }
}

/// Our queries only read rows, which compiling would delay and not speed up.
pub fn without_jit<T>(body: impl FnOnce() -> T) -> T {
    with_settings(&[(c"jit", c"off")], body)
}

/// The schemas that are searched now, quoted and without the temporary one.
pub fn lasting_search_path() -> String {
    // SAFETY: It returns a new list of OIDs.
    let schemas: Vec<Oid> = unsafe {
        let listed = super::cells(pg_sys::fetch_search_path(false)).iter().map(|cell| cell.oid_value);
        listed.filter(|&schema| !pg_sys::isAnyTempNamespace(schema)).collect()
    };
    schemas.into_iter().filter_map(schema_name).map(|name| quote_identifier(&name)).collect::<Vec<_>>().join(", ")
}

pub fn setting(name: &CStr) -> Option<String> {
    // SAFETY: It returns a C string, or null for an unknown name.
    unsafe { from_c(pg_sys::GetConfigOption(name.as_ptr(), true, false)) }
}

/// Makes a misspelt setting with this prefix an error.
pub fn reserve_settings(prefix: &CStr) {
    // SAFETY: The prefix is a C string, which is copied.
    unsafe { pg_sys::MarkGUCPrefixReserved(prefix.as_ptr()) }
}

pub fn reread_configuration() {
    // SAFETY: This is what a backend does after SIGHUP.
    unsafe { pg_sys::ProcessConfigFile(pg_sys::GucContext::PGC_SIGHUP) }
}
