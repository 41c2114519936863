//! Each query and its `_text` twin are one function. Only the types of their ids differ.

use crate::error::{Result, Twin};
use crate::extension::Release;
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::output::Rows;
use crate::query::{self, Query};

/// Runs a query for the function `name` or for its twin, whichever `rows` belong to.
pub fn run(
    name: &'static str,
    network: &Network,
    tables: &[&Table],
    rows: &mut Rows,
    body: impl FnOnce(&mut Query, &mut Rows) -> Result<()>,
) -> Result<()> {
    let twin = of(name, network, rows);
    query::run(network, tables, |query| {
        query.twin = twin;
        body(query, rows)
    })
}

/// The twin to name in an error about an id that is no whole number. `None` if `rows` are the twin's own.
pub fn of(name: &'static str, network: &Network, rows: &Rows) -> Option<Twin> {
    (!rows.has_text_ids()).then(|| Twin { of: name, is_installed: network.extension.has(Release::V1_1) })
}
