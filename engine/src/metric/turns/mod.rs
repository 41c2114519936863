//! Turn restrictions, turn costs and the cost of turning round.
//!
//! A vertex is split only where the way of arriving matters. Its own node then stands for a trip that starts there, or
//! whose past is of no account. Each further node is an *arrival*: the way that a trip came by, and the rules whose paths
//! it has begun. A longer path needs a node for each of its prefixes, as in the Aho–Corasick automaton.
//!
//! There is one table for each direction in which arcs can be followed. The backward one is that of the reversed paths.

mod automaton;
mod rules;
mod table;

pub use self::rules::{TurnCheck, TurnFlaw, check_turn};
pub use self::table::{Arrival, TurnTable};
use super::arcs::Direction;
use super::cost::{CLOSED, Scale};
use crate::base::image::Buffer;
use crate::base::{Image, Result, Watch};
use crate::import::Import;
use crate::topology::Topology;

/// The bytes of both tables, unless no turn matters, and how many rows are left out.
pub fn build(import: &Import, topology: &Topology, scale: Scale, watch: &Watch) -> Result<(Option<Buffer>, usize)> {
    let u_turn = match import.options.u_turn_cost {
        ..0.0 => CLOSED,
        cost => rules::units(cost, scale)?,
    };
    let (mut rules, left_out) =
        rules::Rules::resolve(&import.turns, topology, import.options.directions, scale, watch)?;
    if rules.is_empty() && u_turn == 0 {
        return Ok((None, left_out));
    }
    let mut image = Image::default();
    for direction in Direction::BOTH {
        rules.turn_to(direction, watch)?;
        automaton::write_table(&rules, topology, u_turn, scale, &mut image, watch)?;
    }
    Ok((Some(image.into_buffer(watch)?), left_out))
}
