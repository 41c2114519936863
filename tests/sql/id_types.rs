//! The type of its ids does not change what a network answers.

use brknn_harness::Db;
use brknn_oracle::Rules;
use fastrand::Rng;

use crate::answers::fill_at_random;
use crate::grid::{self, strategies};

/// Ways to write the number `#`, each of which keeps the order of numbers from 0 up.
const SPELLINGS: [&str; 10] = [
    "#",
    "#::float8",
    "#::real",
    "#::text",
    "'é-' || #",
    "('k' || #)::varchar(9)::label",
    "('c ' || #)::char(9)",
    // Around the longest text that has a short header.
    "repeat('x', 125) || #",
    "('abcdef00-0000-4000-8000-' || lpad(to_hex(#), 12, '0'))::uuid",
    "(lpad(to_hex(#), 8, '0') || '-0000-4000-8000-00000000beef')::uuid::key",
];

/// The kinds of thing that have ids, each with the columns in which results have them.
const KINDS: [(&str, &[&str]); 4] = [
    ("facility", &["facility_id"]),
    ("object", &["object_id", "site_id", "id"]),
    ("edge", &["edge_id"]),
    ("vertex", &["source", "target"]),
];

/// Makes the network `spelt` of the same rows, and for each kind a function that spells a number.
fn load_spelt(db: &mut Db, rng: &mut Rng, options: &str) {
    db.run("DROP SCHEMA IF EXISTS spelt CASCADE; CREATE SCHEMA spelt");
    for (kind, _) in KINDS {
        let spelt = rng.choice(SPELLINGS).unwrap().replace('#', "n");
        let type_name = db.text(&format!("SELECT pg_typeof({spelt}) FROM (SELECT 1::bigint n) one"));
        db.run(&format!("CREATE FUNCTION spelt.{kind}(n bigint) RETURNS {type_name} RETURN {spelt}"));
    }
    // An edge or a vertex may be named in a column of another type.
    let cast = ["", "::text"][rng.usize(..2)];
    db.run(&format!(
        "CREATE TABLE spelt.edges AS SELECT spelt.edge(id) id, spelt.vertex(source) source, spelt.vertex(target) target, cost, reverse_cost FROM edges;
         CREATE TABLE spelt.vertices AS SELECT spelt.vertex(id){cast} id, x, y FROM vertices;
         CREATE TABLE spelt.facilities AS SELECT spelt.facility(id) id, spelt.edge(edge_id) edge_id, fraction FROM facilities ORDER BY -id;
         CREATE TABLE spelt.moving_objects AS SELECT spelt.object(id) id, spelt.edge(edge_id){cast} edge_id, fraction FROM moving_objects;
         CREATE TABLE spelt.parked AS SELECT spelt.object(id) id, spelt.vertex(vertex_id) vertex_id FROM parked;
         CREATE TABLE spelt.points AS SELECT spelt.object(id) id, x, y FROM points;
         SELECT brknn_load('spelt.edges', 'spelt.facilities', 'spelt.moving_objects', 'spelt.vertices', 'spelt', {options})"
    ));
}

/// The plain function's rows, with their ids spelt.
fn spelt_rows(db: &mut Db, call: &str) -> Vec<String> {
    let statement = db.client.prepare(&format!("SELECT * FROM {call}")).unwrap();
    let spell = |column: &str| match KINDS.iter().find(|(_, columns)| columns.contains(&column)) {
        Some((kind, _)) => format!("spelt.{kind}({column})::text"),
        None => column.into(),
    };
    let columns: Vec<String> = statement.columns().iter().map(|column| spell(column.name())).collect();
    sorted_lines(db, &format!("SELECT {} FROM {call}", columns.join(", ")))
}

fn sorted_lines(db: &mut Db, sql: &str) -> Vec<String> {
    let mut lines = db.lines(sql);
    lines.sort_unstable();
    lines
}

