//! `brknn_choose_sites`.

use brknn_harness::{Cluster, Db, data, orlib, wait_until};
use brknn_oracle::choices::{Goal, Planner};
use brknn_oracle::{Oracle, Rules};
use postgres::error::SqlState;

use crate::grid::{self, refuses, strategies, told};
use crate::hint::Hint;
use crate::town;

/// The grid with three facilities, objects that have `people`, and ten `lots`.
fn planned() -> (Cluster, Db) {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        r#"DELETE FROM facilities WHERE id > 3;
           ALTER TABLE moving_objects ADD people float8; UPDATE moving_objects SET people = id * 7 % 11 / 2.0;
           CREATE TABLE lots AS SELECT n::bigint id, 3 + n * 17::bigint edge_id, (n % 5 / 4.0)::float8 fraction FROM generate_series(0, 9) n;
           SELECT brknn_load(columns => '{"objects": {"weight": "people"}}')"#,
    );
    (cluster, db)
}

/// Compares every goal with trying every choice, on the tables as this connection sees them.
fn check_goals(db: &mut Db) {
    let edges = grid::edges(&db.query("SELECT * FROM edges"));
    let mut read =
        |table: &str| grid::places(&db.query(&format!("SELECT id, edge_id, fraction FROM {table} ORDER BY id")));
    let [facilities, lots, objects] = ["facilities", "lots", "moving_objects"].map(&mut read);
    let [facilities, lots] = [facilities, lots].map(|places| Oracle::new(&edges, &places, &objects, Rules::default()));
    let weights: Vec<f64> = db.one("SELECT array_agg(people ORDER BY id) FROM moving_objects");
    for (goal, k, limit) in [
        (Goal::Distance, 1, None),
        (Goal::Distance, 1, Some(50.5)),
        (Goal::Coverage, 1, Some(48.0)),
        (Goal::Share, 2, Some(70.0)),
        (Goal::Worst, 1, None),
    ] {
        let (name, max_distance) =
            (format!("{goal:?}").to_lowercase(), limit.map_or("NULL".into(), |limit: f64| limit.to_string()));
        let rows = db.query(&format!(
            "SELECT * FROM brknn_choose_sites('lots', 3, '{name}', max_distance => {max_distance}, k => 2)"
        ));
        let planner = Planner::new(&facilities, &lots, &weights, goal, k, limit);
        let found = planner.measure(&rows.iter().map(|row| row.get(0)).collect::<Vec<i64>>());
        let best = planner.best(10, 3).objective;
        assert_eq!(rows.iter().map(|row| row.get(1)).collect::<Vec<f64>>(), found.weights, "{name}");
        assert!(found.weights.is_sorted_by(|a, b| a >= b) && found.weights.len() == 3);
        for row in &rows {
            assert_eq!([row.get(2), found.objective], [best; 2], "{name}");
            let gap = (row.get::<_, f64>(3) - best) / best
                * if matches!(goal, Goal::Distance | Goal::Worst) { -1.0 } else { 1.0 };
            assert!((0.0..0.05).contains(&gap), "{name}: {gap}");
        }
    }
}

#[test]
fn every_goal_finds_the_best_of_all_choices() {
    let (_cluster, mut db) = planned();
    for strategy in strategies().step_by(4) {
        db.run(&strategy);
        check_goals(&mut db);
    }
    db.run("RESET ALL; DELETE FROM facilities");
    check_goals(&mut db);
    assert_eq!(db.notices(), [""; 0]);
}

#[test]
fn patched_layers_give_the_rows_of_a_fresh_load() {
    let (_cluster, mut db) = planned();
    let call = "SELECT * FROM brknn_choose_sites('lots', 3)";
    for change in [
        "UPDATE edges SET cost = 800 WHERE id = 38",
        "UPDATE edges SET cost = 8 WHERE id = 38",
        "UPDATE edges SET cost = -1 WHERE id = 55",
        "UPDATE facilities SET edge_id = 91 WHERE id = 2",
        "DELETE FROM facilities WHERE id = 1",
    ] {
        db.run(&format!("SET brknn.method = index; {call}"));
        db.run(change);
        db.run(call);
        assert_ne!(db.stat("patched"), "[]", "{change}");
        check_goals(&mut db);
    }
    let patched = db.lines(call);
    db.run("SELECT brknn_refresh()");
    assert_eq!(db.lines(call), patched);
}

