//! Which ways become edges, in which directions and at what cost.

use std::process::Command;

use brknn_harness::run;

use super::has_importer;
use super::map::{Map, Rows, edited_profile, scratch};

/// A way of one kilometre for each set of tags, numbered from 1, beside a street that all can use.
fn kilometres<'a>(tags: impl Iterator<Item = &'a str>) -> Map {
    let mut map = Map::default();
    for (way, tags) in (0..).zip(["highway=residential"].into_iter().chain(tags)) {
        let (y, first) = (way as f64 * 10.0, 2 * way + 1);
        map.node(first, 0.0, y, "").node(first + 1, 1000.0, y, "").way(way, &[first, first + 1], tags);
    }
    map
}

/// Each case has a way's tags, and its km/h along the way and against it. 0 is closed.
#[track_caller]
fn check_speeds(profile: &str, cases: &[(&str, f64, f64)]) {
    let rows = kilometres(cases.iter().map(|case| case.0)).rows(profile);
    for (way, &(tags, forward, backward)) in (1..).zip(cases) {
        let costs = rows.of_way(way).first().map_or([-1.0; 2], |edge| edge.costs);
        let speeds = costs.map(|cost| (3600.0 / cost).max(0.0));
        let is_right = (speeds[0] - forward).abs() < 0.06 && (speeds[1] - backward).abs() < 0.06;
        assert!(is_right, "{tags} gives {speeds:?}, not {forward} and {backward}");
    }
}

#[test]
fn the_most_specific_access_tag_decides() {
    let Some(()) = has_importer() else { return };
    check_speeds(
        "car",
        &[
            ("highway=primary", 65.0, 65.0),
            ("highway=primary, access=private", 0.0, 0.0),
            ("highway=primary, access=no, vehicle=yes", 65.0, 65.0),
            ("highway=primary, vehicle=yes, motor_vehicle=no", 0.0, 0.0),
            ("highway=primary, motor_vehicle=no, motorcar=yes", 65.0, 65.0),
            ("highway=primary, access=no, motorcar=unknown", 0.0, 0.0),
            ("highway=primary, access=no, bus=yes, foot=yes", 0.0, 0.0),
            ("highway=primary, motor_vehicle=agricultural;forestry", 0.0, 0.0),
            ("highway=primary, motor_vehicle=psv; destination", 12.0, 12.0),
            ("highway=primary, motor_vehicle:backward=no", 65.0, 0.0),
            ("highway=track", 0.0, 0.0),
            ("highway=track, motor_vehicle=yes", 12.0, 12.0),
            ("highway=pedestrian, access=yes", 0.0, 0.0),
            ("highway=footway", 0.0, 0.0),
            ("highway=construction, construction=primary", 0.0, 0.0),
            ("highway=service, service=emergency_access", 0.0, 0.0),
            ("waterway=river, motorcar=yes", 0.0, 0.0),
        ],
    );
    check_speeds(
        "foot",
        &[
            ("highway=footway", 5.0, 5.0),
            ("highway=steps", 3.0, 3.0),
            ("highway=service, vehicle=no", 5.0, 5.0),
            ("highway=service, access=private", 0.0, 0.0),
            ("highway=service, access=private, foot=permissive", 5.0, 5.0),
            ("highway=primary, foot=use_sidepath", 0.0, 0.0),
            ("highway=motorway, access=yes", 0.0, 0.0),
            ("highway=trunk", 1.5, 1.5),
            ("highway=trunk, sidewalk=both", 5.0, 5.0),
            ("highway=trunk, sidewalk=both, foot=no", 0.0, 0.0),
            ("highway=primary, motorroad=yes", 0.0, 0.0),
            ("highway=cycleway, foot=designated", 5.0, 5.0),
            ("man_made=pier", 5.0, 5.0),
        ],
    );
}

