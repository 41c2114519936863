//! Reads and checks the arguments that several functions have.

use brknn_engine::Question;

use crate::catalog::mapping::{Mapping, Names};
use crate::columns::Role;
use crate::error::{Error, Result, Warning, about_network};
use crate::extension::{Extension, Release};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::Oid;
use crate::pg::call::arguments::Arguments;
use crate::pg::output::Rows;
use crate::query::stats;
use crate::settings;

pub fn network_name(arguments: &Arguments) -> Result<String> {
    arguments.text("network")?.ok_or(Error::NullArgument("network"))
}

/// Resets `brknn_stats()` and opens the network.
pub fn network(arguments: &Arguments) -> Result<Network> {
    stats::record(stats::Stats::default());
    Network::open(&network_name(arguments)?)
}

pub fn distance(arguments: &Arguments, argument: &'static str) -> Result<Option<f64>> {
    match arguments.number(argument)? {
        Some(value) if value < 0.0 || value.is_nan() => {
            Err(Error::OutOfRange { argument, value: value.to_string(), range: "0 or more" })
        }
        distance => Ok(distance),
    }
}

/// Reads `k` and `max_distance`. There is no question if `k` is NULL.
pub fn question(arguments: &Arguments) -> Result<Option<Question>> {
    let max_distance = distance(arguments, "max_distance")?;
    match arguments.integer("k")? {
        Some(k @ 1..) => Ok(Some(Question { k: k as usize, max_distance, ablations: settings::ablations() })),
        Some(k) => Err(Error::OutOfRange { argument: "k", value: k.to_string(), range: "1 or more" }),
        None => Ok(None),
    }
}

/// Warns of a NULL `k` beside a `max_distance`, which looks as if it asked for everything within that distance.
pub fn warn_of_null_k(arguments: &Arguments, function: &str, rows: &Rows) -> Result<()> {
    if arguments.is_null("k")? && !arguments.is_null("max_distance")? {
        let function = format!("{function}{}", if rows.has_text_ids() { "_text" } else { "" });
        about_network(&network_name(arguments)?, || Warning::NullK(&function).send());
    }
    Ok(())
}

pub fn mapping(arguments: &Arguments, roles: &[Role]) -> Result<Mapping> {
    let mapping = Mapping::parse(arguments.text("columns")?.as_deref(), roles)?;
    if let Some(what) = mapping.0.values().find_map(Names::unreleased) {
        Extension::current()?.require(Release::V1_2, what)?;
    }
    Ok(mapping)
}

/// The arguments that all queries about objects share.
pub struct AboutObjects {
    pub question: Option<Question>,
    pub network: Network,
    pub mapping: Mapping,
    other_table: Option<Oid>,
}

impl AboutObjects {
    pub fn read(arguments: &Arguments) -> Result<Self> {
        Ok(Self {
            question: question(arguments)?,
            mapping: mapping(arguments, &Role::PER_CALL)?,
            other_table: arguments.oid("objects")?,
            network: network(arguments)?,
        })
    }

    /// The objects, for a call in which each counts as its weight.
    pub fn weighed_objects(&self) -> Result<Table> {
        self.network.weighed_objects(self.other_table, &self.mapping)
    }

    pub fn objects(&self) -> Result<Table> {
        self.network.objects(self.other_table, &self.mapping.of(Role::Objects))
    }
}
