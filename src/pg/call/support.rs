//! The planner's question of how many rows a call returns, and what the planner knows of its arguments.

use std::ptr::{null, null_mut};

use pgrx::is_a;
use pgrx::pg_sys::{self, Datum, Node, NodeTag, Oid, Plan, PlannerInfo, SubLinkType, SubPlan, SupportRequestRows};

use super::arguments::input_names;
use super::{Call, Reply};
use crate::pg::catalog::relation::Relation;
use crate::pg::catalog::system;
use crate::pg::transaction::subtransaction;
use crate::pg::value::row::Row;
use crate::pg::value::text::{from_c, to_c};
use crate::pg::{Result, cells};

/// An argument, as far as it is known before the query runs.
#[derive(Clone, Copy)]
pub enum Planned<T> {
    Unknown,
    Null,
    Value(T),
}

/// A call that is being planned.
pub struct PlannedCall {
    pub function: String,
    root: *mut PlannerInfo,
    arguments: Vec<(String, *mut Node)>,
}

impl Call<'_> {
    /// Answers a request of the planner. If it is one for rows, `estimate` runs so that nothing comes of it but its
    /// result. Without a result, the planner goes by the function's `ROWS`. `None` for a call with no argument.
    pub fn reply_to_planner(&self, estimate: impl FnOnce(&PlannedCall) -> Option<f64>) -> Option<Reply> {
        // SAFETY: The call is under way.
        (unsafe { (*self.info).nargs } == 1).then(|| self.reply_to_request(estimate))
    }

    fn reply_to_request(&self, estimate: impl FnOnce(&PlannedCall) -> Option<f64>) -> Reply {
        let request = self.arguments.row.word(0) as *mut SupportRequestRows;
        // SAFETY: A support function's argument is a node, and each cast follows a node's tag. The planner has put
        // the call's arguments in order, with their defaults.
        unsafe {
            if !is_a(request.cast(), NodeTag::T_SupportRequestRows) {
                return Reply(Datum::null());
            }
            let SupportRequestRows { root, funcid, node, .. } = *request;
            if root.is_null() || !is_a(node, NodeTag::T_FuncExpr) {
                return Reply(Datum::null());
            }
            let rows = subtransaction::dry_run(|| {
                let values = cells((*node.cast::<pg_sys::FuncExpr>()).args).iter().map(|cell| cell.ptr_value.cast());
                let arguments = input_names(funcid).into_iter().zip(values).collect();
                estimate(&PlannedCall { function: from_c(pg_sys::get_func_name(funcid))?, root, arguments })
            });
            Reply(rows.map_or(Datum::null(), |rows| {
                (*request).rows = pg_sys::clamp_row_est(rows);
                request.into()
            }))
        }
    }
}

impl PlannedCall {
    /// The argument with its stable functions and bound parameters worked out, as the planner does for its own.
    fn reduced(&self, name: &str) -> Option<*mut Node> {
        let (_, node) = self.arguments.iter().find(|(declared, _)| declared == name)?;
        // SAFETY: The expression belongs to the query that `root` is planning.
        Some(unsafe { pg_sys::estimate_expression_value(self.root, *node) })
    }

    /// What `read` makes of a row that holds the argument alone.
    pub fn argument<T>(&self, name: &str, read: impl FnOnce(&Row) -> Result<Option<T>>) -> Planned<T> {
        // SAFETY: The cast follows the tag, and a constant's datum has the constant's type.
        let value = self.reduced(name).filter(|&node| unsafe { is_a(node, NodeTag::T_Const) }).map(|node| unsafe {
            let constant = &*node.cast::<pg_sys::Const>();
            read(&Row::new(&[constant.constvalue], &[constant.constisnull], &[constant.consttype]))
        });
        match value {
            Some(Ok(value)) => value.map_or(Planned::Null, Planned::Value),
            _ => Planned::Unknown,
        }
    }

    /// How many elements an array has, if anything says so.
    pub fn array_length(&self, name: &str) -> Option<f64> {
        // SAFETY: The expression is an argument of this call.
        self.reduced(name).and_then(|node| unsafe { self.length(node) })
    }

