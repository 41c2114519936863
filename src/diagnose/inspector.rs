//! What every search for problems works with, and how it reports what it finds.

use std::cell::OnceCell;

use brknn_engine::{EdgeIx, Gap, Point, Roads, Watch, wkb};

use crate::columns::{Field, Role};
use crate::error::{Problem, Result, Topic};
use crate::input::{PostGis, RoadIds};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::Oid;
use crate::pg::catalog::relation::Column;
use crate::pg::report::{Level, Report};
use crate::pg::transaction::subtransaction::dry_run;
use crate::pg::value::id::Id;
use crate::query::Query;

/// A row of `brknn_check`.
pub struct Offender<'a> {
    pub problem: &'a str,
    pub table: Oid,
    pub id: Option<Id<'a>>,
    pub detail: &'a str,
    pub ewkb: Option<&'a [u8]>,
}

pub type Sink<'a> = &'a mut dyn FnMut(Offender) -> Result<()>;

/// Where an offender is.
#[derive(Clone, Copy)]
pub enum Shape<'a> {
    Nowhere,
    Point(Point),
    Edges(&'a [EdgeIx]),
    Lines(&'a [&'a [Point]]),
}

pub struct Inspector<'a> {
    pub network: &'a Network,
    pub roads: &'a Roads<'a>,
    pub road_ids: RoadIds<'a>,
    pub watch: &'a Watch<'a>,
    /// `None` to send warnings.
    pub sink: Option<Sink<'a>>,
    /// [`Self::metres_per_unit`], once it has been looked up.
    pub unit: OnceCell<Option<f64>>,
}

impl<'a> Inspector<'a> {
    pub fn of(&Query { layers, roads, road_ids, watch, .. }: &Query<'a>, sink: Option<Sink<'a>>) -> Self {
        Self { network: layers.network, roads, road_ids, watch, sink, unit: OnceCell::new() }
    }

    pub fn is_listing(&self) -> bool {
        self.sink.is_some()
    }

    /// Warns of a problem of a table, unless the statement has been warned of it.
    pub fn warn(&self, problem: Problem, table: &Table, report: &Report) {
        self.topic(problem.into(), &table.relation.name).tell(Level::Warning, report);
    }

    pub fn topic<'t>(&'t self, kind: &'t str, table: &'t str) -> Topic<'t> {
        Topic { network: &self.network.stored.name, kind, table }
    }

    /// Tells of a problem of a whole table. Its row has the warning's words, since many clients hide warnings.
    pub fn tell(&mut self, problem: Problem, table: &Table, report: Report) -> Result<()> {
        if !self.is_listing() {
            self.warn(problem, table, &report);
            return Ok(());
        }
        let (initial, rest) = report.message.split_at(1);
        let message = Some(format!("{}{rest}.", initial.to_uppercase()));
        let words: Vec<String> = [message, report.detail, report.hint].into_iter().flatten().collect();
        self.list(problem.into(), table, None, &words.join(" "), Shape::Nowhere)
    }

    pub fn list(&mut self, problem: &str, table: &Table, id: Option<Id>, detail: &str, shape: Shape) -> Result<()> {
        let (coordinates, mut bytes) = (self.roads.topology.lines.coordinates(), Vec::new());
        match (shape, coordinates) {
            (Shape::Point(point), Some(coordinates)) if point.iter().all(|value| value.is_finite()) => {
                wkb::write_point(point, coordinates.srid, &mut bytes)?;
            }
            (Shape::Edges(edges), Some(_)) => self.roads.topology.lines.write(edges, &mut bytes, self.watch)?,
            (Shape::Lines(lines), Some(coordinates)) => {
                wkb::write_lines(lines.iter().copied(), coordinates.srid, &mut bytes)?
            }
            _ => {}
        }
        let (table, ewkb) = (table.relation.oid, Some(bytes.as_slice()).filter(|bytes| !bytes.is_empty()));
        self.sink.as_mut().map_or(Ok(()), |sink| sink(Offender { problem, table, id, detail, ewkb }))
    }

    /// Lists an edge of the roads.
    pub fn list_edges(&mut self, problem: Problem, edge: EdgeIx, detail: &str, shape: Shape) -> Result<()> {
        let id = self.road_ids.name(self.roads.topology.edge_name(edge)).id;
        self.list(problem.into(), &self.network.edges, id, detail, shape)
    }

    pub fn edge_in_words(&self, edge: EdgeIx) -> String {
        self.road_ids.name(self.roads.topology.edge_name(edge)).to_string()
    }

    /// Whether the load's `columns` has this key for the edges, if only to say that there is no such column.
    pub fn is_given(&self, field: Field) -> bool {
        self.network.stored.definition.given.of(Role::Edges).0.contains_key(&field)
    }

    pub fn unread_columns(&self) -> Vec<Column> {
        let (edges, mut columns) = (&self.network.edges, self.network.edges.relation.columns());
        columns.retain(|column| edges.columns().all(|read| read.number != column.number));
        columns
    }

    /// Runs `read`, which reads more of the edges than a build does: as a build would, or for `brknn_check` as the caller.
    /// `None` if PostgreSQL refuses, as it does a column that the role may not read.
    pub fn look<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        let network = self.network;
        dry_run(|| Some(if self.is_listing() { read() } else { network.as_owner(&network.edges, read) })).transpose()
    }

    /// A distance in the unit of `max_snap_distance`, to three or more digits, with that unit.
    pub fn length_in_words(&self, length: f64) -> String {
        let decimals = if length > 0.0 { (2.0 - length.log10().floor()).max(0.0) } else { 0.0 };
        let rounded: f64 = format!("{length:.*}", decimals as usize).parse().unwrap_or(length);
        let is_in_metres = self.metres_per_unit() == Some(1.0);
        format!("{rounded} {}", if is_in_metres { "m" } else { "in the coordinates' unit" })
    }

    pub fn gap_in_words(&self, gap: &Gap) -> String {
        self.length_in_words(gap.ground_width(&self.roads.topology))
    }

    /// The metres on the ground in the unit of `max_snap_distance`, if that is known and the same everywhere.
    pub fn metres_per_unit(&self) -> Option<f64> {
        let coordinates = self.roads.topology.lines.coordinates()?;
        let look_up = || {
            let postgis = PostGis::find().ok()?;
            postgis
                .metres_per_unit(coordinates.srid)
                .ok()?
                .filter(|_| postgis.is_cylindrical(coordinates.srid).is_ok_and(|is| !is))
        };
        *self.unit.get_or_init(|| match coordinates.srid {
            _ if coordinates.geographic || coordinates.is_web_mercator() => Some(1.0),
            0 => None,
            _ => dry_run(look_up),
        })
    }
}
