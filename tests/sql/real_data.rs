//! Answers on public data, under `BRKNN_DATA`.

use std::fs::read_to_string;

use brknn_harness::dimacs::Graph;
use brknn_harness::{Cluster, data};
use brknn_oracle::{At, Located, Oracle, Row, Rules, sorted};
use fastrand::Rng;
use serde_json::Value as Json;

use crate::grid::strategies;

/// Start, end and cost of each route that an example prints. Negative ids are points.
fn routes(example: &Json) -> Vec<(i64, i64, f64)> {
    let (query, columns) = (example["query"].as_str().unwrap(), example["columns"].as_array().unwrap());
    let position = |names: &[&str]| names.iter().find_map(|name| columns.iter().position(|column| column == name));
    // brknn has no driving side, and these pages' other examples bring points of their own.
    let is_other_question =
        ["=> 'r'", "=> 'l'", "pgr_findCloseEdges", "pgr_TSP"].iter().any(|word| query.contains(word));
    let (Some(end), Some(cost), false) =
        (position(&["node", "end_pid", "end_vid"]), position(&["agg_cost"]), is_other_question)
    else {
        return Vec::new();
    };
    let number = |row: &Json, column: usize| row[column].as_str().unwrap().parse::<f64>().unwrap();
    let rows = example["rows"].as_array().unwrap();
    let start = |row: &Json| {
        position(&["start_pid", "start_vid", "from_v"]).map_or(number(&rows[0], end), |start| number(row, start))
    };
    rows.iter().map(|row| (start(row) as i64, number(row, end) as i64, number(row, cost))).collect()
}

#[test]
fn distances_agree_with_pgroutings_manual() {
    let Some(folder) = data("pgrouting") else { return };
    let read = |name: &str| read_to_string(folder.join(name)).unwrap();
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run("CREATE TABLE edges (id int, source int, target int, cost float8, reverse_cost float8, a int, b int, x1 real, y1 real, x2 real, y2 real);
            CREATE TABLE points (pid int, edge_id int, side text, fraction float8, a text, b text)");
    db.copy("edges", read("edges.csv").lines().skip(1).map(String::from));
    db.copy("points", read("pointsofinterest.csv").lines().skip(1).map(String::from));
    db.run("CREATE EXTENSION brknn; CREATE TABLE places AS SELECT -pid id, edge_id, fraction FROM points
            UNION (SELECT DISTINCT ON (v) v, id, f FROM edges, LATERAL (VALUES (source, 0), (target, 1)) ends (v, f));
            SELECT brknn_load('edges', 'places', 'places'); SELECT brknn_load('edges', 'places', 'places', network => 'both', directed => false)");
    let mut compared = 0;
    for example in serde_json::from_str::<Vec<Json>>(&read("expected.json")).unwrap() {
        let query = example["query"].as_str().unwrap();
        let network =
            if query.contains("directed => false") || query.contains("directed := false") { "both" } else { "default" };
        for (start, end, cost) in routes(&example) {
            let found: f64 = db.one(&format!(
                "SELECT distance FROM brknn_batch(ARRAY[{end}], 1000, '{network}') WHERE object_id = {start}"
            ));
            assert!((found - cost).abs() < 1e-9, "{start} to {end} is {found}, not {cost}, in\n{query}");
            compared += 1;
        }
    }
    assert!(compared > 150, "{compared}");
}

#[test]
fn new_york_agrees_with_dijkstra_by_distance() {
    new_york("dimacs/USA-road-d.NY.gr.gz");
}

#[test]
fn new_york_agrees_with_dijkstra_by_time() {
    new_york("dimacs/USA-road-t.NY.gr.gz");
}

fn new_york(arcs: &str) {
    let Some(arcs) = data(arcs) else { return };
    let graph = Graph::read(&arcs, &data("dimacs/USA-road-d.NY.co.gz").unwrap()).unwrap();
    let (cluster, mut rng) = (Cluster::roomy(), Rng::with_seed(1));
    let mut db = cluster.connect();
    graph.copy_into(&mut db);
    let spots: Vec<(i64, f64)> =
        (0..100_000).map(|_| (rng.i64(1..=graph.edges.len() as i64), f64::from(rng.u8(0..=8)) / 8.0)).collect();
    db.run("CREATE EXTENSION brknn; CREATE TABLE facilities (id int, vertex_id int); CREATE TABLE moving_objects (id int, edge_id int, fraction float8)");
    db.copy("moving_objects", spots.iter().enumerate().map(|(id, (edge, fraction))| format!("{id},{edge},{fraction}")));
    db.run("CREATE INDEX ON moving_objects (edge_id); ANALYZE");
    assert_eq!(db.text("SELECT vertex_count FROM brknn_load()"), "264346");
    assert_eq!(db.notices(), [""; 0]);
    let sample: Vec<Located> =
        (0..).zip(&spots[..300]).map(|(id, &(edge, fraction))| (id, At::Edge(edge, fraction))).collect();

    // `light` takes long where facilities are sparse, so it is asked about fewer of them there.
    for (every, asked_of_light) in [(1, 3000), (100, 4)] {
        let facilities: Vec<Located> =
            (1..=graph.points.len() as i64).filter(|_| rng.u32(..every) == 0).map(|id| (id, At::Vertex(id))).collect();
        db.run("TRUNCATE facilities; RESET ALL");
        db.copy("facilities", facilities.iter().map(|(id, _)| format!("{id},{id}")));
        let expected = Oracle::new(&graph.edges, &facilities, &sample, Rules::default()).rows(10);
        assert_eq!(
            db.pairs("SELECT * FROM brknn_batch(ARRAY(SELECT id FROM facilities), 10) WHERE object_id < 300"),
            expected
        );

        let batch: Vec<i64> = expected.iter().step_by(expected.len() / asked_of_light).map(|row| row.0).collect();
        let batch_sql = format!("SELECT * FROM brknn_batch(ARRAY{batch:?}, 10)");
        let all_objects = db.pairs(&batch_sql);
        let of_batch: Vec<Row> = expected.iter().copied().filter(|row| batch.contains(&row.0)).collect();
        assert_eq!(sorted(all_objects.iter().copied().filter(|row| row.1 < 300).collect()), of_batch);
        for strategy in strategies() {
            db.run(&strategy);
            assert!(db.pairs(&batch_sql) == all_objects, "{strategy}");
            let nearest =
                "SELECT facility_id, object_id, distance FROM brknn_nearest(ARRAY(SELECT generate_series(0, 299)), 10)";
            assert!(db.pairs(nearest) == expected, "{strategy}");
        }
    }
}
