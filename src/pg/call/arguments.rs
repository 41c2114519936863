//! A function's arguments, by the names that its SQL declaration gives them.

use std::cell::OnceCell;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, Oid};

use crate::pg::value::id::Id;
use crate::pg::value::row::Row;
use crate::pg::value::text::from_c;
use crate::pg::{Error, Result};

/// Far more than any name or JSON argument needs, and little enough to copy and parse without care.
const MAX_TEXT_BYTES: usize = 64 << 10;

pub struct Arguments<'a> {
    function: Oid,
    /// The values by position, for functions whose arguments have no names.
    pub row: Row<'a>,
    /// Looked up at first use, so that the per-row trigger function never pays for them.
    names: OnceCell<Vec<String>>,
}

impl<'a> Arguments<'a> {
    pub(in crate::pg) fn new(function: Oid, row: Row<'a>) -> Self {
        Self { function, row, names: OnceCell::new() }
    }

    /// The argument's column in [`Self::row`]. A name that SQL does not declare is an error.
    pub fn position(&self, name: &str) -> Result<usize> {
        let names = self.names.get_or_init(|| input_names(self.function));
        names.iter().position(|declared| declared == name).ok_or(Error::UnexpectedType)
    }

    pub fn is_null(&self, name: &str) -> Result<bool> {
        Ok(self.row.is_null(self.position(name)?))
    }

    pub fn boolean(&self, name: &str) -> Result<Option<bool>> {
        Ok(self.row.boolean(self.position(name)?))
    }

    pub fn integer(&self, name: &str) -> Result<Option<i64>> {
        self.row.integer(self.position(name)?)
    }

    pub fn ids(&self, name: &'static str) -> Result<Vec<Id<'a>>> {
        self.row.ids(self.position(name)?, name)
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        self.row.number(self.position(name)?)
    }

    pub fn oid(&self, name: &str) -> Result<Option<Oid>> {
        Ok(self.row.oid(self.position(name)?))
    }

    pub fn text(&self, name: &str) -> Result<Option<String>> {
        let require_short = |bytes: usize| if bytes > MAX_TEXT_BYTES { Err(Error::TextTooLong(bytes)) } else { Ok(()) };
        let column = self.position(name)?;
        require_short(self.row.unpacked_size(column))?;
        // JSON may print much longer than it is stored.
        let text = self.row.text(column)?;
        require_short(text.as_ref().map_or(0, String::len)).map(|()| text)
    }
}

/// The names of a function's input arguments, in order. brknn declares its outputs after them.
pub(in crate::pg) fn input_names(function: Oid) -> Vec<String> {
    let (mut types, mut names, mut modes) = (null_mut(), null_mut(), null_mut());
    // SAFETY: The tuple is held while it is read, and `names` is null or has a C string for each argument.
    unsafe {
        let tuple = pg_sys::SearchSysCache1(pg_sys::SysCacheIdentifier::PROCOID as i32, function.into());
        if tuple.is_null() {
            return Vec::new();
        }
        pg_sys::get_func_arg_info(tuple, &raw mut types, &raw mut names, &raw mut modes);
        pg_sys::ReleaseSysCache(tuple);
        let count = if names.is_null() { 0 } else { pg_sys::get_func_nargs(function) as usize };
        (0..count).map(|n| from_c(*names.add(n)).unwrap_or_default()).collect()
    }
}
