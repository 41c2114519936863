//! The benchmark's assignments on New York are proven to be the best, by plain searches.

use brknn_harness::dimacs::Graph;
use brknn_harness::{Cluster, data};
use brknn_oracle::At;
use brknn_oracle::assignment::is_proven;
use fastrand::Rng;

use super::answers::shares;

#[test]
fn assignments_on_new_york_have_a_certificate_of_optimality() {
    let Some(arcs) = data("dimacs/USA-road-t.NY.gr.gz") else { return };
    let graph = Graph::read(&arcs, &data("dimacs/USA-road-d.NY.co.gz").unwrap()).unwrap();
    let (cluster, mut rng) = (Cluster::roomy(), Rng::with_seed(1));
    let mut db = cluster.connect();
    graph.copy_into(&mut db);
    db.run(
        "CREATE EXTENSION brknn; SELECT brknn_load();
         CREATE TABLE origins (id int, edge_id int, fraction float8); CREATE TABLE destinations (id int, vertex_id int, room int)",
    );
    for (count, places, room) in
        [(1000, 1000, 1), (100_000, 2643, 42), (100_000, 264, 420), (100_000, 264, 380), (100_000, 264, 300)]
    {
        let spots: Vec<_> =
            (0..count).map(|_| (rng.i64(1..=graph.edges.len() as i64), f64::from(rng.u8(1..8)) / 8.0)).collect();
        let vertices: Vec<_> = (0..places).map(|_| (rng.i64(1..=graph.points.len() as i64), f64::from(room))).collect();
        db.run("TRUNCATE origins, destinations");
        db.copy("origins", (1..).zip(&spots).map(|(id, (edge, fraction))| format!("{id},{edge},{fraction}")));
        db.copy("destinations", (1..).zip(&vertices).map(|(id, (vertex, room))| format!("{id},{vertex},{room}")));
        let call = r#"brknn_assign('origins', 'destinations', columns => '{"destinations": {"capacity": "room"}}')"#;
        let origins: Vec<_> = spots.iter().map(|&(edge, fraction)| (At::Edge(edge, fraction), 1.0)).collect();
        assert!(is_proven(&graph.edges, &origins, &vertices, &shares(&mut db, call)), "{count} to {places} of {room}");
    }
}
