//! Users' ids: whole numbers, uuids and text.
//!
//! An id is what it prints as. So the integer 7 and the text `7` are one id, and `007` is another.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use brknn_engine::{Grow, Texts, compare_texts, whole_number};
use pgrx::pg_sys::{self, Oid};
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::text::{MAX_SHOWN, start_of};
use crate::pg::Result;
use crate::pg::catalog::oids::is_built_in;

/// What kind of ids a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IdType {
    /// Any numeric type.
    Whole,
    Uuid,
    Text,
    /// `char(n)`, whose padding is no part of the id.
    Char,
}

impl IdType {
    /// `None` for a type that cannot hold ids. A domain must be given as its base type.
    pub fn of(base_type: Oid) -> Option<Self> {
        use pg_sys::{BPCHAROID, FLOAT4OID, FLOAT8OID, INT2OID, INT4OID, INT8OID, NUMERICOID, TEXTOID};
        match base_type {
            INT2OID | INT4OID | INT8OID | NUMERICOID | FLOAT4OID | FLOAT8OID => Some(Self::Whole),
            pg_sys::UUIDOID => Some(Self::Uuid),
            TEXTOID | pg_sys::VARCHAROID => Some(Self::Text),
            BPCHAROID => Some(Self::Char),
            _ => (read_as(base_type) == TEXTOID).then_some(Self::Text),
        }
    }

    /// The type in which an index on such a column takes its keys.
    pub fn key_type(self) -> &'static str {
        match self {
            Self::Whole => "pg_catalog.int8",
            Self::Uuid => "pg_catalog.uuid",
            Self::Text => "pg_catalog.text",
            Self::Char => "pg_catalog.bpchar",
        }
    }

    /// The id that a caller means in a column of this type, which may spell a uuid in another way or
    /// pad a `char`. `None` if no such column can hold it.
    #[inline]
    pub fn cast(self, id: Id) -> Option<Id> {
        match (self, id) {
            (Self::Whole, _) => id.whole().map(Id::Whole),
            (Self::Uuid, Id::Text(text)) => Uuid::try_parse_ascii(text).ok().map(|uuid| Id::Uuid(uuid.into_bytes())),
            (Self::Uuid, Id::Whole(_)) => None,
            (Self::Char, Id::Text(text)) => Some(Id::Text(unpadded(text))),
            _ => Some(id),
        }
    }

    /// As [`Self::cast`], if that leaves the id spelled as it is.
    pub fn cast_unchanged(self, id: Id) -> Option<Id> {
        self.cast(id).filter(|cast| *cast == id || cast.printed(|after| id.printed(|before| after == before)))
    }
}

/// The type that a value is read as: a domain as its base type, and the likes of `citext` as `text`.
pub(in crate::pg) fn read_as(declared: Oid) -> Oid {
    if is_built_in(declared) {
        return declared;
    }
    // SAFETY: These only look in the catalogs.
    unsafe {
        let base = pg_sys::getBaseType(declared);
        if is_built_in(base) || pg_sys::get_typlen(base) != -1 {
            base
        } else if pg_sys::IsBinaryCoercible(base, pg_sys::TEXTOID) {
            pg_sys::TEXTOID
        } else {
            // Such as a geometry, whose stored bytes can be read as they are.
            pg_sys::BYTEAOID
        }
    }
}

pub(in crate::pg) fn unpadded(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1)]
}

/// An id as its user has it. Ids of one column are in the order that breaks ties.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Id<'a> {
    Whole(i64),
    Uuid([u8; 16]),
    /// In the database's encoding.
    Text(&'a [u8]),
}