    /// # Safety
    ///
    /// `node` must be an expression in this call's arguments.
    unsafe fn length(&self, node: *mut Node) -> Option<f64> {
        // SAFETY: Each cast follows the node's tag, and a constant is read as an array only if its type is one.
        unsafe {
            let sum = |list| cells(list).iter().map(|cell| self.length(cell.ptr_value.cast())).sum();
            match (*node).type_ {
                NodeTag::T_Const => match *node.cast::<pg_sys::Const>() {
                    pg_sys::Const { constisnull: true, .. } => Some(0.0),
                    constant if pg_sys::get_base_element_type(constant.consttype) != Oid::INVALID => {
                        let array =
                            pg_sys::pg_detoast_datum(constant.constvalue.cast_mut_ptr()).cast::<pg_sys::ArrayType>();
                        // The dimensions follow the header.
                        Some(pg_sys::ArrayGetNItems((*array).ndim, array.add(1).cast()).into())
                    }
                    _ => None,
                },
                NodeTag::T_ArrayExpr => match *node.cast::<pg_sys::ArrayExpr>() {
                    pg_sys::ArrayExpr { multidims: true, elements, .. } => sum(elements),
                    pg_sys::ArrayExpr { elements, .. } => Some(cells(elements).len() as f64),
                },
                NodeTag::T_OpExpr => {
                    let operation = &*node.cast::<pg_sys::OpExpr>();
                    (u32::from(operation.opfuncid) == pg_sys::F_ARRAY_CAT).then(|| sum(operation.args))?
                }
                NodeTag::T_ArrayCoerceExpr => self.length((*node.cast::<pg_sys::ArrayCoerceExpr>()).arg.cast()),
                NodeTag::T_RelabelType => self.length((*node.cast::<pg_sys::RelabelType>()).arg.cast()),
                NodeTag::T_SubPlan => self.collected_rows(&*node.cast()),
                NodeTag::T_Param => self.collected_rows(self.setter_of(&*node.cast())?),
                _ => None,
            }
        }
    }

    /// The subquery whose result a parameter stands for.
    fn setter_of(&self, parameter: &pg_sys::Param) -> Option<&SubPlan> {
        // SAFETY: Each level of a query lists such subqueries, and each of those the numbers of its parameters.
        unsafe {
            let levels = std::iter::successors(self.root.as_ref(), |level| level.parent_root.as_ref());
            let subqueries =
                levels.flat_map(|level| cells(level.init_plans)).map(|cell| &*cell.ptr_value.cast::<SubPlan>());
            subqueries
                .filter(|_| parameter.paramkind == pg_sys::ParamKind::PARAM_EXEC)
                .find(|subquery| cells(subquery.setParam).iter().any(|cell| cell.int_value == parameter.paramid))
        }
    }

    /// The rows that go into `ARRAY(SELECT …)` or `(SELECT array_agg(…) …)`.
    fn collected_rows(&self, subquery: &SubPlan) -> Option<f64> {
        // SAFETY: Subqueries are planned before the expressions that hold them, and are numbered from 1.
        unsafe {
            let plans = cells((*(*self.root).glob).subplans);
            let plan = plans.get(subquery.plan_id as usize - 1)?.ptr_value.cast::<Plan>().as_ref()?;
            match (subquery.subLinkType, plan.type_) {
                (SubLinkType::ARRAY_SUBLINK, _) => Some(plan.plan_rows),
                (SubLinkType::EXPR_SUBLINK, NodeTag::T_Agg) => Some(plan.lefttree.as_ref()?.plan_rows),
                _ => None,
            }
        }
    }

    /// The rows that the planner expects the current role to see in a table or view. `None` if the role may not read
    /// it, or if finding out would mean waiting for a lock.
    pub fn rows_of(&self, relation: Oid) -> Option<f64> {
        // SAFETY: The statement is one SELECT, planned in the usual steps. The subtransaction releases the locks.
        unsafe {
            let lock = |&oid: &Oid| pg_sys::ConditionalLockRelationOid(oid, pg_sys::AccessShareLock as i32);
            system::with_sources([relation]).ok()?.iter().all(lock).then_some(())?;
            let sql = to_c(&format!("SELECT FROM {}", Relation::lock(relation)?.name));
            let parsed = cells(pg_sys::pg_parse_query(sql)).first()?.ptr_value.cast();
            let rewritten = pg_sys::pg_analyze_and_rewrite_fixedparams(parsed, sql, null(), 0, null_mut());
            let planned = &*pg_sys::pg_plan_query(cells(rewritten).first()?.ptr_value.cast(), sql, 0, null_mut());
            #[cfg(feature = "pg15")]
            let may_read = pg_sys::ExecCheckRTPerms(planned.rtable, false);
            #[cfg(not(feature = "pg15"))]
            let may_read = pg_sys::ExecCheckPermissions(planned.rtable, planned.permInfos, false);
            may_read.then(|| (*planned.planTree).plan_rows)
        }
    }
}
