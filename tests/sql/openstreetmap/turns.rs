//! From restrictions to rows of turns.

use super::has_importer;
use super::map::Map;

/// Two crossings 100 m apart, at nodes 2 and 3. Way 12 runs from node 1 to node 2, and so on; way 23 passes node 9.
///
/// ```text
///     5   7
/// 1 - 2 - 3 - 4
///     6   8
/// ```
fn crossings() -> Map {
    let nodes = [[-500, 0], [0, 0], [100, 0], [600, 0], [0, 500], [0, -500], [100, 500], [100, -500], [50, 0]];
    let mut map = Map::with_nodes(&nodes);
    for way in [12, 34, 52, 26, 37, 83] {
        map.way(way, &[way / 10, way % 10], "highway=residential");
    }
    map.way(23, &[2, 9, 3], "highway=residential");
    map
}

fn banned(members: &str, tags: &str, profile: &str) -> Vec<String> {
    crossings().relation(1, members, tags).rows(profile).banned()
}

#[test]
fn no_bans_one_turn_and_only_bans_the_others() {
    let Some(()) = has_importer() else { return };
    let cases: [(&str, &str, &[&str]); 9] = [
        ("no_left_turn", "w12@from,n2@via,w52@to", &["1-2-5"]),
        ("no_right_turn", "w12@to,w52@from,n2@via", &["5-2-1"]),
        ("no_u_turn", "w12@from,n2@via,w12@to", &["1-2-1"]),
        ("only_straight_on", "w12@from,n2@via,w23@to", &["1-2-1", "1-2-5", "1-2-6"]),
        ("only_u_turn", "w12@from,n2@via,w12@to", &["1-2-3", "1-2-5", "1-2-6"]),
        ("no_entry", "w12@from,w52@from,w999@from,n2@via,w23@to", &["1-2-3", "5-2-3"]),
        ("no_exit", "w12@from,n2@via,w52@to,w26@to", &["1-2-5", "1-2-6"]),
        ("no_u_turn", "w37@from,w23@via,w52@to", &["7-3-2-5"]),
        ("only_left_turn", "w12@from,w23@via,w37@to", &["1-2-1", "1-2-3-2", "1-2-3-4", "1-2-3-8", "1-2-5", "1-2-6"]),
    ];
    for (kind, members, expected) in cases {
        assert_eq!(banned(members, &format!("type=restriction, restriction={kind}"), "car"), expected, "{members}");
    }
}

#[test]
fn a_restriction_follows_several_ways_and_their_junctions() {
    let Some(()) = has_importer() else { return };
    let mut map = crossings();
    map.node(10, 50.0, 50.0, "").node(11, 200.0, 500.0, "");
    map.way(90, &[9, 10], "highway=service").way(71, &[11, 7], "highway=service");
    map.relation(1, "w12@from,w37@via,w23@via,w71@to", "type=restriction, restriction=no_right_turn");
    map.relation(2, "w71@from,w37@via,w23@via,w26@to", "type=restriction, restriction=no_left_turn");
    assert_eq!(map.rows("car").banned(), ["1-2-9-3-7-11", "11-7-3-9-2-6"]);
}

#[test]
fn via_tells_apart_two_ways_that_meet_twice() {
    let Some(()) = has_importer() else { return };
    let mut map = Map::with_nodes(&[[0, 0], [100, 0], [50, 50]]);
    map.way(1, &[1, 2], "highway=residential").way(2, &[1, 3, 2], "highway=residential");
    let rows = map.relation(1, "w1@from,n2@via,w2@to", "type=restriction, restriction=no_left_turn").rows("car");
    let banned: Vec<_> =
        rows.turns.iter().filter(|turn| turn.cost < 0.0).map(|turn| (&turn.path[..], turn.via)).collect();
    assert_eq!(banned, [(&[10000, 20000][..], 2)]);
}