#[test]
fn one_way_rules_bind_whom_they_are_for() {
    let Some(()) = has_importer() else { return };
    check_speeds(
        "car",
        &[
            ("highway=primary, oneway=yes", 65.0, 0.0),
            ("highway=primary, oneway=-1", 0.0, 65.0),
            ("highway=primary, oneway=reversible", 0.0, 0.0),
            ("highway=primary, oneway=alternating", 65.0, 65.0),
            ("highway=primary, junction=roundabout", 65.0, 0.0),
            ("highway=primary, junction=circular, oneway=no", 65.0, 65.0),
            ("highway=motorway", 100.0, 0.0),
            ("highway=motorway, oneway=no", 100.0, 100.0),
            ("highway=primary, oneway=yes, oneway:bicycle=no, cycleway=opposite_lane", 65.0, 0.0),
            ("highway=primary, oneway:motor_vehicle=yes", 65.0, 0.0),
        ],
    );
    check_speeds(
        "bike",
        &[
            ("highway=residential, oneway=yes", 15.0, 4.0),
            ("highway=residential, oneway=yes, foot=no", 15.0, 0.0),
            ("highway=residential, junction=roundabout", 15.0, 0.0),
            ("highway=residential, oneway=yes, oneway:bicycle=no", 15.0, 15.0),
            ("highway=residential, oneway:bicycle=-1", 4.0, 15.0),
            ("highway=residential, oneway=yes, cycleway=opposite", 15.0, 15.0),
            ("highway=residential, oneway=-1, cycleway:left=opposite_lane", 15.0, 15.0),
            ("highway=residential, oneway=yes, cycleway:left=lane, cycleway:left:oneway=-1", 15.0, 15.0),
            ("highway=residential, oneway=-1, cycleway:left=lane, cycleway:left:oneway=-1", 4.0, 15.0),
            ("highway=residential, oneway=yes, cycleway:right=lane", 15.0, 4.0),
            ("highway=residential, oneway=yes, bicycle:backward=yes", 15.0, 15.0),
        ],
    );
    check_speeds(
        "foot",
        &[
            ("highway=residential, oneway=yes", 5.0, 5.0),
            ("highway=residential, junction=roundabout", 5.0, 5.0),
            ("highway=footway, oneway:foot=yes", 5.0, 0.0),
        ],
    );
}

#[test]
fn limits_and_surfaces_set_speeds() {
    let Some(()) = has_importer() else { return };
    check_speeds(
        "car",
        &[
            ("highway=primary, maxspeed=40", 34.0, 34.0),
            ("highway=primary, maxspeed=100 km/h", 85.0, 85.0),
            ("highway=primary, maxspeed=40 mph", 54.7, 54.7),
            ("highway=primary, maxspeed=40mph", 54.7, 54.7),
            ("highway=primary, maxspeed=60, maxspeed:backward=40", 51.0, 34.0),
            ("highway=primary, maxspeed:forward=20 mph", 27.4, 65.0),
            ("highway=primary, maxspeed=60, maxspeed:hgv=20, maxspeed:motorcar=40", 34.0, 34.0),
            ("highway=primary, maxspeed=60;40", 34.0, 34.0),
            ("highway=primary, maxspeed=DE:rural", 85.0, 85.0),
            ("highway=primary, maxspeed=IT:urban", 42.5, 42.5),
            ("highway=primary, maxspeed=DE:zone30", 25.5, 25.5),
            ("highway=primary, maxspeed=DE:zone:20", 17.0, 17.0),
            ("highway=motorway, maxspeed=none", 125.0, 0.0),
            ("highway=primary, maxspeed=signals", 65.0, 65.0),
            ("highway=primary, maxspeed=0", 65.0, 65.0),
            ("highway=primary, maxspeed=-30", 65.0, 65.0),
            ("highway=primary, maxspeed=NaN", 65.0, 65.0),
            ("highway=primary, maxspeed=100, surface=gravel", 35.0, 35.0),
            ("highway=primary, surface=gravel, smoothness=very_bad", 20.0, 20.0),
            ("highway=living_street, surface=gravel", 10.0, 10.0),
            ("highway=primary, smoothness=impassable", 0.0, 0.0),
        ],
    );
    check_speeds(
        "bike",
        &[
            ("highway=primary, maxspeed=100", 15.0, 15.0),
            ("highway=residential, maxspeed=walk", 7.0, 7.0),
            ("highway=residential, surface=cobblestone", 8.0, 8.0),
        ],
    );
}

#[test]
fn a_bicycle_is_pushed_where_it_may_not_be_ridden() {
    let Some(()) = has_importer() else { return };
    check_speeds(
        "bike",
        &[
            ("highway=footway", 4.0, 4.0),
            ("highway=footway, bicycle=yes", 12.0, 12.0),
            ("highway=steps", 2.0, 2.0),
            ("highway=cycleway, bicycle=dismount", 4.0, 4.0),
            ("highway=residential, vehicle=no", 4.0, 4.0),
            ("highway=residential, motor_vehicle=no", 15.0, 15.0),
            ("highway=footway, bicycle=no", 0.0, 0.0),
            ("highway=footway, access=private", 0.0, 0.0),
            ("highway=primary, bicycle=use_sidepath", 0.0, 0.0),
            ("highway=motorway", 0.0, 0.0),
            ("highway=trunk, maxspeed=80", 1.0, 1.0),
            ("highway=trunk, cycleway=lane", 15.0, 15.0),
        ],
    );
}

