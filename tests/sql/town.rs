//! The demo's town, for the tests that need PostGIS.

use brknn_harness::{Cluster, Db, Server, read_source};

/// A database with PostGIS and brknn, and no tables.
pub fn empty() -> Option<(Cluster, Db)> {
    Server::current().has(&["postgis"])?;
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION postgis; CREATE EXTENSION brknn");
    Some((cluster, db))
}

pub fn start() -> Option<(Cluster, Db)> {
    Server::current().has(&["postgis"])?;
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&read_source("examples/demo/town.sql"));
    Some((cluster, db))
}

pub fn loaded() -> Option<(Cluster, Db)> {
    let (cluster, mut db) = start()?;
    db.run("CREATE EXTENSION brknn; SELECT brknn_load()");
    assert_eq!(db.notices(), [""; 0]);
    Some((cluster, db))
}

/// The town's roads in the shapes that importers give them, and its couriers as a log of positions.
pub const IMPORTS: &str = r#"
    CREATE TABLE ways AS SELECT id gid, id * 7 osm_id, source, target,
        sign(cost) * ST_Length(geom) AS cost, sign(reverse_cost) * ST_Length(geom) reverse_cost,
        cost cost_s, reverse_cost reverse_cost_s, ST_X(ST_StartPoint(geom)) x1, geom the_geom FROM edges;
    ALTER TABLE ways ADD PRIMARY KEY (gid);
    CREATE TABLE ways_3 AS TABLE ways; ALTER TABLE ways_3 RENAME gid TO id; ALTER TABLE ways_3 RENAME the_geom TO geom;
    CREATE TABLE town_2po_4pgr AS SELECT id::int, source::int, target::int, ST_Length(geom::geography) / 1000 km,
        CASE WHEN cost < 0 THEN 1000000 ELSE cost / 3600 END AS cost,
        CASE WHEN reverse_cost < 0 THEN 1000000 ELSE reverse_cost / 3600 END reverse_cost, ST_Multi(geom) geom_way FROM edges;
    CREATE TABLE osmnx_edges AS
        SELECT source u, target v, 0 AS key, '[1, 2]'::text osmid, cost length, geom geometry FROM edges WHERE cost >= 0
        UNION ALL SELECT target, source, 0, '3', reverse_cost, ST_Reverse(geom) FROM edges WHERE reverse_cost >= 0;
    CREATE TABLE osmnx_streets AS
        SELECT source u, target v, 0 AS key, least(cost, reverse_cost) < 0 oneway, ends.* FROM edges, LATERAL (
            SELECT source "from", target "to", geom geometry WHERE cost >= 0 UNION ALL SELECT target, source, ST_Reverse(geom) WHERE cost < 0) ends;
    CREATE TABLE positions AS SELECT id vehicle_id, now() - age * interval '1 minute' fixed_at,
        ST_X(geom) - age / 1e4 longitude, ST_Y(geom) latitude FROM moving_objects, generate_series(0, 20, 5) age"#;
