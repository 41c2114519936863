//! Looks for what may make a network's answers wrong.
//!
//! Each search serves two callers. A load or a query sends one warning for each kind of problem, with a count and a
//! remedy. `brknn_check` gets a row for each offender instead.

mod costs;
mod cures;
mod objects;
mod places;
mod privileges;
mod remedies;
mod roads;

use brknn_engine::{EdgeIx, Point, Roads, Watch, wkb};

pub use self::cures::with_remedy;
use super::Query;
use crate::cache::progress;
use crate::error::{Problem, Result, Topic};
use crate::layers::{BuildReport, Layers};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::id::Id;
use crate::pg::report::{Level, Report};
use crate::pg::{Oid, guc};
use crate::read::{LeftOut, RoadIds};

/// A row of `brknn_check`.
pub struct Offender<'a> {
    pub problem: &'a str,
    pub table: Oid,
    pub id: Option<Id<'a>>,
    pub detail: &'a str,
    pub ewkb: Option<&'a [u8]>,
}

type Sink<'a> = &'a mut dyn FnMut(Offender) -> Result<()>;

/// Where an offender is.
#[derive(Clone, Copy)]
enum Shape<'a> {
    Nowhere,
    Point(Point),
    Edges(&'a [EdgeIx]),
    Lines(&'a [&'a [Point]]),
}

struct Inspector<'a> {
    network: &'a Network,
    roads: Roads<'a>,
    road_ids: RoadIds<'a>,
    watch: &'a Watch<'a>,
    /// `None` to send warnings.
    sink: Option<Sink<'a>>,
}

/// Why a network is stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    Load,
    /// A refresh or a change of options, which does not say again what the load concluded.
    Rebuild,
}

/// Sends the warnings of a load, a refresh or a change of options.
pub fn warn_of_network(layers: &Layers, report: &mut BuildReport, occasion: Occasion) -> Result<()> {
    guc::without_jit(|| {
        progress::reported(&layers.network.stored.name, "roads", |watch| {
            let (roads, road_ids) = (layers.roads()?, RoadIds::open(layers.road_lease.bytes())?);
            let mut inspector = Inspector { network: layers.network, roads, road_ids, watch, sink: None };
            if occasion == Occasion::Load {
                inspector.tell_conclusions(report)?;
            }
            inspector.inspect_roads(report.roads.turned_lines > 0)?;
            inspector.warn_of_places(&mut report.left_out, &[])?;
            inspector.writers_privilege()?;
            inspector.sample_tables()
        })
    })
}

impl<'a> Query<'a> {
    fn inspector<'i>(&self, sink: Option<Sink<'i>>) -> Inspector<'i>
    where
        'a: 'i,
    {
        Inspector { network: self.layers.network, roads: self.roads, road_ids: self.road_ids, watch: self.watch, sink }
    }

    /// Sends the warnings of a query that has read `tables`.
    pub(super) fn warn(&mut self, tables: &[&Table]) -> Result<()> {
        let mut inspector = self.inspector(None);
        inspector.no_roads()?;
        inspector.warn_of_places(&mut self.report.left_out, tables)
    }

    /// Gives `sink` every offender in the network's tables, which are read as the caller.
    pub fn check(&mut self, objects: Option<&Table>, mut sink: impl FnMut(Offender) -> Result<()>) -> Result<()> {
        let (network, mut inspector) = (self.layers.network, self.inspector(Some(&mut sink)));
        inspector.inspect_roads(false)?;
        inspector.list_odd_edges()?;
        inspector.list_blind_spot()?;
        inspector.writers_privilege()?;
        let facilities = self.objects(&network.facilities)?;
        inspector.list_places(&facilities)?;
        inspector.empty_position(&network.facilities)?;
        if let Some(table) = objects {
            let objects = self.objects(table)?.weighed();
            inspector.list_places(&objects)?;
            inspector.empty_position(table)?;
            inspector.list_repeated_ids(&objects)?;
            inspector.list_unusable_index(table)?;
        }
        // The rows say all that a rebuild in this call would warn of.
        self.report.left_out = LeftOut::default();
        Ok(())
    }
}

impl Inspector<'_> {
    fn is_listing(&self) -> bool {
        self.sink.is_some()
    }

    /// Warns of a problem of a table, unless the statement has been warned of it.
    fn warn(&self, problem: Problem, table: &Table, report: &Report) {
        self.topic(problem.into(), &table.relation.name).tell(Level::Warning, report);
    }

    fn topic<'t>(&'t self, kind: &'t str, table: &'t str) -> Topic<'t> {
        Topic { network: &self.network.stored.name, kind, table }
    }

    /// Tells of a problem of a whole table. Its row has the warning's words, since many clients hide warnings.
    fn tell(&mut self, problem: Problem, table: &Table, report: Report) -> Result<()> {
        if !self.is_listing() {
            self.warn(problem, table, &report);
            return Ok(());
        }
        let (initial, rest) = report.message.split_at(1);
        let message = Some(format!("{}{rest}.", initial.to_uppercase()));
        let words: Vec<String> = [message, report.detail, report.hint].into_iter().flatten().collect();
        self.list(problem.into(), table, None, &words.join(" "), Shape::Nowhere)
    }

    fn list(&mut self, problem: &str, table: &Table, id: Option<Id>, detail: &str, shape: Shape) -> Result<()> {
        let (coordinates, mut bytes) = (self.roads.coordinates(), Vec::new());
        match (shape, coordinates) {
            (Shape::Point(point), Some(coordinates)) if point.iter().all(|value| value.is_finite()) => {
                wkb::write_point(point, coordinates.srid, &mut bytes)?;
            }
            (Shape::Edges(edges), Some(_)) => self.roads.write_lines(edges, &mut bytes, self.watch)?,
            (Shape::Lines(lines), Some(coordinates)) => {
                wkb::write_lines(lines.iter().copied(), coordinates.srid, &mut bytes)?
            }
            _ => {}
        }
        let (table, ewkb) = (table.relation.oid, Some(bytes.as_slice()).filter(|bytes| !bytes.is_empty()));
        self.sink.as_mut().map_or(Ok(()), |sink| sink(Offender { problem, table, id, detail, ewkb }))
    }

    /// Lists an edge of the roads.
    fn list_edges(&mut self, problem: Problem, edge: EdgeIx, detail: &str, shape: Shape) -> Result<()> {
        let id = self.road_ids.name(self.roads.edge_name(edge)).id;
        self.list(problem.into(), &self.network.edges, id, detail, shape)
    }

    fn edge_in_words(&self, edge: EdgeIx) -> String {
        self.road_ids.name(self.roads.edge_name(edge)).to_string()
    }

    /// A length on the map, to three or more digits, with its unit.
    fn length_in_words(&self, length: f64) -> String {
        let decimals = if length > 0.0 { (2.0 - length.log10().floor()).max(0.0) } else { 0.0 };
        let rounded: f64 = format!("{length:.*}", decimals as usize).parse().unwrap_or(length);
        let coordinates = self.roads.coordinates().unwrap_or_default();
        format!(
            "{rounded} {}",
            if coordinates.geographic || self.is_in_metres() { "m" } else { "in the coordinates' unit" }
        )
    }
}