#[test]
fn an_edited_profile_makes_a_van_or_a_wheelchair() {
    let Some(()) = has_importer() else { return };
    let edits =
        [("modes = [", "modes = [\"goods\", "), ("height = 1.6", "height = 2.8"), ("weight = 1.8", "weight = 3.5")];
    check_speeds(
        &edited_profile("car", "van", &edits),
        &[
            ("highway=primary, goods=no", 0.0, 0.0),
            ("highway=primary, maxspeed:goods=40", 34.0, 34.0),
            ("highway=primary, maxheight=2,7", 0.0, 0.0),
            ("highway=primary, maxheight=2.8 m", 65.0, 65.0),
            ("highway=primary, maxheight=9'0\"", 0.0, 0.0),
            ("highway=primary, maxheight=9'6\"", 65.0, 65.0),
            ("highway=primary, maxheight=default", 65.0, 65.0),
            ("highway=primary, maxwidth=5 ft", 0.0, 0.0),
            ("highway=primary, maxlength=4", 0.0, 0.0),
            ("highway=primary, maxweight=3", 0.0, 0.0),
            ("highway=primary, maxweight=3.5 t", 65.0, 65.0),
            ("highway=primary, maxweight=6,000 lbs", 0.0, 0.0),
            ("highway=primary, maxweight=10,000 lbs", 65.0, 65.0),
        ],
    );
    // As Notepad saves it.
    let wheelchair =
        edited_profile("foot", "wheelchair", &[("modes = [", "modes = [\"wheelchair\", "), ("steps = 3\n", "")]);
    let text = std::fs::read_to_string(&wheelchair).unwrap();
    std::fs::write(&wheelchair, format!("\u{feff}{}", text.replace('\n', "\r\n"))).unwrap();
    check_speeds(
        &wheelchair,
        &[("highway=footway", 5.0, 5.0), ("highway=steps", 0.0, 0.0), ("highway=footway, wheelchair=no", 0.0, 0.0)],
    );
}

#[test]
fn a_ferry_takes_its_duration() {
    let Some(()) = has_importer() else { return };
    check_speeds(
        "car",
        &[
            ("route=ferry", 15.0, 15.0),
            ("route=ferry, duration=20", 3.0, 3.0),
            ("route=ferry, duration=00:20", 3.0, 3.0),
            ("route=ferry, duration=0:01:30", 40.0, 40.0),
            ("route=ferry, duration=PT1H15M", 0.8, 0.8),
            ("route=ferry, duration=soon", 15.0, 15.0),
            ("route=ferry, duration=00:20, motor_vehicle=no, foot=yes", 0.0, 0.0),
            ("highway=primary, duration=00:20", 65.0, 65.0),
        ],
    );
    // Way 1 calls at node 2. Way 3 is a ferry only by its relation, and way 4 is clipped.
    let mut map = Map::with_nodes(&[[0, 0], [1000, 0], [4000, 0], [1000, 100], [0, 900], [500, 900]]);
    map.way(1, &[1, 2, 3], "route=ferry, duration=00:40").way(2, &[2, 4], "highway=service");
    map.way(3, &[3, 4], "").relation(1, "w3@", "type=route, route=ferry, duration=00:10, bicycle=no");
    map.way(4, &[5, 6, 99], "route=ferry, duration=10:00");
    let rows = map.rows("foot");
    assert_eq!(rows.of_way(1).iter().map(|edge| edge.costs[0].round()).collect::<Vec<_>>(), [600.0, 1800.0]);
    assert_eq!([rows.seconds(3), rows.seconds(4)], [[600.0; 2], [120.0; 2]]);
    assert_eq!(rows.of_way(3)[0].highway, "ferry");
    assert!(map.rows("bike").of_way(3).is_empty());
}

