//! The words for a table that came from a CSV file with lines above its header.

use crate::pg::report::Report;

#[derive(Debug, Clone)]
pub struct Preamble {
    /// The first line is Excel's `sep=`, and not a title.
    pub is_separator: bool,
    /// How many lines are above the header, without the empty ones.
    pub lines: usize,
    pub database: String,
    pub schema: String,
    pub table: String,
}

impl Preamble {
    /// Adds the cause and its remedy to the error about the missing columns.
    pub(super) fn explain(&self, report: Report, columns: &str) -> Report {
        let first = if self.is_separator { "a sep= line" } else { "a title" };
        let [database, schema, table] =
            [(&self.database, "your_database"), (&self.schema, "your_schema"), (&self.table, "your_table")]
                .map(|(name, stand_in)| if needs_no_quotes(name) { name } else { stand_in });
        let Self { lines, .. } = self;
        report
            .detail(format!("{columns} It came from a CSV file whose first line was not the header, but {first}."))
            .hint(format!(
                "Import the file again without the lines above its header. In a shell, if it is called {table}.csv:\n\
                 awk '/[^\\r]/ {{ n++ }} n > {lines}' {table}.csv > {table}_rows.csv && \
                 ogr2ogr -overwrite -nln {schema}.{table} PG:dbname={database} {table}_rows.csv"
            ))
    }
}

/// Whether a shell, a connection string and GDAL all take the name as it is.
fn needs_no_quotes(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_')
}
