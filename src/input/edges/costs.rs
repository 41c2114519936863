//! What one row of the edges says about travel. It depends on no other row, so a changed row can be read alone.

use brknn_engine::Ruler;

use super::oneway;
use super::speeds::SpeedReader;
use crate::columns::Field;
use crate::columns::flags::{self, Oneway};
use crate::error::{Result, ValueProblem};
use crate::input::postgis::PostGis;
use crate::input::{hints, numbers};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::value::row::Row;

const CLOSED: f64 = -1.0;

#[derive(Debug, Clone, Copy)]
pub struct RowCosts {
    /// From source to target, and back. Negative where that direction is closed.
    pub costs: [f64; 2],
    /// A cost was NULL or NaN, which closes its direction too.
    pub is_unknown: bool,
    /// The row is open only along its line as that is drawn (true), or only against it. `costs` do not show this.
    pub along_line: Option<bool>,
    pub is_snappable: bool,
    /// The row is closed both ways, and would not be but for a speed of zero.
    pub is_stopped: bool,
    /// Its length, where the engine cannot measure that from its line.
    pub length: Option<f64>,
}

pub struct CostReader<'a> {
    network: &'a Network,
    table: &'a Table,
    speed: Option<SpeedReader<'a>>,
    reverse_speed: Option<SpeedReader<'a>>,
    /// Each line runs from its source to its target, or there are none.
    follows_lines: bool,
    /// Where each field is in a selected row.
    cost: Option<usize>,
    reverse_cost: Option<usize>,
    oneway: Option<usize>,
    snappable: Option<usize>,
    length: Option<usize>,
    /// The length in metres, which is NULL unless the line is on a projection of the whole world.
    ground_length: Option<usize>,
}

impl<'a> CostReader<'a> {
    /// A reader, whose columns it appends to a select list. `srid` is that of the lines, if it is known.
    pub fn new(network: &'a Network, srid: Option<i32>, list: &mut Vec<String>) -> Result<Self> {
        let table = &network.edges;
        let measured = table.column(Field::Geom).filter(|_| table.column(Field::Cost).is_none());
        let length = measured.map(|column| PostGis::find()?.ground_length(column, srid)).transpose()?.flatten();
        let ground_length = length.is_some().then_some(list.len());
        list.extend(length);
        let mut select = |field: Field| {
            table.column(field)?;
            list.push(table.sql(field));
            Some(list.len() - 1)
        };
        Ok(Self {
            network,
            table,
            follows_lines: table.is_plain() || table.column(Field::Geom).is_none(),
            cost: select(Field::Cost),
            reverse_cost: select(Field::ReverseCost),
            speed: SpeedReader::new(table, Field::Speed, select(Field::Speed)),
            reverse_speed: SpeedReader::new(table, Field::ReverseSpeed, select(Field::ReverseSpeed)),
            oneway: select(Field::Oneway),
            snappable: select(Field::Snappable),
            length: select(Field::Length),
            ground_length,
        })
    }

    /// What measures the lines, if the costs depend on their lengths.
    pub fn ruler(&self, coordinates: brknn_engine::Coordinates) -> Result<Option<Ruler>> {
        let srid = coordinates.srid;
        Ok(Some(match (self.cost, &self.speed) {
            (Some(_), _) => return Ok(None),
            _ if coordinates.geographic => Ruler::LonLat,
            _ if coordinates.is_web_mercator() => Ruler::WebMercator,
            (_, None) => Ruler::Plane(1.0),
            (_, Some(_)) => {
                let unknown = || hints::error(self.table, Field::Geom, None, ValueProblem::UnknownUnit(srid));
                Ruler::Plane(PostGis::find()?.metres_per_unit(srid)?.ok_or_else(unknown)?)
            }
        }))
    }

    /// `length` is the line's by [`Self::ruler`], if the row has one. `name` names the row in an error.
    #[inline]
    pub fn read(&self, row: &Row, length: Option<f64>, name: &dyn Fn() -> String) -> Result<RowCosts> {
        let number = |field: Field, column: usize| -> Result<f64> {
            Ok(numbers::of_edge(self.table, field, row, column, name)?.unwrap_or(f64::NAN))
        };
        let on_ground = self.ground_length.map(|column| row.number(column)).transpose()?.flatten();
        let length = length.map_or(f64::NAN, |length| on_ground.unwrap_or(length));
        let mut is_zero = [false; 2];
        let mut time = |reader: &SpeedReader, end: usize| -> Result<f64> {
            let speed = reader.read(row, name)?;
            is_zero[end] = speed.value == 0.0;
            Ok(speed.seconds(length).unwrap_or(CLOSED))
        };
        let cost = match (self.cost, &self.speed) {
            (Some(column), _) => number(Field::Cost, column)?,
            (None, Some(reader)) => time(reader, 0)?,
            (None, None) => length,
        };
        let reverse_cost = match (self.reverse_cost, &self.reverse_speed) {
            (Some(column), _) => number(Field::ReverseCost, column)?,
            (None, Some(reader)) => time(reader, 1)?,
            (None, None) if self.oneway.is_some() => {
                is_zero[1] = is_zero[0];
                cost
            }
            (None, None) => CLOSED,
        };
        let direction = self.oneway.map_or(Ok(Oneway::Both), |column| self.direction(row, column, name))?;
        let is_open = match direction {
            Oneway::Both | Oneway::Closed => [direction == Oneway::Both; 2],
            Oneway::Forward | Oneway::AlongLine => [true, false],
            Oneway::Backward | Oneway::AgainstLine => [false, true],
        };
        // Which direction such a code closes is known only once the lines have been oriented.
        let is_as_drawn = !self.follows_lines && matches!(direction, Oneway::AlongLine | Oneway::AgainstLine);
        let open_costs = [0, 1].map(|end| if is_open[end] { [cost, reverse_cost][end] } else { CLOSED });
        let costs = if is_as_drawn { [cost, reverse_cost] } else { open_costs };
        Ok(RowCosts {
            costs,
            is_unknown: costs.iter().any(|cost| cost.is_nan()),
            along_line: is_as_drawn.then_some(is_open[0]),
            is_snappable: self.snappable.map_or(Ok(true), |column| self.is_snappable(row, column, name))?,
            is_stopped: open_costs == [CLOSED; 2] && (0..2).any(|end| is_open[end] && is_zero[end]),
            length: self
                .length
                .map(|column| self.given_length(row, column, name))
                .transpose()?
                .or(on_ground.filter(|metres| metres.is_finite())),
        })
    }

    fn given_length(&self, row: &Row, column: usize, name: &dyn Fn() -> String) -> Result<f64> {
        match numbers::of_edge(self.table, Field::Length, row, column, name)?.unwrap_or(0.0) {
            length if (0.0..f64::INFINITY).contains(&length) => Ok(length),
            other => Err(hints::error(
                self.table,
                Field::Length,
                Some(name()),
                ValueProblem::NotAnAmount(Field::Length, other),
            )),
        }
    }

    fn direction(&self, row: &Row, column: usize, name: &dyn Fn() -> String) -> Result<Oneway> {
        let value = row.bytes(column)?;
        oneway::meaning(self.table, value)
            .ok_or_else(|| self.network.edges_error(oneway::unknown(self.table, name(), value)))
    }

    fn is_snappable(&self, row: &Row, column: usize, name: &dyn Fn() -> String) -> Result<bool> {
        let text = row.bytes(column)?.unwrap_or_default();
        let problem = || ValueProblem::NotAFlag(hints::shown(text));
        flags::snappable(text).ok_or_else(|| hints::error(self.table, Field::Snappable, Some(name()), problem()))
    }
}
