//! Functions that SQL can call. Their declarations are written by hand, in `sql/`.

use pgrx::PgSqlErrorCode::ERRCODE_FEATURE_NOT_SUPPORTED;
use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Oid};

use super::arguments::Arguments;
use crate::pg::allocator;
use crate::pg::guard::{guard, require_headroom};
use crate::pg::output::tuple::form;
use crate::pg::report::Report;
use crate::pg::value::Value;
use crate::pg::value::row::Row;
use crate::pg::value::row::column_types;
use crate::pg::{Error, Result};

const MAX_ARGUMENTS: usize = pg_sys::FUNC_MAX_ARGS as usize;

/// Exports each `name => function`, where the function takes a [`Call`] and returns a [`Reply`].
macro_rules! sql_functions {
    ($($name:ident => $function:path,)*) => {$(
        #[allow(unsafe_code)]
        const _: () = {
            #[unsafe(export_name = concat!("pg_finfo_", stringify!($name)))]
            extern "C" fn convention() -> &'static pgrx::pg_sys::Pg_finfo_record {
                &pgrx::pg_sys::Pg_finfo_record { api_version: 1 }
            }

            #[unsafe(no_mangle)]
            unsafe extern "C-unwind" fn $name(info: pgrx::pg_sys::FunctionCallInfo) -> pgrx::pg_sys::Datum {
                // SAFETY: The function manager is the only caller.
                unsafe { $crate::pg::call::Call::answer(info, $function) }
            }
        };
    )*};
}
pub(crate) use sql_functions;

pub struct Call<'a> {
    pub(in crate::pg) info: FunctionCallInfo,
    pub arguments: Arguments<'a>,
}

pub struct Reply(pub(in crate::pg) Datum);

impl Call<'_> {
    /// # Safety
    ///
    /// `info` must come from the function manager, with no frame in between that has anything to drop.
    pub unsafe fn answer<E: Into<Report>>(info: FunctionCallInfo, function: fn(&Call) -> Result<Reply, E>) -> Datum {
        // SAFETY: The caller's promise. The types are those of the expression that is being run.
        unsafe {
            require_headroom();
            guard(|| {
                // The planner's own calls have no expression.
                if crate::pg::transaction::subtransaction::is_dry_run() && !(*(*info).flinfo).fn_expr.is_null() {
                    return Err(Report::new(
                        ERRCODE_FEATURE_NOT_SUPPORTED,
                        "brknn does not run inside its own estimates and samples",
                    ));
                }
                let count = ((*info).nargs as usize).min(MAX_ARGUMENTS);
                let mut datums = [Datum::null(); MAX_ARGUMENTS];
                let mut nulls = [true; MAX_ARGUMENTS];
                let mut types = [Oid::INVALID; MAX_ARGUMENTS];
                for (n, argument) in (*info).args.as_slice(count).iter().enumerate() {
                    (datums[n], nulls[n]) = (argument.value, argument.isnull);
                    types[n] = pg_sys::get_fn_expr_argtype((*info).flinfo, n as i32);
                }
                let row = Row::new(&datums[..count], &nulls[..count], &types[..count]);
                let arguments = Arguments::new((*(*info).flinfo).fn_oid, row);
                function(&Call { info, arguments }).map_err(Into::into).map(|reply| {
                    // A call that has run on the allocator's reserve must not pass for a success.
                    allocator::check();
                    reply.0
                })
            })
        }
    }

    /// Returns one value.
    pub fn reply(&self, value: Value) -> Result<Reply> {
        // SAFETY: The call is under way.
        let declared = unsafe {
            (*self.info).isnull = value.is_null();
            pg_sys::get_fn_expr_rettype((*self.info).flinfo)
        };
        if value.fits(declared) { Ok(Reply(value.datum())) } else { Err(Error::UnexpectedType) }
    }

    /// Returns from a function that is `void`, an AFTER trigger or an event trigger.
    pub fn done(&self) -> Reply {
        Reply(Datum::null())
    }

    pub fn reply_row(&self, values: &[Value]) -> Result<Reply> {
        let mut description = std::ptr::null_mut();
        // SAFETY: The description is only used if the function is declared to return a row.
        unsafe {
            let class = pg_sys::get_call_result_type(self.info, std::ptr::null_mut(), &raw mut description);
            if class != pg_sys::TypeFuncClass::TYPEFUNC_COMPOSITE {
                return Err(Error::UnexpectedType);
            }
            let tuple = form(pg_sys::BlessTupleDesc(description), &column_types(description), values)?;
            Ok(Reply(pg_sys::HeapTupleHeaderGetDatum((*tuple).t_data)))
        }
    }
}
