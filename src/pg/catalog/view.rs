//! A view's query.

use pgrx::pg_sys::{self, Oid};

use super::expressions::{Expressions, Tree};
use super::relation::{Kind, Relation};

pub struct View(Tree);

impl View {
    /// `None` unless the relation is a view.
    pub fn of(relation: &Relation) -> Option<Self> {
        // SAFETY: A view has a query, which is copied before anything can invalidate it.
        let copy = |open| unsafe { Tree::new(pg_sys::copyObjectImpl(pg_sys::get_view_query(open).cast()).cast()) };
        (relation.kind == Kind::View).then(|| Self(relation.with_open(copy)))
    }

    pub fn relations(&self) -> Vec<Oid> {
        self.0.relations()
    }

    pub fn expressions(&self) -> Expressions {
        self.0.expressions()
    }
}
