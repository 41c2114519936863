//! Reads and checks the arguments that several functions have.

use brknn_engine::Question;

use crate::error::{Error, Result};
use crate::network::Network;
use crate::network::mapping::{Mapping, Role};
use crate::network::table::Table;
use crate::pg::Oid;
use crate::pg::row::Row;
use crate::query::{self, stats};

const MOST_K: i64 = 1000;

pub fn network_name(arguments: &Row, position: usize) -> Result<String> {
    arguments.text(position)?.ok_or(Error::NullArgument("network"))
}

/// Starts a query, which has done nothing yet whatever comes of it.
pub fn network(arguments: &Row, position: usize) -> Result<Network> {
    stats::record(stats::Stats::default());
    Network::open(&network_name(arguments, position)?)
}

pub fn distance(arguments: &Row, position: usize, argument: &'static str) -> Result<Option<f64>> {
    match arguments.number(position)? {
        Some(value) if value < 0.0 || value.is_nan() => {
            Err(Error::OutOfRange { argument, value: value.to_string(), range: "0 or more" })
        }
        distance => Ok(distance),
    }
}

/// `k` is every query's second argument. `None` if it is NULL.
pub fn question(arguments: &Row, max_distance: usize) -> Result<Option<Question>> {
    let max_distance = distance(arguments, max_distance, "max_distance")?;
    match arguments.integer(1)? {
        Some(k @ 1..=MOST_K) => Ok(Some(query::question(k as usize, max_distance))),
        Some(k) => Err(Error::OutOfRange { argument: "k", value: k.to_string(), range: "between 1 and 1000" }),
        None => Ok(None),
    }
}

pub fn mapping(arguments: &Row, position: usize, roles: &[Role]) -> Result<Mapping> {
    Mapping::parse(arguments.text(position)?.as_deref(), roles)
}

/// All but the first argument of the functions that read objects.
pub struct AboutObjects {
    pub question: Option<Question>,
    pub network: Network,
    pub mapping: Mapping,
    other_table: Option<Oid>,
}

impl AboutObjects {
    pub fn read(arguments: &Row) -> Result<Self> {
        Ok(Self {
            question: question(arguments, 4)?,
            mapping: mapping(arguments, 5, &Role::PER_CALL)?,
            other_table: arguments.oid(3),
            network: network(arguments, 2)?,
        })
    }

    pub fn objects(&self) -> Result<Table> {
        self.network.objects(self.other_table, &self.mapping.of(Role::Objects))
    }
}
