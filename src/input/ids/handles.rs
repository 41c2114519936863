//! Integers that stand for the ids of objects, sites and places within one call.
//!
//! A number is its own handle. Any other id is copied to a list, and its handle is its position
//! there. Unlike codes, such handles have no order, and two rows with one id have two of them. Where rows have
//! weights, numbers are listed too, so that a handle also leads to its row's weight.

use brknn_engine::Grow;

use crate::columns::Role;
use crate::error::{Error, Result, Twin};
use crate::pg::value::id::{Id, IdList, IdType};
use crate::pg::value::row::Row;

pub struct Handles {
    /// `None` where the ids are numbers.
    list: Option<IdList>,
    /// By handle. Empty where the rows have no weights.
    weights: Vec<f64>,
    /// Set where the ids must be whole numbers: what to call otherwise, and what the rows are.
    twin: Option<(Twin, Role)>,
}

impl Handles {
    pub fn new(kind: IdType) -> Self {
        Self { list: (kind != IdType::Whole).then(|| IdList::new(kind)), weights: Vec::new(), twin: None }
    }

    /// From now on, each row that gets a handle must be given a weight before the next.
    pub fn expect_weights(&mut self) {
        self.list.get_or_insert_with(|| IdList::new(IdType::Whole));
    }

    pub fn add_weight(&mut self, weight: f64) -> Result<()> {
        Ok(self.weights.try_push(weight)?)
    }

    /// How many objects a row counts as.
    #[inline]
    pub fn weight(&self, handle: i64) -> f64 {
        self.weights.get(handle as usize).copied().unwrap_or(1.0)
    }

    /// From now on, an id that is no whole number is an error that names `twin`.
    pub fn require_whole(&mut self, twin: Twin, role: Role) {
        self.twin = Some((twin, role));
    }

    /// A handle for the id in a column.
    #[inline(never)]
    pub fn in_row(&mut self, row: &Row, column: usize) -> Result<Option<i64>> {
        row.id(column)?.map(|id| self.add(id)).transpose()
    }

    /// A handle for an id of the type that these were made for.
    #[inline]
    pub fn add(&mut self, id: Id) -> Result<i64> {
        if let Some((twin, role)) = self.twin.filter(|_| id.whole().is_none()) {
            return Err(Error::NeedsTwin { twin, role, id: Some(id.to_string()) });
        }
        let Some(list) = &mut self.list else { return id.whole().ok_or(Error::UnexpectedType) };
        list.push(id)?;
        Ok(list.count() as i64 - 1)
    }

    #[inline]
    pub fn get(&self, handle: i64) -> Id<'_> {
        self.list.as_ref().map_or(Id::Whole(handle), |list| list.get(handle as usize))
    }

    /// The id of a row, which may have none.
    pub fn of(&self, handle: Option<i64>) -> Option<Id<'_>> {
        handle.map(|handle| self.get(handle))
    }

    /// Whether each handle is the id itself.
    pub fn are_ids(&self) -> bool {
        self.list.is_none()
    }

    /// The memory that they take.
    pub fn size(&self) -> usize {
        self.list.as_ref().map_or(0, IdList::size) + size_of_val(&self.weights[..])
    }

    /// Frees all handles for other ids.
    pub fn clear(&mut self) {
        self.list.iter_mut().for_each(IdList::clear);
        self.weights.clear();
    }
}
