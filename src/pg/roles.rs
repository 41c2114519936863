//! The current role, and running code as another.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use pgrx::pg_sys::{self, Oid};

use super::catalog::relation::{Kind, Relation};
use super::guc::{with_plain_output, with_settings};
use super::value::Value;
use super::value::text::encode;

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

pub fn may_use_schema(role: Oid, schema: Oid) -> bool {
    let arguments = [role.into(), schema.into(), Value::Text("usage").datum()].map(Some);
    // SAFETY: The function takes two OIDs and a text, and returns a boolean or NULL.
    unsafe { pgrx::direct_function_call(pg_sys::has_schema_privilege_id_id, &arguments) == Some(true) }
}

pub fn everyone_may_execute(function: Oid) -> bool {
    let arguments = [c"public".as_ptr().into(), function.into(), Value::Text("execute").datum()].map(Some);
    // SAFETY: The function takes a name, which it reads as a C string, an OID and a text. It returns a boolean or NULL.
    unsafe { pgrx::direct_function_call(pg_sys::has_function_privilege_name_id, &arguments) == Some(true) }
}

/// Whether the current role is sure to be allowed every row and column of a table, by the checks that the parser and
/// the executor would make. If it is not, or another extension has a say, only a statement can tell.
pub fn may_read_all_of(table: &Relation) -> bool {
    let (role, select) = (current(), pg_sys::ACL_SELECT as pg_sys::AclMode);
    // SAFETY: The table is locked, so it exists. A backend has one thread.
    matches!(table.kind, Kind::Table | Kind::Partitioned)
        && !table.is_temporary
        && unsafe {
            (&raw const pg_sys::ExecutorCheckPerms_hook).read().is_none()
                && pg_sys::pg_class_aclcheck(table.oid, role, select) == pg_sys::AclResult::ACLCHECK_OK
        }
        && !is_under_row_security(table.oid)
        && may_use_schema(role, table.schema)
}

/// Whether a table's policies apply to the current role.
pub fn is_under_row_security(table: Oid) -> bool {
    // SAFETY: The function takes an OID, and returns a boolean.
    unsafe { pgrx::direct_function_call(pg_sys::row_security_active, &[Some(table.into())]) == Some(true) }
}

/// What PostgreSQL's checks of a query depend on, beside the query and the settings.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Authority {
    role: Oid,
    context: i32,
    /// How often this backend has been told of a change to roles or their memberships.
    pub changes: u64,
}

static CHANGES: AtomicU64 = AtomicU64::new(0);

impl Authority {
    pub fn current() -> Self {
        unsafe extern "C-unwind" fn count(_: pg_sys::Datum, _: i32, _: u32) {
            CHANGES.fetch_add(1, Relaxed);
        }
        let (mut role, mut context) = (Oid::INVALID, 0);
        // SAFETY: The callback only counts, and is registered once.
        unsafe {
            if CHANGES.compare_exchange(0, 1, Relaxed, Relaxed).is_ok() {
                for cache in [pg_sys::SysCacheIdentifier::AUTHOID, pg_sys::SysCacheIdentifier::AUTHMEMROLEMEM] {
                    pg_sys::CacheRegisterSyscacheCallback(cache as i32, Some(count), 0.into());
                }
            }
            pg_sys::GetUserIdAndSecContext(&raw mut role, &raw mut context);
        }
        Self { role, context, changes: CHANGES.load(Relaxed) }
    }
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
        let settings = [(c"search_path", search_path.as_c_str()), (c"row_security", c"off")];
        let result = with_settings(&settings, || with_plain_output(body));
        pg_sys::SetUserIdAndSecContext(caller, context);
        result
    }
}
