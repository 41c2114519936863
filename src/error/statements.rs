//! Pieces of the statements that hints give. Each statement has a line of its own, so that it can be copied whole.

use crate::columns::{Field, Role};
use crate::pg::catalog::system::prefix_of;
use crate::pg::value::text::quote_literal;

/// One of brknn's functions, as this session can call it.
pub fn function(name: &str) -> String {
    format!("{}{name}", prefix_of("brknn"))
}

pub fn refresh_statement(network: &str) -> String {
    format!("SELECT {}({});", function("brknn_refresh"), quote_literal(network))
}

pub fn alter_statement(network: &str, options: impl ToString) -> String {
    format!("SELECT {}({}, {});", function("brknn_alter"), quote_literal(network), quote_literal(&options.to_string()))
}

/// "a, b, c", cut short if there are many.
pub fn listed(items: &[impl AsRef<str>]) -> String {
    const MAX_SHOWN: usize = 40;
    let shown: Vec<&str> = items.iter().take(MAX_SHOWN).map(AsRef::as_ref).collect();
    match items.len() {
        0 => "none".into(),
        1..=MAX_SHOWN => shown.join(", "),
        count => format!("{} and {} more", shown.join(", "), count - MAX_SHOWN),
    }
}

pub fn mapping_example(role: Role, field: Field, name: &str) -> String {
    format!("columns => {}", quote_literal(&serde_json::json!({ role.key(): { field.key(): name } }).to_string()))
}