#[test]
fn points_stay_off_motorways_tunnels_and_ferries() {
    let Some(()) = has_importer() else { return };
    let tags = [
        "highway=primary, bridge=yes",
        "highway=service, tunnel=building_passage",
        "highway=motorway",
        "highway=motorway_link",
        "highway=primary, tunnel=yes",
        "route=ferry",
    ];
    let rows = kilometres(tags.into_iter()).rows("car");
    assert_eq!(
        [1, 2, 3, 4, 5, 6].map(|way| rows.of_way(way)[0].is_snappable),
        [true, true, false, false, false, false]
    );
}

/// A street of 1,300 m, which takes a car 180 s, with one of these nodes in its middle.
fn streets_through<'a>(tags: impl Iterator<Item = &'a str>) -> Map {
    let mut map = Map::default();
    for (way, tags) in (1..).zip(tags) {
        let (y, first) = (way as f64 * 10.0, 3 * way);
        map.node(first, 0.0, y, "").node(first + 1, 650.0, y, tags).node(first + 2, 1300.0, y, "");
        map.way(way, &[first, first + 1, first + 2], "highway=residential");
    }
    map
}

#[test]
fn a_closed_barrier_parts_the_road_and_leaves_both_sides() {
    let Some(()) = has_importer() else { return };
    // Whether a car, a bicycle and a walker pass.
    let cases = [
        ("barrier=bollard", [false, true, true]),
        ("barrier=bollard, access=permissive", [false, true, true]),
        ("barrier=bollard, motorcar=yes", [true, true, true]),
        ("barrier=something_new", [false, true, true]),
        ("barrier=gate", [true, true, true]),
        ("barrier=gate, access=private", [false, false, false]),
        ("barrier=gate, access=no, foot=yes", [false, true, true]),
        ("barrier=gate, bicycle=no", [true, false, true]),
        ("barrier=gate, locked=yes", [false, false, false]),
        ("barrier=lift_gate, motor_vehicle=private", [false, true, true]),
        ("barrier=stile", [false, false, true]),
        ("barrier=wall", [false, false, false]),
        ("barrier=height_restrictor, maxheight=1.4", [false, true, true]),
        ("highway=crossing, bicycle=no", [true, true, true]),
    ];
    let map = streets_through(cases.iter().map(|case| case.0));
    for (number, profile) in ["car", "bike", "foot"].into_iter().enumerate() {
        let rows = map.rows(profile);
        for (way, (tags, passes)) in (1..).zip(cases) {
            let (first, last) = (3 * way, 3 * way + 2);
            let is_right = match rows.ends(way)[..] {
                [whole] => passes[number] && whole == [first, last],
                [[a, b], [c, d]] => !passes[number] && [a, d] == [first, last] && b != c && b.min(c) > 1 << 50,
                _ => false,
            };
            assert!(is_right, "{profile} at {tags}: {:?}", rows.ends(way));
        }
    }
}

#[test]
fn signals_gates_and_junctions_take_time() {
    let Some(()) = has_importer() else { return };
    let tags = [
        "",
        "highway=traffic_signals",
        "highway=traffic_signals, traffic_signals:direction=backward",
        "highway=stop, direction=forward",
        "barrier=gate",
    ];
    let rows = streets_through(tags.into_iter()).rows("car");
    let expected = [[180.0, 180.0], [184.0, 184.0], [180.0, 184.0], [183.0, 180.0], [200.0, 200.0]];
    assert_eq!([1, 2, 3, 4, 5].map(|way| rows.seconds(way)), expected);

    let crossing = |main: &str, signals: &str| {
        let mut map = Map::with_nodes(&[[-650, 0], [650, 0], [0, -650], [0, 650]]);
        map.node(5, 0.0, 0.0, signals).way(1, &[1, 5, 2], main).way(2, &[3, 5, 4], "highway=residential");
        let rows = map.rows("car");
        [1, 2].map(|way| rows.seconds(way)[0])
    };
    assert_eq!(crossing("highway=primary", ""), [72.0, 182.0]);
    assert_eq!(crossing("highway=residential", ""), [182.0, 182.0]);
    assert_eq!(crossing("highway=primary", "highway=traffic_signals"), [76.0, 186.0]);
    assert_eq!(crossing("highway=footway", ""), [0.0, 180.0]);
}

