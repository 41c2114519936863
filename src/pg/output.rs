//! Result rows. They go to a tuplestore, which spills to disk beyond `work_mem`.

use pgrx::PgMemoryContexts;
use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, Datum, HeapTuple, Oid, TupleDesc, Tuplestorestate};

use super::backend::check_for_interrupts;
use super::call::{Call, Reply};
use super::row::column_types;
use super::value::Value;
use super::{Error, Result};

unsafe extern "C-unwind" {
    // Without pgrx's wrapper, so that one guard serves many rows.
    fn tuplestore_puttuple(store: *mut Tuplestorestate, tuple: HeapTuple);
}

/// Two `bigint`s, a `float8` and an `integer`, as they lie in a tuple.
#[derive(Clone, Copy)]
#[repr(C)]
struct Pair {
    words: [u64; 3],
    rank: i32,
}

const PAIRS_AT_ONCE: usize = 1024;

pub struct Rows {
    store: *mut Tuplestorestate,
    description: TupleDesc,
    types: Vec<Oid>,
    /// Holds one row's values. The function's own context frees it.
    scratch: pg_sys::MemoryContext,
    waiting: Vec<Pair>,
}

impl Rows {
    pub(super) fn new(call: &Call) -> Self {
        // SAFETY: The first call raises an error unless the caller takes a set of rows, and
        // otherwise fills in the result's store and description.
        unsafe {
            pg_sys::InitMaterializedSRF(call.info, 0);
            let result = &*(*call.info).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            let (store, description) = (result.setResult, result.setDesc);
            Self { store, description, types: column_types(description), scratch: small_context(), waiting: Vec::new() }
        }
    }

    pub fn push(&mut self, values: &[Value]) -> Result<()> {
        check_for_interrupts();
        // SAFETY: The store copies the tuple before the context that holds it is reset.
        unsafe {
            let tuple =
                PgMemoryContexts::For(self.scratch).switch_to(|_| form(self.description, &self.types, values))?;
            pg_sys::tuplestore_puttuple(self.store, tuple);
            pg_sys::MemoryContextReset(self.scratch);
        }
        Ok(())
    }

    /// Adds a row of two `bigint`s and a `float8`, without forming a tuple for each.
    #[inline]
    pub fn push_pair(&mut self, first: i64, second: i64, distance: f64) {
        self.push_ranked_pair(first, second, distance, 0);
    }

    /// Adds such a row for a function that also returns an `integer`.
    #[inline]
    pub fn push_ranked_pair(&mut self, first: i64, second: i64, distance: f64, rank: i32) {
        self.waiting.push(Pair { words: [first as u64, second as u64, distance.to_bits()], rank });
        if self.waiting.len() == PAIRS_AT_ONCE {
            self.flush();
        }
    }

    fn flush(&mut self) {
        check_for_interrupts();
        let blank = [Value::BigInt(0), Value::BigInt(0), Value::Float(0.0), Value::Integer(0)];
        let is_ranked = self.types.len() == blank.len();
        let tuple = form(self.description, &self.types, &blank[..3 + usize::from(is_ranked)])
            .expect("the function is declared to return pairs");
        // SAFETY: The tuple's data is an aligned `Pair`, or its words alone, which the store copies. The closure has
        // nothing to drop if the store raises an error.
        unsafe {
            let header = (*tuple).t_data;
            let data = header.byte_add((*header).t_hoff.into()).cast::<Pair>();
            pg_guard_ffi_boundary(|| {
                for pair in &self.waiting {
                    (&raw mut (*data).words).write(pair.words);
                    if is_ranked {
                        (&raw mut (*data).rank).write(pair.rank);
                    }
                    tuplestore_puttuple(self.store, tuple);
                }
            });
            pg_sys::heap_freetuple(tuple);
        }
        self.waiting.clear();
    }

    pub(super) fn finish(mut self) -> Reply {
        if !self.waiting.is_empty() {
            self.flush();
        }
        Reply(Datum::null())
    }
}

pub(super) fn composite(call: &Call, values: &[Value]) -> Result<Reply> {
    let mut description = std::ptr::null_mut();
    // SAFETY: The description is only used if the function is declared to return a row.
    unsafe {
        let class = pg_sys::get_call_result_type(call.info, std::ptr::null_mut(), &raw mut description);
        if class != pg_sys::TypeFuncClass::TYPEFUNC_COMPOSITE {
            return Err(Error::UnexpectedType);
        }
        let tuple = form(pg_sys::BlessTupleDesc(description), &column_types(description), values)?;
        Ok(Reply(pg_sys::HeapTupleHeaderGetDatum((*tuple).t_data)))
    }
}

/// Forms a tuple. `types` must be those of `description`.
pub(super) fn form(description: TupleDesc, types: &[Oid], values: &[Value]) -> Result<HeapTuple> {
    if values.len() != types.len() || !values.iter().zip(types).all(|(value, &kind)| value.fits(kind)) {
        return Err(Error::UnexpectedType);
    }
    let (mut datums, mut nulls): (Vec<Datum>, Vec<bool>) =
        values.iter().map(|value| (value.datum(), value.is_null())).unzip();
    // SAFETY: There is a value of the right type for each column.
    Ok(unsafe { pg_sys::heap_form_tuple(description, datums.as_mut_ptr(), nulls.as_mut_ptr()) })
}

/// A child of the current memory context.
pub(super) fn small_context() -> pg_sys::MemoryContext {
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
