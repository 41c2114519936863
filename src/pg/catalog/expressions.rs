//! What a stored query or expression reads and calls.
//!
//! The planner would fill in default arguments and see through `||`, but it also runs the user's immutable
//! functions. This walk does the first two, and runs no code.

use std::ffi::c_void;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, List, Node, NodeTag, Oid, Query, SQLValueFunctionOp, WindowClause};

use crate::pg::catalog::oids::is_built_in;
use crate::pg::cells;
use crate::pg::value::text::from_c;

/// Functions that are declared stable only because they print their arguments, whatever types those have.
const PRINTING: [u32; 6] = [
    pg_sys::F_CONCAT,
    pg_sys::F_CONCAT_WS,
    pg_sys::F_FORMAT_TEXT,
    pg_sys::F_FORMAT_TEXT_ANY,
    pg_sys::F_ARRAY_TO_STRING_ANYARRAY_TEXT,
    pg_sys::F_ARRAY_TO_STRING_ANYARRAY_TEXT_TEXT,
];
/// The same for those that cast to text. A type that is not built in may have a cast of its own.
const CASTING: [u32; 4] = [
    pg_sys::F_ANYTEXTCAT,
    pg_sys::F_TEXTANYCAT,
    pg_sys::F_QUOTE_LITERAL_ANYELEMENT,
    pg_sys::F_QUOTE_NULLABLE_ANYELEMENT,
];

/// A parsed query or expression, or a list of them, in the current memory context.
pub struct Tree(*mut Node);

/// What the expressions of a [`Tree`] use.
#[derive(Default)]
pub struct Expressions {
    /// Each function once, with those in the default arguments that a call uses. A function that only prints its
    /// arguments is replaced by their types' output functions.
    pub functions: Vec<Oid>,
    /// The forms of SQL that are not immutable and are no call, such as `current_user`. Each is there once.
    pub keywords: Vec<&'static str>,
    /// They take a whole row or a system column, which any write changes.
    pub has_whole_row: bool,
    /// They number or pick rows in the order that those are stored in, which any write may change.
    pub has_stored_order: bool,
}

impl Tree {
    /// # Safety
    ///
    /// `node` must be a tree that nothing else uses.
    pub(in crate::pg) unsafe fn new(node: *mut Node) -> Self {
        Self(node)
    }

    /// # Safety
    ///
    /// `stored` must be a value of the type `pg_node_tree`.
    pub(in crate::pg) unsafe fn parse(stored: &[u8]) -> Self {
        // SAFETY: The caller's promise. The copy is a C string.
        Self(unsafe { pg_sys::stringToNode(pg_sys::pnstrdup(stored.as_ptr().cast(), stored.len())) }.cast())
    }

    pub fn relations(&self) -> Vec<Oid> {
        let (mut relations, mut others, mut has_row_security) = (null_mut(), null_mut(), false);
        // SAFETY: The tree is valid, and the result is a new list of OIDs.
        unsafe {
            pg_sys::extract_query_dependencies(self.0, &raw mut relations, &raw mut others, &raw mut has_row_security);
            cells(relations).iter().map(|cell| cell.oid_value).collect()
        }
    }

    pub fn expressions(&self) -> Expressions {
        let mut found = Expressions::default();
        // SAFETY: The tree is valid, and `visit` gets the context that it expects.
        unsafe { visit(self.0, (&raw mut found).cast()) };
        found
    }

    /// The table in a call whose first argument is a `regclass` constant, as in the condition of brknn's triggers.
    pub(in crate::pg) fn table_argument(&self) -> Option<Oid> {
        // SAFETY: The tree is valid, and each cast follows the node's tag.
        unsafe {
            let call = self.0.cast::<pg_sys::FuncExpr>();
            let arguments = (self.0.as_ref()?.type_ == NodeTag::T_FuncExpr).then(|| cells((*call).args))?;
            let table = arguments.first()?.ptr_value.cast::<pg_sys::Const>();
            let is_table = (*table).xpr.type_ == NodeTag::T_Const && (*table).consttype == pg_sys::REGCLASSOID;
            is_table.then(|| Oid::from((*table).constvalue.value() as u32))
        }
    }
}

impl Expressions {
    /// The name of something that is not immutable, such as the clock, if they use any.
    pub fn first_mutable(&self) -> Option<String> {
        // SAFETY: The functions exist, since a stored expression depends on them. The name is a C string.
        let function = || unsafe {
            let is_mutable = |&&oid: &&Oid| pg_sys::func_volatile(oid) as u8 != pg_sys::PROVOLATILE_IMMUTABLE;
            from_c(pg_sys::format_procedure(*self.functions.iter().find(is_mutable)?))
        };
        self.keywords.first().map(|&keyword| keyword.into()).or_else(function)
    }
}

fn add_once<T: PartialEq>(items: &mut Vec<T>, item: T) {
    if !items.contains(&item) {
        items.push(item);
    }
}

