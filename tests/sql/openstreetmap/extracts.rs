//! The real extracts under `BRKNN_DATA`.

use std::collections::BTreeSet;

use brknn_harness::{Cluster, Db, data};

use super::signs::{Point, Signs};
use super::{gis, import};

/// Imports a town, and puts the trips that OSRM was asked for in the table `osrm`.
fn imported(town: &str) -> Option<(Cluster, Db)> {
    let (extract, trips) = data(&format!("osm/{town}.osm.pbf")).zip(data(&format!("osm/{town}-osrm.csv")))?;
    let (cluster, mut db) = gis()?;
    assert_eq!(import(&cluster, &extract, &[]), "");
    // Closed barriers leave pieces and dead ends. Nothing else may be wrong, such as a turn whose edges do not meet.
    let problems =
        "SELECT DISTINCT problem FROM brknn_networks, brknn_check(network) WHERE problem !~ 'piece|dead end'";
    assert_eq!(db.lines(problems), [""; 0]);
    db.run(
        "CREATE TABLE osrm (profile text, x1 float8, y1 float8, x2 float8, y2 float8, seconds float8, metres float8)",
    );
    db.copy("osrm", std::fs::read_to_string(trips).unwrap().lines().skip(1).map(String::from));
    Some((cluster, db))
}

/// Half of the trips must be within 5% of OSRM's length, and half within 20% of its time.
fn compare_with_osrm(db: &mut Db, town: &str) {
    let rows = db.query(
        "SELECT profile, count(distance)::float8 / count(*),
                percentile_cont(0.5) WITHIN GROUP (ORDER BY abs(length / metres - 1)),
                percentile_cont(0.5) WITHIN GROUP (ORDER BY abs(distance / seconds - 1))
         FROM osrm, brknn_route(ARRAY[ST_Point(x1, y1, 4326), ST_Point(x2, y2, 4326)], profile) GROUP BY 1 ORDER BY 1",
    );
    assert_eq!(rows.len(), 3);
    for row in rows {
        let (profile, [found, length, time]): (&str, [f64; 3]) = (row.get(0), [1, 2, 3].map(|n| row.get(n)));
        println!(
            "{town}, {profile}: {found:.3} are found; the median trip differs by {length:.3} in length, {time:.3} in time"
        );
        assert!(found >= 0.95 && length <= 0.05 && time <= 0.2);
    }
}

/// The lines of the table `trips` that have a way.
fn routes(db: &mut Db, network: &str) -> Vec<Vec<Point>> {
    let rows = db.query(&format!(
        "SELECT ARRAY(SELECT unnest(ARRAY[ST_X(geom), ST_Y(geom)]) FROM ST_DumpPoints(ST_RemoveRepeatedPoints(ewkb::geometry)))
         FROM trips, brknn_route(ARRAY[ST_Point(x1, y1, 4326), ST_Point(x2, y2, 4326)], '{network}') WHERE ewkb IS NOT NULL"
    ));
    rows.iter().map(|row| row.get::<_, Vec<f64>>(0).chunks(2).map(|pair| [pair[0], pair[1]]).collect()).collect()
}

fn check_city(town: &str) {
    let Some((_cluster, mut db)) = imported(town) else { return };
    compare_with_osrm(&mut db, town);

    let signs = Signs::for_cars(&data(&format!("osm/{town}.osm.pbf")).unwrap());
    db.run("CREATE TABLE trips AS SELECT x1, y1, x2, y2 FROM osrm");
    db.copy("trips", signs.temptations.iter().map(|[[x1, y1], [x2, y2]]| format!("{x1},{y1},{x2},{y2}")));
    let mut offences = |network: &str| {
        let routes = routes(&mut db, network);
        let disobeyed: BTreeSet<&str> = routes.iter().flat_map(|route| signs.disobeyed(route)).collect();
        let past_bollards = routes.iter().filter(|route| signs.passes_a_bollard(route)).count();
        println!(
            "{town}, {network}: {} routes disobey {} signs, and {past_bollards} pass a bollard",
            routes.len(),
            disobeyed.len()
        );
        assert!(routes.len() > 800);
        (disobeyed, past_bollards)
    };
    assert_eq!(offences("car"), (BTreeSet::new(), 0));
    // Walkers heed neither, which shows that the check sees both.
    let (disobeyed, past_bollards) = offences("foot");
    assert!(disobeyed.len() > 30 && past_bollards > 10);
}

#[test]
fn in_munich_trips_are_like_osrms_and_cars_heed_signs_and_bollards() {
    check_city("munich");
}

#[test]
fn in_london_trips_are_like_osrms_and_cars_heed_signs_and_bollards() {
    check_city("london");
}

#[test]
fn on_malta_trips_are_like_osrms_and_the_ferry_reaches_gozo() {
    let Some((_cluster, mut db)) = imported("malta") else { return };
    compare_with_osrm(&mut db, "malta");
    for profile in ["car", "bike", "foot"] {
        let there_and_back = db.text(&format!(
            "SELECT length BETWEEN 30000 AND 50000, EXISTS (SELECT FROM osm.{profile}_roads WHERE id = ANY (edge_ids) AND highway = 'ferry')
             FROM brknn_route(ARRAY[ST_Point(14.51, 35.90, 4326), ST_Point(14.24, 36.04, 4326), ST_Point(14.51, 35.90, 4326)], '{profile}')"
        ));
        assert_eq!(there_and_back, "t|t t|t", "{profile}");
    }
    db.run(
        "CREATE VIEW gozo AS SELECT * FROM osm.places WHERE kind = 'restaurant' AND ST_Y(geom) > 36.02;
         SELECT brknn_load_like('car', 'gozo', travel => 'to_facility')",
    );
    let [reached, all] = ["brknn_facilities_near(ST_Point(14.51, 35.90, 4326), 1000)", "gozo"]
        .map(|rows| db.one::<i64>(&format!("SELECT count(*) FROM {rows}")));
    assert!(reached == all && all > 100, "{reached} of {all}");
}