#[test]
fn the_most_weight_is_served_first_and_ties_go_to_the_lower_id() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        r#"CREATE TABLE islands (source, target, cost) AS VALUES (1, 2, 1000), (3, 4, 1), (5, 6, 1);
           CREATE TABLE homes (id, vertex_id, people) AS VALUES (1, 1, 5.1), (2, 3, 5.0), (3, 5, 900);
           CREATE TABLE lots (id, vertex_id) AS VALUES ('lot 10', 2), ('lot 9', 2), ('far', 3), ('lost', 77);
           CREATE TABLE nothing AS SELECT 1 id, 1 vertex_id LIMIT 0;
           SELECT brknn_load('islands', 'nothing', 'homes', columns => '{"objects": {"weight": "people"}}')"#,
    );
    db.notices();
    assert_eq!(
        db.text("SELECT weight, objective, round(bound) FROM brknn_choose_sites_text('lots', 1)"),
        "5.1|5100|5100"
    );
    told(&mut db, &["1 site", "no such vertex", "lost"]);
    assert_eq!(db.text("SELECT site_id, weight FROM brknn_choose_sites_text('lots', 9)"), "lot 9|5.1 far|5 lot 10|0");
    let near = "SELECT site_id, weight, objective FROM brknn_choose_sites_text('lots', 1, max_distance => 2)";
    assert_eq!(db.text(near), "far|5|1810.2");
    refuses(&mut db, "SELECT brknn_choose_sites('lots', 1)", SqlState::DATATYPE_MISMATCH, &["brknn_choose_sites_text"]);
    assert_eq!(db.text("SELECT * FROM brknn_choose_sites('nothing', 2)"), "");
    let nobody = r#"objects => 'nothing', columns => '{"objects": {"weight": null}}'"#;
    assert_eq!(
        db.text(&format!("SELECT weight, objective, bound FROM brknn_choose_sites('homes', 2, {nobody})")),
        "0|0|0 0|0|0"
    );
}

#[test]
fn the_worst_trip_and_the_fewest_sites_leave_out_whom_nothing_reaches() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        r#"CREATE TABLE islands (source, target, cost) AS VALUES (1, 2, 10), (2, 3, 10), (3, 4, 10), (5, 6, 7), (7, 8, 1), (9, 10, 99);
           CREATE TABLE homes (id, vertex_id, people) AS VALUES (1, 1, 5.0), (2, 4, 2), (3, 5, 1), (4, 7, 2.5), (5, 9, 0);
           CREATE TABLE lots (id, vertex_id) AS VALUES (1, 1), (2, 2), (3, 4), (4, 6), (5, 10);
           CREATE TABLE nothing AS SELECT 1 id, 1 vertex_id LIMIT 0;
           SELECT brknn_load('islands', 'nothing', 'homes', directed => false, columns => '{"objects": {"weight": "people"}}')"#,
    );
    db.notices();
    for (arguments, expected, left_out) in [
        ("'lots', 2, 'worst'", "2|7|20|20 4|1|20|20", "weight 2.5 that no facility or site reaches\n"),
        ("'lots', 3, 'worst'", "1|5|7|7 3|2|7|7 4|1|7|7", "weight 2.5"),
        (
            "'lots', 1, 'worst', max_distance => 5",
            "1|5|Infinity|Infinity",
            "weight 3.5 that no facility or site reaches within 5",
        ),
        ("'lots', NULL, 'fewest', max_distance => 20", "2|7|2|2 4|1|2|2", "weight 2.5"),
        ("'lots', NULL, 'fewest', max_distance => 19.9", "1|5|3|3 3|2|3|3 4|1|3|3", "weight 2.5"),
        ("'nothing', NULL, 'fewest', max_distance => 20", "", "weight 10.5"),
    ] {
        assert_eq!(db.text(&format!("SELECT * FROM brknn_choose_sites({arguments})")), expected, "{arguments}");
        told(&mut db, &["WARNING", left_out]);
    }
    db.run("INSERT INTO nothing SELECT id, vertex_id FROM homes WHERE people > 0");
    let none_needed = "SELECT * FROM brknn_choose_sites('lots', NULL, 'fewest', max_distance => 0)";
    assert_eq!((db.text(none_needed), db.notices()), (String::new(), vec![]));
    assert_eq!(db.text("SELECT weight, objective, bound FROM brknn_choose_sites('lots', 2, 'worst')"), "0|0|0 0|0|0");

    db.run("DROP EXTENSION brknn CASCADE; CREATE EXTENSION brknn VERSION '1.1.0'; SELECT brknn_load('islands', 'nothing', 'homes')");
    refuses(&mut db, none_needed, SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, &["the goal fewest"]);
}

