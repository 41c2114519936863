//! Pieces of the statements that hints give. Each statement has a line of its own, so that it can be copied whole.

use crate::pg::names;
use crate::pg::text::quote_literal;

/// One of brknn's functions, as this session can call it.
pub fn function(name: &str) -> String {
    format!("{}{name}", names::prefix_of("brknn"))
}

pub fn refresh_statement(network: &str) -> String {
    format!("SELECT {}({});", function("brknn_refresh"), quote_literal(network))
}

pub fn alter_statement(network: &str, options: impl ToString) -> String {
    format!("SELECT {}({}, {});", function("brknn_alter"), quote_literal(network), quote_literal(&options.to_string()))
}
