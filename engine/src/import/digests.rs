//! Digests of all that rows hold besides their costs, by which an update knows that the topology stands.
//!
//! The image cannot be compared with the rows themselves, since it keeps their lines cut and paired.

use super::{Levels, RoadRows};
use crate::base::id_table::scramble;
use crate::base::{Result, Watch};

/// The lowest bit of a shape says whether the line has been reversed.
const REVERSED: u64 = 1;

fn digest(start: u64, words: impl IntoIterator<Item = u64>) -> u64 {
    // The constant keeps a run of zeros from leaving the digest at zero.
    words.into_iter().fold(start, |digest, word| scramble(digest.wrapping_add(0x5851_f42d_4c95_7f2d) ^ word))
}

impl RoadRows {
    /// A digest of a row's ends, line, levels and length, and of whether it takes points.
    pub(crate) fn shape(&self, row: usize, watch: &Watch) -> Result<u64> {
        let edge = &self.edges[row];
        let mut shape = digest(self.is_snappable(row as u32).into(), [edge.source as u64, edge.target as u64]);
        for part in self.parts(row) {
            watch.spend(part.len())?;
            shape = digest(shape ^ part.len() as u64, self.points[part].as_flattened().iter().map(|x| x.to_bits()));
        }
        let levels @ Levels { line, ends: [first, last] } = self.levels(row);
        if levels != Levels::default() {
            shape = digest(shape, [line, first, last].map(f64::to_bits));
        }
        shape = digest(shape, self.lengths.get(row).filter(|&&length| length > 0.0).map(|length| length.to_bits()));
        Ok(shape & !REVERSED | u64::from(self.reversed.binary_search(&(row as u32)).is_ok()))
    }

    /// A digest of what no edge id names, in whatever order: the vertices, the turns, and the edges if they have no ids.
    pub(crate) fn unnamed_digest(&self, watch: &Watch) -> Result<u64> {
        let mut sum = 0u64;
        for &(id, point) in &self.vertices {
            watch.spend(1)?;
            sum = sum.wrapping_add(digest(scramble(id as u64), point.map(f64::to_bits)));
        }
        for turn in self.turns.iter() {
            watch.spend(turn.path.len())?;
            let details = [turn.open_cost().map(f64::to_bits), turn.via.map(|via| via as u64)];
            let details = details.into_iter().flat_map(|word| [word.is_some().into(), word.unwrap_or(0)]);
            sum = sum.wrapping_add(digest(0, details.chain(turn.path.iter().map(|&id| id as u64))));
        }
        for (row, edge) in self.edges.iter().enumerate().take_while(|_| !self.has_ids) {
            watch.spend(1)?;
            sum = sum.wrapping_add(digest(self.shape(row, watch)?, edge.row_costs().map(f64::to_bits)));
        }
        Ok(sum)
    }
}

/// Whether the row with this shape had its line reversed.
pub fn is_reversed(shape: u64) -> bool {
    shape & REVERSED != 0
}
