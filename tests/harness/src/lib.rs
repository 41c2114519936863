//! Throw-away clusters and road data. Any failure is a panic, which fails the test or the benchmark.

#![forbid(unsafe_code)]

mod cluster;
mod db;
pub mod dimacs;
pub mod memory;
pub mod orlib;
mod server;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

pub use self::cluster::Cluster;
pub use self::db::Db;
pub use self::server::Server;

/// A path in the source tree.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

pub fn read_source(path: &str) -> String {
    std::fs::read_to_string(source(path)).unwrap()
}

/// A file under `BRKNN_DATA`, which is relative to the top of the source tree.
pub fn data(path: &str) -> Option<PathBuf> {
    let folder = std::env::var("BRKNN_DATA").ok().filter(|folder| !folder.is_empty());
    let file = source(&folder.or_else(|| skipped("BRKNN_DATA is not set"))?).join(path);
    assert!(file.exists(), "BRKNN_DATA has no {path}");
    Some(file)
}

/// Reports the running test as skipped, bypassing the capture of its output. `FORBID_SKIPS` fails it instead.
pub fn skipped<T>(reason: &str) -> Option<T> {
    assert!(std::env::var_os("FORBID_SKIPS").is_none(), "this test may not be skipped: {reason}");
    not_applicable(reason)
}

/// As [`skipped`], but never a failure: for a test that this server or machine cannot run whatever is installed.
pub fn not_applicable<T>(reason: &str) -> Option<T> {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    std::io::stderr().write_all(format!("skipped {test}: {reason}\n").as_bytes()).unwrap();
    None
}

/// The files under a folder of the source tree whose names end in `suffix`, as paths for [`source`].
pub fn source_files(folder: &str, suffix: &str) -> Vec<String> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(source(folder)).unwrap() {
        let path = format!("{folder}/{}", entry.unwrap().file_name().display());
        if source(&path).is_dir() {
            files.extend(source_files(&path, suffix));
        } else if path.ends_with(suffix) {
            files.push(path);
        }
    }
    files.sort();
    files
}

/// Runs a program that must succeed, and returns what it printed.
#[track_caller]
pub fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let [out, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
    assert!(output.status.success(), "{command:?} failed:\n{out}\n{errors}");
    out
}

/// Polls until `is_done`. The time limit only turns a hang into a failure; it measures nothing.
#[track_caller]
pub fn wait_until(what: &str, mut is_done: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !is_done() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}
