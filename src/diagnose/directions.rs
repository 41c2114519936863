//! Columns that seem to make streets one-way, and that are not read so.

use brknn_engine::{Directions, units};
use pgrx::pg_sys::BOOLOID;

use super::hints::number_sql;
use super::inspector::Inspector;
use super::road_messages::{self as messages, Naming};
use crate::catalog::form::Form;
use crate::columns::flags::{self, Oneway, is_code};
use crate::columns::lookalikes::{holds_directions, is_named_direction, is_named_oneway, may_hold_directions};
use crate::columns::spelling::is_spelled;
use crate::columns::{Field, Role};
use crate::error::{Problem, Result};
use crate::input::unread::{Values, distinct_values, sampled_values};
use crate::input::{are_codes_clear, hints};
use crate::network::types::{is_text, suits_strictly};
use crate::pg::catalog::relation::Column;

impl Inspector<'_> {
    pub(super) fn inspect_directions(&mut self) -> Result<()> {
        let (edges, definition) = (&self.network.edges, &self.network.stored.definition);
        if let Some(column) = edges.column(Field::Oneway) {
            return self.zeros_and_ones(column);
        }
        let is_meant = self.is_given(Field::Oneway) || !(definition.directed || definition.is_direction_guessed);
        if is_meant || self.network.directions() == Directions::ArcList {
            return Ok(());
        }
        let unread = self.unread_columns();
        let oneway = unread.iter().find(|column| is_spelled(&column.name, Field::Oneway.key()));
        let report = match oneway.filter(|_| edges.column(Field::ReverseCost).is_some()) {
            Some(column) => self
                .look(|| self.closing_values(column))?
                .flatten()
                .map(|values| messages::oneway_passed_over(&edges.name(), &column.name, self.naming(column, values))),
            None => None,
        };
        let report = match report {
            None if units::has_one_way_edge(self.roads) => None,
            // The rows are then more likely one direction each, which another warning says.
            None if self.is_taken_as_two_way() && units::is_mostly_opposed(&self.roads.topology, self.watch)? => None,
            None => self.look(|| self.likely_direction(&unread))?.flatten().map(|(column, values)| {
                messages::unread_direction(&edges.name(), &column.name, self.naming(column, values))
            }),
            report => report,
        };
        report.map_or(Ok(()), |report| self.tell(Problem::UnreadDirection, edges, report))
    }

    /// The first column that looks like a direction of travel, by its name or else by its codes.
    fn likely_direction<'c>(&self, unread: &'c [Column]) -> Result<Option<(&'c Column, Values)>> {
        let edges = &self.network.edges;
        let is_code =
            |column: &&Column| is_text(column) || suits_strictly(Field::Cost, column) || column.base_type == BOOLOID;
        let (mut likely, others): (Vec<&Column>, Vec<&Column>) =
            unread.iter().filter(is_code).partition(|column| is_named_direction(&column.name));
        // A longer name may be about other traffic, as `oneway:bicycle` is.
        likely.sort_by_key(|column| (!is_named_oneway(&column.name), column.name.len()));
        let texts: Vec<&Column> = others.into_iter().filter(|column| is_text(column)).collect();
        let samples = sampled_values(edges, &texts, self.watch)?;
        likely
            .extend(texts.iter().zip(samples).filter(|(_, some)| may_hold_directions(some)).map(|(column, _)| column));
        for column in likely {
            let values = distinct_values(edges, column, "true")?;
            if holds_directions(&column.name, &values) {
                return Ok(Some((column, values)));
            }
        }
        Ok(None)
    }

    /// The values of an unread `oneway`, if it closes a direction that the costs leave open.
    fn closing_values(&self, column: &Column) -> Result<Option<Values>> {
        let edges = &self.network.edges;
        // Minus zero cannot close a direction, and an edge that costs nothing is too short to matter.
        let [there, back] = [Field::Cost, Field::ReverseCost]
            .map(|field| format!("({0}::float8 > 0 AND {0}::float8 < 'Infinity')", number_sql(edges, field)));
        let either = [(there.clone(), Oneway::Backward), (back.clone(), Oneway::Forward)];
        // Which way a line is drawn need not be known where both directions are open.
        let both = [Oneway::AlongLine, Oneway::AgainstLine].map(|code| (format!("{there} AND {back}"), code));
        let values = distinct_values(edges, column, "true")?;
        for (is_open, closing) in either.into_iter().chain(both) {
            let has =
                |values: &Values| values.iter().flatten().any(|value| flags::oneway(value.as_bytes()) == Some(closing));
            if has(&values) && has(&distinct_values(edges, column, &is_open)?) {
                return Ok(Some(values));
            }
        }
        Ok(None)
    }

    /// 0 and 1 may be two directions, where the column's name does not say that 1 is yes.
    fn zeros_and_ones(&mut self, column: &Column) -> Result<()> {
        let edges = &self.network.edges;
        if edges.code_lists().is_some() || is_named_oneway(&column.name) || !is_named_direction(&column.name) {
            return Ok(());
        }
        let values = self.look(|| distinct_values(edges, column, "true"))?.unwrap_or_default();
        let count = |code: &str| values.iter().flatten().filter(|value| is_code(value.as_bytes(), code)).count();
        if count("0") == 0 || count("1") == 0 || count("0") + count("1") < values.iter().flatten().count() {
            return Ok(());
        }
        let report = messages::zeros_and_ones(&edges.name(), &column.name, self.form(column, values));
        self.tell(Problem::DoubtfulDirection, edges, report)
    }

    /// The name alone is enough only where no code has to be guessed. Digits mean one thing in one format, and another in the next.
    fn naming(&self, column: &Column, values: Values) -> Naming {
        let has_digits = values.iter().flatten().any(|value| value.bytes().any(|byte| byte.is_ascii_digit()));
        if !are_codes_clear(&values) || (has_digits && !is_spelled(&column.name, Field::Oneway.key())) {
            return self.form(column, values);
        }
        let load = self.network.stored.load_call().with_directions_guessed();
        Naming::Name(load.column(Role::Edges, Field::Oneway, Some(&column.name)).to_string())
    }

    fn form(&self, column: &Column, values: Values) -> Naming {
        let form = Form::Codes(Default::default()).to_json(Some(&column.name));
        let load = self.network.stored.load_call().with_directions_guessed().key(Role::Edges, Field::Oneway, form);
        Naming::Form { values, load: hints::after_update_to_1_2(self.network, load.to_string()) }
    }
}
