//! A cluster with a graph and objects in it, and the way that every query is timed.

use std::time::Instant;

use brknn_harness::dimacs::Graph;
use brknn_harness::{Cluster, Db, memory};
use brknn_oracle::{At, Located, Oracle, Rules};
use fastrand::Rng;

pub const OBJECTS: usize = 100_000;
pub const K: usize = 10;
pub const BATCH: usize = 100;
pub const RUNS: usize = 21;
pub const SCAN: &str = "SELECT sum(fraction) FROM moving_objects";

/// Where the facilities are.
#[derive(Clone, Copy)]
pub enum Spread {
    /// On one vertex in so many, at random.
    OneIn(usize),
    /// On a tenth of the tenth of the vertices that is nearest to one vertex.
    Downtown,
}

pub const PAPER: Spread = Spread::OneIn(1);
pub const STORES: Spread = Spread::OneIn(100);
pub const DEPOTS: Spread = Spread::OneIn(1000);

/// Medians, in milliseconds.
#[derive(Clone, Copy)]
pub struct Timing {
    pub time: f64,
    pub scan: f64,
    pub floor: f64,
    pub rows: f64,
}

pub struct Bench<'a> {
    pub graph: &'a Graph,
    pub db: Db,
    pub cluster: Cluster,
    pub rng: Rng,
    /// A facility's id is also that of its vertex.
    pub facilities: Vec<i64>,
    objects: usize,
}