#[pgrx::pg_guard]
unsafe extern "C-unwind" fn visit(node: *mut Node, context: *mut c_void) -> bool {
    let found = context.cast::<Expressions>();
    // SAFETY: `context` is an `Expressions`, and each cast of a node follows its tag.
    unsafe {
        match node.as_ref().map(|node| node.type_) {
            None => return false,
            Some(NodeTag::T_Query) => {
                let query = &*node.cast::<Query>();
                let is_unordered =
                    |cell: &pg_sys::ListCell| (*cell.ptr_value.cast::<WindowClause>()).orderClause.is_null();
                let is_cut = !query.limitCount.is_null() || !query.limitOffset.is_null();
                (*found).has_stored_order |= cells(query.windowClause).iter().any(is_unordered)
                    || (is_cut && query.sortClause.is_null())
                    || (query.hasDistinctOn && cells(query.sortClause).len() <= cells(query.distinctClause).len());
                return pg_sys::query_tree_walker(node.cast(), Some(visit), context, 0);
            }
            Some(NodeTag::T_FuncExpr) => {
                let call = &*node.cast::<pg_sys::FuncExpr>();
                let arguments = with_defaults(call);
                add_call(&mut *found, call.funcid, arguments);
                return visit(arguments.cast(), context);
            }
            Some(NodeTag::T_OpExpr) => {
                let call = &*node.cast::<pg_sys::OpExpr>();
                add_call(&mut *found, pg_sys::get_opcode(call.opno), call.args);
            }
            Some(NodeTag::T_SQLValueFunction) => {
                add_once(&mut (*found).keywords, keyword((*node.cast::<pg_sys::SQLValueFunction>()).op))
            }
            Some(NodeTag::T_Var) => (*found).has_whole_row |= (*node.cast::<pg_sys::Var>()).varattno <= 0,
            Some(tag) if is_json(tag) && pg_sys::contain_mutable_functions(node) => {
                add_once(&mut (*found).keywords, "SQL/JSON")
            }
            Some(_) => _ = pg_sys::check_functions_in_node(node, Some(add_function), context),
        }
        pg_sys::expression_tree_walker(node, Some(visit), context)
    }
}

unsafe extern "C-unwind" fn add_function(function: Oid, found: *mut c_void) -> bool {
    // SAFETY: `visit` passed its `Expressions`.
    add_once(unsafe { &mut (*found.cast::<Expressions>()).functions }, function);
    false
}

/// The call's arguments, and the defaults of those that it leaves out.
///
/// # Safety
///
/// `call` must be part of a [`Tree`].
unsafe fn with_defaults(call: &pg_sys::FuncExpr) -> *mut List {
    // SAFETY: The function exists, and its tuple is held while it is read.
    unsafe {
        if cells(call.args).len() >= pg_sys::get_func_nargs(call.funcid) as usize {
            return call.args;
        }
        let tuple = pg_sys::SearchSysCache1(pg_sys::SysCacheIdentifier::PROCOID as i32, call.funcid.into());
        if tuple.is_null() {
            return call.args;
        }
        let arguments = pg_sys::expand_function_arguments(call.args, false, call.funcresulttype, tuple);
        pg_sys::ReleaseSysCache(tuple);
        arguments
    }
}

/// # Safety
///
/// `arguments` must be a list of expressions.
unsafe fn add_call(found: &mut Expressions, function: Oid, arguments: *mut List) {
    // SAFETY: The caller's promise. The other calls only look in the catalogs.
    unsafe {
        let types = || cells(arguments).iter().map(|cell| pg_sys::getBaseType(pg_sys::exprType(cell.ptr_value.cast())));
        let number = u32::from(function);
        if !(PRINTING.contains(&number) || (CASTING.contains(&number) && types().all(is_built_in))) {
            return add_once(&mut found.functions, function);
        }
        for kind in types() {
            let element = Some(pg_sys::get_element_type(kind)).filter(|&element| element != Oid::INVALID);
            let (mut output, mut is_varlena) = (Oid::INVALID, false);
            pg_sys::getTypeOutputInfo(element.unwrap_or(kind), &raw mut output, &raw mut is_varlena);
            add_once(&mut found.functions, output);
        }
    }
}

fn keyword(operation: SQLValueFunctionOp::Type) -> &'static str {
    use SQLValueFunctionOp::*;
    match operation {
        SVFOP_CURRENT_DATE => "current_date",
        SVFOP_CURRENT_TIME | SVFOP_CURRENT_TIME_N => "current_time",
        SVFOP_CURRENT_TIMESTAMP | SVFOP_CURRENT_TIMESTAMP_N => "current_timestamp",
        SVFOP_LOCALTIME | SVFOP_LOCALTIME_N => "localtime",
        SVFOP_LOCALTIMESTAMP | SVFOP_LOCALTIMESTAMP_N => "localtimestamp",
        SVFOP_CURRENT_ROLE | SVFOP_CURRENT_USER | SVFOP_USER => "current_user",
        SVFOP_CURRENT_CATALOG => "current_catalog",
        SVFOP_CURRENT_SCHEMA => "current_schema",
        _ => "session_user",
    }
}

/// Whether the node is one of SQL/JSON's, which may print or compare times without calling a function.
fn is_json(tag: NodeTag) -> bool {
    let tags: &[NodeTag] = &[
        #[cfg(not(feature = "pg15"))]
        NodeTag::T_JsonConstructorExpr,
        #[cfg(not(any(feature = "pg15", feature = "pg16")))]
        NodeTag::T_JsonExpr,
    ];
    tags.contains(&tag)
}
