//! The program `brknn-osm`, on invented extracts and on real ones.

mod bad_input;
mod database;
mod extracts;
mod map;
mod roads;
mod signs;
mod turns;

use std::path::Path;
use std::process::{Command, Output, Stdio};

use brknn_harness::{Cluster, Db, Server, skipped};

/// Whether `brknn-osm` is on the PATH. If not, the test says that it is skipped.
pub fn has_importer() -> Option<()> {
    importer().arg("--version").output().map_or_else(|_| skipped("brknn-osm is not built"), |_| Some(()))
}

fn importer() -> Command {
    Command::new("brknn-osm")
}

/// A cluster whose database has PostGIS and nothing else.
fn gis() -> Option<(Cluster, Db)> {
    has_importer().and(Server::current().has(&["postgis"]))?;
    let cluster = Cluster::roomy();
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION postgis");
    Some((cluster, db))
}

fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

/// Runs `brknn-osm … | psql`, and returns what psql said on standard error: `Ok` if both succeeded.
fn try_import(cluster: &Cluster, extract: &Path, arguments: &[&str]) -> Result<String, String> {
    let mut writer =
        importer().arg(extract).args(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let psql = cluster.client("psql").arg("-X").stdin(writer.stdout.take().unwrap()).output().unwrap();
    let writer = writer.wait_with_output().unwrap();
    assert!(!errors(&writer).contains("panicked"), "{}", errors(&writer));
    if psql.status.success() && writer.status.success() {
        Ok(errors(&psql))
    } else {
        Err(errors(&psql) + &errors(&writer))
    }
}

#[track_caller]
fn import(cluster: &Cluster, extract: &Path, arguments: &[&str]) -> String {
    try_import(cluster, extract, arguments).unwrap_or_else(|errors| panic!("the import failed:\n{errors}"))
}
