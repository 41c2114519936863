//! The manual's recipes do what it says.

use brknn_harness::{Server, read_source};

use super::*;
use crate::markdown::Page;

#[test]
fn the_view_of_osm2pgsqls_lines_has_only_roads_that_cars_may_use() {
    let Some(((), (_cluster, mut db))) = Server::current().has(&["hstore"]).zip(start()) else { return };
    db.run(
        "CREATE EXTENSION hstore;
         CREATE TABLE planet_osm_line (osm_id bigint, way text, highway text DEFAULT 'residential', oneway text, junction text,
                                       tunnel text, motorcar text, access text, tags hstore);
         INSERT INTO planet_osm_line (osm_id, access, tags) VALUES
             (1, NULL, ''), (2, NULL, 'vehicle=>no'), (3, NULL, 'motor_vehicle=>psv'), (4, NULL, 'motor_vehicle=>emergency'),
             (5, 'agricultural', ''), (6, 'private', ''), (7, 'no', 'vehicle=>yes'), (8, 'delivery;destination', ''),
             (9, 'yes', 'vehicle=>yes, motor_vehicle=>no')",
    );
    let manual = Page::read("docs/importing.md").blocks();
    db.run(manual.iter().flat_map(|block| block.code.split(";\n")).find(|sql| sql.contains("VIEW car_roads")).unwrap());
    assert_eq!(db.text("SELECT osm_id FROM car_roads ORDER BY 1"), "1 7 8");
}

/// Each recipe's keys are loaded over a square that has the columns and the codes that they name.
#[test]
fn every_recipe_for_a_format_loads_and_heeds_one_way_streets() {
    let Some((_cluster, mut db)) = start() else { return };
    let manual = read_source("docs/importing.md");
    let recipes = manual
        .lines()
        .filter(|line| line.starts_with('|'))
        .filter_map(|line| line.split('`').find(|code| code.starts_with("\"oneway\"")));
    let recipes: Vec<&str> = recipes.collect();
    assert!(recipes.len() >= 8);
    for keys in recipes {
        let named: serde_json::Map<String, serde_json::Value> = serde_json::from_str(&format!("{{{keys}}}")).unwrap();
        let column = |value: &serde_json::Value| value.get("column").unwrap_or(value).as_str().unwrap().to_owned();
        let codes = [("forward", "'F'"), ("backward", "'T'"), ("both", "'B'")].map(|(list, usual)| {
            named["oneway"].get(list).map_or(usual.into(), |codes| codes[0].to_string().replace('"', "'"))
        });
        directions::square(&mut db, &column(&named["oneway"]), codes.each_ref().map(String::as_str));
        // At this speed a metre takes a second.
        for (_, value) in named.iter().filter(|(key, _)| *key != "oneway") {
            let speed = if value.get("unit").is_some() { 3600.0 / 1609.344 } else { 3.6 };
            db.run(&format!("ALTER TABLE roads ADD {} float8 DEFAULT {speed}", column(value)));
        }
        cleanly(&mut db, &load(keys));
        assert_eq!(nearest(&mut db, 1), "1>2@1800 2>1@1900", "{keys}");
    }
}
