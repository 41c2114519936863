//! Integers that stand for the ids of one column of members. Two ids have the same key only if they are the same id.

use brknn_engine::{DictionaryBuilder, Watch};

use super::members::{IdColumn, Members};
use crate::error::{Error, MembersProblem, Result};
use crate::pg::value::id::{Id, IdType};

pub struct Keys<'a> {
    members: &'a Members,
    column: &'a IdColumn,
    /// A number is its own key. The key of any other id is its position here.
    others: DictionaryBuilder,
    /// An object's pairs mostly come together, so that its key need be looked up only once.
    latest: Option<usize>,
}

impl<'a> Keys<'a> {
    pub fn new(members: &'a Members, column: &'a IdColumn) -> Self {
        Self { members, column, others: DictionaryBuilder::default(), latest: None }
    }

    /// An id that the column cannot hold as it is gives an error.
    #[inline]
    pub fn key(&mut self, id: Id, watch: &Watch) -> Result<i64> {
        match id {
            Id::Whole(number) if self.column.kind == IdType::Whole && self.column.range.contains(&number) => Ok(number),
            _ => self.other_key(id, watch),
        }
    }

    #[inline(never)]
    fn other_key(&mut self, id: Id, watch: &Watch) -> Result<i64> {
        match (self.column.kind, self.column.kind.cast_unchanged(id)) {
            (IdType::Whole, Some(Id::Whole(number))) if self.column.range.contains(&number) => Ok(number),
            (IdType::Uuid, Some(Id::Uuid(bytes))) => self.position(&bytes, watch),
            (IdType::Text | IdType::Char, Some(id)) => id.printed(|text| self.position(text, watch)),
            _ => Err(self.misfit(id)),
        }
    }

    fn position(&mut self, bytes: &[u8], watch: &Watch) -> Result<i64> {
        let latest = self.latest.filter(|&latest| self.others.text(latest) == bytes);
        let position = latest.map_or_else(|| self.others.position(bytes, watch), Ok)?;
        self.latest = Some(position);
        Ok(position as i64)
    }

    #[cold]
    fn misfit(&self, id: Id) -> Error {
        let needs_bigint = self.column.kind == IdType::Whole && id.whole().is_some();
        self.members.error(MembersProblem::Misfit { column: self.column.name, id: id.to_string(), needs_bigint })
    }

    pub fn id(&self, key: i64) -> Id<'_> {
        let bytes = || self.others.text(key as usize);
        match self.column.kind {
            IdType::Whole => Id::Whole(key),
            IdType::Uuid => Id::Uuid(bytes().try_into().expect("a uuid is kept as its 16 bytes")),
            IdType::Text | IdType::Char => Id::Text(bytes()),
        }
    }
}
