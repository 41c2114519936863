//! Directions of travel in columns of any name, and in any codes.

use postgres::error::SqlState as Code;

use super::*;
use crate::grid::refuses;

const TWO_WAY: &str = "1>1@100 2>2@200";
const ONE_WAY: &str = "1>2@1800 2>1@1900";

/// A square of four streets of 1,000 m. Street 1 is open only as it is drawn, and street 3 only against that.
pub fn square(db: &mut Db, column: &str, [along, against, both]: [&str; 3]) {
    let rows = format!(
        "(1, {along}, '0 0, 1000 0'), (2, {both}, '1000 0, 1000 1000'), (3, {against}, '0 1000, 1000 1000'), (4, {both}, '0 1000, 0 0')"
    );
    roads(db, &[column], &rows);
    places(db, &["400 0", "700 1000"], &["500 0", "500 1000"]);
}

#[test]
fn the_usual_letters_in_any_column_need_only_its_name() {
    let Some((_cluster, mut db)) = start() else { return };
    for (column, codes) in [("dir_travel", ["'F'", "'T'", "'B'"]), ("code", ["'FT'", "'TF'", "NULL"])] {
        square(&mut db, column, codes);
        let hint = Hint::of_warning(&mut db, &load(""), "If it marks one-way streets");
        assert!(hint.text.contains(&format!("name \"{column}\" as oneway")), "{}", hint.text);
        assert_eq!((nearest(&mut db, 1), problems(&mut db)), (TWO_WAY.into(), vec!["direction not read|NULL".into()]));
        hint.follow(&mut db);
        assert_eq!((nearest(&mut db, 1), problems(&mut db)), (ONE_WAY.into(), vec![]));
        cleanly(&mut db, &load(r#""oneway": null"#));
        cleanly(&mut db, "SELECT brknn_load('roads', 'shops', 'homes', directed => false)");
    }
}

#[test]
fn other_codes_are_listed_beside_a_form_that_does_not_run_until_it_is_filled_in() {
    let Some((_cluster, mut db)) = start() else { return };
    for (column, codes) in [
        ("rijrichtng", [r#""H""#, r#""T""#, r#""B""#]),
        ("direction", ["0", "1", "2"]),
        ("oneway_dir", ["1", "-1", "0"]),
        ("ajosuunta", ["4", "3", "2"]),
        ("attribute_7", [r#""Sens direct""#, r#""Sens inverse""#, r#""Double sens""#]),
        ("linkdirection", [r#""inDirection""#, r#""inOppositeDirection""#, "null"]),
    ] {
        square(&mut db, column, codes.map(|code| code.replace('"', "'")).each_ref().map(String::as_str));
        let hint = Hint::of_warning(&mut db, &load(""), "If it marks one-way streets");
        assert!(hint.report.contains(column) && codes.iter().all(|code| hint.text.contains(code)), "{}", hint.report);
        let lists = ["forward", "backward", "both"].map(|list| format!("\"{list}\":[]"));
        let filled = [0, 1, 2].map(|n| lists[n].replace("[]", &format!("[{}]", codes[n])));
        let statement = filled_in(&mut db, &hint, &[0, 1, 2].map(|n| (lists[n].as_str(), filled[n].as_str())));
        cleanly(&mut db, &statement);
        assert_eq!(nearest(&mut db, 1), ONE_WAY, "{column}");
    }
    square(&mut db, "oneway_dir", ["1", "-1", "0"]);
    cleanly(&mut db, &load(r#""oneway": "oneway_dir""#));
    assert_eq!(nearest(&mut db, 1), ONE_WAY);
}

#[test]
fn zeros_and_ones_alone_are_doubted() {
    let Some((_cluster, mut db)) = start() else { return };
    square(&mut db, "direction", ["0", "1", "0"]);
    let hint = Hint::of_warning(&mut db, &load(r#""oneway": "direction""#), "To leave no doubt");
    assert_eq!(problems(&mut db), ["direction in doubt|NULL"]);
    let blanks = [(r#""forward":[]"#, r#""forward":[0]"#), (r#""backward":[]"#, r#""backward":[1]"#)];
    let statement = filled_in(&mut db, &hint, &blanks);
    cleanly(&mut db, &statement);
    assert_eq!(nearest(&mut db, 1), ONE_WAY);
}

#[test]
fn columns_that_only_resemble_directions_are_left_alone() {
    let Some((_cluster, mut db)) = start() else { return };
    for (column, codes) in [
        ("direction", ["'N'", "'SW'", "NULL"]),
        ("dir_travel", ["'B'", "'B'", "'B'"]),
        ("bridge", ["'T'", "'F'", "'F'"]),
        ("width_unit", ["'ft'", "'ft'", "NULL"]),
        ("class", ["'A'", "'B'", "'T'"]),
        ("lanes", ["0", "1", "2"]),
    ] {
        square(&mut db, column, codes);
        cleanly(&mut db, &load(""));
    }
}

#[test]
fn codes_match_padded_in_any_case_and_as_numbers() {
    let Some((_cluster, mut db)) = start() else { return };
    for (values, lists) in [
        (["' h '", "'t'::char(4)", "NULL"], r#""forward": ["H"], "backward": [" T"], "both": ["B", null]"#),
        (["'ÉST'", "'öst'", "''"], r#""forward": ["ést"], "backward": ["ÖST"], "both": [null], "closed": []"#),
        (["1.50", "2.00", "-0.0"], r#""forward": [1.5], "backward": ["2"], "both": [0]"#),
        (["true", "false", "NULL"], r#""forward": [true], "backward": ["FALSE"], "both": [""]"#),
    ] {
        square(&mut db, "way", values);
        cleanly(&mut db, &load(&format!(r#""oneway": {{"column": "way", {lists}}}"#)));
        assert_eq!(nearest(&mut db, 1), ONE_WAY, "{lists}");
    }
}

const LISTS: &str =
    r#""oneway": {"column": "way", "forward": ["H"], "backward": ["T"], "both": ["B"], "closed": ["X"]}"#;

#[test]
fn lists_are_stored_follow_changes_and_keep_networks_apart() {
    let Some((cluster, mut db)) = start() else { return };
    square(&mut db, "way", ["'H'", "'T'", "'B'"]);
    db.run(&load(LISTS));
    let opposite = LISTS.replace("forward", "x").replace("backward", "forward").replace("\"x\"", "\"backward\"");
    db.run(&load(&opposite).replace("columns", "network => 'opposite', columns"));
    db.run("SELECT brknn_refresh(); SELECT brknn_load_like('default', 'shops', 'homes', 'like')");
    let distances =
        |network: &str| format!("SELECT distance FROM brknn_nearest('{{1, 2}}', 1, '{network}') ORDER BY 1");
    assert_eq!(["like", "opposite"].map(|network| db.text(&distances(network))), ["1800 1900", "100 200"]);

    db.run("UPDATE roads SET way = 'X' WHERE id = 2");
    assert_eq!(nearest(&mut cluster.connect(), 1), "2>1@1900");
    db.run("UPDATE roads SET way = 'O' WHERE id = 2");
    let hint = Hint::of_error(&mut db, &distances("default"), "Say what the values mean");
    assert!(hint.report.contains("edge 2") && hint.text.contains(r#"drawn: "O"."#), "{}", hint.report);
    let columns = hint.argument("columns").replace(r#"["B"]"#, r#"["B","O"]"#);
    db.run(&format!("SELECT brknn_load('roads', 'shops', 'homes', {columns})"));
    assert_eq!(nearest(&mut db, 1), ONE_WAY);
    db.run("UPDATE roads SET way = NULL WHERE id = 2");
    refuses(&mut db, &load(LISTS), Code::DATA_EXCEPTION, &["runs with null"]);
}

#[test]
fn forward_follows_the_line_or_else_the_ends() {
    let Some((_cluster, mut db)) = start() else { return };
    square(&mut db, "way", ["'H'", "'T'", "'B'"]);
    db.run(
        "ALTER TABLE roads ADD source int, ADD target int, ADD cost int DEFAULT 1000;
         UPDATE roads SET source = (ARRAY[2, 2, 4, 4])[id], target = (ARRAY[1, 3, 3, 1])[id]",
    );
    db.run(&load(LISTS));
    assert_eq!(nearest(&mut db, 1), ONE_WAY);
    db.run(
        "DROP TABLE shops, homes; CREATE TABLE shops AS SELECT 1 id, 1 vertex_id; CREATE TABLE homes AS SELECT 1 id, 2 vertex_id",
    );
    db.run(&load(&format!(r#"{LISTS}, "geom": null"#)));
    assert_eq!(nearest(&mut db, 1), "1>1@1000");
}

#[test]
fn an_unread_oneway_beside_two_costs_is_warned_of_only_if_it_closes_more() {
    let Some((_cluster, mut db)) = start() else { return };
    let rows = "(1, 50, 100, 'B', '0 0, 1000 0'), (2, 50, 100, 'FT', '1000 0, 2000 0')";
    roads(&mut db, &["ft_seconds", "tf_seconds", "oneway"], rows);
    places(&mut db, &["0 0"], &["1000 0", "1500 0"]);
    let both = load(r#""cost": "ft_seconds", "reverse_cost": "tf_seconds""#);
    let hint = Hint::of_warning(&mut db, &both, "To close those directions too");
    assert_eq!(
        (nearest(&mut db, 1), problems(&mut db)),
        ("1>1@100 2>1@150".into(), vec!["direction not read|NULL".into()])
    );
    hint.follow(&mut db);
    assert_eq!(nearest(&mut db, 1), "1>1@100");
    db.run("UPDATE roads SET tf_seconds = -1 WHERE id = 2");
    cleanly(&mut db, &both);
    db.run("UPDATE roads SET oneway = 'reverse' WHERE id = 2");
    assert_eq!(warnings(&mut db, &both).len(), 1);
}

#[test]
fn a_column_that_the_caller_may_not_read_is_not_shown() {
    let Some((_cluster, mut db)) = start() else { return };
    square(&mut db, "rijrichtng", ["'H'", "'T'", "'B'"]);
    db.run(&load(""));
    db.run("CREATE ROLE clerk; GRANT SELECT ON shops, homes TO clerk; GRANT SELECT (id, geom) ON roads TO clerk; SET ROLE clerk");
    assert_eq!(problems(&mut db), [""; 0]);
}

#[test]
fn a_wrong_form_is_refused() {
    let Some((_cluster, mut db)) = start() else { return };
    square(&mut db, "way", ["'H'", "'T'", "'B'"]);
    for (keys, words) in [
        (r#""oneway": {"forward": ["H"]}"#, r#"lacks the key "column""#),
        (r#""oneway": {"column": 7}"#, "must have a name"),
        (r#""oneway": {"column": "way", "forward": "H"}"#, "must have a list"),
        (r#""oneway": {"column": "way", "forward": [["H"]]}"#, "text, numbers or null"),
        (r#""oneway": {"column": "way", "forward": ["h", 1], "closed": ["1.0"]}"#, "in two lists"),
        (r#""oneway": {"column": "way", "reverse": []}"#, r#"has the key "reverse""#),
        (r#""oneway": 1"#, "a column's name or null"),
        (r#""speed": 0"#, "must be above 0"),
        (r#""speed": {"unit": "mph"}"#, "neither a column nor a default"),
        (r#""speed": {"column": "id", "unit": "knots"}"#, r#"not "knots""#),
        (r#""speed": {"column": "id", "default": -1}"#, "above 0"),
    ] {
        refuses(&mut db, &load(keys), Code::INVALID_PARAMETER_VALUE, &[words]);
    }
    refuses(&mut db, &load(r#""oneway": {"column": "absent"}"#), Code::UNDEFINED_COLUMN, &["absent"]);

    square(&mut db, "direction", ["'F'", "'T'", "'B'"]);
    let hint = Hint::of_error(&mut db, &load(r#""oneway": {}"#), "or an object such as");
    let example = &hint.text[hint.text.find('{').unwrap()..hint.text.len() - 1];
    db.run(&load(&format!(r#""oneway": {example}"#)));
    assert_eq!(nearest(&mut db, 1), ONE_WAY);
}

#[test]
fn under_older_sql_forms_need_the_update_which_hints_make() {
    let Some((_cluster, mut db)) = start() else { return };
    db.run("DROP EXTENSION brknn; CREATE EXTENSION brknn VERSION '1.1.0'");
    square(&mut db, "speed_mph", ["30", "30", "30"]);
    for keys in [r#""speed": 30"#, r#""oneway": {"column": "id"}"#, r#""level": "id""#, r#""reverse_speed": "id""#] {
        refuses(&mut db, &load(keys), Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["needs a later version"]);
    }
    Hint::of_warning(&mut db, &load(r#""speed": "speed_mph""#), "in miles an hour").follow(&mut db);
    assert_eq!(nearest(&mut db, 1), "1>1@7.46 2>2@14.91");
}