#[test]
fn walkers_go_round_the_outlines_of_squares() {
    let Some(()) = has_importer() else { return };
    let mut map = Map::with_nodes(&[[0, 0], [50, 0], [50, 50], [0, 50], [100, 0], [150, 0], [150, 50], [100, 50]]);
    map.way(1, &[1, 2, 3, 4, 1], "highway=pedestrian, area=yes, oneway=yes, motor_vehicle=yes");
    map.way(2, &[2, 5], "highway=residential").way(3, &[5, 6, 7], "").way(4, &[7, 8, 5], "barrier=wall, access=no");
    map.relation(1, "w3@outer,w4@outer", "type=multipolygon, highway=pedestrian");
    map.way(5, &[4, 8], "").relation(2, "w5@outer", "type=multipolygon, landuse=grass");
    let rows = map.rows("foot");
    assert_eq!([1, 3, 4, 5].map(|way| rows.seconds(way)), [[144.0; 2], [72.0; 2], [72.0; 2], [0.0; 2]]);
    assert_eq!(rows.of_way(3)[0].highway, "pedestrian");
    assert_eq!(map.rows("car").edges.iter().map(|edge| edge.way).collect::<Vec<_>>(), [2]);
}

#[test]
fn ways_join_by_node_and_not_by_position() {
    let Some(()) = has_importer() else { return };
    // Way 2 is a bridge whose node 7 is right above node 2. Way 4 is a ring that touches nothing, and way 5 repeats a node.
    let mut map = Map::with_nodes(&[[0, 0], [100, 0], [200, 0], [300, 0], [200, 50], [100, -50], [100, 0], [100, 50]]);
    map.node(9, 0.0, 500.0, "").node(10, 50.0, 500.0, "").node(11, 50.0, 550.0, "");
    for (way, nodes) in (1..).zip([&[1, 2, 3, 4][..], &[6, 7, 8], &[3, 5], &[9, 10, 11, 9], &[5, 5, 8], &[2], &[]]) {
        map.way(way, nodes, if way == 6 { "highway=footway" } else { "highway=residential" });
    }
    let rows = map.rows("car");
    let edges: Vec<_> = rows.edges.iter().map(|edge| (edge.id, edge.ends)).collect();
    let expected = [
        (10000, [1, 3]),
        (10001, [3, 4]),
        (20000, [6, 8]),
        (30000, [3, 5]),
        (40000, [9, 10]),
        (40001, [10, 9]),
        (50000, [5, 8]),
    ];
    assert_eq!(edges, expected);
}

#[test]
fn a_clipped_way_keeps_the_parts_that_have_nodes() {
    let Some(()) = has_importer() else { return };
    let mut map = Map::with_nodes(&[[0, 0], [100, 0], [300, 0], [400, 0], [600, 0]]);
    map.way(1, &[90, 1, 2, 91, 3, 4, 92, 5], "highway=residential").way(2, &[92, 93], "highway=residential");
    let rows = map.rows("car");
    assert_eq!((rows.ends(1), rows.ends(2)), (vec![[1, 2], [3, 4]], vec![]));
    assert!(rows.summary.contains("nodes: 5 kept, 4 missing"), "{}", rows.summary);
    assert!(rows.summary.contains("has no relations"));
}

#[test]
fn every_form_of_a_file_gives_the_same_rows() {
    let Some(()) = has_importer() else { return };
    // Not sorted, and with the negative ids of an editor.
    let mut map = Map::default();
    map.relation(-1, "w7@from,n2@via,w-3@to", "type=restriction, restriction=no_left_turn");
    map.way(7, &[-9, 2], "highway=primary").way(-3, &[2, 1, 4], "highway=service");
    map.node(4, 90.0, 90.0, "").node(-9, 0.0, 0.0, "").node(2, 90.0, 0.0, "").node(1, 90.0, 40.0, "barrier=gate");
    let rows = map.rows("car");
    assert_eq!((rows.edges.len(), rows.banned()), (2, vec!["-9-2-4".into()]));

    let osmium = |arguments: &[&str], inputs: &[&std::path::Path]| {
        let file = scratch("other.osm.pbf");
        run(Command::new("osmium").args(arguments).args(inputs).arg("-o").arg(&file));
        file
    };
    let sorted = osmium(&["sort"], &[&map.file()]);
    let forms = [
        map.file_as("pbf,pbf_dense_nodes=false,pbf_compression=none"),
        osmium(&["cat"], &[&sorted, &sorted]),
        osmium(&["add-locations-to-ways"], &[&sorted]),
    ];
    forms.iter().for_each(|file| assert_eq!(Rows::of(file, "car"), rows));
}
