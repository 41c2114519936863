//! Values on their way to PostgreSQL.

use pgrx::pg_sys::{self, Datum, Oid};

use super::text::{encode, to_c};

#[derive(Debug, Clone, Copy)]
pub enum Value<'a> {
    Null,
    Boolean(bool),
    Integer(i32),
    BigInt(i64),
    Float(f64),
    Oid(Oid),
    /// A `timestamptz`.
    Time(i64),
    Text(&'a str),
    Json(&'a str),
    Bytes(&'a [u8]),
    BigInts(&'a [i64]),
    Floats(&'a [f64]),
}

impl Value<'_> {
    pub fn or_null<T>(value: Option<T>, present: impl FnOnce(T) -> Self) -> Self {
        value.map_or(Self::Null, present)
    }

    pub(super) fn is_null(self) -> bool {
        matches!(self, Self::Null)
    }

    pub(super) fn type_oid(self) -> Oid {
        match self {
            Self::Boolean(_) => pg_sys::BOOLOID,
            Self::Integer(_) => pg_sys::INT4OID,
            Self::BigInt(_) => pg_sys::INT8OID,
            Self::Float(_) => pg_sys::FLOAT8OID,
            Self::Oid(_) => pg_sys::OIDOID,
            Self::Time(_) => pg_sys::TIMESTAMPTZOID,
            Self::Null | Self::Text(_) => pg_sys::TEXTOID,
            Self::Json(_) => pg_sys::JSONBOID,
            Self::Bytes(_) => pg_sys::BYTEAOID,
            Self::BigInts(_) => pg_sys::INT8ARRAYOID,
            Self::Floats(_) => pg_sys::FLOAT8ARRAYOID,
        }
    }

    pub(super) fn fits(self, column: Oid) -> bool {
        match self {
            Self::Null => true,
            Self::Oid(_) => [pg_sys::OIDOID, pg_sys::REGCLASSOID, pg_sys::REGROLEOID].contains(&column),
            _ => self.type_oid() == column,
        }
    }

    /// Whatever it points to is allocated in the current memory context.
    pub(super) fn datum(self) -> Datum {
        match self {
            Self::Null => Datum::null(),
            Self::Boolean(value) => value.into(),
            Self::Integer(value) => value.into(),
            Self::BigInt(value) | Self::Time(value) => value.into(),
            Self::Float(value) => value.to_bits().into(),
            Self::Oid(value) => value.into(),
            Self::Text(text) => Value::Bytes(encode(text).as_bytes()).datum(),
            // SAFETY: This is the input function of `jsonb`, given a C string.
            Self::Json(text) => unsafe {
                pg_sys::OidInputFunctionCall(pg_sys::F_JSONB_IN.into(), to_c(text), Oid::INVALID, -1)
            },
            Self::Bytes(bytes) => {
                let len = bytes.len().min(TOO_LARGE) as i32;
                // SAFETY: `len` bytes can be read. `text` and `bytea` are laid out alike.
                unsafe { pg_sys::cstring_to_text_with_len(bytes.as_ptr().cast(), len) }.into()
            }
            Self::BigInts(items) => array(bytemuck::cast_slice(items), pg_sys::INT8OID),
            Self::Floats(items) => array(bytemuck::cast_slice(items), pg_sys::FLOAT8OID),
        }
    }
}

/// A size that fits an `int`, and that PostgreSQL refuses with an error of its own.
const TOO_LARGE: usize = 1 << 30;

const _: () = assert!(size_of::<Datum>() == 8, "eight-byte values must be passed by value");

fn array(words: &[u64], element: Oid) -> Datum {
    let (datums, len) = (words.as_ptr().cast_mut().cast(), words.len().min(TOO_LARGE) as i32);
    // SAFETY: The words are datums of that type, and are only read.
    unsafe { pg_sys::construct_array(datums, len, element, 8, true, pg_sys::TYPALIGN_DOUBLE as _) }.into()
}
