//! Problems of single facilities, objects and sites.

use brknn_engine::{Grow, Misplaced, Place, Point, SnapRole};

use super::inspector::{Inspector, Shape};
use super::messages;
use crate::columns::{Field, Role};
use crate::error::{Problem, Result, place_left_out};
use crate::input::{Filter, LeftOut, Locator, PlaceRow, Placing, RawPosition, SnapWarning, Tally};
use crate::network::table::Table;
use crate::pg::guard::tell;
use crate::pg::report::{Level, Report};
use crate::pg::value::id::{Id, IdBuf};
use crate::query::Query;
use crate::query::{ObjectReader, Objects};

/// The kind of the warnings of rows and places that cannot be put on the network.
const LEFT_OUT: &str = "left out";

fn row_in_words(role: Role, id: &Option<IdBuf>) -> String {
    id.as_ref().map_or_else(|| "a row".into(), |id| format!("{} {}", role.singular(), id.as_id()))
}

/// Some of the places in one argument: how many, the first in words, and what is wrong with that.
type Noticed<T> = Option<(u64, String, T)>;

/// Warns of the places in an `argument` that are left out, or were kept off a nearer road.
pub fn warn_of_argument(
    query: &Query,
    (argument, is_text): (&str, bool),
    left_out: Noticed<Misplaced>,
    passed_over: Noticed<SnapWarning>,
) {
    let inspector = Inspector::of(query, None);
    if let Some((count, first, problem)) = left_out.filter(|_| inspector.topic(LEFT_OUT, argument).take()) {
        let limit = (problem == Misplaced::TooFar).then(|| inspector.snap_limit()).flatten();
        tell(Level::Warning, &place_left_out(count, (&first, problem), is_text, limit));
    }
    let is_new = || inspector.topic(Problem::PassedOver.into(), argument).take();
    if let Some((count, first, problem)) = passed_over.filter(|_| is_new()) {
        tell(Level::Warning, &inspector.passed_over(count, &first, &inspector.warning_in_words(problem)));
    }
}

