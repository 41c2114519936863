//! Signs that a row was put in the wrong place. Loads, queries and `brknn_check` all ask here.

use std::cell::RefCell;
use std::collections::BTreeMap;

use brknn_engine::{Misplaced, Point, SnapRole, Snapped, Watch};

use super::chunk::Chunk;
use crate::columns::{Field, Role};
use crate::error::{Problem, Result};
use crate::input::{Locator, PlaceRow, Places, Placing, RawPosition};
use crate::pg::value::id::{Id, IdBuf};

/// A point that is off by less than this, in the unit of `max_snap_distance`, is near enough.
const NEAR_ENOUGH: f64 = 100.0;
/// A query looks for repeated ids among this many of its objects.
const SAMPLE: usize = 512;

#[derive(Debug, Clone, Copy)]
pub enum SnapWarning {
    /// `distance` is to the road that it was put on; there is none if that was too far.
    PassedOver { nearer: Snapped, distance: Option<f64> },
    /// From its inner point to the farthest point of its outline.
    LargePolygon { radius: f64 },
    /// It is too far from the roads of a projected network, and would be a longitude and a latitude.
    Degrees,
}

impl SnapWarning {
    pub fn problem(self) -> Problem {
        match self {
            Self::PassedOver { .. } => Problem::PassedOver,
            Self::LargePolygon { .. } => Problem::LargePolygon,
            Self::Degrees => Problem::DegreeCoordinates,
        }
    }

    /// A quick test that spares nearly every object the others.
    #[inline]
    pub fn is_possible(placing: &Placing) -> bool {
        match placing {
            Ok(located) => located.snap_distance > NEAR_ENOUGH,
            Err(reason) => *reason == Misplaced::TooFar,
        }
    }

    /// Calls `found` with each warning about a row.
    pub fn of_row(
        (places, locator, chunk): (&Places, &Locator, &Chunk),
        row: &PlaceRow,
        placing: Placing,
        watch: &Watch,
        mut found: impl FnMut(Self) -> Result<()>,
    ) -> Result<()> {
        let (roads, table) = (&locator.roads, places.table);
        let (Some(point), Some(_)) = (row.raw.point(), &locator.snapper) else { return Ok(()) };
        if let Some(outline) = chunk.outline(row).filter(|_| table.role == Role::Facilities && placing.is_ok()) {
            let radius = roads.topology.lines.farthest(point, outline, watch)?;
            if radius > NEAR_ENOUGH {
                found(Self::LargePolygon { radius })?;
            }
        }
        if !Self::is_possible(&placing) {
            return Ok(());
        }
        if let Some(warning) = Self::passed_over(locator, chunk.role, row, placing, watch)? {
            return found(warning);
        }
        let is_projected = roads
            .topology
            .lines
            .coordinates()
            .is_some_and(|coordinates| coordinates.srid != 0 && !coordinates.geographic);
        if placing.is_err() && is_projected && table.position == [Field::X, Field::Y] && may_be_degrees(point) {
            found(Self::Degrees)?;
        }
        Ok(())
    }

    /// The much nearer road that `min_component_size` kept a point from, if there is one.
    pub fn passed_over(
        locator: &Locator,
        role: SnapRole,
        row: &PlaceRow,
        placing: Placing,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let point = row.raw.point().filter(|_| Self::is_possible(&placing));
        let Some((point, snapper)) = point.zip(locator.snapper.as_ref()) else { return Ok(None) };
        let distance = placing.ok().map(|located| located.snap_distance);
        let within = distance.map_or(snapper.max_distance(), |distance| distance - NEAR_ENOUGH);
        let nearer = snapper.passed_over_road(&locator.roads, role, point, within, watch)?;
        Ok(nearer.map(|nearer| Self::PassedOver { nearer, distance }))
    }
}

/// A receiver that has no fix sends two zeros.
fn may_be_degrees([x, y]: Point) -> bool {
    x.abs() <= 180.0 && y.abs() <= 90.0 && [x, y] != [0.0; 2]
}

/// The rows that have one kind of warning. The first is the lowest, so that it does not depend on row order.
#[derive(Clone)]
pub struct Tally {
    pub count: u64,
    pub role: Role,
    pub id: Option<IdBuf>,
    pub warning: SnapWarning,
}

/// What one call has noticed of the rows that it read, for its warnings.
#[derive(Clone, Default)]
pub struct SnapWarnings {
    /// In a cell, so that whoever is handed the rows can look at the query meanwhile.
    pub tallies: RefCell<BTreeMap<Problem, Tally>>,
    /// Whether an object had a position, once any were asked for.
    pub has_position: Option<bool>,
    sampled_ids: Vec<IdBuf>,
}

impl SnapWarnings {
    /// Counts the warnings about a row.
    #[inline(never)]
    pub fn add_row(
        &self,
        source: (&Places, &Locator, &Chunk),
        row: &PlaceRow,
        placing: Placing,
        watch: &Watch,
    ) -> Result<()> {
        let (places, role) = (source.0, source.0.table.role);
        SnapWarning::of_row(source, row, placing, watch, |warning| {
            let id = places.ids().of(row.id).map(Id::to_buf);
            let mut tallies = self.tallies.borrow_mut();
            let tally = tallies.entry(warning.problem()).or_insert(Tally { count: 0, role, id: id.clone(), warning });
            tally.count += 1;
            if (role, &id) < (tally.role, &tally.id) {
                *tally = Tally { count: tally.count, role, id, warning };
            }
            Ok(())
        })
    }

    pub fn note_positions(&mut self, objects: &[PlaceRow]) {
        let is_null = |row: &PlaceRow| matches!(row.raw, RawPosition::Nothing(Misplaced::NullPosition));
        self.has_position = Some(self.has_position == Some(true) || !objects.iter().all(is_null));
    }

    pub fn sample_ids(&mut self, places: &Places, objects: &[PlaceRow]) {
        let (ids, room) = (places.ids(), SAMPLE - self.sampled_ids.len());
        self.sampled_ids.extend(objects.iter().take(room).filter_map(|row| ids.of(row.id)).map(Id::to_buf));
    }

    /// How many ids of the sample repeat, and the lowest of them.
    pub fn repeated_ids(&mut self) -> Option<(u64, String)> {
        self.sampled_ids.sort_unstable();
        let mut repeated = self.sampled_ids.chunk_by(|a, b| a == b).filter(|same| same.len() > 1);
        let first = repeated.next()?[0].as_id().to_string();
        Some((1 + repeated.count() as u64, first))
    }
}