/// Among many sites neither goal need be proven, but each bound holds against the other goal's choices.
#[test]
fn the_worst_trip_and_the_fewest_sites_agree_among_many_sites() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {}; SELECT brknn_load()", grid::tables(24, 2, 900)));
    db.run("CREATE TABLE lots AS SELECT 100 + id id, edge_id, fraction FROM moving_objects WHERE id % 6 = 0");
    let mut choose = |arguments: String| -> [f64; 3] {
        db.run(&format!("BEGIN; CREATE TABLE chosen AS SELECT * FROM brknn_choose_sites('lots', {arguments})"));
        db.run("INSERT INTO facilities SELECT lots.* FROM lots JOIN chosen ON site_id = id");
        let longest = "SELECT max(distance) FROM brknn_nearest(ARRAY(SELECT id FROM moving_objects), 1)";
        let figures =
            ["SELECT max(objective) FROM chosen", "SELECT max(bound) FROM chosen", longest].map(|sql| db.one(sql));
        db.run("ROLLBACK");
        figures
    };
    for n in [3.0, 12.0] {
        let [trip, least_trip, measured] = choose(format!("{n}, 'worst'"));
        assert!(trip == measured && least_trip <= trip, "{trip} is really {measured}, and at least {least_trip}");
        let [_, least_sites, measured] = choose(format!("NULL, 'fewest', max_distance => {trip}"));
        assert!(least_sites <= n && measured <= trip, "{least_sites} sites and {measured} for {trip}");
        let [sites, _, measured] = choose(format!("NULL, 'fewest', max_distance => {}", least_trip - 0.5));
        assert!(sites > n && measured < least_trip, "{sites} sites and {measured} for less than {least_trip}");
    }
}

#[test]
fn the_order_of_the_rows_changes_nothing() {
    let (_cluster, mut db) = planned();
    db.run(
        "CREATE VIEW shuffled_objects AS SELECT * FROM moving_objects ORDER BY md5(id::text);
         CREATE VIEW many_lots AS SELECT id % 150 id, edge_id, fraction FROM moving_objects ORDER BY moving_objects.id;
         CREATE VIEW shuffled_lots AS SELECT * FROM many_lots ORDER BY edge_id DESC",
    );
    for (goal, n) in [("distance", "12"), ("coverage", "12"), ("share", "12"), ("worst", "40"), ("fewest", "NULL")] {
        let mut ask = |sites: &str, objects: &str| {
            db.lines(&format!("SELECT * FROM brknn_choose_sites('{sites}', {n}, '{goal}', 'default', '{objects}', 30)"))
        };
        assert_eq!(ask("many_lots", "moving_objects"), ask("shuffled_lots", "shuffled_objects"));
    }
}

#[test]
fn a_site_may_have_several_entrances() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run("CREATE TABLE campuses AS SELECT id % 5 id, ST_Collect(geom) geom FROM vacant_lots GROUP BY 1");
    assert_eq!(
        db.text("SELECT weight, objective FROM brknn_choose_sites('campuses', 1, 'share', k => 3)"),
        db.text("SELECT max(object_count), max(object_count) FROM brknn_sites('campuses', 3)")
    );
}

#[test]
fn arguments_are_checked() {
    let (_cluster, mut db) = planned();
    let call = |arguments: &str| format!("SELECT count(*) FROM brknn_choose_sites({arguments})");
    for arguments in ["NULL, 2", "'lots', NULL", "'lots', 0", "'lots', 2, k => NULL"] {
        assert_eq!(db.text(&call(arguments)), "0");
    }
    assert_eq!(db.text(&call("'lots', 2147483647")), "10");
    refuses(&mut db, &call("'lots', -1"), SqlState::INVALID_PARAMETER_VALUE, &["n must be"]);
    refuses(&mut db, &call("'lots', 1, 'share', k => 0"), SqlState::INVALID_PARAMETER_VALUE, &["k must be"]);
    refuses(&mut db, &call("'lots', 1, NULL"), SqlState::NULL_VALUE_NOT_ALLOWED, &["goal"]);
    let hint = Hint::of_error(&mut db, &call("'lots', 2, 'profit'"), "Use goal => 'distance'");
    assert_eq!(db.text(&call(&format!("'lots', 2, {}", hint.argument("goal")))), "2");
    let hint = Hint::of_error(&mut db, &call("'lots', 2, 'coverage'"), "Say how far a site covers");
    assert_eq!(db.text(&call(&format!("'lots', 2, 'coverage', {}", hint.argument("max_distance")))), "2");
    let hint = Hint::of_error(&mut db, &call("'lots', NULL, 'fewest'"), "Say how far a site covers");
    let far_enough = hint.argument("max_distance");
    let hint =
        Hint::of_error(&mut db, &call(&format!("'lots', 2, 'fewest', {far_enough}")), "the number of sites itself");
    assert_eq!(db.text(&call(&format!("'lots', {}, goal => 'fewest', {far_enough}", hint.argument("n")))), "0");
    let chosen =
        |limit: &str| format!("SELECT site_id, objective FROM brknn_choose_sites('lots', 2, max_distance => {limit})");
    for limit in ["'Infinity'", "1e300", "1e9"] {
        assert_eq!(db.text(&chosen(limit)), db.text(&chosen("NULL")));
    }
}

