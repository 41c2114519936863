//! From the user's rows to numbered vertices and ordered edges, from which a topology and a metric are built.

mod digests;
pub mod end_survey;
mod join;
mod junctions;
mod levels;
mod numbering;
pub mod orientation;
mod pairing;
mod rows;
pub mod span;
mod turn_rows;

pub use self::digests::is_reversed;
pub use self::join::Joined;
pub use self::levels::Levels;
pub use self::numbering::Numbering;
pub use self::pairing::Street;
pub use self::rows::{Directions, EdgeRow, Joining, RoadOptions, RoadRows, RowCosts};
pub use self::turn_rows::{TurnRow, TurnRows};
use crate::base::{Result, Watch, zeroed};

pub struct Import {
    pub options: RoadOptions,
    /// With plain lines, these are the spans, and `joined` has the user's rows.
    pub rows: RoadRows,
    pub joined: Option<Joined>,
    pub numbering: Numbering,
    /// The edges, in order.
    pub streets: Vec<Street>,
    /// The id and the [shape](RoadRows::shape) of each of the user's rows, if they have ids.
    pub shapes: Vec<(i64, u64)>,
    pub unnamed_digest: u64,
    pub turns: TurnRows,
}

impl Import {
    pub fn new(mut rows: RoadRows, options: RoadOptions, watch: &Watch) -> Result<Self> {
        let unnamed_digest = rows.unnamed_digest(watch)?;
        let mut shapes = zeroed(if rows.has_ids { rows.edges.len() } else { 0 })?;
        for (row, named) in shapes.iter_mut().enumerate() {
            watch.spend(2)?;
            *named = (rows.edges[row].id, rows.shape(row, watch)?);
        }
        let turns = std::mem::take(&mut rows.turns);
        let joined = rows.joining.map(|how| join::join(&mut rows, how, options.coordinates, watch)).transpose()?;
        let numbering = numbering::number_vertices(&rows, options.coordinates, watch)?;
        let pair = options.directions == Directions::ArcList;
        let streets = pairing::find_streets(&rows, &numbering.row_ends, pair, watch)?;
        Ok(Self { options, rows, joined, numbering, streets, shapes, unnamed_digest, turns })
    }

    /// The user's rows, in the order of their numbers. There are none if they have no ids.
    ///
    /// Plain lines are in the order of their ids. Other rows are in that of their edges, and then come the twins.
    pub fn named_rows(&self) -> impl Iterator<Item = &EdgeRow> {
        let plain = self.joined.iter().filter(|joined| joined.has_ids).flat_map(|joined| &joined.rows);
        plain.chain(self.records().take_while(|_| self.joined.is_none() && self.rows.has_ids))
    }

    /// The row of each edge, and then that of each twin.
    pub fn records(&self) -> impl Iterator<Item = &EdgeRow> {
        let twins = self.streets.iter().filter_map(|street| street.twin);
        self.streets.iter().map(|street| street.row).chain(twins).map(|row| &self.rows.edges[row as usize])
    }
}
