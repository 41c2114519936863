//! What the user should know about a call that goes on.

use brknn_engine::EdgeName;
use pgrx::PgSqlErrorCode::{ERRCODE_SUCCESSFUL_COMPLETION, ERRCODE_WARNING};
use strum::IntoStaticStr;

use super::once::{Topic, current_network};
use super::report::shortage_report;
use super::statements::{alter_statement, refresh_statement};
use super::{Shortage, Untrackable};
use crate::pg::report::{Level, Report};
use crate::pg::value::id::Id;

#[derive(IntoStaticStr)]
pub enum Warning<'a> {
    /// `list` is the statement that lists these edges.
    UnknownCosts {
        count: u64,
        first: EdgeName<Id<'a>>,
        list: String,
    },
    MissingLines {
        count: u64,
        first: EdgeName<Id<'a>>,
        list: String,
    },
    Undirected {
        /// The load as a directed one.
        remedy: String,
    },
    TurnedLines {
        count: usize,
        first: &'a str,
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
    /// The function that got a NULL `k` beside a `max_distance`.
    NullK(&'a str),
    /// The network has turns, but nothing makes turning round dear. It holds the network's name.
    FreeUTurns(&'a str),
    /// An isochrone has neither a margin nor an off-road cost, so it takes in land as far as this from a road.
    FreeWalk {
        network: &'a str,
        margin: f64,
    },
}

impl Warning<'_> {
    fn is_notice(&self) -> bool {
        matches!(
            self,
            Self::Undirected { .. }
                | Self::TurnedLines { .. }
                | Self::Untracked { .. }
                | Self::FreeUTurns(_)
                | Self::FreeWalk { .. }
        )
    }

    /// Sends it, unless the statement has had one of its kind for the network of [`about_network`](super::about_network).
    pub fn send(self) {
        let level = if self.is_notice() { Level::Notice } else { Level::Warning };
        Topic { network: &current_network(), kind: (&self).into(), table: "" }.tell(level, &self.report());
    }

    pub fn report(self) -> Report {
        let code = if self.is_notice() { ERRCODE_SUCCESSFUL_COMPLETION } else { ERRCODE_WARNING };
        let say = |message: String| Report::new(code, message);
        let edges = |count: u64| if count == 1 { "1 edge has".into() } else { format!("{count} edges have") };
        match self {
            Self::UnknownCosts { count, first, list } => {
                say(format!("{} a null or NaN cost, which closes that direction", edges(count)))
                    .detail(format!("The first is {first}."))
                    .hint(format!("Give these edges a cost, or -1 where the direction is closed:\n{list}"))
            }
            Self::MissingLines { count, first, list } => {
                let effect = match first.is_plain {
                    true => "Such a row is no part of the network.",
                    false => {
                        "Such an edge can be travelled, but points only snap to it if a vertices table places its ends."
                    }
                };
                say(format!("{} a null or empty geometry", edges(count)))
                    .detail(format!("The first is {first}. {effect}"))
                    .hint(format!("Give these edges their lines:\n{list}"))
            }
            Self::Undirected { remedy } => say("edges have no reverse cost, so every edge is taken as two-way".into())
                .hint(format!("If each row is one direction instead:\n{remedy}")),
            Self::TurnedLines { count, first } => {
                say(format!("{} a line that is drawn from target to source, and is turned round", edges(count as u64)))
                    .detail(format!(
                        "The first is {first}. Such a line is read as ST_Reverse gives it; costs keep their direction."
                    ))
            }
            Self::Untracked { network, untrackable } => {
                say(format!("changes to network \"{network}\" cannot be tracked"))
                    .detail(untrackable.to_string())
                    .hint(format!("After its tables change, refresh it:\n{}", refresh_statement(network)))
            }
            Self::RebuiltAtEachCall { network, untrackable } => {
                say(format!("network \"{network}\" is rebuilt at each call"))
                    .detail(untrackable.to_string())
                    .hint(format!("To make it fast again:\n{}", refresh_statement(network)))
            }
            Self::NullK(function) => say(format!("{function} gives no rows for a null k")).hint(format!(
                "To let max_distance alone decide, call {function} with k => {}. \
                 For the objects around one place, call brknn_objects_near, which takes a null k.",
                i32::MAX
            )),
            Self::FreeUTurns(network) => say(format!("turning round costs nothing in network \"{network}\""))
                .detail("So a trip can get round most of its turn restrictions by driving on and turning back.")
                .hint(format!(
                    "Set u_turn_cost to a cost, to 0 if this is meant, or to -1, which allows turning only at dead ends:\n{}",
                    alter_statement(network, r#"{"u_turn_cost": -1}"#)
                )),
            Self::FreeWalk { network, margin } => {
                say(format!("the isochrones take in all land within {margin} of a road that they reach"))
                    .detail(format!("The way between a point and its road costs nothing in network \"{network}\"."))
                    .hint("Pass a smaller margin, or give that way a cost with the option off_road_cost of brknn_alter.")
            }
            Self::IndexDoesNotFit(shortage) => {
                shortage_report(code, "the index does not fit in shared memory, so this call is slower", &shortage)
            }
        }
    }
}
