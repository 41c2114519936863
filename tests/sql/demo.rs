//! `make demo`, on its own town and on a user's files.

use std::path::{Path, PathBuf};
use std::process::Command;

use brknn_harness::{Server, data, read_source, run, source};

use crate::files::Shell;
use crate::openstreetmap::has_importer;
use crate::town;

fn command(variables: &[(&str, PathBuf)], map: &str) -> (Command, PathBuf) {
    let map = Path::new(&std::env::var("BRKNN_SCRATCH").unwrap()).join(map);
    let mut command = Command::new(source("scripts/demo"));
    command.arg("demo").env("MAP", &map).envs(variables.to_vec());
    (command, map)
}

/// What the demo prints, and its map.
fn demo(variables: &[(&str, PathBuf)], map: &str) -> (String, String) {
    let (mut command, map) = command(variables, map);
    (run(&mut command), std::fs::read_to_string(map).unwrap())
}

#[test]
fn the_demo_prints_rows_and_draws_the_readmes_map() {
    let Some(()) = Server::current().has(&["postgis"]) else { return };
    let (printed, map) = demo(&[], "town.svg");
    assert!(
        printed.contains("Time: ") && printed.contains("Salt & Pepper |") && printed.contains("town.svg"),
        "{printed}"
    );
    let shape =
        |svg: &str| ["<path", "<circle", "<title>site ", "Salt &amp; Pepper"].map(|mark| svg.matches(mark).count());
    assert_eq!(shape(&map), shape(&read_source("docs/images/town.svg")));
    assert_eq!(map.matches("<title>site ").count(), 3);
}

#[test]
fn the_demo_takes_an_extract_and_keeps_its_names_as_text() {
    let Some(()) = has_importer().and(Server::current().has(&["postgis"])) else { return };
    let (printed, map) = demo(&[("OSM", source("tests/sql/hamlet.osm"))], "hamlet.svg");
    assert!(printed.contains(r#"<script>O'Neil & "Sons" \ Café</script>"#), "{printed}");
    assert!(map.contains("&lt;script&gt;O'Neil &amp;") && !map.contains("<script") && map.contains("© OpenStreetMap"));
    let Some(monaco) = data("osm/monaco.osm.pbf") else { return };
    assert!(demo(&[("OSM", monaco)], "monaco.svg").1.matches("<path").count() > 60);
}

#[test]
fn the_demo_takes_any_files_that_gdal_reads() {
    let Some((cluster, _db)) = town::start() else { return };
    let Some(shell) = Shell::new(&cluster, "postgres").with_importers() else { return };
    shell.export_town();
    shell.run(
        "ogr2ogr -t_srs EPSG:25832 'city streets.shp.zip' streets.shp; ogr2ogr homes.geojson homes.shp
         echo '99,Far Away,50.2,9' >>shops.csv",
    );
    let files = |names: [&str; 3]| -> Vec<(&str, PathBuf)> {
        ["ROADS", "FACILITIES", "OBJECTS"].into_iter().zip(names.map(|name| shell.folder.join(name))).collect()
    };
    let count = |svg: &str, mark: &str| svg.matches(mark).count();
    let dots = count(&read_source("docs/images/town.svg"), "<circle");

    let (printed, map) = demo(&files(["streets.shp", "town.gpkg:schools", "homes.geojson"]), "clean.svg");
    assert!(printed.contains("Salt & Pepper |") && printed.contains("found nothing wrong"), "{printed}");
    assert!(count(&map, "<circle") == dots && count(&map, "<path") > 40 && !map.contains("Red rings"));

    let (printed, map) = demo(&files(["city streets.shp.zip", "shops.csv", "homes.shp"]), "flawed.svg");
    assert!(printed.contains("Salt & Pepper |") && printed.contains("too far from a road"), "{printed}");
    assert!(count(&map, "<circle") == dots + 1 && map.contains("Red rings"));

    for (roads, words) in
        [("town.gpkg", "town.gpkg:streets"), ("absent.shp", "ROADS names no file"), ("streets.prj", "cannot read")]
    {
        let output = command(&files([roads, "shops.csv", "homes.shp"]), "none.svg").0.output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && errors.contains(words), "{errors}");
    }
}
