//! Values on their way from PostgreSQL: a function's arguments, or a row of a query or table.

use std::ffi::CStr;

use brknn_engine::Grow;
use pgrx::pg_sys::{self, Datum, Oid, TupleDesc};
use pgrx::{PgTupleDesc, varlena_to_byte_slice};

use super::text::{decode, from_c};
use super::{Error, Result};

/// Far more than any name or mapping needs, and little enough to copy without care.
const MAX_TEXT_BYTES: usize = 1 << 20;

pub struct Row<'a> {
    datums: &'a [Datum],
    nulls: &'a [bool],
    types: &'a [Oid],
}

impl<'a> Row<'a> {
    /// # Safety
    ///
    /// Each datum that is not null must be a value of its type for as long as `'a`.
    #[inline]
    pub(super) unsafe fn new(datums: &'a [Datum], nulls: &'a [bool], types: &'a [Oid]) -> Self {
        Self { datums, nulls, types }
    }

    #[inline]
    fn get(&self, column: usize) -> Option<(Datum, Oid)> {
        (!self.nulls[column]).then(|| (self.datums[column], self.types[column]))
    }

    /// A whole number of any of the types that an id may have.
    #[inline(always)]
    pub fn integer(&self, column: usize) -> Result<Option<i64>> {
        let Some((datum, kind)) = self.get(column) else { return Ok(None) };
        match kind {
            pg_sys::INT8OID => Ok(Some(datum.value() as i64)),
            pg_sys::INT4OID => Ok(Some((datum.value() as i32).into())),
            pg_sys::INT2OID => Ok(Some((datum.value() as i16).into())),
            _ => self.whole_numeric(column).map(Some),
        }
    }

    #[inline(never)]
    fn whole_numeric(&self, column: usize) -> Result<i64> {
        let digits = self.printed(column, pg_sys::NUMERICOID, pg_sys::F_NUMERIC_OUT)?;
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        let parsed = whole.parse().ok().filter(|_| fraction.bytes().all(|digit| digit == b'0'));
        parsed.ok_or(Error::NotWhole(digits))
    }

    /// A number of any numeric type.
    #[inline(always)]
    pub fn number(&self, column: usize) -> Result<Option<f64>> {
        let Some((datum, kind)) = self.get(column) else { return Ok(None) };
        if kind == pg_sys::FLOAT8OID {
            return Ok(Some(f64::from_bits(datum.value() as u64)));
        }
        self.other_number(column, datum, kind)
    }

    #[inline(never)]
    fn other_number(&self, column: usize, datum: Datum, kind: Oid) -> Result<Option<f64>> {
        match kind {
            pg_sys::FLOAT4OID => Ok(Some(f32::from_bits(datum.value() as u32).into())),
            pg_sys::NUMERICOID => {
                let digits = self.printed(column, kind, pg_sys::F_NUMERIC_OUT)?;
                digits.parse().map(Some).map_err(|_| Error::UnexpectedType)
            }
            _ => Ok(self.integer(column)?.map(|whole| whole as f64)),
        }
    }

    #[inline(always)]
    pub fn is_text(&self, column: usize) -> bool {
        self.types[column] == pg_sys::TEXTOID
    }

    /// The bits of a value that is passed by value, such as a `"char"` or a `timestamptz`.
    pub fn word(&self, column: usize) -> u64 {
        self.get(column).map_or(0, |(datum, _)| datum.value() as u64)
    }

    pub fn boolean(&self, column: usize) -> Option<bool> {
        self.get(column).map(|(datum, _)| datum.value() as u8 != 0)
    }

    pub fn oid(&self, column: usize) -> Option<Oid> {
        self.get(column).map(|(datum, _)| Oid::from(datum.value() as u32))
    }

    /// A `text`, `name` or `jsonb` value.
    pub fn text(&self, column: usize) -> Result<Option<String>> {
        let Some((datum, kind)) = self.get(column) else { return Ok(None) };
        match kind {
            // SAFETY: A name is a C string.
            pg_sys::NAMEOID => Ok(unsafe { from_c(datum.cast_mut_ptr()) }),
            pg_sys::JSONBOID => self.printed(column, kind, pg_sys::F_JSONB_OUT).map(Some),
            _ => self.bytes(column)?.map(decode_short).transpose(),
        }
    }

    /// A `bytea` or `text` value. It may be unpacked into the current memory context.
    #[inline]
    pub fn bytes(&self, column: usize) -> Result<Option<&[u8]>> {
        match self.get(column) {
            None => Ok(None),
            // SAFETY: Both types are of variable length, and the context outlives the row.
            Some((datum, pg_sys::BYTEAOID | pg_sys::TEXTOID)) => unsafe {
                Ok(Some(varlena_to_byte_slice(pg_sys::pg_detoast_datum_packed(datum.cast_mut_ptr()))))
            },
            Some(_) => Err(Error::UnexpectedType),
        }
    }

    /// The elements of a `bigint[]` of any shape; none for NULL.
    pub fn integers(&self, column: usize, argument: &'static str) -> Result<Vec<i64>> {
        let mut items = Vec::new();
        let Some((datum, kind)) = self.get(column) else { return Ok(items) };
        if kind != pg_sys::INT8ARRAYOID {
            return Err(Error::UnexpectedType);
        }
        // SAFETY: The datum is an array of `bigint`, whose elements are passed by value.
        unsafe {
            let array = pg_sys::pg_detoast_datum(datum.cast_mut_ptr()).cast();
            let iterator = pg_sys::array_create_iterator(array, 0, std::ptr::null_mut());
            let (mut item, mut is_null) = (Datum::null(), false);
            while pg_sys::array_iterate(iterator, &raw mut item, &raw mut is_null) {
                super::backend::check_for_interrupts();
                if is_null {
                    return Err(Error::NullElement { argument, position: items.len() + 1 });
                }
                items.try_push(item.value() as i64)?;
            }
        }
        Ok(items)
    }

    fn printed(&self, column: usize, expected: Oid, output_function: u32) -> Result<String> {
        let (datum, _) = self.get(column).filter(|&(_, kind)| kind == expected).ok_or(Error::UnexpectedType)?;
        // SAFETY: The callers name the output function of the type that was just checked.
        let printed = unsafe { CStr::from_ptr(pg_sys::OidOutputFunctionCall(output_function.into(), datum)) };
        decode_short(printed.to_bytes())
    }
}

fn decode_short(bytes: &[u8]) -> Result<String> {
    if bytes.len() > MAX_TEXT_BYTES { Err(Error::TextTooLong(bytes.len())) } else { Ok(decode(bytes)) }
}

/// The type of each column, as it is declared.
///
/// # Safety
///
/// `description` must be valid.
pub(super) unsafe fn column_types(description: TupleDesc) -> Vec<Oid> {
    // SAFETY: The caller's promise; this wrapper frees nothing.
    unsafe { PgTupleDesc::from_pg_unchecked(description) }.iter().map(|column| column.atttypid).collect()
}
