//! Result rows of small values, which wait so that many go to the store under one guard.
//!
//! Each call from Rust into PostgreSQL is guarded, and forming a row one value at a time takes several.

use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{Datum, Oid, TupleDesc, Tuplestorestate};

use super::pairs::{MAX_SHORT_TEXT, TEXT_AT_ONCE, push_short_text};
use crate::pg::value::Value;

unsafe extern "C-unwind" {
    // Without pgrx's wrapper, so that one guard serves many rows.
    fn tuplestore_putvalues(
        store: *mut Tuplestorestate,
        description: TupleDesc,
        values: *const Datum,
        nulls: *const bool,
    );
}

const VALUES_AT_ONCE: usize = 1024;

#[derive(Default)]
pub(super) struct Queue {
    datums: Vec<Datum>,
    nulls: Vec<bool>,
    /// Values of type `text`, end to end.
    texts: Vec<u8>,
    /// The datums that are positions in `texts` until the rows are stored.
    text_datums: Vec<usize>,
}

impl Queue {
    /// Returns false, and adds nothing, unless every value is small and fits its column's type.
    #[inline]
    pub fn add(&mut self, values: &[Value], types: &[Oid]) -> bool {
        let (first, first_text) = (self.datums.len(), self.text_datums.len());
        let is_added = values.len() == types.len()
            && values.iter().zip(types).all(|(&value, &kind)| self.add_value(value.for_column(kind), kind));
        if !is_added {
            self.datums.truncate(first);
            self.nulls.truncate(first);
            self.text_datums.truncate(first_text);
        }
        is_added
    }

    #[inline]
    fn add_value(&mut self, value: Value, kind: Oid) -> bool {
        self.nulls.push(value.is_null());
        value.fits(kind)
            && match value {
                Value::Null | Value::Integer(_) | Value::BigInt(_) | Value::Float(_) => {
                    self.datums.push(value.datum());
                    true
                }
                // ASCII needs no encoding.
                Value::Text(text) => text.bytes().all(|byte| matches!(byte, 1..128)) && self.add_text(text.as_bytes()),
                Value::Id(id) => id.printed(|text| self.add_text(text)),
                _ => false,
            }
    }

    fn add_text(&mut self, text: &[u8]) -> bool {
        if text.len() > MAX_SHORT_TEXT {
            return false;
        }
        self.text_datums.push(self.datums.len());
        self.datums.push(self.texts.len().into());
        push_short_text(&mut self.texts, text);
        true
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.datums.is_empty()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.datums.len() >= VALUES_AT_ONCE || self.texts.len() >= TEXT_AT_ONCE
    }

    /// Moves the rows to `store`.
    ///
    /// # Safety
    ///
    /// `description` must be that of `store`, and have the `width` types that the rows were added with.
    pub unsafe fn flush(&mut self, store: *mut Tuplestorestate, description: TupleDesc, width: usize) {
        for position in self.text_datums.drain(..) {
            self.datums[position] = self.texts[self.datums[position].value()..].as_ptr().into();
        }
        if !self.datums.is_empty() {
            // SAFETY: Each row has a value of the right type for each column, which the store copies. The closure has
            // nothing to drop if the store raises an error.
            unsafe {
                pg_guard_ffi_boundary(|| {
                    for (datums, nulls) in self.datums.chunks_exact(width).zip(self.nulls.chunks_exact(width)) {
                        tuplestore_putvalues(store, description, datums.as_ptr(), nulls.as_ptr());
                    }
                });
            }
        }
        self.datums.clear();
        self.nulls.clear();
        self.texts.clear();
    }
}