#[test]
fn a_restriction_binds_the_vehicles_that_it_names() {
    let Some(()) = has_importer() else { return };
    // Whether it binds a car, a bicycle and a walker.
    let cases = [
        ("type=restriction, restriction=no_left_turn", [true, true, false]),
        ("type=restriction, restriction=no_left_turn, except=psv;bicycle", [true, false, false]),
        ("type=restriction, restriction=no_left_turn, except=taxi,motorcar", [false, true, false]),
        ("type=restriction, restriction:motor_vehicle=no_left_turn", [true, false, false]),
        ("type=restriction, restriction:bicycle=no_left_turn", [false, true, false]),
        ("type=restriction, restriction:foot=no_left_turn", [false, false, true]),
        ("type=restriction, restriction:hgv=no_left_turn", [false; 3]),
        ("type=restriction, restriction=no_left_turn, restriction:bicycle=give_way", [true, false, false]),
        ("type=restriction:motorcar, restriction=no_left_turn", [true, false, false]),
        ("type=restriction:hgv, restriction=no_left_turn", [false; 3]),
        ("type=restriction, restriction=no_left_turn, restriction:conditional=none @ (Su)", [true, true, false]),
    ];
    for (tags, binds) in cases {
        let found = ["car", "bike", "foot"].map(|profile| banned("w12@from,n2@via,w52@to", tags, profile) == ["1-2-5"]);
        assert_eq!(found, binds, "{tags}");
    }
}

#[test]
fn the_summary_counts_what_was_skipped_and_why() {
    let Some(()) = has_importer() else { return };
    let mut map = crossings();
    map.node(10, 50.0, 50.0, "").way(90, &[9, 10], "highway=service").way(57, &[5, 7], "highway=service, oneway=yes");
    let left = "w12@from,n2@via,w52@to";
    let relations = [
        (left, "restriction:conditional=no_left_turn @ (07:00-09:00)"),
        (left, "restriction=no_left_turn, hour_on=7, hour_off=9"),
        (left, "restriction=no_right_turn_on_red"),
        (left, "restriction:hgv=no_left_turn"),
        (left, "restriction=no_parking"),
        ("w12@from,w52@to", "restriction=no_left_turn"),
        ("w12@from,n2@via", "restriction=only_left_turn"),
        ("w12@from,n2@via,w37@to", "restriction=only_left_turn"),
        ("w12@from,w34@via,w37@to", "restriction=no_left_turn"),
        ("w23@from,n9@via,w90@to", "restriction=no_left_turn"),
        ("w12@from,n2@via,w999@to", "restriction=only_left_turn"),
        ("w37@from,n7@via,w57@to", "restriction=only_left_turn"),
        ("w34@from,n3@via,w83@to", "restriction=no_left_turn"),
    ];
    for (id, (members, tags)) in (1..).zip(relations) {
        map.relation(id, members, &format!("type=restriction, {tags}"));
    }
    let rows = map.rows("car");
    assert_eq!(rows.banned(), ["4-3-8"]);
    let counts = [
        ("barriers,", "1 turn restrictions"),
        ("conditional", ": 3, such as relation 1"),
        ("other traffic", ": 1, such as relation 4"),
        ("unknown kind", ": 1, such as relation 5"),
        ("broken", ": 4, such as relation 6"),
        ("ambiguous", ": 1, such as relation 10"),
        ("impossible", ": 2, such as relation 11"),
    ];
    for (reason, count) in counts {
        let is_counted = rows.summary.lines().any(|line| line.contains(reason) && line.ends_with(count));
        assert!(is_counted, "{reason}\n{}", rows.summary);
    }
}

#[test]
fn turning_round_costs_time_only_near_a_restriction() {
    let Some(()) = has_importer() else { return };
    assert_eq!(crossings().rows("car").turns, []);
    // Node 3 is 16 s from node 2, and the others over a minute.
    let rows = crossings().relation(1, "w12@from,n2@via,w12@to", "type=restriction, restriction=no_u_turn").rows("car");
    assert_eq!(rows.banned(), ["1-2-1"]);
    assert_eq!(rows.turns_costing(30.0), ["2-3-2", "3-2-3", "4-3-4", "5-2-5", "6-2-6", "7-3-7", "8-3-8"]);
    assert_eq!(rows.turns.len(), 8);
}
