//! One connection.

use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex};

use brknn_oracle::{Row, sorted};
use postgres::error::DbError;
use postgres::types::FromSqlOwned;
use postgres::{Client, Config, NoTls, SimpleQueryMessage};

pub struct Db {
    pub client: Client,
    notices: Arc<Mutex<Vec<DbError>>>,
}

#[track_caller]
fn or_panic<T>(sql: &str, outcome: Result<T, postgres::Error>) -> T {
    match outcome {
        Ok(value) => value,
        Err(error) => {
            panic!("{sql}\nfailed: {}", error.as_db_error().map_or_else(|| error.to_string(), DbError::to_string))
        }
    }
}

impl Db {
    pub fn connect(socket_folder: &Path, database: &str, user: &str) -> Result<Self, postgres::Error> {
        let notices: Arc<Mutex<Vec<DbError>>> = Arc::default();
        let (mut config, sink) = (Config::new(), notices.clone());
        config.host_path(socket_folder).dbname(database).user(user);
        config.notice_callback(move |notice| sink.lock().unwrap().push(notice));
        Ok(Self { client: config.connect(NoTls)?, notices })
    }

    #[track_caller]
    pub fn run(&mut self, sql: &str) {
        or_panic(sql, self.client.batch_execute(sql));
    }

    #[track_caller]
    pub fn query(&mut self, sql: &str) -> Vec<postgres::Row> {
        or_panic(sql, self.client.query(sql, &[]))
    }

    #[track_caller]
    pub fn one<T: FromSqlOwned>(&mut self, sql: &str) -> T {
        or_panic(sql, self.client.query_one(sql, &[])).get(0)
    }

    /// The rows as `psql -A` prints them, with NULL spelt out.
    #[track_caller]
    pub fn lines(&mut self, sql: &str) -> Vec<String> {
        or_panic(sql, self.try_lines(sql))
    }

    pub fn try_lines(&mut self, sql: &str) -> Result<Vec<String>, postgres::Error> {
        let line = |message: &SimpleQueryMessage| {
            let SimpleQueryMessage::Row(row) = message else { return None };
            Some((0..row.len()).map(|column| row.get(column).unwrap_or("NULL")).collect::<Vec<_>>().join("|"))
        };
        Ok(self.client.simple_query(sql)?.iter().filter_map(line).collect())
    }

    /// [`Self::lines`], joined by spaces.
    #[track_caller]
    pub fn text(&mut self, sql: &str) -> String {
        self.lines(sql).join(" ")
    }

    /// Rows of facility, object and distance, in order.
    #[track_caller]
    pub fn pairs(&mut self, sql: &str) -> Vec<Row> {
        sorted(self.query(sql).iter().map(|row| (row.get(0), row.get(1), row.get(2))).collect())
    }

    #[track_caller]
    pub fn error(&mut self, sql: &str) -> DbError {
        match self.client.batch_execute(sql) {
            Ok(()) => panic!("{sql}\ndid not fail"),
            Err(error) => error.as_db_error().unwrap_or_else(|| panic!("{sql}\nlost the connection: {error}")).clone(),
        }
    }

    /// The notices and warnings since the last call, with their details and hints.
    pub fn notices(&mut self) -> Vec<String> {
        self.notices.lock().unwrap().drain(..).map(|notice| notice.to_string()).collect()
    }

    /// Copies lines of comma-separated values into a table.
    #[track_caller]
    pub fn copy(&mut self, table: &str, lines: impl IntoIterator<Item = String>) {
        let sql = format!("COPY {table} FROM STDIN (FORMAT csv)");
        let mut writer = or_panic(&sql, self.client.copy_in(&sql));
        lines.into_iter().for_each(|line| writeln!(writer, "{line}").unwrap());
        or_panic(&sql, writer.finish());
    }

    /// A value of `brknn_stats()`, as text.
    pub fn stat(&mut self, key: &str) -> String {
        self.text(&format!("SELECT brknn_stats() ->> '{key}'"))
    }

    pub fn pid(&mut self) -> i32 {
        self.one("SELECT pg_backend_pid()")
    }
}
