//! The server's settings.

use std::ffi::{CStr, c_void};
use std::ptr::{null, null_mut};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use pgrx::pg_sys::{self, Oid};
use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting};

use super::catalog::names::schema_name;
use super::value::text::quote_identifier;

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

/// Runs `body` with the default of each setting that changes what an immutable output function prints.
pub fn with_plain_output<T>(body: impl FnOnce() -> T) -> T {
    with_settings(&[(c"bytea_output", c"hex"), (c"IntervalStyle", c"postgres"), (c"extra_float_digits", c"1")], body)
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

/// Makes a misspelt setting with this prefix an error.
pub fn reserve_settings(prefix: &CStr) {
    // SAFETY: The prefix is a C string, which is copied.
    unsafe { pg_sys::MarkGUCPrefixReserved(prefix.as_ptr()) }
}

/// A whole-number setting in kB that only the server's configuration can change.
pub struct ServerSetting {
    pub name: &'static CStr,
    pub description: &'static CStr,
    pub details: &'static CStr,
    pub value: &'static GucSetting<i32>,
    pub least: i32,
}

impl ServerSetting {
    /// A client can set any unknown name. PostgreSQL refuses such a value now, but has also forgotten
    /// the one from the configuration file that it displaced, so that one is read again.
    pub fn define(self) {
        static IS_CONFIGURED: AtomicBool = AtomicBool::new(false);
        unsafe extern "C-unwind" fn note_source(
            _: *mut i32,
            _: *mut *mut c_void,
            source: pg_sys::GucSource::Type,
        ) -> bool {
            IS_CONFIGURED.fetch_or(source != pg_sys::GucSource::PGC_S_DEFAULT, Relaxed);
            true
        }
        let Self { name, description, details, value, least } = self;
        let (context, flags) = (GucContext::Sighup, GucFlags::UNIT_KB);
        // SAFETY: The names are C strings, and the hook cannot panic.
        let was_set = unsafe {
            let was_set = !pg_sys::GetConfigOption(name.as_ptr(), true, false).is_null();
            GucRegistry::define_int_guc_with_hooks(
                name,
                description,
                details,
                value,
                least,
                i32::MAX,
                context,
                flags,
                Some(note_source),
                None,
                None,
            );
            was_set
        };
        if was_set && !IS_CONFIGURED.load(Relaxed) {
            apply_from_files(name);
        }
    }
}

/// Applies one setting from the configuration files. Reloading them would also apply every other
/// edit that the administrator has not asked for yet.
fn apply_from_files(name: &CStr) {
    let (mut head, mut tail, quiet) = (null_mut(), null_mut(), pg_sys::DEBUG1 as i32);
    let (context, source) = (pg_sys::GucContext::PGC_SIGHUP, pg_sys::GucSource::PGC_S_FILE);
    // SAFETY: The parser makes a list of C strings, which is freed last. At this level nothing is raised.
    unsafe {
        for file in [pg_sys::ConfigFileName.cast_const(), pg_sys::PG_AUTOCONF_FILENAME.as_ptr()] {
            pg_sys::ParseConfigFile(file, true, null(), 0, 0, quiet, &raw mut head, &raw mut tail);
        }
        for line in std::iter::successors(head.as_ref(), |line| line.next.as_ref()) {
            if !line.name.is_null() && CStr::from_ptr(line.name).to_bytes().eq_ignore_ascii_case(name.to_bytes()) {
                pg_sys::set_config_option(
                    name.as_ptr(),
                    line.value,
                    context,
                    source,
                    pg_sys::GucAction::GUC_ACTION_SET,
                    true,
                    quiet,
                    false,
                );
            }
        }
        pg_sys::FreeConfigVariables(head);
    }
}
