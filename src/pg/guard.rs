//! The border between Rust's errors and PostgreSQL's.
//!
//! pgrx turns a PostgreSQL error into a panic that keeps only some of its fields, as UTF-8. So a
//! callback copies the whole error as it is raised, and that copy is what the client gets.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::null_mut;

use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::panic::{CaughtError, pgrx_extern_c_guard};
use pgrx::pg_sys::{self, ErrorContextCallback, ErrorData, MemoryContext};

use super::headroom;
use super::report::{Level, Report};
use super::value::text::to_c;

// Without pgrx's wrappers, for frames that have nothing to drop and must not unwind.
unsafe extern "C-unwind" {
    fn ThrowErrorData(error: *mut ErrorData);
    fn CopyErrorData() -> *mut ErrorData;
    fn FreeErrorData(error: *mut ErrorData);
    fn geterrcode() -> c_int;
    fn errcode(code: c_int) -> c_int;
    fn errhint(format: *const c_char, ...) -> c_int;
}

const OUT_OF_MEMORY: c_int = PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY as c_int;

/// Runs `body` for a caller in C, and raises whatever goes wrong as a PostgreSQL error.
///
/// # Safety
///
/// The frames between here and PostgreSQL must have nothing to drop.
#[inline]
pub unsafe fn guard<T>(body: impl FnOnce() -> Result<T, Report>) -> T {
    // SAFETY: The caller's promise covers both jumps; `body` has been dropped by then.
    unsafe {
        match pgrx_extern_c_guard(|| attempt(body)) {
            Ok(value) => value,
            Err(error) => {
                ThrowErrorData(error);
                unreachable!("an error does not return")
            }
        }
    }
}

/// Raises an error, by a way that allocates nothing, unless there is the [`headroom`] to handle others.
///
/// # Safety
///
/// As for [`guard`].
#[inline]
pub unsafe fn require_headroom() {
    if !headroom::keep() {
        // SAFETY: Zeros are a valid `ErrorData`, the texts are static, and PostgreSQL copies them to its own reserve.
        unsafe {
            let mut data: ErrorData = std::mem::zeroed();
            (data.elevel, data.sqlerrcode) = (pg_sys::PGERROR as c_int, OUT_OF_MEMORY);
            data.message = c"out of memory".as_ptr().cast_mut();
            (data.filename, data.funcname) = (c"brknn".as_ptr(), c"brknn".as_ptr());
            ThrowErrorData(&raw mut data);
        }
    }
}

struct Kept {
    context: MemoryContext,
    error: *mut ErrorData,
}

#[inline]
fn attempt<T>(body: impl FnOnce() -> Result<T, Report>) -> Result<T, *mut ErrorData> {
    // SAFETY: A backend has one thread.
    let mut kept = Kept { context: unsafe { pg_sys::CurrentMemoryContext }, error: null_mut() };
    match with_callback(keep_error, (&raw mut kept).cast(), body) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(report)) => {
            headroom::release();
            Err(error_data(pg_sys::PGERROR, &report))
        }
        Err(panic) => match panic.downcast_ref() {
            Some(CaughtError::PostgresError(_)) if !kept.error.is_null() => Err(kept.error),
            _ => resume_unwind(panic),
        },
    }
}

#[inline]
fn with_callback<T>(
    callback: unsafe extern "C-unwind" fn(*mut c_void),
    arg: *mut c_void,
    body: impl FnOnce() -> T,
) -> std::thread::Result<T> {
    // SAFETY: The entry is taken off the stack before it is dropped, also after a panic.
    unsafe {
        let previous = pg_sys::error_context_stack;
        let mut entry = ErrorContextCallback { previous, callback: Some(callback), arg };
        pg_sys::error_context_stack = &raw mut entry;
        let outcome = catch_unwind(AssertUnwindSafe(body));
        pg_sys::error_context_stack = previous;
        outcome
    }
}

unsafe extern "C-unwind" fn keep_error(kept: *mut c_void) {
    // SAFETY: `attempt` passed its `Kept`, and PostgreSQL calls this while a report is open.
    unsafe {
        if geterrcode() == OUT_OF_MEMORY {
            headroom::release();
        }
        let kept = &mut *kept.cast::<Kept>();
        let previous = pg_sys::MemoryContextSwitchTo(kept.context);
        let mut unwanted = CopyErrorData();
        pg_sys::MemoryContextSwitchTo(previous);
        if (*unwanted).elevel == pg_sys::PGERROR as c_int {
            unwanted = std::mem::replace(&mut kept.error, unwanted);
        }
        if !unwanted.is_null() {
            FreeErrorData(unwanted);
        }
    }
}

/// What to add to an error that PostgreSQL or another extension raises.
pub struct Explanation {
    pub when: PgSqlErrorCode,
    pub code: PgSqlErrorCode,
    pub hint: &'static CStr,
}

pub fn explain<T>(explanation: &Explanation, body: impl FnOnce() -> T) -> T {
    unsafe extern "C-unwind" fn amend(explanation: *mut c_void) {
        // SAFETY: `explain` passed its `Explanation`, and a report is open.
        unsafe {
            let Explanation { when, code, hint } = *explanation.cast::<Explanation>();
            if geterrcode() == when as c_int {
                errcode(code as c_int);
                errhint(c"%s".as_ptr(), hint.as_ptr());
            }
        }
    }
    let explanation = std::ptr::from_ref(explanation).cast_mut().cast();
    with_callback(amend, explanation, body).unwrap_or_else(|panic| resume_unwind(panic))
}

/// Sends a notice or a warning.
pub fn tell(level: Level, report: &Report) {
    let level = match level {
        Level::Notice => pg_sys::NOTICE,
        Level::Warning => pg_sys::WARNING,
    };
    // SAFETY: The data is complete, and at these levels the call returns.
    unsafe { pg_sys::ThrowErrorData(error_data(level, report)) }
}

#[cold]
fn error_data(level: u32, report: &Report) -> *mut ErrorData {
    let optional = |text: &Option<String>| text.as_deref().map_or(null_mut(), to_c);
    // SAFETY: Zeros are a valid `ErrorData` with every field absent.
    let data = unsafe { &mut *pg_sys::palloc0(size_of::<ErrorData>()).cast::<ErrorData>() };
    data.elevel = level as c_int;
    data.sqlerrcode = report.code as c_int;
    data.message = to_c(&report.message);
    data.detail = optional(&report.detail);
    data.hint = optional(&report.hint);
    data.filename = c"brknn".as_ptr();
    data.funcname = c"brknn".as_ptr();
    data
}