#[test]
fn a_random_network_answers_the_same_with_ids_of_any_type() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE TABLE vertices (id int, x int, y int); CREATE DOMAIN label AS varchar(9); CREATE DOMAIN key AS uuid;
         ALTER TABLE facilities DROP CONSTRAINT facilities_pkey; ALTER TABLE moving_objects DROP CONSTRAINT moving_objects_pkey;
         CREATE VIEW parked AS SELECT id, edge_id vertex_id FROM moving_objects;
         CREATE VIEW points AS SELECT id, edge_id % 9 x, fraction * 8 y FROM moving_objects",
    );
    let (strategies, mut rows_compared) = (strategies().collect::<Vec<_>>(), 0);
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        fill_at_random(&mut db, rng);
        // Ids pass from one digit to two, where the order of bytes alone would be another.
        db.run("UPDATE facilities SET id = id + 8; UPDATE moving_objects SET id = id + 2");
        let is_arc_list = rng.bool();
        let options = if is_arc_list {
            r#"columns => '{"edges": {"reverse_cost": null}}', directed => true"#
        } else {
            "directed => true"
        };
        db.run(&format!("SELECT brknn_load({options})"));
        load_spelt(&mut db, rng, options);
        if !is_arc_list {
            assert_eq!(db.pairs(grid::BATCH), grid::oracle(&mut db, Rules::default()).rows(grid::K), "seed {seed}");
        }

        let k = rng.usize(1..5);
        for objects in ["moving_objects", "parked", "points"] {
            db.run(rng.choice(&strategies).unwrap());
            for (function, arguments) in [
                ("batch", format!("ARRAY(SELECT id FROM @facilities), {k}, objects => '@{objects}'")),
                ("count", format!("ARRAY(SELECT id FROM @facilities), {k}, objects => '@{objects}'")),
                ("nearest", format!("ARRAY(SELECT id FROM @{objects} LIMIT 7), {k}, objects => '@{objects}'")),
                ("sites", format!("'@{objects}', {k}")),
                ("zone", format!("ARRAY(SELECT id FROM @facilities), {k}")),
                ("snap", format!("'@{objects}'")),
            ] {
                let expected = spelt_rows(&mut db, &format!("brknn_{function}({})", arguments.replace('@', "")));
                let twin = format!("brknn_{function}_text({}, network => 'spelt')", arguments.replace('@', "spelt."));
                assert_eq!(sorted_lines(&mut db, &format!("SELECT * FROM {twin}")), expected, "seed {seed}: {twin}");
                rows_compared += expected.len();
            }
        }
    }
    assert!(rows_compared > 5000);
}

/// The ids take more room than a call keeps for them, and some are stored compressed or out of line.
#[test]
fn long_ids_and_many_of_them_come_back_whole() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "INSERT INTO moving_objects SELECT n, 1 + n % 180, 0.5 FROM generate_series(201, 9000) n; SELECT brknn_load();
         CREATE TABLE wordy AS SELECT id AS number, edge_id, fraction, id || CASE id % 100
             WHEN 0 THEN repeat('.', 100000) WHEN 1 THEN (SELECT string_agg(md5(n::text), '.') FROM generate_series(1, 999) n) || '.'
             ELSE repeat('.', 1900 - id::int % 7) END AS id FROM moving_objects",
    );
    assert!(db.one::<i64>("SELECT sum(length(id)) FROM wordy") > 20 << 20);
    let expected = db.pairs(&grid::BATCH.replace(", 3)", ", 1)"));
    for method in ["light", "index"] {
        db.run(&format!("SET brknn.method = {method}"));
        let sql = "SELECT facility_id::bigint, number, distance
                   FROM brknn_batch_text(ARRAY(SELECT id FROM facilities), 1, objects => 'wordy') LEFT JOIN wordy ON id = object_id";
        assert_eq!(db.pairs(sql), expected);
    }
}
