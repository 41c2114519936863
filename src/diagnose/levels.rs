//! Signs that roads are joined where one passes over the other.

use brknn_engine::{HeightSurvey, Overpass, probable_bridges};

use super::inspector::{Inspector, Shape};
use super::road_messages as messages;
use crate::catalog::definition::{AlterOption, JoinAt};
use crate::columns::lookalikes::{end_level_names, is_named_level, levels};
use crate::columns::{Field, Role};
use crate::error::{Problem, Result, alter_statement};
use crate::input::hints;
use crate::input::unread::{self, distinct_values};
use crate::network::types::suits;
use crate::pg::catalog::relation::Column;
use crate::pg::report::Report;

const END_LEVELS: [Field; 2] = [Field::SourceLevel, Field::TargetLevel];
/// No road passes under another with less room.
const LEAST_STEP_IN_METRES: f64 = 2.0;

impl Inspector<'_> {
    pub(super) fn inspect_levels(&mut self) -> Result<()> {
        // Whoever has named a level, or has said that there is none, knows of bridges.
        if self.is_given(Field::Level) || END_LEVELS.into_iter().any(|field| self.is_given(field)) {
            return Ok(());
        }
        self.unread_levels()?;
        self.steps_in_height()?;
        self.bridges()
    }

    fn unread_levels(&mut self) -> Result<()> {
        let (edges, definition) = (&self.network.edges, &self.network.stored.definition);
        let mut unread = self.unread_columns();
        unread.retain(|column| suits(Role::Edges, Field::Level, column));
        let names: Vec<&str> = unread.iter().map(|column| column.name.as_str()).collect();
        let of_ends =
            end_level_names(&names).map(|pair| END_LEVELS.into_iter().zip(pair.map(|n| &unread[n])).collect());
        let joins_inside = edges.is_plain() && definition.join_at == JoinAt::Points;
        let of_lines =
            unread.iter().filter(|column| joins_inside && is_named_level(&column.name, definition.join_crossings));
        let candidates = of_ends.into_iter().chain(of_lines.map(|column| vec![(Field::Level, column)]));
        for columns in candidates.collect::<Vec<Vec<(Field, &Column)>>>() {
            let read =
                || columns.iter().map(|(_, column)| distinct_values(edges, column, "true")).collect::<Result<Vec<_>>>();
            let found = self.look(read)?.and_then(|values| levels(values.iter().flatten())).unwrap_or_default();
            // A lone column without a ground level is more likely a class of road.
            if found.len() > 1 && (columns.len() == 2 || found.contains(&0)) {
                let named: Vec<(Field, &str)> =
                    columns.iter().map(|&(field, column)| (field, column.name.as_str())).collect();
                let report = messages::unread_levels(&edges.name(), &named, self.load_with(&named));
                return self.tell(Problem::UnreadLevels, edges, report);
            }
        }
        Ok(())
    }

    fn load_with(&self, named: &[(Field, &str)]) -> String {
        let load = self.network.stored.load_call().with_directions_guessed();
        let load = named.iter().fold(load, |load, &(field, name)| load.column(Role::Edges, field, Some(name)));
        hints::after_update_to_1_2(self.network, load.to_string())
    }

    fn steps_in_height(&mut self) -> Result<()> {
        let (edges, topology, watch) = (&self.network.edges, &self.roads.topology, self.watch);
        let Some(geom) = edges.column(Field::Geom) else { return Ok(()) };
        if self.look(|| unread::has_heights(edges))? != Some(true) {
            return Ok(());
        }
        let step = LEAST_STEP_IN_METRES / self.metres_per_unit().unwrap_or(1.0);
        let survey = || {
            watch.begin("comparing heights", 0)?;
            let mut survey = HeightSurvey::new(topology, watch)?;
            unread::read_lines(edges, "", &mut |line| Ok(survey.add_line(line)?))?;
            Ok(survey.finish(step)?)
        };
        let found = self.look(survey)?.unwrap_or_default();
        self.tell_overpasses(Problem::StepInHeight, &found, |this, first| {
            let load = this.load_with(&END_LEVELS.map(|field| (field, "your_column")));
            messages::steps_in_height(found.len(), &edges.name(), &geom.name, first, edges.is_plain(), load)
        })
    }

    fn bridges(&mut self) -> Result<()> {
        let (network, stored) = (self.network, &self.network.stored);
        if stored.definition.join_crossings || stored.definition.altered.contains(&AlterOption::JoinAt) {
            return Ok(());
        }
        let found = probable_bridges(&self.roads.topology, self.watch)?;
        self.tell_overpasses(Problem::ProbableBridge, &found, |_, first| {
            let alter = alter_statement(&stored.name, serde_json::json!({ "join_at": "ends" }));
            messages::bridges(found.len(), &network.edges.name(), first, hints::after_update_to_1_2(network, alter))
        })
    }

    /// Lists them, or warns with the `report` for the words about the first.
    fn tell_overpasses(
        &mut self,
        problem: Problem,
        found: &[Overpass],
        report: impl FnOnce(&Self, &str) -> Report,
    ) -> Result<()> {
        for &Overpass { point, edge, heights } in found {
            let detail = messages::overpass(&self.edge_in_words(edge), heights);
            if !self.is_listing() {
                self.warn(problem, &self.network.edges, &report(self, &detail));
                break;
            }
            self.list_edges(problem, edge, &detail, Shape::Point(point))?;
        }
        Ok(())
    }
}
