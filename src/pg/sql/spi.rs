//! Running SQL. Rows are handed over as the executor makes them, and are never collected.

use std::collections::HashMap;
use std::rc::Rc;

use pgrx::pg_sys::{self, Oid};

use super::plan::PlanEstimate;
use super::receiver::Receiver;
use crate::local::{Local, backend_local};
use crate::pg::roles::Authority;
use crate::pg::value::Value;
use crate::pg::value::row::Row;
use crate::pg::value::text::encode;
use crate::pg::{Error, Result, room};

const MAX_KEPT: usize = 128;

backend_local! {
    /// PostgreSQL checks schemas and `BYPASSRLS` only as it plans, so a plan serves one role as it then was.
    static KEPT: HashMap<(Authority, String), Rc<Plan>>;
}

struct Plan {
    plan: pg_sys::SPIPlanPtr,
    types: Vec<Oid>,
}

/// A query with a generic plan, which is kept for the next call.
pub struct Select(Rc<Plan>);

impl Select {
    /// Prepares `sql`, or finds its kept plan. Only the types of `parameters` matter here.
    pub fn new(sql: &str, parameters: &[Value]) -> Self {
        let key = (Authority::current(), sql.to_owned());
        KEPT.edit(|kept| kept.get(&key).cloned()).map_or_else(|| Self::prepare(key, parameters), Self)
    }

    /// Plans `sql` again. A kept plan holds what functions that are declared immutable returned when it was made.
    pub fn planned_anew(sql: &str) -> Self {
        Self::prepare((Authority::current(), sql.to_owned()), &[])
    }

    fn prepare(key: (Authority, String), parameters: &[Value]) -> Self {
        let unused: Vec<_> = KEPT.edit(|kept| {
            let is_full = kept.len() >= MAX_KEPT;
            let is_outdated = |other: &(Authority, String)| other.0.changes != key.0.changes || *other == key;
            kept.extract_if(|other, plan| (is_full || is_outdated(other)) && Rc::strong_count(plan) == 1).collect()
        });
        let mut types: Vec<Oid> = parameters.iter().map(|value| value.type_oid()).collect();
        // SAFETY: No `Select` refers to the unused plans. The new one is moved out of SPI's memory.
        let plan = connected(|| unsafe {
            for (_, unused) in unused {
                pg_sys::SPI_freeplan(unused.plan);
            }
            let options = pg_sys::CURSOR_OPT_GENERIC_PLAN as i32;
            let plan =
                pg_sys::SPI_prepare_cursor(encode(&key.1).as_ptr(), types.len() as i32, types.as_mut_ptr(), options);
            pg_sys::SPI_keepplan(plan);
            plan
        });
        let plan = Rc::new(Plan { plan, types });
        KEPT.edit(|kept| kept.insert(key, plan.clone()));
        Self(plan)
    }

    pub fn estimate(&self) -> PlanEstimate {
        // SAFETY: The plan is kept while this value lives.
        connected(|| unsafe { PlanEstimate::of(self.0.plan) })
    }

    /// Reads under the active snapshot. This takes no transaction id, so it works on a standby.
    pub fn read<E: From<Error>>(&self, parameters: &[Value], each: impl FnMut(&Row) -> Result<(), E>) -> Result<(), E> {
        if !parameters.iter().map(|value| value.type_oid()).eq(self.0.types.iter().copied()) {
            return Err(Error::UnexpectedType.into());
        }
        connected(|| {
            let mut receiver = Receiver::new(each);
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
            receiver.finish()
        })
    }

    /// What `each` makes of every row of a short result.
    pub fn collect<T>(sql: &str, parameters: &[Value], each: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        Self::new(sql, parameters).read(parameters, |row| room::push(&mut items, each(row)?))?;
        Ok(items)
    }
}

/// Runs a statement that writes.
pub fn execute(sql: &str) {
    // SAFETY: The statement is a C string.
    connected(|| unsafe { pg_sys::SPI_execute(encode(sql).as_ptr(), false, 0) });
}

/// Plans and runs a statement that writes rows, and returns how many it wrote. No parameter may be NULL.
pub fn write(sql: &str, parameters: &[Value]) -> u64 {
    connected(|| {
        let (mut types, mut datums): (Vec<Oid>, Vec<_>) =
            parameters.iter().map(|value| (value.type_oid(), value.datum())).unzip();
        let (sql, count, nulls) = (encode(sql), types.len() as i32, std::ptr::null());
        // SAFETY: The statement is a C string, and each parameter has a value of its type.
        unsafe {
            pg_sys::SPI_execute_with_args(
                sql.as_ptr(),
                count,
                types.as_mut_ptr(),
                datums.as_mut_ptr(),
                nulls,
                false,
                0,
            );
            pg_sys::SPI_processed
        }
    })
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
