//! Rows of turns that are left out, and restrictions that free U-turns defeat.

use brknn_engine::TurnFlaw;
use pgrx::PgSqlErrorCode::ERRCODE_WARNING;

use super::inspector::{Inspector, Shape};
use crate::columns::Role;
use crate::error::{Problem, Result, Warning};
use crate::input::{Turn, hints, path_in_words, read_turns};
use crate::pg::report::Report;
use crate::pg::value::id::Id;
use crate::pg::value::text::encode;

impl Inspector<'_> {
    /// Lists the rows that are left out or warns of them, and says whether any other row turns round.
    pub(super) fn turns_left_out(&mut self) -> Result<bool> {
        let Self { network, roads, road_ids, watch, .. } = *self;
        let Some(table) = &network.turns else { return Ok(false) };
        let (mut count, mut first, mut has_u_turn, is_listing) =
            (0, None::<(String, String)>, false, self.is_listing());
        let mut read = || {
            read_turns(network, table, road_ids, watch, &mut |turn| {
                let flaw = match roads.check_turn(turn.coded, network.directions(), watch)? {
                    Ok(turns_round) => {
                        has_u_turn |= turns_round;
                        return Ok(());
                    }
                    Err(flaw) => flaw,
                };
                let (path, reason) = (path_in_words(turn.path), self.flaw_in_words(&turn, flaw));
                self.list(
                    Problem::TurnLeftOut.into(),
                    table,
                    Some(Id::Text(encode(&path).as_bytes())),
                    &reason,
                    Shape::Nowhere,
                )?;
                count += 1;
                first = first.take().into_iter().chain([(path, reason)]).min();
                Ok(())
            })
        };
        if is_listing { read() } else { network.as_owner(table, read) }?;
        if let Some((path, reason)) = first.filter(|_| !is_listing) {
            let list = hints::check_statement(network, &format!("problem = '{}'", <&str>::from(Problem::TurnLeftOut)));
            let report =
                Report::new(ERRCODE_WARNING, format!("left out {} of {}", Role::Turns.counted(count), table.name()))
                    .detail(format!("The first is {path}. {reason}"))
                    .hint(format!("Mend the rows that this lists:\n{list}"));
            self.warn(Problem::TurnLeftOut, table, &report);
        }
        Ok(has_u_turn)
    }

    /// As [`Self::turns_left_out`], and tells whoever stores a network if turning round is free by chance.
    pub(super) fn inspect_turns(&mut self) -> Result<()> {
        let stored = &self.network.stored;
        let is_free = !self.turns_left_out()? && stored.definition.u_turn_cost.is_none();
        if is_free && self.network.turns.is_some() && !self.is_listing() {
            Warning::FreeUTurns(&stored.name).send();
        }
        Ok(())
    }

    fn flaw_in_words(&self, turn: &Turn, flaw: TurnFlaw) -> String {
        let edge = |position: usize| turn.path[position].printed(hints::shown);
        let via = turn.via.map(|via| via.printed(hints::shown));
        let unknown = turn.path.iter().position(|&id| self.road_ids.edges.code(id).is_none());
        match (unknown.map_or(flaw, TurnFlaw::NoSuchEdge), via) {
            (TurnFlaw::NoSuchEdge(position), _) => format!("There is no edge {}.", edge(position)),
            _ if turn.path.len() < 2 => "A path needs two or more edge ids, and no null.".into(),
            (TurnFlaw::DoNotMeet(1) | TurnFlaw::TooShort, Some(via)) => {
                format!("Edge {} does not lead to edge {} at vertex {via}.", edge(0), edge(1))
            }
            (TurnFlaw::DoNotMeet(next), _) => {
                format!("Edge {} does not lead to edge {} here.", edge(next - 1), edge(next))
            }
            (TurnFlaw::TooShort, None) => "Its edges do not meet.".into(),
        }
    }
}