#[test]
fn sites_and_objects_are_read_as_the_caller() {
    let (_cluster, mut db) = planned();
    db.run("CREATE ROLE planner; GRANT SELECT ON edges, facilities TO planner; GRANT SELECT (id, edge_id, fraction) ON moving_objects TO planner");
    let call = "SET ROLE planner; SELECT * FROM brknn_choose_sites('lots', 3)";
    refuses(&mut db, call, SqlState::INSUFFICIENT_PRIVILEGE, &["lots"]);
    db.run("GRANT SELECT ON lots TO planner");
    refuses(&mut db, call, SqlState::INSUFFICIENT_PRIVILEGE, &["moving_objects"]);
    db.run(
        "GRANT SELECT ON moving_objects TO planner; ALTER TABLE moving_objects ENABLE ROW LEVEL SECURITY;
         CREATE POLICY near ON moving_objects USING (edge_id < 70); SET ROLE planner",
    );
    check_goals(&mut db);
    for table in ["edges", "facilities"] {
        for withhold in
            [format!("REVOKE SELECT ON {table} FROM planner"), format!("ALTER TABLE {table} ENABLE ROW LEVEL SECURITY")]
        {
            refuses(&mut db, &format!("RESET ROLE; {withhold}; {call}"), SqlState::INSUFFICIENT_PRIVILEGE, &[table]);
        }
    }
    db.run("RESET ROLE; ALTER TABLE lots ENABLE ROW LEVEL SECURITY; CREATE POLICY one ON lots USING (id = 4)");
    assert_eq!(db.text("SET ROLE planner; SELECT site_id FROM brknn_choose_sites('lots', 3)"), "4");
}

#[test]
fn a_long_choice_shows_its_progress_and_a_huge_one_is_refused() {
    let cluster = Cluster::start();
    let (mut db, mut observer) = (cluster.connect(), cluster.connect());
    db.run(&format!(
        "CREATE EXTENSION brknn; {}; DELETE FROM facilities; SELECT brknn_load()",
        grid::tables(100, 0, 50_000)
    ));
    db.run("CREATE VIEW lots AS SELECT * FROM moving_objects WHERE id <= 3000");
    let pid = db.pid();
    std::thread::scope(|scope| {
        let chooser = scope.spawn(|| db.error("SELECT brknn_choose_sites('lots', 2)"));
        wait_until("the choice is listed", || {
            observer.one(
                "SELECT EXISTS (SELECT FROM brknn_progress WHERE layer = 'sites' AND phase = 'measuring distances')",
            )
        });
        observer.run(&format!("SELECT pg_cancel_backend({pid})"));
        assert_eq!(chooser.join().unwrap().code(), &SqlState::QUERY_CANCELED);
    });
    assert_eq!(observer.text("SELECT count(*) FROM brknn_progress"), "0");

    let hint = Hint::of_error(&mut db, "SELECT brknn_choose_sites('moving_objects', 2)", "Pass a smaller max_distance");
    assert!(hint.report.contains("the limit is 1024 MB"));
    assert_eq!(db.text("SELECT count(*) FROM brknn_choose_sites('moving_objects', 2, max_distance => 8)"), "2");
}

#[test]
fn the_published_p_median_optima_are_found() {
    let Some(folder) = data("orlib") else { return };
    let (_cluster, mut db) = grid::unloaded();
    let outcomes: Vec<_> =
        (1..=orlib::PROBLEMS).map(|number| orlib::solve(&mut db, &folder, number, "distance")).collect();
    for outcome @ orlib::Outcome { optimum, objective, bound } in &outcomes {
        assert!(
            (1.0..=1.002).contains(&(objective / optimum)) && (0.98..=1.0).contains(&(bound / optimum)),
            "{outcome:?}"
        );
    }
    let found = outcomes.iter().filter(|outcome| outcome.objective == outcome.optimum).count();
    let lowest = outcomes.iter().map(|outcome| outcome.bound / outcome.optimum).fold(1.0, f64::min);
    println!("{found} optima found; the lowest bound is {lowest:.4} of its optimum");
    assert!(found >= 38);
}

/// The benchmark solves all of them.
#[test]
fn published_p_centre_optima_are_found_and_no_bound_is_above_one() {
    let Some(folder) = data("orlib") else { return };
    let (_cluster, mut db) = grid::unloaded();
    for number in (1..=orlib::PROBLEMS).step_by(3) {
        let outcome @ orlib::Outcome { optimum, objective, bound } = orlib::solve(&mut db, &folder, number, "worst");
        assert!(objective == optimum && bound <= optimum, "problem {number}: {outcome:?}");
    }
}
