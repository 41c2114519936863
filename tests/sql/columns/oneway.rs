//! The column `oneway`.

use postgres::error::SqlState as Code;

use super::*;
use crate::grid::{refuses, told};
use crate::hint::Hint;

/// The road, with these values of `oneway` for its two rows.
fn flagged(db: &mut Db, values: &str) {
    edges(db, &format!("n id, a source, b target, 1000 AS cost, (ARRAY[{values}])[n] oneway, line geom"));
}

#[test]
fn every_code_closes_its_direction() {
    let Some((_cluster, mut db)) = start() else { return };
    for (expected, codes) in [
        (EAST_ONLY, &["'yes'", "'TRUE'", "'Y'", "' 1 '", "'F'", "'ft'"][..]),
        (WEST_ONLY, &["'-1'", "'Reverse'", "'T'", "'TF'"]),
        (BOTH, &["'No'", "'false'", "'N'", "'0'", "'b'", "''", "NULL"]),
    ] {
        for code in codes {
            flagged(&mut db, &format!("{code}, 'B'"));
            assert_eq!(loaded(&mut db, ""), expected, "{code}");
            told(&mut db, &["NOTICE", r#"oneway is read from "oneway""#]);
        }
    }
    for (values, expected) in [
        ("true, false", EAST_ONLY),
        ("-1, 0", WEST_ONLY),
        ("1.000, 0.0", EAST_ONLY),
        ("-1::real, 0", WEST_ONLY),
        ("'Y'::char(3), 'N'", EAST_ONLY),
    ] {
        flagged(&mut db, values);
        assert_eq!(loaded(&mut db, ""), expected, "{values}");
    }
    assert_eq!(loaded(&mut db, "travel => 'from_facility'"), WEST_ONLY);
    db.run("UPDATE edges SET oneway = 'no'");
    assert_eq!(nearest(&mut db), BOTH);
}

#[test]
fn letters_follow_the_line_and_words_the_ends() {
    let Some((_cluster, mut db)) = start() else { return };
    for (code, expected) in [("yes", EAST_ONLY), ("-1", WEST_ONLY), ("F", WEST_ONLY), ("TF", EAST_ONLY)] {
        flagged(&mut db, &format!("'{code}', 'B'"));
        db.run("UPDATE edges SET geom = ST_Reverse(geom) WHERE id = 1");
        assert_eq!(loaded(&mut db, ""), expected, "{code}");
    }
    db.run("ALTER TABLE edges ADD reverse_cost int DEFAULT 500; UPDATE edges SET oneway = 'FT' WHERE id = 1");
    assert_eq!(loaded(&mut db, &naming(r#""oneway": "oneway""#)), "1|150");
}

#[test]
fn it_is_used_unasked_only_where_nothing_else_gives_directions() {
    let Some((_cluster, mut db)) = start() else { return };
    flagged(&mut db, "-1, 0");
    assert_eq!(loaded(&mut db, "directed => false"), BOTH);
    assert_eq!(loaded(&mut db, "directed => true"), EAST_ONLY);
    assert_eq!(loaded(&mut db, &naming(r#""reverse_cost": null"#)), BOTH);
    assert_eq!(loaded(&mut db, &naming(r#""oneway": null"#)), BOTH);
    let named = naming(r#""oneway": "oneway""#);
    let hint =
        Hint::of_error(&mut db, &format!("SELECT brknn_load({named}, directed => false)"), "to heed one-way streets");
    assert_eq!(loaded(&mut db, &format!("{named}, {}", hint.argument("directed"))), WEST_ONLY);

    db.run(r#"ALTER TABLE edges RENAME oneway TO "ONEWAY""#);
    assert_eq!(loaded(&mut db, ""), WEST_ONLY);
    db.run(r#"ALTER TABLE edges RENAME "ONEWAY" TO oneway; ALTER TABLE edges ADD reverse_cost int DEFAULT 2000"#);
    assert_eq!(loaded(&mut db, ""), "1|600 2|1700");
    assert_eq!(loaded(&mut db, &named), "1|600");
    assert_eq!(loaded(&mut db, &naming(r#""cost": null"#)), WEST_ONLY);
    db.run("UPDATE edges SET oneway = 2");
    assert_eq!(loaded(&mut db, &naming(r#""cost": null"#)), BOTH);

    db.run("ALTER TABLE edges DROP reverse_cost; INSERT INTO edges SELECT id + 2, target, source, cost, 2, geom FROM edges");
    assert_eq!(loaded(&mut db, ""), BOTH);
    mentions(&mut db, &["WARNING", "most rows have an opposite row"]);
}

#[test]
fn an_unclear_value_is_named_with_the_form_that_settles_it() {
    let Some((_cluster, mut db)) = start() else { return };
    for (values, named, [list, first, second], expected) in [
        ("'yes', 'reversible'", r#""reversible""#, ["forward", r#""yes""#, r#""reversible""#], EAST_ONLY),
        ("'REVERSED', 'UNKNOWN'", r#""REVERSED", "UNKNOWN""#, ["backward", r#""REVERSED""#, r#""UNKNOWN""#], WEST_ONLY),
        ("1.0, 2.0", r#""2.0""#, ["forward", "1.0", "2.0"], EAST_ONLY),
        ("'T', 'f'", r#""T", "f""#, ["forward", r#""T""#, r#""f""#], EAST_ONLY),
        ("'F', NULL", r#""F""#, ["backward", r#""F""#, "null"], WEST_ONLY),
        ("'T', 'it''s'", r#""it's", "T""#, ["forward", r#""T""#, r#""it's""#], EAST_ONLY),
        ("'N', 'FT'", r#""N""#, ["closed", r#""N""#, r#""FT""#], "2|1000"),
    ] {
        flagged(&mut db, values);
        let hint = Hint::of_error(&mut db, "SELECT brknn_load()", "Say what the values mean");
        assert!(hint.report.contains(&format!("runs with {named}\n")), "{}", hint.report);
        assert!(hint.text.contains(first) && hint.text.contains(second), "{}", hint.text);
        let form = hint.argument("columns");
        refuses(&mut db, &format!("SELECT brknn_load({form})"), Code::DATA_EXCEPTION, &["one of the lists"]);
        let fill = |form: &str, list: &str, code: &str| {
            form.replace(&format!("\"{list}\":[]"), &format!("\"{list}\":[{}]", code.replace('\'', "''")))
        };
        assert_eq!(loaded(&mut db, &fill(&fill(form, list, first), "both", second)), expected, "{values}");
    }
    flagged(&mut db, "'F', 'B'");
    db.run("SELECT brknn_load(); UPDATE edges SET oneway = 'F'");
    assert_eq!(nearest(&mut db), EAST_ONLY);
    db.run("UPDATE edges SET oneway = 'both' WHERE id = 2");
    refuses(&mut db, "SELECT brknn_nearest('{1}', 1)", Code::DATA_EXCEPTION, &["edge 2", "\"both\"", "\"forward\":[]"]);
}

#[test]
fn plain_lines_are_one_way_as_drawn() {
    let Some((_cluster, mut db)) = start() else { return };
    for (code, expected) in [("F", EAST_ONLY), ("yes", EAST_ONLY), ("T", WEST_ONLY), ("-1", WEST_ONLY)] {
        edges(&mut db, &format!("(ARRAY['{code}', 'B'])[n] oneway, ST_Multi(line) geom"));
        assert_eq!(loaded(&mut db, ""), expected, "{code}");
        assert_eq!(loaded(&mut db, "directed => true"), expected, "{code}");
        assert_eq!(loaded(&mut db, "directed => false"), BOTH);
    }
}
