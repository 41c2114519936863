//! Speeds in any unit and for each direction, and costs that are markers.

use postgres::error::SqlState as Code;

use super::directions::square;
use super::*;
use crate::grid::refuses;

/// A mile of road between a home and a shop, which is drawn from the shop.
fn mile(db: &mut Db, column: &str, value: &str) {
    roads(db, &[column], &format!("(1, {value}, '0 0, 1609.344 0')"));
    places(db, &["0 0"], &["1609.344 0"]);
}

#[test]
fn a_column_that_is_named_in_miles_is_warned_of() {
    let Some((_cluster, mut db)) = start() else { return };
    mile(&mut db, "speed_mph", "30");
    let hint = Hint::of_warning(&mut db, &load(r#""speed": "speed_mph""#), "is in miles an hour");
    assert_eq!((nearest(&mut db, 1), problems(&mut db)), ("1>1@193.12".into(), vec!["speed in miles|NULL".into()]));
    hint.follow(&mut db);
    assert_eq!((nearest(&mut db, 1), problems(&mut db)), ("1>1@120".into(), vec![]));
    cleanly(&mut db, &load(r#""speed": {"column": "speed_mph", "unit": "km/h"}"#));
    mile(&mut db, "kmph", "30");
    cleanly(&mut db, &load(r#""speed": "kmph""#));
}

#[test]
fn a_speed_has_a_unit_and_a_default() {
    let Some((_cluster, mut db)) = start() else { return };
    let in_miles = r#"{"column": "v", "unit": "mph", "default": 60}"#;
    for (value, speed, seconds) in [
        ("0", "36", "@160.93"),
        ("0", r#"{"unit": "mph", "default": 15}"#, "@240"),
        ("16.09344", r#"{"column": "v", "unit": "m/s"}"#, "@100"),
        ("'30 mph'", r#""v""#, "@120"),
        ("' 7,2KM/H '", in_miles, "@804.67"),
        ("'2 m/s'", in_miles, "@804.67"),
        ("'20'", in_miles, "@180"),
        ("0", in_miles, "@60"),
        ("'0 kph'", in_miles, "@60"),
        ("' '", in_miles, "@60"),
        ("NULL::int", in_miles, "@60"),
    ] {
        mile(&mut db, "v", value);
        cleanly(&mut db, &load(&format!(r#""speed": {speed}"#)));
        assert_eq!(nearest(&mut db, 1), format!("1>1{seconds}"), "{value} as {speed}");
    }
    db.run("UPDATE roads SET v = -1");
    assert_eq!(nearest(&mut db, 1), "");
    for value in ["'mph'", "'30 knots'", "'fast mph'"] {
        mile(&mut db, "v", value);
        refuses(&mut db, &load(r#""speed": "v""#), Code::DATA_EXCEPTION, &["\"v\" of edge 1", "not a number"]);
    }
}

#[test]
fn each_direction_has_its_speed() {
    let Some((_cluster, mut db)) = start() else { return };
    let rows = "(1, 72, 36, 'B', '0 0, 1000 0'), (2, 72, 36, 'FT', '1000 0, 2000 0')";
    roads(&mut db, &["ft_kmh", "tf_kmh", "oneway"], rows);
    places(&mut db, &["0 0", "2000 0"], &["1000 0", "1500 0"]);
    let both = load(r#""speed": "ft_kmh", "reverse_speed": "tf_kmh""#);
    for change in [
        "SELECT",
        "UPDATE roads SET tf_kmh = NULL WHERE id = 2",
        "UPDATE roads SET tf_kmh = 0 WHERE id = 2",
        "ALTER TABLE roads DROP oneway",
    ] {
        cleanly(&mut db, &format!("{change}; {both}"));
        assert_eq!(nearest(&mut db, 2), "1>2@50 1>1@100 2>2@25", "{change}");
    }
    db.run("UPDATE roads SET tf_kmh = 18 WHERE id = 2");
    assert_eq!(nearest(&mut db, 2), "1>2@50 1>1@100 2>2@25 2>1@200");
    cleanly(&mut db, &load(r#""speed": 36, "reverse_speed": 18"#));
    assert_eq!(nearest(&mut db, 2), "1>2@100 1>1@200 2>2@50 2>1@300");

    let hint = Hint::of_error(&mut db, &load(r#""reverse_speed": 18"#), "Name the speed from source to target");
    db.run(&format!(
        "SELECT brknn_load('roads', 'shops', 'homes', {})",
        hint.argument("columns").replace("your_column", "ft_kmh")
    ));
    assert_eq!(nearest(&mut db, 2), "1>2@50 1>1@200 2>2@25 2>1@300");
}

#[test]
fn speeds_of_zero_are_warned_of_at_the_load_only() {
    let Some((_cluster, mut db)) = start() else { return };
    square(&mut db, "oneway", ["'F'", "'T'", "'B'"]);
    db.run("ALTER TABLE roads ADD maxspeed int; UPDATE roads SET maxspeed = id % 2 * 36");
    cleanly(&mut db, &load(""));
    assert_eq!(nearest(&mut db, 1), "1>2@1800 2>1@1900");
    let hint = Hint::of_warning(&mut db, &load(r#""speed": "maxspeed""#), "fill in a default for speed");
    assert!(hint.report.contains("2 edges are closed") && hint.text.contains("\"maxspeed\""), "{}", hint.report);
    assert_eq!(problems(&mut db), ["zero speed|2", "zero speed|4"]);
    let statement = filled_in(&mut db, &hint, &[("\"your_speed\"", "36")]);
    cleanly(&mut db, &statement);
    assert_eq!(nearest(&mut db, 1), "1>2@180 2>1@190");

    db.run("UPDATE roads SET maxspeed = CASE id WHEN 2 THEN -1 ELSE 36 END");
    cleanly(&mut db, &load(r#""speed": "maxspeed""#));
    assert_eq!(
        warnings(&mut db, "UPDATE roads SET maxspeed = 0 WHERE id = 2; SELECT brknn_nearest('{2}', 1)"),
        [""; 0]
    );
}

#[test]
fn a_round_cost_far_above_the_median_is_a_marker() {
    let Some((_cluster, mut db)) = start() else { return };
    places(&mut db, &["0 0"], &["100 0", "250 0", "-100 0"]);
    let with = |db: &mut Db, marker: &str| {
        let rows = format!(
            "(1, 1, 2, 100::real, 100::real, '0 0, 100 0'), (2, 2, 3, 100, 100, '100 0, 200 0'),
             (3, 3, 4, 100, {marker}, '200 0, 300 0'), (4, 5, 1, 1234567, 100, '-100 0, 0 0')"
        );
        roads(db, &["source", "target", "cost", "reverse_cost"], &rows);
    };
    for marker in ["1000000", "999999", "100000", "2147483647"] {
        with(&mut db, marker);
        let hint = Hint::of_warning(&mut db, &load(""), "Close those directions");
        assert!(hint.text.contains("security_invoker"));
        assert_eq!(problems(&mut db), ["marker cost|3"]);
        hint.follow(&mut db);
        // The ferry is longer than some of the markers, and stays open.
        assert_eq!((nearest(&mut db, 1), problems(&mut db)), ("1>1@100 3>1@1234567".into(), vec![]), "{marker}");
    }
    for cost in ["10000", "1000400", "500000"] {
        with(&mut db, cost);
        cleanly(&mut db, &load(""));
    }
}
