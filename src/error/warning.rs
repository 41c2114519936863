//! What the user should know about a call that goes on.

use brknn_engine::{EdgeName, Misplaced};
use pgrx::PgSqlErrorCode::{ERRCODE_SUCCESSFUL_COMPLETION, ERRCODE_WARNING};

use super::report::{refresh_call, shortage_report};
use super::statements::refresh_statement;
use super::{Shortage, Untrackable};
use crate::columns::Role;
use crate::pg::guard::tell;
use crate::pg::id::Id;
use crate::pg::report::{Level, Report};

pub enum Warning<'a> {
    /// The counts are by role; the rest describes the first row.
    LeftOut {
        counts: &'a [(Role, u64)],
        role: Role,
        id: Option<Id<'a>>,
        reason: Misplaced,
    },
    UnknownCosts {
        count: u64,
        first: EdgeName<Id<'a>>,
    },
    MissingLines {
        count: u64,
        first: EdgeName<Id<'a>>,
    },
    Undirected {
        mostly_opposed: bool,
        /// The load as a directed one.
        remedy: String,
    },
    CostsInDegrees,
    TurnedLines {
        count: usize,
        first: &'a str,
    },
    UnmappedReverseCost {
        cost: &'a str,
        reverse_cost: &'a str,
        remedy: String,
    },
    Untracked {
        network: &'a str,
        untrackable: &'a Untrackable,
    },
    RebuiltAtEachCall {
        network: &'a str,
        untrackable: &'a Untrackable,
    },
    IndexDoesNotFit(Shortage),
}

impl Warning<'_> {
    pub fn send(self) {
        let is_notice = matches!(
            self,
            Self::Undirected { mostly_opposed: false, .. } | Self::TurnedLines { .. } | Self::Untracked { .. }
        );
        let (level, code) =
            if is_notice { (Level::Notice, ERRCODE_SUCCESSFUL_COMPLETION) } else { (Level::Warning, ERRCODE_WARNING) };
        let say = |message: String| Report::new(code, message);
        let edges = |count: u64| if count == 1 { "1 edge has".into() } else { format!("{count} edges have") };
        let report = match self {
            Self::LeftOut { counts, role, id, reason } => {
                let counts: Vec<String> = counts.iter().map(|&(role, count)| role.counted(count)).collect();
                let first = id.map_or_else(|| "a row".into(), |id| format!("{} {id}", role.singular()));
                say(format!("left out {} that cannot be put on the network", counts.join(" and ")))
                    .detail(format!("The first is {first}: {reason}."))
                    .hint("brknn_snap gives the reason for each row.")
            }
            Self::UnknownCosts { count, first } => say(format!("{} a null or NaN cost, which closes that direction", edges(count)))
                .detail(format!("The first is {first}.")),
            Self::MissingLines { count, first } if first.is_plain => say(format!("{} a null or empty geometry", edges(count)))
                .detail(format!("The first is {first}. Such a row is no part of the network.")),
            Self::MissingLines { count, first } => say(format!("{} a null or empty geometry", edges(count))).detail(format!(
                "The first is {first}. Such an edge can be travelled, but points only snap to it if a vertices table places its ends."
            )),
            Self::Undirected { mostly_opposed: false, remedy } => say("edges have no reverse cost, so every edge is taken as two-way".into())
                .hint(format!("If each row is one direction instead:\n{remedy}")),
            Self::Undirected { mostly_opposed: true, remedy } => say("edges are taken as two-way, but most rows have an opposite row".into())
                .hint(format!("One-way streets are now open both ways. If each row is one direction:\n{remedy}")),
            Self::CostsInDegrees => say("edge costs are lengths in degrees, which are shorter east to west than north to south".into())
                .hint(r#"For osm2pgrouting's tables, pass columns => '{"edges": {"cost": "cost_s", "reverse_cost": "reverse_cost_s"}}'."#),
            Self::TurnedLines { count, first } => say(format!("{} a line that is drawn from target to source, and is turned round", edges(count as u64)))
                .detail(format!("The first is {first}. Such a line is read as ST_Reverse gives it; costs keep their direction.")),
            Self::UnmappedReverseCost { cost, reverse_cost, remedy } => say(format!("cost is read from \"{cost}\", but the reverse cost from \"{reverse_cost}\""))
                .hint(format!("Name the reverse cost too, or say that there is none:\n{remedy}")),
            Self::Untracked { network, untrackable } => say(format!("changes to network \"{network}\" cannot be tracked"))
                .detail(untrackable.to_string())
                .hint(format!("Call {} after its tables change.", refresh_call(network))),
            Self::RebuiltAtEachCall { network, untrackable } => say(format!("network \"{network}\" is rebuilt at each call"))
                .detail(untrackable.to_string())
                .hint(format!("To make it fast again:\n{}", refresh_statement(network))),
            Self::IndexDoesNotFit(shortage) => {
                shortage_report(code, "the index does not fit in shared memory, so this call is slower", &shortage)
            }
        };
        tell(level, &report);
    }
}
