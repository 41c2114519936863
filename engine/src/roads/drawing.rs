//! Measures and draws on a network's map, for saying where something is wrong.

use super::Roads;
use crate::base::{EdgeIx, Result, Watch};
use crate::geo::space::{Space, distance};
use crate::geo::{Point, wkb};

impl Roads<'_> {
    /// Replaces `bytes` with the lines of `edges` as one multi-line, or with nothing if they have none.
    pub fn write_lines(&self, edges: &[EdgeIx], bytes: &mut Vec<u8>, watch: &Watch) -> Result<()> {
        let lines = edges.iter().map(|&edge| self.line(edge));
        watch.spend(lines.clone().map(|line| line.len()).sum())?;
        wkb::write_lines(lines, self.srid(), bytes)
    }

    /// The distance from `point` to the farthest of `others`, in the unit of snapping. Points out of range do not count.
    pub fn farthest(&self, point: Point, others: &[Point], watch: &Watch) -> Result<f64> {
        watch.spend(8 * others.len())?;
        let space = Space::new(self.frame());
        let lift = |point: Point| self.frame().admits(point).then(|| space.lift(point).at);
        let Some(centre) = lift(point) else { return Ok(0.0) };
        let chords = others.iter().filter_map(|&other| Some(distance(centre, lift(other)?)));
        Ok(space.ground_length(chords.fold(0.0, f64::max)))
    }
}
