//! What a view's query reads and calls.

use std::ffi::c_void;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, Node, NodeTag, Oid, Query, SQLValueFunctionOp, WindowClause};

use super::cells;
use super::relation::{Kind, Relation};

pub struct View {
    /// A copy of the query, in the current memory context.
    query: *mut Query,
}

/// What a view's expressions use.
#[derive(Default)]
pub struct Expressions {
    pub functions: Vec<Oid>,
    /// They have `current_user` or one of its other names.
    pub has_current_user: bool,
    /// They have `session_user` or `current_schema`.
    pub has_session_value: bool,
    /// They take a whole row or a system column, which any write changes.
    pub has_whole_row: bool,
    /// They number or pick rows in the order that those are stored in, which any write may change.
    pub has_stored_order: bool,
}

impl View {
    /// `None` unless the relation is a view.
    pub fn of(relation: &Relation) -> Option<Self> {
        // SAFETY: A view has a query, which is copied before anything can invalidate it.
        let copy = |open| unsafe { pg_sys::copyObjectImpl(pg_sys::get_view_query(open).cast()) };
        (relation.kind == Kind::View).then(|| Self { query: relation.with_open(copy).cast() })
    }

    pub fn relations(&self) -> Vec<Oid> {
        let (mut relations, mut others, mut has_row_security) = (null_mut(), null_mut(), false);
        // SAFETY: The query is valid, and the result is a new list of OIDs.
        unsafe {
            pg_sys::extract_query_dependencies(
                self.query.cast(),
                &raw mut relations,
                &raw mut others,
                &raw mut has_row_security,
            );
            cells(relations).iter().map(|cell| cell.oid_value).collect()
        }
    }

    /// Whether the view calls something that is not immutable, such as the clock.
    pub fn is_mutable(&self) -> bool {
        // SAFETY: The query is valid.
        unsafe { pg_sys::contain_mutable_functions(self.query.cast()) }
    }

    pub fn expressions(&self) -> Expressions {
        let mut found = Expressions::default();
        // SAFETY: The query is valid, and `visit` gets the context that it expects.
        unsafe { visit(self.query.cast(), (&raw mut found).cast()) };
        found
    }
}

#[pgrx::pg_guard]
unsafe extern "C-unwind" fn visit(node: *mut Node, found: *mut c_void) -> bool {
    // SAFETY: `found` is an `Expressions`, and each cast of a node follows its tag.
    unsafe {
        match node.as_ref().map(|node| node.type_) {
            None => return false,
            Some(NodeTag::T_Query) => {
                let query = &*node.cast::<Query>();
                let is_unordered =
                    |cell: &pg_sys::ListCell| (*cell.ptr_value.cast::<WindowClause>()).orderClause.is_null();
                let is_cut = !query.limitCount.is_null() || !query.limitOffset.is_null();
                (*found.cast::<Expressions>()).has_stored_order |= cells(query.windowClause).iter().any(is_unordered)
                    || (is_cut && query.sortClause.is_null())
                    || (query.hasDistinctOn && cells(query.sortClause).len() <= cells(query.distinctClause).len());
                return pg_sys::query_tree_walker(node.cast(), Some(visit), found, 0);
            }
            Some(NodeTag::T_SQLValueFunction) => {
                use SQLValueFunctionOp::*;
                let (found, operation) =
                    (&mut *found.cast::<Expressions>(), (*node.cast::<pg_sys::SQLValueFunction>()).op);
                found.has_current_user |= [SVFOP_CURRENT_ROLE, SVFOP_CURRENT_USER, SVFOP_USER].contains(&operation);
                found.has_session_value |= [SVFOP_SESSION_USER, SVFOP_CURRENT_SCHEMA].contains(&operation);
            }
            Some(NodeTag::T_Var) => {
                (*found.cast::<Expressions>()).has_whole_row |= (*node.cast::<pg_sys::Var>()).varattno <= 0
            }
            Some(_) => _ = pg_sys::check_functions_in_node(node, Some(add_function), found),
        }
        pg_sys::expression_tree_walker(node, Some(visit), found)
    }
}

unsafe extern "C-unwind" fn add_function(function: Oid, found: *mut c_void) -> bool {
    // SAFETY: `visit` passed its `Expressions`.
    unsafe { (*found.cast::<Expressions>()).functions.push(function) };
    false
}
