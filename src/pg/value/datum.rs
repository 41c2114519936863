//! Values on their way to PostgreSQL.

use pgrx::pg_sys::{self, Datum, Oid};

use super::id::{Id, IdList, IdType};
use super::row::Tid;
use super::text::{encode, to_c};
use crate::pg::backend::check_for_interrupts;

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
    /// For a column of type `bigint` or `text`. As a parameter it is `text`.
    Id(Id<'a>),
    /// An array of the list's [`IdType::key_type`].
    Ids(&'a IdList),
    Tids(&'a [Tid]),
    Floats(&'a [f64]),
}

impl Value<'_> {
    pub fn or_null<T>(value: Option<T>, present: impl FnOnce(T) -> Self) -> Self {
        value.map_or(Self::Null, present)
    }

    #[inline]
    pub(in crate::pg) fn is_null(self) -> bool {
        matches!(self, Self::Null)
    }

    #[inline]
    pub(in crate::pg) fn type_oid(self) -> Oid {
        match self {
            Self::Boolean(_) => pg_sys::BOOLOID,
            Self::Integer(_) => pg_sys::INT4OID,
            Self::BigInt(_) => pg_sys::INT8OID,
            Self::Float(_) => pg_sys::FLOAT8OID,
            Self::Oid(_) => pg_sys::OIDOID,
            Self::Time(_) => pg_sys::TIMESTAMPTZOID,
            Self::Null | Self::Text(_) | Self::Id(_) => pg_sys::TEXTOID,
            Self::Json(_) => pg_sys::JSONBOID,
            Self::Bytes(_) => pg_sys::BYTEAOID,
            Self::Tids(_) => pg_sys::TIDARRAYOID,
            Self::Ids(list) => match list.kind {
                IdType::Whole => pg_sys::INT8ARRAYOID,
                IdType::Uuid => pg_sys::UUIDARRAYOID,
                IdType::Text => pg_sys::TEXTARRAYOID,
                IdType::Char => pg_sys::BPCHARARRAYOID,
            },
            Self::Floats(_) => pg_sys::FLOAT8ARRAYOID,
        }
    }

    /// An id as a number where the column wants one.
    #[inline]
    pub(in crate::pg) fn for_column(self, column: Oid) -> Self {
        match self {
            Self::Id(id) if column == pg_sys::INT8OID => id.whole().map_or(self, Self::BigInt),
            _ => self,
        }
    }

    #[inline]
    pub(in crate::pg) fn fits(self, column: Oid) -> bool {
        match self {
            Self::Null => true,
            Self::Oid(_) => [pg_sys::OIDOID, pg_sys::REGCLASSOID, pg_sys::REGROLEOID].contains(&column),
            _ => self.type_oid() == column,
        }
    }

    /// Whatever it points to is allocated in the current memory context.
    #[inline]
    pub(in crate::pg) fn datum(self) -> Datum {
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
            Self::Id(id) => id.printed(|text| Value::Bytes(text).datum()),
            Self::Tids(tids) => tid_array(tids),
            Self::Ids(list) => id_array(list),
            Self::Floats(items) => array(bytemuck::cast_slice(items), pg_sys::FLOAT8OID),
        }
    }
}

/// A size that fits an `int`, and that PostgreSQL refuses with an error of its own.
const TOO_LARGE: usize = 1 << 30;

const _: () = assert!(size_of::<Datum>() == 8, "eight-byte values must be passed by value");

fn id_array(list: &IdList) -> Datum {
    let (element, size, alignment) = match list.kind {
        IdType::Whole => return array(bytemuck::cast_slice(&list.wholes), pg_sys::INT8OID),
        IdType::Uuid => (pg_sys::UUIDOID, 16, pg_sys::TYPALIGN_CHAR),
        IdType::Text => (pg_sys::TEXTOID, -1, pg_sys::TYPALIGN_INT),
        IdType::Char => (pg_sys::BPCHAROID, -1, pg_sys::TYPALIGN_INT),
    };
    let len = list.count().min(TOO_LARGE);
    // SAFETY: There is room for `len` datums, each of which points to a value of that type until it is copied.
    unsafe {
        let datums = pg_sys::palloc_extended(len * size_of::<Datum>(), pg_sys::MCXT_ALLOC_HUGE as i32).cast::<Datum>();
        for (n, id) in list.iter().take(len).enumerate() {
            check_for_interrupts();
            datums.add(n).write(list.uuids.get(n).map_or_else(|| Value::Id(id).datum(), |uuid| uuid.as_ptr().into()));
        }
        pg_sys::construct_array(datums, len as i32, element, size, false, alignment as _).into()
    }
}

fn tid_array(tids: &[Tid]) -> Datum {
    let (len, size) = (tids.len().min(TOO_LARGE), size_of::<Tid>() as i32);
    // SAFETY: There is room for `len` datums, each of which points to a `tid` until it is copied.
    unsafe {
        let datums = pg_sys::palloc(len * size_of::<Datum>()).cast::<Datum>();
        tids.iter().take(len).enumerate().for_each(|(n, tid)| datums.add(n).write(tid.as_ptr().into()));
        pg_sys::construct_array(datums, len as i32, pg_sys::TIDOID, size, false, pg_sys::TYPALIGN_SHORT as _).into()
    }
}

fn array(words: &[u64], element: Oid) -> Datum {
    let (datums, len) = (words.as_ptr().cast_mut().cast(), words.len().min(TOO_LARGE) as i32);
    // SAFETY: The words are datums of that type, and are only read.
    unsafe { pg_sys::construct_array(datums, len, element, 8, true, pg_sys::TYPALIGN_DOUBLE as _) }.into()
}
