//! The town as files, and the real tools that import them.

use std::path::PathBuf;

use brknn_harness::{Cluster, run, skipped};

/// Whole streets that pass through their junctions, as a map has them. `oneway` is in Geofabrik's codes.
const STREETS: &str = "
    CREATE VIEW export.runs AS
    SELECT street, oneway, ST_MakeLine(geom ORDER BY source) geom, min(source) || array_agg(target ORDER BY source) nodes
    FROM (SELECT *, source / (target - source) - row_number() OVER (PARTITION BY street, oneway ORDER BY source) run
          FROM (SELECT *, CASE target - source WHEN 1 THEN source / 100 ELSE 100 + source % 100 END street,
                       CASE WHEN cost < 0 THEN 'T' WHEN reverse_cost < 0 THEN 'F' ELSE 'B' END oneway FROM edges) named) numbered
    GROUP BY street, oneway, run;
    CREATE VIEW export.streets AS SELECT 'Street ' || street AS name, oneway, 30 kmh, ST_Collect(geom ORDER BY nodes) geom
        FROM export.runs GROUP BY street, oneway ORDER BY street, oneway;
    CREATE VIEW export.schools AS SELECT name, geom FROM facilities ORDER BY id;
    CREATE VIEW export.homes AS SELECT is_idle::int is_empty, geom FROM moving_objects ORDER BY id;
    CREATE VIEW export.shops AS SELECT id::int, name, ST_Y(geom) latitude, ST_X(geom) longitude FROM facilities ORDER BY id";

/// The streets and restaurants in OPL, osmium's format of one line an object.
const OPL: &str = "
    SELECT format('n%s T%s x%s y%s', id, tags, ST_X(geom), ST_Y(geom)) FROM (
        SELECT id, 'amenity=restaurant' tags, geom FROM facilities
        UNION SELECT source, '', ST_StartPoint(geom) FROM edges UNION SELECT target, '', ST_EndPoint(geom) FROM edges
    ) nodes ORDER BY id;
    SELECT format('w%s Thighway=residential,maxspeed=20%%20%%mph,oneway=%s Nn%s', row_number() OVER (),
        CASE oneway WHEN 'F' THEN 'yes' WHEN 'T' THEN '-1' ELSE 'no' END, array_to_string(nodes, ',n')) FROM export.runs";

/// A folder beside a cluster, and a shell in it whose tools connect to one of its databases.
pub struct Shell<'a> {
    cluster: &'a Cluster,
    database: &'a str,
    pub folder: PathBuf,
}

impl<'a> Shell<'a> {
    pub fn new(cluster: &'a Cluster, database: &'a str) -> Self {
        run(cluster.client("/bin/mkdir").arg("-p").arg(cluster.folder.join("files")));
        Self { cluster, database, folder: cluster.folder.join("files") }
    }

    pub fn command(&self, script: &str) -> std::process::Command {
        let mut bash = self.cluster.client("/bin/bash");
        let path = format!("{}:{}", self.cluster.server.bin.display(), std::env::var("PATH").unwrap());
        bash.current_dir(&self.folder).env("HOME", &self.folder).env("PATH", path).env("PGDATABASE", self.database);
        bash.args(["-euo", "pipefail", "-c", script]);
        bash
    }

    /// The same shell, unless its `ogr2ogr` cannot write to PostgreSQL, as that beside conda-forge's PostGIS cannot.
    /// The test then says that it is skipped.
    pub fn with_importers(self) -> Option<Self> {
        let formats = self.command("ogr2ogr --formats").output().unwrap().stdout;
        let has_driver = String::from_utf8_lossy(&formats).contains("PostgreSQL -vector-");
        if has_driver { Some(self) } else { skipped("this server has no ogr2ogr that can write to it") }
    }

    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        run(&mut self.command(script))
    }

    /// Writes the database's town as `streets.shp`, `schools.shp`, `homes.shp`, `town.gpkg` with the same
    /// layers, `shops.csv` and `town.osm.pbf`.
    pub fn export_town(&self) {
        let mut db = self.cluster.connect_to(self.database, "postgres");
        db.run(&format!("CREATE SCHEMA export; {STREETS}"));
        std::fs::write(self.folder.join("town.opl"), db.lines(OPL).join("\n")).unwrap();
        self.run(
            "ogr2ogr town.gpkg 'PG:active_schema=export' streets schools homes; ogr2ogr -f 'ESRI Shapefile' . town.gpkg
             psql -XAtc 'COPY (TABLE export.shops) TO STDOUT (FORMAT csv, HEADER)' >shops.csv; osmium cat town.opl -o town.osm.pbf",
        );
        db.run("DROP SCHEMA export CASCADE");
    }
}
