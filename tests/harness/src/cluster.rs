//! A cluster of its own for each test, on a Unix socket in its data folder.

use std::fs;
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::Command;

use crate::server::{Server, new_folder};
use crate::{Db, run, wait_until};

/// A test fails if its server logs any of these, unless it expects that line.
const SIGNS_OF_TROUBLE: [&str; 9] = [
    "XX000 ERROR",
    "XX000 FATAL",
    "PANIC",
    "terminated by signal",
    "reference leak",
    "was not closed",
    "non-empty SPI",
    "still active",
    "with no way to fail",
];

pub struct Cluster {
    pub server: Server,
    pub folder: PathBuf,
    expected: Option<&'static str>,
}

impl Cluster {
    pub fn start() -> Self {
        Self::with(&[])
    }

    /// A cluster for large networks. Its shared memory is in its own folder, since a container's `/dev/shm` is small.
    pub fn roomy() -> Self {
        Self::with(&["dynamic_shared_memory_type = mmap"])
    }

    /// Starts a cluster with these lines in `postgresql.conf`.
    pub fn with(settings: &[&str]) -> Self {
        let cluster = Server::current().create();
        cluster.configure(settings);
        cluster.control("start");
        cluster
    }

    pub(crate) fn at(server: Server, folder: PathBuf) -> Self {
        let cluster = Self { server, folder, expected: None };
        let socket = format!("unix_socket_directories = '{}'", cluster.folder.display());
        cluster.configure(&[
            &socket,
            "listen_addresses = ''",
            "port = 5432",
            "fsync = off",
            "log_line_prefix = '%p %e '",
        ]);
        cluster
    }

    fn configure(&self, settings: &[&str]) {
        let mut file = fs::OpenOptions::new().append(true).open(self.folder.join("postgresql.conf")).unwrap();
        writeln!(file, "{}", settings.join("\n")).unwrap();
    }

    /// Runs `pg_ctl` with `start`, `stop`, `restart`, `reload` or `promote`.
    pub fn control(&self, action: &str) {
        run(self.pg_ctl(action).args(["-m", "fast", "-l"]).arg(self.folder.join("server.log")));
    }

    /// Starts the server through a program that runs the rest of its arguments.
    pub fn start_through(&self, wrapper: &mut Command) {
        let owner = fs::metadata(&self.folder).unwrap();
        wrapper.current_dir(&self.folder).arg("setpriv").arg(format!("--reuid={}", owner.uid()));
        run(wrapper.arg(self.server.bin.join("pg_ctl")).args(["start", "-D", ".", "-l", "server.log"]));
    }

    /// Runs a script that may have psql's own commands, and returns what it prints.
    pub fn psql(&self, database: &str, script: &str) -> String {
        let file = self.folder.join("script.sql");
        fs::write(&file, script).unwrap();
        run(self.client("psql").args(["-XqAt", "-v", "ON_ERROR_STOP=1", "-d", database, "-f"]).arg(file))
    }

    fn pg_ctl(&self, action: &str) -> Command {
        let mut command = self.server.tool("pg_ctl");
        command.args([action, "-D"]).arg(&self.folder);
        command
    }

    /// A client program that connects to this cluster.
    pub fn client(&self, name: &str) -> Command {
        let mut command = self.server.tool(name);
        command.env("PGHOST", &self.folder).env("PGUSER", "postgres").env("PGDATABASE", "postgres");
        command
    }

    /// The settings that reach the database `postgres`, for libpq.
    pub fn address(&self) -> String {
        format!("host={} port=5432 user=postgres dbname=postgres", self.folder.display())
    }

    pub fn connect(&self) -> Db {
        self.connect_to("postgres", "postgres")
    }

    pub fn connect_to(&self, database: &str, user: &str) -> Db {
        Db::connect(&self.folder, database, user).unwrap()
    }

    /// Connects once the server takes connections again.
    pub fn reconnect(&self) -> Db {
        let mut db = None;
        wait_until("the server is up", || {
            db = Db::connect(&self.folder, "postgres", "postgres").ok();
            db.is_some()
        });
        db.unwrap()
    }

    /// A running hot standby of this cluster.
    pub fn standby(&self) -> Self {
        let folder = new_folder();
        run(self.client("pg_basebackup").args(["-R", "--checkpoint=fast", "--no-sync", "-D"]).arg(&folder));
        for copied in [".s.PGSQL.5432.lock", "server.log"] {
            fs::remove_file(folder.join(copied)).unwrap();
        }
        let standby = Self::at(self.server.clone(), folder);
        standby.control("start");
        standby
    }

    /// Lines of the log that have these words are no sign of trouble.
    pub fn expect_in_log(&mut self, words: &'static str) {
        self.expected = Some(words);
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.folder.join("server.log")).unwrap_or_default()).into_owned()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let log = self.log();
        // It may have been stopped already.
        let _ = self.pg_ctl("stop").args(["-m", "immediate"]).output();
        let _ = fs::remove_dir_all(&self.folder);
        let is_expected = |line: &str| self.expected.is_some_and(|words| line.contains(words));
        let trouble =
            log.lines().find(|line| SIGNS_OF_TROUBLE.iter().any(|sign| line.contains(sign)) && !is_expected(line));
        if std::thread::panicking() {
            let lines: Vec<&str> = log.lines().collect();
            eprintln!("The server's log ends:\n{}", lines[lines.len().saturating_sub(12)..].join("\n"));
        } else if let Some(line) = trouble {
            panic!("the server logged: {line}");
        }
    }
}
