//! Running SQL. Rows are handed over as the executor makes them, and are never collected.

use std::collections::HashMap;
use std::rc::Rc;
use std::slice::from_raw_parts;

use pgrx::pg_sys::{self, Datum, DestReceiver, Oid, TupleDesc, TupleTableSlot};

use super::guard::guard;
use super::output::small_context;
use super::plan::Expectation;
use super::row::{Row, column_types};
use super::text::encode;
use super::value::Value;
use crate::error::{Error, Result};
use crate::local::{Local, backend_local};

unsafe extern "C-unwind" {
    // Without pgrx's wrapper, for a frame that has nothing to drop.
    fn slot_getsomeattrs_int(slot: *mut TupleTableSlot, count: i32);
}

const MOST_KEPT: usize = 128;

backend_local! {
    static KEPT: HashMap<String, Rc<Plan>>;
}

struct Plan {
    plan: pg_sys::SPIPlanPtr,
    types: Vec<Oid>,
}

/// A query with a generic plan, which is kept for the next call.
pub struct Select(Rc<Plan>);

impl Select {
    /// `parameters` only give their types.
    pub fn new(sql: &str, parameters: &[Value]) -> Self {
        if let Some(plan) = KEPT.edit(|kept| kept.get(sql).cloned()) {
            return Self(plan);
        }
        let unused: Vec<_> = KEPT.edit(|kept| {
            let is_full = kept.len() >= MOST_KEPT;
            kept.extract_if(|_, plan| is_full && Rc::strong_count(plan) == 1).collect()
        });
        let mut types: Vec<Oid> = parameters.iter().map(|value| value.type_oid()).collect();
        // SAFETY: No `Select` refers to the unused plans. The new one is moved out of SPI's memory.
        let plan = connected(|| unsafe {
            for (_, unused) in unused {
                pg_sys::SPI_freeplan(unused.plan);
            }
            let options = pg_sys::CURSOR_OPT_GENERIC_PLAN as i32;
            let plan =
                pg_sys::SPI_prepare_cursor(encode(sql).as_ptr(), types.len() as i32, types.as_mut_ptr(), options);
            pg_sys::SPI_keepplan(plan);
            plan
        });
        let plan = Rc::new(Plan { plan, types });
        KEPT.edit(|kept| kept.insert(sql.to_owned(), plan.clone()));
        Self(plan)
    }

    pub fn expectation(&self) -> Expectation {
        // SAFETY: The plan is kept while this value lives.
        connected(|| unsafe { Expectation::of(self.0.plan) })
    }

    /// Reads under the active snapshot. This takes no transaction id, so it works on a standby.
    pub fn read<F: FnMut(&Row) -> Result<()>>(&self, parameters: &[Value], each: F) -> Result<()> {
        if !parameters.iter().map(|value| value.type_oid()).eq(self.0.types.iter().copied()) {
            return Err(Error::UnexpectedType);
        }
        connected(|| {
            let methods = DestReceiver {
                receiveSlot: Some(Receiver::<F>::receive),
                rStartup: Some(Receiver::<F>::start),
                rShutdown: Some(nothing),
                rDestroy: Some(nothing),
                mydest: pg_sys::CommandDest::DestTuplestore,
            };
            let mut receiver = Receiver { methods, each, types: Vec::new(), scratch: small_context(), outcome: Ok(()) };
            // SAFETY: The parameters have the plan's types, and the receiver outlives the call.
            unsafe {
                let params = pg_sys::makeParamList(parameters.len() as i32);
                for (slot, value) in (*params).params.as_mut_slice(parameters.len()).iter_mut().zip(parameters) {
                    let (pflags, ptype) = (pg_sys::PARAM_FLAG_CONST as u16, value.type_oid());
                    *slot = pg_sys::ParamExternData { value: value.datum(), isnull: value.is_null(), pflags, ptype };
                }
                let dest = (&raw mut receiver).cast();
                let options = pg_sys::SPIExecuteOptions { params, read_only: true, dest, ..Default::default() };
                pg_sys::SPI_execute_plan_extended(self.0.plan, &raw const options);
            }
            receiver.outcome
        })
    }

    /// What `each` makes of every row of a short result.
    pub fn collect<T>(sql: &str, parameters: &[Value], each: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        Self::new(sql, parameters).read(parameters, |row| each(row).map(|item| items.push(item)))?;
        Ok(items)
    }
}

/// Runs a statement that writes.
pub fn execute(sql: &str, parameters: &[Value]) {
    connected(|| {
        let mut types: Vec<Oid> = parameters.iter().map(|value| value.type_oid()).collect();
        let mut datums: Vec<Datum> = parameters.iter().map(|value| value.datum()).collect();
        let nulls: Vec<u8> = parameters.iter().map(|value| if value.is_null() { b'n' } else { b' ' }).collect();
        let (sql, count) = (encode(sql), parameters.len() as i32);
        // SAFETY: The three arrays have `count` items.
        unsafe {
            pg_sys::SPI_execute_with_args(
                sql.as_ptr(),
                count,
                types.as_mut_ptr(),
                datums.as_mut_ptr(),
                nulls.as_ptr().cast(),
                false,
                0,
            )
        };
    });
}

/// What `body` allocates in PostgreSQL's memory is freed when it returns.
fn connected<T>(body: impl FnOnce() -> T) -> T {
    // SAFETY: Connections nest, and an abort closes those that an error leaves open.
    unsafe {
        pg_sys::SPI_connect();
        let result = body();
        pg_sys::SPI_finish();
        result
    }
}

#[repr(C)]
struct Receiver<F> {
    methods: DestReceiver,
    each: F,
    types: Vec<Oid>,
    scratch: pg_sys::MemoryContext,
    outcome: Result<()>,
}

impl<F: FnMut(&Row) -> Result<()>> Receiver<F> {
    unsafe extern "C-unwind" fn start(this: *mut DestReceiver, _operation: i32, description: TupleDesc) {
        // SAFETY: The executor passes back the receiver of `read`, with the result's description.
        unsafe {
            guard(|| {
                let declared = column_types(description).into_iter();
                (*this.cast::<Self>()).types = declared.map(|kind| pg_sys::getBaseType(kind)).collect();
                Ok(())
            });
        }
    }

    unsafe extern "C-unwind" fn receive(slot: *mut TupleTableSlot, this: *mut DestReceiver) -> bool {
        // SAFETY: As above. The slot has the columns of that description, and holds them until the
        // next row. Nothing that the row allocates outlives `each`.
        unsafe {
            let this = &mut *this.cast::<Self>();
            let count = this.types.len();
            if ((*slot).tts_nvalid as usize) < count {
                slot_getsomeattrs_int(slot, count as i32);
            }
            guard(|| {
                let row = Row::new(
                    from_raw_parts((*slot).tts_values, count),
                    from_raw_parts((*slot).tts_isnull, count),
                    &this.types,
                );
                let previous = pg_sys::MemoryContextSwitchTo(this.scratch);
                let outcome = (this.each)(&row);
                pg_sys::MemoryContextSwitchTo(previous);
                if !(*this.scratch).isReset || !(*this.scratch).firstchild.is_null() {
                    pg_sys::MemoryContextReset(this.scratch);
                }
                Ok(outcome.map_err(|error| this.outcome = Err(error)).is_ok())
            })
        }
    }
}

unsafe extern "C-unwind" fn nothing(_: *mut DestReceiver) {}
