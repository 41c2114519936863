//! The server's settings.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Oid};

use super::names::schema_name;
use super::text::{from_c, quote_identifier};

pub fn maintenance_work_mem() -> usize {
    // SAFETY: A backend has one thread.
    unsafe { pg_sys::maintenance_work_mem as usize * 1024 }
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
