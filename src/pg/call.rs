//! Functions that SQL can call. Their declarations are written by hand, in `sql/`.

use pgrx::PgSqlErrorCode::ERRCODE_FEATURE_NOT_SUPPORTED;
use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Oid};

use super::arguments::Arguments;
use super::guard::guard;
use super::output::{Rows, composite};
use super::report::Report;
use super::row::Row;
use super::value::Value;
use super::{Error, Result};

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
    pub(super) info: FunctionCallInfo,
    pub arguments: Arguments<'a>,
}

pub struct Reply(pub(super) Datum);

impl Call<'_> {
    /// # Safety
    ///
    /// `info` must come from the function manager, with no frame in between that has anything to drop.
    pub unsafe fn answer<E: Into<Report>>(info: FunctionCallInfo, function: fn(&Call) -> Result<Reply, E>) -> Datum {
        // SAFETY: The caller's promise. The types are those of the expression that is being run.
        unsafe {
            guard(|| {
                // The planner's own calls have no expression.
                if super::subtransaction::is_rehearsing() && !(*(*info).flinfo).fn_expr.is_null() {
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
                function(&Call { info, arguments }).map(|reply| reply.0).map_err(Into::into)
            })
        }
    }

    /// Returns one value, which may not be NULL.
    pub fn reply(&self, value: Value) -> Result<Reply> {
        // SAFETY: The call is under way.
        let declared = unsafe { pg_sys::get_fn_expr_rettype((*self.info).flinfo) };
        if value.fits(declared) && !value.is_null() { Ok(Reply(value.datum())) } else { Err(Error::UnexpectedType) }
    }

    /// Returns from a function that is `void`, an AFTER trigger or an event trigger.
    pub fn done(&self) -> Reply {
        Reply(Datum::null())
    }

    pub fn reply_row(&self, values: &[Value]) -> Result<Reply> {
        composite(self, values)
    }

    /// Returns the rows that `fill` adds.
    pub fn reply_rows<E>(&self, fill: impl FnOnce(&mut Rows) -> Result<(), E>) -> Result<Reply, E> {
        let mut rows = Rows::new(self);
        fill(&mut rows)?;
        Ok(rows.finish())
    }
}
