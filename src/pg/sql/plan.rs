//! What the planner expects of a query.

use pgrx::pg_sys::{self, NodeTag, Plan};

use crate::pg::cells;

#[derive(Debug, Clone, Copy, Default)]
pub struct PlanEstimate {
    pub rows: f64,
    pub cost: f64,
    /// The cost of the steps that compare each row with a parameter, instead of using an index.
    pub filtering_cost: f64,
}

impl PlanEstimate {
    /// Whether an index serves this narrowed form of `scan`. Without one, its condition is tried on every row, key by key.
    pub fn is_indexed_beside(&self, scan: &Self) -> bool {
        self.cost < scan.cost && self.filtering_cost < scan.cost / 20.0
    }

    /// # Safety
    ///
    /// `plan` must be a kept plan of one SELECT, and SPI must be connected.
    pub(in crate::pg) unsafe fn of(plan: pg_sys::SPIPlanPtr) -> Self {
        // SAFETY: The cached plan is held, by the current resource owner, while it is read.
        unsafe {
            let cached = pg_sys::SPI_plan_get_cached_plan(plan);
            let top = (*cells((*cached).stmt_list)[0].ptr_value.cast::<pg_sys::PlannedStmt>()).planTree;
            let mut estimate = Self { rows: (*top).plan_rows, cost: (*top).total_cost, filtering_cost: 0.0 };
            let mut steps = vec![top];
            while let Some(step) = steps.pop() {
                if !(*step).qual.is_null() && !pg_sys::pull_paramids((*step).qual.cast()).is_null() {
                    estimate.filtering_cost += (*step).total_cost;
                } else {
                    steps.extend(children(step));
                }
            }
            pg_sys::ReleaseCachedPlan(cached, pg_sys::CurrentResourceOwner);
            estimate
        }
    }
}

/// # Safety
///
/// `step` must be a node of a plan.
unsafe fn children(step: *mut Plan) -> Vec<*mut Plan> {
    // SAFETY: Each cast follows the node's tag.
    unsafe {
        let listed = |list| cells(list).iter().map(|cell| cell.ptr_value.cast()).collect();
        match (*step).type_ {
            NodeTag::T_Append => listed((*step.cast::<pg_sys::Append>()).appendplans),
            NodeTag::T_MergeAppend => listed((*step.cast::<pg_sys::MergeAppend>()).mergeplans),
            NodeTag::T_SubqueryScan => vec![(*step.cast::<pg_sys::SubqueryScan>()).subplan],
            _ => [(*step).lefttree, (*step).righttree].into_iter().filter(|child| !child.is_null()).collect(),
        }
    }
}
