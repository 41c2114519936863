//! Rows of two ids, a distance and perhaps a rank, and the cells of a matrix, which come by the million.
//!
//! Forming a tuple costs more than finding its row. So these rows are laid out here as a tuple has
//! them, and are copied through one tuple to the store, many under one guard.

use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, HeapTuple, Oid, TupleDesc, Tuplestorestate};

use crate::pg::backend::check_for_interrupts;
use crate::pg::output::tuple::form;
use crate::pg::value::Value;
use crate::pg::value::id::Id;

unsafe extern "C-unwind" {
    // Without pgrx's wrapper, so that one guard serves many rows.
    fn tuplestore_puttuple(store: *mut Tuplestorestate, tuple: HeapTuple);
}

const ROWS_AT_ONCE: usize = 1024;
/// Waiting text is flushed at this size, so that its buffer stays a small allocation.
pub(super) const TEXT_AT_ONCE: usize = 30 << 10;
/// The longest text that has a header of one byte, and so needs no alignment.
pub(super) const MAX_SHORT_TEXT: usize = 126;

/// Appends a `text` value of at most [`MAX_SHORT_TEXT`] bytes, with its header.
#[inline]
pub(super) fn push_short_text(bytes: &mut Vec<u8>, text: &[u8]) {
    let size = text.len() as u8 + 1;
    bytes.push(if cfg!(target_endian = "little") { size << 1 | 1 } else { size | 0x80 });
    bytes.extend_from_slice(text);
}

/// Two `bigint`s, a `float8` and an `integer`, as they lie in a tuple. A cell has two `integer`s and two `float8`s in its words.
#[derive(Clone, Copy)]
#[repr(C)]
struct WholeRow {
    words: [u64; 3],
    rank: i32,
}

/// The rows that wait for the store.
pub(super) struct Pairs {
    has_text_ids: bool,
    is_ranked: bool,
    pub is_matrix: bool,
    whole_rows: Vec<WholeRow>,
    /// Rows with text ids, end to end.
    text_rows: Vec<u8>,
    text_row_lengths: Vec<usize>,
}

impl Pairs {
    /// `types` are those of the result's columns.
    pub fn new(types: &[Oid]) -> Self {
        let is_matrix = types.first() == Some(&pg_sys::INT4OID);
        Self {
            has_text_ids: types.first() == Some(&pg_sys::TEXTOID),
            is_ranked: types.len() == 4 && !is_matrix,
            is_matrix,
            whole_rows: Vec::new(),
            text_rows: Vec::new(),
            text_row_lengths: Vec::new(),
        }
    }

    /// Returns false, and adds nothing, if an id is too long or does not fit its column.
    #[inline]
    pub fn add(&mut self, first: Id, second: Id, distance: f64, rank: i32) -> bool {
        if self.has_text_ids {
            return self.add_text([first, second], distance, rank);
        }
        let Some((first, second)) = first.whole().zip(second.whole()) else { return false };
        self.whole_rows.push(WholeRow { words: [first as u64, second as u64, distance.to_bits()], rank });
        true
    }

    #[inline]
    pub fn add_cell(&mut self, position: [i32; 2], distance: f64, length: f64) {
        self.whole_rows
            .push(WholeRow { words: [bytemuck::cast(position), distance.to_bits(), length.to_bits()], rank: 0 });
    }

    #[inline(never)]
    fn add_text(&mut self, ids: [Id; 2], distance: f64, rank: i32) -> bool {
        if ids.iter().any(|id| matches!(id, Id::Text(text) if text.len() > MAX_SHORT_TEXT)) {
            return false;
        }
        let (start, rows) = (self.text_rows.len(), &mut self.text_rows);
        for id in ids {
            id.printed(|text| push_short_text(rows, text));
        }
        rows.resize(start + (rows.len() - start).next_multiple_of(size_of::<f64>()), 0);
        rows.extend_from_slice(&distance.to_ne_bytes());
        if self.is_ranked {
            rows.extend_from_slice(&rank.to_ne_bytes());
        }
        self.text_row_lengths.push(rows.len() - start);
        true
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.whole_rows.is_empty() && self.text_rows.is_empty()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.whole_rows.len() + self.text_row_lengths.len() == ROWS_AT_ONCE || self.text_rows.len() >= TEXT_AT_ONCE
    }

    /// Moves the rows to `store`.
    ///
    /// # Safety
    ///
    /// `description` must be that of `store`, and `types` its columns' types.
    pub unsafe fn flush(&mut self, store: *mut Tuplestorestate, description: TupleDesc, types: &[Oid]) {
        if self.is_empty() {
            return;
        }
        check_for_interrupts();
        let longest = Value::Id(if self.has_text_ids { Id::Text(&[b' '; MAX_SHORT_TEXT]) } else { Id::Whole(0) });
        let blank = [longest, longest, Value::Float(0.0), Value::Integer(0)];
        let cell = [Value::Integer(0), Value::Integer(0), Value::Float(0.0), Value::Float(0.0)];
        let tuple =
            form(description, types, if self.is_matrix { &cell } else { &blank[..3 + usize::from(self.is_ranked)] })
                .expect("the function is declared to return pairs");
        // SAFETY: The tuple's data is aligned, and has room for the longest row. The store copies `t_len` bytes of
        // it. The closure has nothing to drop if the store raises an error.
        unsafe {
            let header_size = usize::from((*(*tuple).t_data).t_hoff);
            let data = (*tuple).t_data.cast::<u8>().add(header_size);
            pg_guard_ffi_boundary(|| {
                for row in &self.whole_rows {
                    (&raw mut (*data.cast::<WholeRow>()).words).write(row.words);
                    if self.is_ranked {
                        (&raw mut (*data.cast::<WholeRow>()).rank).write(row.rank);
                    }
                    tuplestore_puttuple(store, tuple);
                }
                let mut row = self.text_rows.as_ptr();
                for &len in &self.text_row_lengths {
                    data.copy_from_nonoverlapping(row, len);
                    (*tuple).t_len = (header_size + len) as u32;
                    tuplestore_puttuple(store, tuple);
                    row = row.add(len);
                }
            });
            pg_sys::heap_freetuple(tuple);
        }
        self.whole_rows.clear();
        self.text_rows.clear();
        self.text_row_lengths.clear();
    }
}
