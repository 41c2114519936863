//! Errors about single values, and the views and statements that hints offer.

use crate::columns::Field;
use crate::error::{Error, ValueError, ValueProblem, View, function};
use crate::extension::Release;
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::catalog::names;
use crate::pg::value::text::{decode, from_field, quote_identifier, quote_literal, to_field};

/// As much of a value as a message shows.
pub fn shown(value: &[u8]) -> String {
    const MAX_BYTES: usize = 60;
    if value.len() <= MAX_BYTES {
        return decode(value);
    }
    // Only at an ASCII byte is a cut safe in every encoding.
    let end = value[..MAX_BYTES].iter().rposition(u8::is_ascii).unwrap_or(0);
    format!("{}...", decode(&value[..end]))
}

#[cold]
pub fn error(table: &Table, field: Field, row: Option<String>, problem: ValueProblem) -> Error {
    let column = table.column(field).map(|column| column.name.clone()).unwrap_or_default();
    Error::Value(Box::new(ValueError { table: table.name(), column, row, problem }))
}

/// A view of all of the table's columns, with expressions in place of some, and of the rows that meet `conditions`.
pub fn view(table: &Table, suffix: &str, expressions: &[(Field, String)], conditions: &[String]) -> View {
    let columns = table.relation.columns();
    let expression = |name: &str| {
        let replaced =
            expressions.iter().find(|(field, _)| table.column(*field).is_some_and(|column| column.name == name));
        let name = quote_identifier(name);
        replaced.map_or_else(|| name.clone(), |(_, expression)| format!("{expression} AS {name}"))
    };
    let mut list: Vec<String> = columns.iter().map(|column| expression(&column.name)).collect();
    // A view has no primary key by which its id would be found.
    if let Some(id) = table.column(Field::Id).filter(|_| columns.iter().all(|column| column.name != Field::Id.key())) {
        list.push(format!("{} AS id", quote_identifier(&id.name)));
    }
    let filter = if conditions.is_empty() { String::new() } else { format!(" WHERE {}", conditions.join(" AND ")) };
    let query = format!("SELECT {} FROM {}{filter}", list.join(", "), table.name());
    View { role: table.role, name: view_name(table, suffix), query }
}

/// A quoted name for a view of `table` that no relation on the search path has, also after PostgreSQL has cut it short.
pub fn view_name(table: &Table, suffix: &str) -> String {
    const MAX_STEM: usize = 44;
    let (_, name) = names::relation_name(table.relation.oid).unwrap_or_default();
    let stem = from_field(&to_field::<MAX_STEM>(&name));
    let names = (1..).map(|n| if n == 1 { format!("{stem}_{suffix}") } else { format!("{stem}_{suffix}_{n}") });
    quote_identifier(&names.into_iter().find(|name| names::relation_on_search_path(name).is_none()).unwrap_or_default())
}

/// `statement` calls a function that 1.0.0's SQL lacks.
pub fn after_update(network: &Network, statement: String) -> String {
    after_update_to(Release::V1_1, network, statement)
}

/// `statement` has a key or an option that came with 1.2.0.
pub fn after_update_to_1_2(network: &Network, statement: String) -> String {
    after_update_to(Release::V1_2, network, statement)
}

fn after_update_to(release: Release, network: &Network, statement: String) -> String {
    if network.extension.has(release) { statement } else { format!("ALTER EXTENSION brknn UPDATE;\n{statement}") }
}

/// Lists the rows of `brknn_check` that meet a condition.
pub fn check_statement(network: &Network, condition: &str) -> String {
    let name = quote_literal(&network.stored.name);
    after_update(network, format!("SELECT * FROM {}({name}) WHERE {condition};", function("brknn_check")))
}
