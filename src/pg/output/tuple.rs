//! Forms single tuples.

use pgrx::pg_sys::{self, Datum, HeapTuple, Oid, TupleDesc};

use crate::pg::value::Value;
use crate::pg::{Error, Result};

/// Forms a tuple. `types` must be those of `description`.
pub(in crate::pg) fn form(description: TupleDesc, types: &[Oid], values: &[Value]) -> Result<HeapTuple> {
    let typed = || values.iter().zip(types).map(|(value, &kind)| (value.for_column(kind), kind));
    if values.len() != types.len() || !typed().all(|(value, kind)| value.fits(kind)) {
        return Err(Error::UnexpectedType);
    }
    let (mut datums, mut nulls): (Vec<Datum>, Vec<bool>) =
        typed().map(|(value, _)| (value.datum(), value.is_null())).unzip();
    // SAFETY: There is a value of the right type for each column.
    Ok(unsafe { pg_sys::heap_form_tuple(description, datums.as_mut_ptr(), nulls.as_mut_ptr()) })
}

/// A child of the current memory context.
pub(in crate::pg) fn small_context() -> pg_sys::MemoryContext {
    // SAFETY: The name is static and the sizes are PostgreSQL's defaults.
    unsafe {
        pg_sys::AllocSetContextCreateInternal(
            pg_sys::CurrentMemoryContext,
            c"brknn row".as_ptr(),
            pg_sys::ALLOCSET_DEFAULT_MINSIZE as usize,
            pg_sys::ALLOCSET_DEFAULT_INITSIZE as usize,
            pg_sys::ALLOCSET_DEFAULT_MAXSIZE as usize,
        )
    }
}
