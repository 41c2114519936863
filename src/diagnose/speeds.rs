//! Speeds that seem to be in another unit, or that close roads.

use brknn_engine::units;

use super::inspector::Inspector;
use super::road_messages as messages;
use crate::catalog::form::Form;
use crate::columns::lookalikes::is_named_in_miles;
use crate::columns::speed::{SpeedForm, Unit};
use crate::columns::{Field, Role};
use crate::error::{Problem, Result};
use crate::input::{hints, odd_edges};

impl Inspector<'_> {
    pub(super) fn inspect_speeds(&mut self) -> Result<()> {
        let edges = &self.network.edges;
        let named = |field| Some((field, edges.column(field)?.name.as_str(), edges.speed_form(field)));
        let speeds: Vec<(Field, &str, SpeedForm)> =
            [Field::Speed, Field::ReverseSpeed].into_iter().filter_map(named).collect();
        self.miles(&speeds)?;
        // `brknn_check` lists these edges with the other odd ones.
        if speeds.is_empty() || self.is_listing() || !units::has_closed_edge(self.roads) {
            return Ok(());
        }
        self.zero_speeds(&speeds)
    }

    fn miles(&mut self, speeds: &[(Field, &str, SpeedForm)]) -> Result<()> {
        let (network, mut first) = (self.network, None);
        let mut load = network.stored.load_call().with_directions_guessed();
        for &(field, column, form) in
            speeds.iter().filter(|(_, name, form)| form.unit.is_none() && is_named_in_miles(name))
        {
            let form = Form::Speed(SpeedForm { unit: Some(Unit::MilesPerHour), ..form });
            (load, first) = (load.key(Role::Edges, field, form.to_json(Some(column))), first.or(Some((field, column))));
        }
        let Some((field, column)) = first else { return Ok(()) };
        let load = hints::after_update_to_1_2(network, load.to_string());
        self.tell(Problem::SpeedInMiles, &network.edges, messages::miles(&network.edges.name(), field, column, load))
    }

    fn zero_speeds(&self, speeds: &[(Field, &str, SpeedForm)]) -> Result<()> {
        let (network, mut count, mut first) = (self.network, 0, None);
        network.as_owner(&network.edges, || {
            odd_edges(network, self.watch, &mut |problem, edge, _| {
                if problem == Problem::ZeroSpeed {
                    let name = edge.to_string();
                    count += 1;
                    first = first.take().into_iter().chain([(name.len(), name)]).min();
                }
                Ok(())
            })
        })?;
        let Some((_, first)) = first else { return Ok(()) };
        let load =
            speeds.iter().fold(network.stored.load_call().with_directions_guessed(), |load, &(field, column, form)| {
                let mut form = Form::Speed(form).to_json(Some(column));
                form["default"] = "your_speed".into();
                load.key(Role::Edges, field, form)
            });
        let load = hints::after_update_to_1_2(network, load.to_string());
        self.warn(Problem::ZeroSpeed, &network.edges, &messages::zero_speeds(count, speeds[0].1, &first, load));
        Ok(())
    }
}
