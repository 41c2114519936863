//! What has been released stays as it is, and everything agrees on the version.

use std::process::Command;

use brknn_harness::{Cluster, Db, read_source, run, source};

use crate::grid;

const VERSION: &str = env!("CARGO_PKG_VERSION");

const MEMBERS: &str =
    "SELECT * FROM pg_depend WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'brknn')";

#[test]
fn released_scripts_are_frozen() {
    let frozen = read_source("sql/frozen.sha256");
    let changed = Command::new("sha256sum")
        .args(["--check", "--quiet", "frozen.sha256"])
        .current_dir(source("sql"))
        .output()
        .unwrap();
    assert!(
        changed.status.success(),
        "a released script has changed. Add a version and an upgrade script instead; see CONTRIBUTING.md"
    );
    for script in run(Command::new("ls").arg(source("sql"))).lines().filter(|name| name.ends_with(".sql")) {
        // The scripts that lead to this version stay open to change until it is released.
        if script.ends_with(&format!("--{VERSION}.sql")) {
            continue;
        }
        assert!(frozen.contains(script), "{script} is not in sql/frozen.sha256");
    }
}

#[test]
fn every_file_names_the_same_version() {
    let meta: serde_json::Value = serde_json::from_str(&read_source("META.json")).unwrap();
    assert_eq!([&meta["version"], &meta["provides"]["brknn"]["version"]], [VERSION; 2]);
    let script = format!("sql/brknn--{VERSION}.sql");
    assert_eq!(meta["provides"]["brknn"]["file"], script);
    assert!(read_source("src/lib.rs").contains(&script));
    assert!(read_source("osm/Cargo.toml").contains(&format!("\nversion = \"{VERSION}\"")));
    assert!(read_source("brknn.control").contains(&format!("default_version = '{VERSION}'")));
}

#[test]
fn the_script_declares_exactly_what_the_library_exports() {
    let (_cluster, mut db) = grid::unloaded();
    let code = read_source("src/functions/mod.rs");
    let mut exported: Vec<&str> = code.lines().filter_map(|line| Some(line.split_once(" => ")?.0.trim())).collect();
    exported.sort_unstable();
    assert_eq!(db.lines("SELECT DISTINCT prosrc FROM pg_proc WHERE probin = '$libdir/brknn' ORDER BY 1"), exported);
}

fn definitions(db: &mut Db) -> Vec<String> {
    db.lines(&format!(
        "SELECT pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::text),
                (SELECT pg_get_functiondef(oid) || coalesce(proacl::text, '') FROM pg_proc WHERE oid = objid),
                ARRAY(SELECT attname || ' ' || format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = objid ORDER BY attnum)
         FROM ({MEMBERS}) members ORDER BY 1"
    ))
}

#[test]
fn each_version_updates_to_what_a_new_install_has() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION brknn");
    let expected = definitions(&mut db);
    for version in db.lines("SELECT version FROM pg_available_extension_versions WHERE name = 'brknn'") {
        db.run(&format!(
            "DROP EXTENSION brknn; CREATE EXTENSION brknn VERSION '{version}'; ALTER EXTENSION brknn UPDATE"
        ));
        assert_eq!(definitions(&mut db), expected, "from {version}");
    }
}

#[test]
fn every_object_has_a_comment() {
    let (_cluster, mut db) = grid::unloaded();
    let uncommented = format!(
        "SELECT pg_describe_object(classid, objid, 0) FROM ({MEMBERS}) members WHERE obj_description(objid, classid::regclass::text) IS NULL
         AND objid NOT IN (SELECT oid FROM pg_type WHERE typrelid <> 0 OR typelem <> 0)"
    );
    assert_eq!(db.lines(&uncommented), [""; 0]);
}

/// Users' programs, views and grants name exact signatures.
#[test]
fn each_releases_functions_keep_their_signatures_and_get_no_overloads() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    let signatures = format!(
        "SELECT proname, pg_get_function_arguments(oid), pg_get_function_result(oid)
         FROM pg_proc JOIN ({MEMBERS}) members ON objid = oid"
    );
    db.run("CREATE EXTENSION brknn");
    let current = db.lines(&signatures);
    assert_eq!(db.lines(&format!("SELECT proname FROM ({signatures}) s GROUP BY 1 HAVING count(*) > 1")), [""; 0]);
    for version in db.lines("SELECT version FROM pg_available_extension_versions WHERE name = 'brknn'") {
        let released =
            db.lines(&format!("DROP EXTENSION brknn; CREATE EXTENSION brknn VERSION '{version}'; {signatures}"));
        assert!(released.len() > 10);
        assert_eq!(released.iter().find(|signature| !current.contains(signature)), None, "{version}");
    }
}

/// A user's wrappers often have the names of the functions that they wrap.
#[test]
fn overloads_of_every_function_block_no_install_and_no_update() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION brknn");
    let (expected, versions) =
        (definitions(&mut db), db.lines("SELECT version FROM pg_available_extension_versions WHERE name = 'brknn'"));
    let mut names = db.lines(&format!("SELECT proname FROM pg_proc JOIN ({MEMBERS}) members ON objid = oid"));
    names.extend(["brknn_free_released_layers", "brknn_free_layers_of_1_1"].map(String::from));
    let each = |statement: &str| names.iter().map(|name| statement.replace('@', name)).collect::<String>();
    for version in versions {
        db.run(&format!(
            "{} DROP EXTENSION brknn; CREATE EXTENSION brknn VERSION '{version}'; {} ALTER EXTENSION brknn UPDATE",
            each("DROP FUNCTION IF EXISTS @(date);"),
            each("CREATE FUNCTION @(date) RETURNS int RETURN 1;")
        ));
        assert_eq!(definitions(&mut db), expected, "from {version}");
    }
    db.run("DROP EXTENSION brknn; CREATE EXTENSION brknn");
    assert_eq!(definitions(&mut db), expected);
}

#[test]
fn an_overload_that_blocks_the_released_update_is_renamed_for_it() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION brknn VERSION '1.0.0'; CREATE FUNCTION brknn_batch(bigint, int) RETURNS int RETURN 1");
    let update = "ALTER EXTENSION brknn UPDATE TO '1.1.0'";
    let message = db.error(update).message().to_owned();
    assert!(read_source("docs/troubleshooting.md").contains(&message), "{message}");
    db.run(&format!("ALTER FUNCTION brknn_batch(bigint, int) RENAME TO mine; {update}"));
}
