//! Which columns are the source and the target.

use super::*;
use crate::grid::{self, told};
use crate::hint::Hint;

#[test]
fn ends_are_found_under_their_common_names() {
    let Some((_cluster, mut db)) = start() else { return };
    for ends in [
        r#"a "from", b "to""#,
        "a u, b v",
        r#"a "FROM_NODE", b::numeric(9, 2) to_node"#,
        "a start_node, b end_node",
        r#"a "startNode", b "endNode""#,
    ] {
        edges(&mut db, &format!("{ends}, line"));
        assert_eq!(loaded(&mut db, "directed => false"), BOTH, "{ends}");
        told(&mut db, &["source is read from", "target is read from"]);
        assert_eq!(db.text("SELECT source, target FROM brknn_snap('moving_objects')"), "1|2");
    }
    // In OSMnx's undirected graphs, only `from` and `to` follow the street.
    edges(&mut db, r#"b u, a v, a "from", b "to", n = 1 oneway, line geometry"#);
    assert_eq!(loaded(&mut db, ""), EAST_ONLY);
    edges(&mut db, r#"a u, b v, 0 "from", 1000 "to", line geometry"#);
    assert_eq!(loaded(&mut db, "directed => false"), BOTH);
    told(&mut db, &[r#""from" and "to" are not used"#, r#"source is read from "u""#]);
}

#[test]
fn guessed_ends_with_opposite_rows_are_an_arc_list() {
    let Some((_cluster, mut db)) = start() else { return };
    replace(
        &mut db,
        "edges",
        "SELECT a u, b v, 0 AS key, n = 1 oneway, 5 length, line geometry FROM road
                               UNION ALL SELECT b, a, 0, false, 5, ST_Reverse(line) FROM road WHERE n = 2",
    );
    assert_eq!(loaded(&mut db, ""), EAST_ONLY);
    told(&mut db, &["each row is one direction"]);
    assert_eq!(db.text("SELECT directed, edge_count FROM brknn_networks"), "t|2");
    assert_eq!(loaded(&mut db, "directed => false"), BOTH);
    assert_eq!(loaded(&mut db, &naming(r#""source": "u", "target": "v""#)), BOTH);
    mentions(&mut db, &["WARNING", "directed => true"]);
}

#[test]
fn without_lines_the_names_decide() {
    let (_cluster, mut db) = grid::loaded();
    let expected = grid::check(&mut db);
    db.run(r#"CREATE VIEW links AS SELECT id, source "From", target "To", cost, reverse_cost FROM edges; SELECT brknn_load('links')"#);
    assert_eq!(db.pairs(grid::BATCH), expected);
    db.run("CREATE VIEW twofold AS SELECT *, 1 u, 2 v FROM links");
    let hint = Hint::of_error(&mut db, "SELECT brknn_load('twofold')", "Choose one of them");
    db.run(&format!("SELECT brknn_load('twofold', {})", hint.argument("columns")));
    assert_eq!(db.pairs(grid::BATCH), expected);
}
