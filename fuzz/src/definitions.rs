//! Stored definitions, `columns` and the options of `brknn_alter`: what is accepted is stored, and reads back the same.

#![no_main]

use brknn_formats::columns::Role;
use brknn_formats::definition::Definition;
use brknn_formats::mapping::Mapping;
use serde_json::Value as Json;

/// The members of a definition as 1.0.0 stores it.
const RELEASED: &str = r#""tables": {"edges": {"schema": "public", "name": "edges"}}, "given": {}, "directed": true,
    "pinned": {"objects": {"id": "id", "lon": "east", "lat": "north", "weight": "people"}}, "travel": "to_facility",
    "track_changes": true, "max_snap_distance": 1000.0, "min_component_size": 50, "search_path": "public""#;

fn released() -> Definition {
    serde_json::from_str(&format!("{{{RELEASED}}}")).unwrap()
}

fn check_stored(definition: &Definition) {
    let again: Definition = serde_json::from_str(&serde_json::to_string(definition).unwrap()).unwrap();
    assert_eq!(format!("{again:?}"), format!("{definition:?}"));
}

fn check_columns(text: &str) {
    for roles in [&Role::LOADED[..], &Role::PER_CALL] {
        let Ok(mapping) = Mapping::parse(Some(text), roles) else { continue };
        // Hints print a mapping as the argument of another call.
        let again = Mapping::parse(Some(&serde_json::to_string(&mapping).unwrap()), roles).unwrap();
        assert_eq!(again.keyed(), mapping.keyed());
        for (role, names) in &mapping.0 {
            assert!(roles.contains(role) && names.0.keys().all(|field| role.fields().contains(field)));
            let merged = names.over(&released().pinned.of(Role::Objects));
            assert!(names.0.iter().all(|(field, name)| merged.0[field] == *name), "a call's own names win");
        }
        check_stored(&Definition { given: mapping, ..released() });
    }
}

fn check_options(text: &str) {
    let mut altered = released();
    if altered.alter(text).is_err() {
        return;
    }
    check_stored(&altered);
    let distances =
        [altered.max_snap_distance, altered.join_tolerance, Some(altered.off_road_cost), Some(altered.exit_margin)];
    assert!(distances.into_iter().flatten().all(|distance| distance >= 0.0 && distance.is_finite()));
    // A new load's hint gives the options that it has lost, and following it must bring them all back.
    let mut reloaded = released();
    reloaded.alter(&Json::Object(altered.options_lost_in(&reloaded, true)).to_string()).unwrap();
    assert!(altered.options_lost_in(&reloaded, true).is_empty());
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    check_columns(text);
    check_options(text);
    // Laying the input over a valid definition reaches the members that come late.
    let mut members: serde_json::Map<String, Json> = serde_json::from_str(&format!("{{{RELEASED}}}")).unwrap();
    members.extend(serde_json::from_str::<serde_json::Map<_, _>>(text).unwrap_or_default());
    for stored in [serde_json::from_str(text), serde_json::from_value(Json::Object(members))] {
        stored.iter().for_each(check_stored);
    }
});