/// With few binary digits the brute force's sums are exact, so that it sees a tie as a tie.
fn fraction(rng: &mut Rng) -> f64 {
    const STEPS: f64 = (1 << 16) as f64;
    (rng.f64() * STEPS).floor() / STEPS
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median of each of several figures that `once` measures in turn, so that a drift in speed treats them alike.
pub fn medians<const N: usize>(runs: usize, mut once: impl FnMut() -> [f64; N]) -> [f64; N] {
    let samples: Vec<[f64; N]> = (0..runs).map(|_| once()).collect();
    std::array::from_fn(|n| median(samples.iter().map(|sample| sample[n])))
}

/// Returns the milliseconds that the client waited, and the result.
pub fn timed(db: &mut Db, sql: &str) -> (f64, String) {
    let start = Instant::now();
    let result = db.text(sql);
    (start.elapsed().as_secs_f64() * 1e3, result)
}

/// Drops the network first, since a load would otherwise find its roads in memory and only compare them.
pub fn time_of_load(db: &mut Db, network: &str, load: &str) -> f64 {
    db.run(&format!("SELECT brknn_drop(network) FROM brknn_networks WHERE network = '{network}'"));
    timed(db, load).0
}

pub fn median_time(db: &mut Db, runs: usize, sql: &str) -> f64 {
    median((0..runs).map(|_| timed(db, sql).0))
}

/// The most memory that the backend has held, with the shared memory that it has touched.
pub fn peak_megabytes(db: &mut Db) -> f64 {
    memory::status(db, "VmHWM") as f64 / 1048576.0
}

/// An array of `size` different facilities, for SQL.
pub fn draw(facilities: &[i64], size: usize, rng: &mut Rng) -> String {
    let ids: Vec<String> =
        rng.choose_multiple(facilities, size.min(facilities.len())).iter().map(|id| id.to_string()).collect();
    format!("'{{{}}}'", ids.join(","))
}

pub fn batch_sql(ids: &str, k: usize) -> String {
    format!("SELECT count(*) FROM brknn_batch({ids}, {k})")
}

impl<'a> Bench<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let cluster = Cluster::with(&["max_parallel_workers_per_gather = 0"]);
        let mut db = cluster.connect();
        graph.copy_into(&mut db);
        db.run(
            "CREATE EXTENSION brknn; CREATE TABLE facilities (id bigint, vertex_id bigint);
                CREATE TABLE moving_objects (id bigint PRIMARY KEY, edge_id bigint, fraction float8);
                CREATE INDEX ON moving_objects (edge_id)",
        );
        db.run("VACUUM ANALYZE");
        let mut bench = Self { graph, db, cluster, rng: Rng::with_seed(2025), facilities: Vec::new(), objects: 0 };
        bench.place_objects(OBJECTS);
        bench
    }

    pub fn place_objects(&mut self, count: usize) {
        let (edges, rng) = (self.graph.edges.len(), &mut self.rng);
        self.db.run("TRUNCATE moving_objects");
        self.db.copy("moving_objects", (0..count).map(|id| format!("{id},{},{}", rng.usize(1..=edges), fraction(rng))));
        self.db.run("VACUUM ANALYZE moving_objects");
        self.objects = count;
    }

    /// Fills the table of facilities, and returns the time of loading the network.
    pub fn load(&mut self, spread: Spread) -> f64 {
        let points = &self.graph.points;
        let mut vertices: Vec<i64> = (1..=points.len() as i64).collect();
        let count = match spread {
            Spread::OneIn(share) => vertices.len() / share,
            Spread::Downtown => {
                let [lon, lat] = points[self.rng.usize(..points.len())];
                let away = |[x, y]: [f64; 2]| ((x - lon) * lat.to_radians().cos()).hypot(y - lat).to_bits();
                vertices.sort_by_cached_key(|&id| away(points[id as usize - 1]));
                vertices.truncate(points.len().div_ceil(10));
                vertices.len() / 10
            }
        };
        self.facilities = self.rng.choose_multiple(vertices, count.max(1));
        self.db.run("TRUNCATE facilities");
        self.db.copy("facilities", self.facilities.iter().map(|id| format!("{id},{id}")));
        self.db.run("VACUUM ANALYZE facilities");
        time_of_load(&mut self.db, "default", "SELECT brknn_load()")
    }

    /// Moves some objects and draws a batch, so that no stored answer could serve.
    pub fn next_batch(&mut self, size: usize) -> String {
        let (first, edges) = (self.rng.usize(..self.objects), self.graph.edges.len());
        let shift = self.rng.usize(..edges);
        self.db.run(&format!("UPDATE moving_objects SET edge_id = 1 + (edge_id + {shift}) % {edges} WHERE id BETWEEN {first} AND {first} + 99"));
        draw(&self.facilities, size, &mut self.rng)
    }

    /// Repeats a query until `auto` has turned to the index, or plainly has no need to.
    pub fn settle(&mut self, size: usize, mut sql: impl FnMut(&str) -> String) {
        let start = Instant::now();
        for _ in 0..2000 {
            self.db.run(&sql(&draw(&self.facilities, size, &mut self.rng)));
            let is_searching =
                "SELECT brknn_stats() ->> 'method' = 'light' AND current_setting('brknn.method') = 'auto'";
            if self.db.text(is_searching) != "t" || start.elapsed().as_secs() >= 12 {
                return;
            }
        }
    }

    /// Times a query that returns a number of rows, beside the floor for that number.
    pub fn measure(&mut self, runs: usize, size: usize, mut sql: impl FnMut(&str) -> String) -> Timing {
        self.settle(size, &mut sql);
        let mut once = || {
            let ids = self.next_batch(size);
            let (time, rows) = timed(&mut self.db, &sql(&ids));
            let scan = timed(&mut self.db, SCAN).0;
            let series = timed(&mut self.db, &format!("SELECT count(*) FROM generate_series(1, {rows})")).0;
            [time, scan, scan + series, rows.parse().unwrap()]
        };
        once();
        let [time, scan, floor, rows] = medians(runs, once);
        Timing { time, scan, floor, rows }
    }

    /// Times `brknn_batch`, and checks one more answer.
    pub fn batch(&mut self, size: usize, k: usize) -> Timing {
        let timing = self.measure(RUNS, size, |ids| batch_sql(ids, k));
        self.check(size, k);
        timing
    }

    /// Compares with brute force, for some objects that are in an answer and some at random.
    pub fn check(&mut self, size: usize, k: usize) {
        let ids = self.next_batch(size);
        self.db.run(&format!("CREATE TEMP TABLE answer AS SELECT * FROM brknn_batch({ids}, {k})"));
        let sample = self.db.query(&format!(
            "SELECT * FROM moving_objects WHERE id IN (SELECT object_id FROM answer ORDER BY hashint8(object_id) LIMIT 40) OR id % {} = 0",
            self.objects.div_ceil(40)
        ));
        let sample: Vec<Located> = sample.iter().map(|row| (row.get(0), At::Edge(row.get(1), row.get(2)))).collect();
        let facilities: Vec<Located> = self.facilities.iter().map(|&id| (id, At::Vertex(id))).collect();
        let mut asked: Vec<i64> = self.db.one(&format!("SELECT {ids}::bigint[]"));
        asked.sort_unstable();
        let mut expected = Oracle::new(&self.graph.edges, &facilities, &sample, Rules::default()).rows(k);
        expected.retain(|row| asked.binary_search(&row.0).is_ok());

        let sampled: Vec<i64> = sample.iter().map(|&(id, _)| id).collect();
        let found = self.db.pairs(&format!("SELECT * FROM answer WHERE object_id = ANY (ARRAY{sampled:?})"));
        let agree = |(a, b): (&(i64, i64, f64), &(i64, i64, f64))| (a.0, a.1) == (b.0, b.1) && (a.2 - b.2).abs() < 0.05;
        assert!(
            found.len() == expected.len() && found.iter().zip(&expected).all(agree),
            "wrong answer: {found:?} is not {expected:?}"
        );
        self.db.run("DROP TABLE answer");
    }

    pub fn megabytes(&mut self) -> f64 {
        self.db.one("SELECT memory_bytes / 1048576.0::float8 FROM brknn_networks WHERE network = 'default'")
    }
}