impl Inspector<'_> {
    /// `tables` are those that the call has read, besides the facilities.
    pub(super) fn warn_of_places(&mut self, left_out: &mut LeftOut, tables: &[&Table]) -> Result<()> {
        let network = self.network;
        let table_of = |role: Role| tables.iter().copied().find(|table| table.role == role);
        let table_or_facilities = |role: Role| table_of(role).or(network.facilities.as_ref()).unwrap_or(&network.edges);
        // One warning counts the rows of all tables, and is sent if any of them is new to the statement.
        let is_new = |&&role: &&Role| self.topic(LEFT_OUT, &table_or_facilities(role).relation.name).take();
        let new_tables = left_out.counts.keys().filter(is_new).count();
        if let Some((role, id, reason)) = left_out.first.as_ref().filter(|_| new_tables > 0) {
            let counts: Vec<(Role, u64)> = left_out.counts.iter().map(|(&role, &count)| (role, count)).collect();
            let lists: Vec<String> =
                counts.iter().map(|&(role, _)| self.list_statement(table_or_facilities(role))).collect();
            let limit = left_out.has_far_point.then(|| self.snap_limit()).flatten();
            tell(
                Level::Warning,
                &messages::left_out(&counts, &row_in_words(*role, id), *reason, lists.join("\n"), limit),
            );
        }
        for &Tally { count, role, ref id, warning } in left_out.snap_warnings.tallies.get_mut().values() {
            let (first, why, table) =
                (row_in_words(role, id), self.warning_in_words(warning), table_or_facilities(role));
            self.warn(
                warning.problem(),
                table,
                &match warning {
                    SnapWarning::PassedOver { .. } => self.passed_over(count, &first, &why),
                    SnapWarning::LargePolygon { .. } => messages::large_polygons(
                        count,
                        &first,
                        &why,
                        self.outlines_as_entrances(network.facilities.as_ref().unwrap_or(table)),
                    ),
                    SnapWarning::Degrees => {
                        let axes = [(Field::Lon, Field::X), (Field::Lat, Field::Y)];
                        let position: Vec<_> =
                            axes.iter().filter_map(|&(new, old)| Some((new, table.column(old)?))).collect();
                        messages::degree_points(role, count, &table.name(), &first, self.renaming(table, &position))
                    }
                },
            );
        }
        let Some(objects) = table_of(Role::Objects) else { return Ok(()) };
        if left_out.snap_warnings.has_position == Some(false) {
            self.empty_position(objects)?;
        }
        if let Some((count, first)) = left_out.snap_warnings.repeated_ids() {
            self.warn_of_repeated_ids(objects, count, &first);
        }
        Ok(())
    }

    /// `max_snap_distance` in words, with the statement that lifts it, if that could help.
    fn snap_limit(&self) -> Option<(String, String)> {
        let limit = self
            .network
            .stored
            .definition
            .max_snap_distance
            .filter(|_| self.roads.topology.adjacency.edge_count() > 0)?;
        Some((self.length_in_words(limit), self.alter_statement(&serde_json::json!({ "max_snap_distance": null }))))
    }

    fn passed_over(&self, count: u64, first: &str, why: &str) -> Report {
        messages::passed_over(count, first, why, self.alter_statement(&serde_json::json!({ "min_component_size": 1 })))
    }

    fn warning_in_words(&self, warning: SnapWarning) -> String {
        match warning {
            SnapWarning::PassedOver { nearer, distance } => format!(
                "It is {} from {}, whose strongly connected piece has fewer than {} vertices, but was {}.",
                self.length_in_words(nearer.distance),
                self.edge_in_words(nearer.position.edge),
                self.network.stored.definition.min_component_size,
                distance.map_or("left out".into(), |distance| format!("moved by {}", self.length_in_words(distance)))
            ),
            SnapWarning::LargePolygon { radius } => format!(
                "It is reached at one spot of the roads, though its outline is up to {} from its inner point.",
                self.length_in_words(radius)
            ),
            SnapWarning::Degrees => {
                "Its x and y look like degrees, but are read in the network's own coordinates.".into()
            }
        }
    }

    pub(super) fn list_places(&mut self, objects: &Objects) -> Result<()> {
        let (ObjectReader { places, locator }, watch) = (objects.reader()?, self.watch);
        let table = places.table;
        places.read(&Filter::All, watch, |chunk| {
            let mut rows = Vec::new();
            locator.locate_in_order(chunk, watch, |&row, placing| Ok(rows.try_push((row, placing))?))?;
            for entrances in rows.chunk_by(|_, (next, _)| matches!(next.raw, RawPosition::Entrance(_, 1..))) {
                let (ids, (first, placing)) = (places.ids(), entrances[0]);
                let id = ids.of(first.id);
                // An object that is offline, and an empty line among the facilities, are nothing to warn of.
                let is_harmless = |reason| {
                    reason == Misplaced::NullPosition
                        && (table.role == Role::Objects || id.is_none_or(|id| id == Id::Text(b"")))
                };
                if let Some(reason) = placing.err().filter(|&reason| !is_harmless(reason))
                    && entrances.iter().all(|(_, placing)| placing.is_err())
                {
                    let detail = self.misplacement_in_words(&locator, chunk.role, first.raw, reason)?;
                    self.list(&reason.to_string(), table, id, &detail, self.shape_of(&first, placing)?)?;
                }
                for &(ref row, placing) in entrances {
                    SnapWarning::of_row((&places, &locator, chunk), row, placing, watch, |warning| {
                        self.list(
                            warning.problem().into(),
                            table,
                            id,
                            &self.warning_in_words(warning),
                            self.shape_of(row, placing)?,
                        )
                    })?;
                }
            }
            places.forget_ids();
            Ok(())
        })
    }

    fn misplacement_in_words(
        &self,
        locator: &Locator,
        role: SnapRole,
        raw: RawPosition,
        reason: Misplaced,
    ) -> Result<String> {
        let snapper = locator.snapper.as_ref().filter(|_| matches!(reason, Misplaced::TooFar | Misplaced::SwappedAxes));
        if let Some((snapper, point)) = snapper.zip(raw.point())
            && let Some(nearest) = snapper.nearest_road(self.roads, role, point, self.watch)?
        {
            let [distance, limit] =
                [nearest.distance, snapper.max_distance()].map(|length| self.length_in_words(length));
            let edge = self.edge_in_words(nearest.position.edge);
            return Ok(format!(
                "It is left out: the nearest road, {edge}, is at {distance}, and max_snap_distance is {limit}."
            ));
        }
        Ok(match raw {
            RawPosition::Nothing(_) => format!("It is left out: {reason}."),
            raw => format!("It is left out. It is said to be {}.", raw.describe(&self.road_ids)),
        })
    }

    /// The row's own point, or else the spot that it names.
    pub(super) fn shape_of(&self, row: &PlaceRow, placing: Placing) -> Result<Shape<'static>> {
        let position = match (placing, row.raw) {
            (_, RawPosition::Fraction(edge, fraction)) => {
                self.roads.topology.at_fraction(edge, fraction.clamp(0.0, 1.0)).ok()
            }
            (Ok(located), _) => match located.stop.place() {
                Place::Vertex(vertex) => self.roads.topology.at_vertex(vertex),
                Place::Edge(..) => located.position,
            },
            _ => None,
        };
        let mut points: Vec<Point> = Vec::from_iter(row.raw.point());
        if let Some(position) = position.filter(|_| points.is_empty()) {
            self.roads.topology.lines.cut(position.edge, position.fraction, position.fraction, &mut points)?;
        }
        Ok(points.first().map_or(Shape::Nowhere, |&point| Shape::Point(point)))
    }
}
