//! Problems of the roads as a whole: their pieces, their coordinates and their directions.

use brknn_engine::{EdgeIx, Gap, NearMisses, Pieces, units};

use super::hints::{LON_LAT, relabelled};
use super::inspector::{Inspector, Shape};
use super::messages::{self, Joining};
use crate::catalog::mapping::Names;
use crate::columns::{Field, Role};
use crate::error::{Problem, Result, Warning, refresh_statement};
use crate::layers::BuildReport;
use crate::tracking::Dependencies;

/// A row shows at most this many edges of a piece, and a larger piece has several rows.
const EDGES_PER_ROW: usize = 10_000;
/// A gap that is narrower closes by itself when lines are joined.
const JOINED_UNASKED: f64 = 0.005;

impl Inspector<'_> {
    /// `has_turned_lines` rules out one remedy.
    pub(super) fn inspect_roads(&mut self, has_turned_lines: bool) -> Result<()> {
        self.no_roads()?;
        self.degree_coordinates()?;
        self.opposite_rows()?;
        self.inspect_costs()?;
        self.inspect_speeds()?;
        self.inspect_directions()?;
        self.inspect_levels()?;
        self.inspect_turns()?;
        let pieces = Pieces::find(&self.roads.topology, self.watch)?;
        let gaps = pieces.gaps(&self.roads.topology, self.watch)?;
        if self.is_listing() {
            return self.list_pieces(&pieces, &gaps);
        }
        if pieces.are_many() || !gaps.is_empty() {
            let widest = gaps.last().map(|gap| (gaps.len(), self.gap_in_words(gap)));
            let (table, joining) = (self.network.edges.name(), self.joining(&pieces, &gaps, has_turned_lines)?);
            let report = messages::pieces(&table, pieces.count(), pieces.largest_share(), widest, joining);
            self.warn(Problem::SeparatePiece, &self.network.edges, &report);
        }
        Ok(())
    }

    pub(super) fn no_roads(&mut self) -> Result<()> {
        let (edges, stored) = (&self.network.edges, &self.network.stored);
        if self.roads.topology.adjacency.edge_count() > 0 {
            return Ok(());
        }
        let refresh = (!stored.is_tracked).then(|| refresh_statement(&stored.name));
        self.tell(Problem::NoRoads, edges, messages::no_roads(&edges.name(), refresh))
    }

    fn degree_coordinates(&mut self) -> Result<()> {
        let network = self.network;
        let Some(coordinates) =
            self.roads.topology.lines.coordinates().filter(|_| units::looks_like_degrees(&self.roads.topology))
        else {
            return Ok(());
        };
        let table =
            network.vertices.as_ref().filter(|_| network.edges.column(Field::Geom).is_none()).unwrap_or(&network.edges);
        let objects = network.objects(None, &Names::default()).ok();
        let tables: Vec<_> = network.source_tables().into_iter().chain(&objects).collect();
        let remedy = relabelled(network, &tables, [coordinates.srid, LON_LAT], !self.is_listing()).unwrap_or_default();
        let report = messages::degree_coordinates(&table.name(), coordinates.srid, remedy);
        self.tell(Problem::DegreeCoordinates, table, report)
    }

    /// Sends the notices of what the load has concluded from the rows.
    pub(super) fn tell_conclusions(&self, report: &BuildReport) -> Result<()> {
        if self.is_taken_as_two_way() && !units::is_mostly_opposed(&self.roads.topology, self.watch)? {
            Warning::Undirected { remedy: self.network.stored.load_call().directed(true).to_string() }.send();
        }
        if let Some(first) = &report.first_turned_line {
            Warning::TurnedLines { count: report.turned_lines, first }.send();
        }
        Ok(())
    }

    pub(super) fn is_taken_as_two_way(&self) -> bool {
        let definition = &self.network.stored.definition;
        definition.is_direction_guessed && !definition.directed
    }

    fn opposite_rows(&mut self) -> Result<()> {
        let stored = &self.network.stored;
        if !(self.is_taken_as_two_way() && units::is_mostly_opposed(&self.roads.topology, self.watch)?) {
            return Ok(());
        }
        let report = messages::opposite_rows(stored.load_call().directed(true).to_string());
        self.tell(Problem::OppositeRows, &self.network.edges, report)
    }

    pub(super) fn list_blind_spot(&mut self) -> Result<()> {
        let network = self.network;
        for table in network.source_tables().into_iter().filter(|_| network.stored.is_tracked) {
            if let Some(untrackable) = &Dependencies::of(&network.extension, &[table.relation.oid])?.blind_spot() {
                let report = Warning::RebuiltAtEachCall { network: &network.stored.name, untrackable }.report();
                self.tell(Problem::RebuiltAtEachCall, table, report)?;
            }
        }
        Ok(())
    }

    fn list_pieces(&mut self, pieces: &Pieces, gaps: &[Gap]) -> Result<()> {
        let near = NearMisses::find(&self.roads.topology, pieces, gaps, self.metres_per_unit(), self.watch)?;
        for (problem, gaps) in
            [(Problem::Gap, gaps), (Problem::NearPiece, &near.pieces), (Problem::NearDeadEnd, &near.dead_ends)]
        {
            for gap in gaps {
                let ([own, missed], width) = (gap.edges.map(|edge| self.edge_in_words(edge)), self.gap_in_words(gap));
                let detail = match problem {
                    Problem::NearPiece => format!("The piece of {own} is cut off, but is {width} from {missed}."),
                    _ => format!("An end of {own} does not join {missed}. The gap is {width}."),
                };
                self.list_edges(problem, gap.edges[0], &detail, Shape::Point(gap.point))?;
            }
        }
        if !pieces.are_many() {
            return Ok(());
        }
        let roads = self.roads;
        pieces.visit_minor(&roads.topology, self.watch, |edges| {
            let detail =
                format!("No road joins this piece of {} to the rest.", Role::Edges.counted(edges.len() as u64));
            edges.chunks(EDGES_PER_ROW).try_for_each(|edges: &[EdgeIx]| {
                let first =
                    edges.iter().copied().min_by_key(|&edge| roads.topology.edge_name(edge)).unwrap_or(edges[0]);
                self.list_edges(Problem::SeparatePiece, first, &detail, Shape::Edges(edges))
            })
        })
    }

    fn joining(&self, pieces: &Pieces, gaps: &[Gap], has_turned_lines: bool) -> Result<Joining> {
        let (network, widest) = (self.network, gaps.last().map(|gap| gap.width));
        let tolerance = |width: f64| serde_json::json!({ "join_tolerance": rounded_up(width) });
        let stays_many = pieces.stay_many(&self.roads.topology, gaps, self.watch)?;
        if let Some(in_use) = self.roads.topology.rows.join_tolerance() {
            let widest = widest.filter(|&width| width > in_use);
            let mut options = widest.map_or(serde_json::json!({}), tolerance);
            if stays_many && !network.stored.definition.join_crossings {
                options["join_crossings"] = true.into();
                return Ok(Joining::AtCrossings(self.alter_statement(&options)));
            } else if widest.is_some() {
                return Ok(Joining::Farther(self.alter_statement(&options)));
            }
        } else if network.turns.is_none()
            // Turns rely on the table's own vertices, and say that its maker kept apart what only touches.
            && let Some(load) = network.stored.load_as_plain_lines(has_turned_lines)
        {
            let widest = widest.filter(|&width| {
                width > JOINED_UNASKED || (width > 0.0 && units::looks_like_degrees(&self.roads.topology))
            });
            let alter = widest.map(|width| format!("\n{}", self.alter_statement(&tolerance(width))));
            return Ok(Joining::AsPlainLines(format!("{load}{}", alter.unwrap_or_default())));
        }
        Ok(Joining::ByHand(self.check_statement(&network.edges)))
    }
}

/// A round number that is safely more than `length`.
fn rounded_up(length: f64) -> f64 {
    format!("{:.0e}", 1.6 * length).parse().unwrap_or(length)
}