impl Id<'_> {
    /// The number that it prints as, if any.
    #[inline]
    pub fn whole(self) -> Option<i64> {
        match self {
            Self::Whole(number) => Some(number),
            Self::Uuid(_) => None,
            Self::Text(text) => whole_number(text),
        }
    }

    /// Whether it is text with nothing in it, as a CSV import leaves for an empty field.
    pub fn is_blank(self) -> bool {
        matches!(self, Self::Text(text) if text.trim_ascii().is_empty())
    }

    /// Calls `body` with the id as text.
    #[inline]
    pub fn printed<T>(self, body: impl FnOnce(&[u8]) -> T) -> T {
        let (mut digits, mut letters) = (itoa::Buffer::new(), [0; Hyphenated::LENGTH]);
        body(match self {
            Self::Whole(number) => digits.format(number).as_bytes(),
            Self::Uuid(bytes) => Uuid::from_bytes(bytes).hyphenated().encode_lower(&mut letters).as_bytes(),
            Self::Text(text) => text,
        })
    }

    /// A small copy that outlives the row.
    pub fn to_buf(self) -> IdBuf {
        match self {
            Self::Whole(number) => IdBuf::Whole(number),
            _ => self.printed(|text| {
                // The few bytes to spare let a message see where a character ends, and that there is more.
                let (start, rest) = text.split_at(text.len().min(MAX_SHOWN + 4));
                let hash = (!rest.is_empty()).then(|| BuildHasherDefault::<DefaultHasher>::default().hash_one(rest));
                IdBuf::Text(text.len(), start.into(), hash)
            }),
        }
    }
}

impl Ord for Id<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Whole(a), Self::Whole(b)) => a.cmp(b),
            (Self::Uuid(a), Self::Uuid(b)) => a.cmp(b),
            (Self::Text(a), Self::Text(b)) => compare_texts(a, b),
            (Self::Whole(_), _) | (_, Self::Text(_)) => Ordering::Less,
            _ => Ordering::Greater,
        }
    }
}

impl PartialOrd for Id<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// For messages. Text is put in quotes where its ends would not show, and is cut short if it is very long.
impl fmt::Display for Id<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.printed(|text| {
            let quote = if text.is_empty() || text.iter().any(u8::is_ascii_whitespace) { "\"" } else { "" };
            write!(f, "{quote}{}{quote}", start_of(text))
        })
    }
}

/// An [`Id`] that is kept for a message, in the same order. Of long text it has only the start, and a hash of the rest.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum IdBuf {
    Whole(i64),
    /// The length comes first, for the order's sake.
    Text(usize, Box<[u8]>, Option<u64>),
}

impl IdBuf {
    pub fn as_id(&self) -> Id<'_> {
        match self {
            Self::Whole(number) => Id::Whole(*number),
            Self::Text(_, text, _) => Id::Text(text),
        }
    }
}

/// Many ids of one type, stored compactly. Only the array of that type is used.
#[derive(Debug)]
pub struct IdList {
    pub(in crate::pg) kind: IdType,
    pub(in crate::pg) wholes: Vec<i64>,
    pub(in crate::pg) uuids: Vec<[u8; 16]>,
    texts: Texts,
}

impl IdList {
    pub fn new(kind: IdType) -> Self {
        Self { kind, wholes: Vec::new(), uuids: Vec::new(), texts: Texts::default() }
    }

    pub fn kind(&self) -> IdType {
        self.kind
    }

    /// Appends an id as a value of the list's type. One that is no such value is passed over.
    #[inline]
    pub fn push(&mut self, id: Id) -> Result<()> {
        match (self.kind, self.kind.cast(id)) {
            (_, None) => {}
            (IdType::Whole, Some(Id::Whole(number))) => self.wholes.try_push(number)?,
            (IdType::Uuid, Some(Id::Uuid(bytes))) => self.uuids.try_push(bytes)?,
            (_, Some(id)) => _ = id.printed(|text| self.texts.push(text))?,
        }
        Ok(())
    }

    #[inline]
    pub fn get(&self, position: usize) -> Id<'_> {
        match self.kind {
            IdType::Whole => Id::Whole(self.wholes[position]),
            IdType::Uuid => Id::Uuid(self.uuids[position]),
            IdType::Text | IdType::Char => Id::Text(self.texts.get(position)),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Id<'_>> {
        (0..self.count()).map(|position| self.get(position))
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.wholes.len() + self.uuids.len() + self.texts.count()
    }

    /// The memory that the ids take.
    pub fn size(&self) -> usize {
        size_of_val(&self.wholes[..]) + size_of_val(&self.uuids[..]) + self.texts.size()
    }

    pub fn clear(&mut self) {
        self.wholes.clear();
        self.uuids.clear();
        self.texts.clear();
    }
}
