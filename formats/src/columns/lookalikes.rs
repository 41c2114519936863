//! What a column that nobody has named seems to hold, by the names and codes of the common national and vendor formats.
//!
//! Names and codes are compared by their letters and digits alone, in lower case.

use super::Field;
use super::flags::{self, Oneway};
use super::number::{self, Parsed};

/// A column with more values than this holds neither directions nor levels.
pub const MAX_VALUES: usize = 24;

const DIRECTION_NAMES: [&str; 20] = [
    "ajosuunta",
    "dir",
    "direction",
    "directionality",
    "directionalitytitle",
    "directionoftravel",
    "dirtravel",
    "einbahn",
    "fahrtrichtung",
    "rijrichting",
    "rijrichtng",
    "sens",
    "sensdecirculation",
    "sentido",
    "trafdir",
    "trafficdir",
    "trafficdirection",
    "trafficflow",
    "traveldir",
    "traveldirection",
];

/// Each is the codes of one way to write directions.
const DIRECTION_CODES: [&[&str]; 6] = [
    &["f", "t", "b", "n"],
    &["ft", "tf", "b", "n", "tw", "nv"],
    &["h", "t", "b", "o"],
    &["sensdirect", "sensinverse", "doublesens", "sansobjet"],
    &["indirection", "inoppositedirection", "samedirection", "oppositedirection", "bothdirections", "unknown"],
    &["forward", "backward", "reverse", "both", "oneway", "twoway", "none", "closed", "unknown"],
];

/// Besides those that `oneway` itself reads as two-way.
const TWO_WAY_CODES: [&str; 8] =
    ["both", "bothdirections", "doublesens", "none", "sansobjet", "tw", "twoway", "unknown"];

/// A column `direction` may hold the prefix of a street's name, or the way that a carriageway is bound.
const COMPASS_POINTS: [&str; 16] =
    ["n", "s", "e", "w", "ne", "nw", "se", "sw", "nb", "sb", "eb", "wb", "north", "south", "east", "west"];

const LINE_LEVEL_NAMES: [&str; 9] =
    ["level", "zlevel", "zlev", "gradelevel", "floor", "niveau", "possol", "positionparrapportausol", "siltaalik"];

const END_LEVEL_NAMES: [[&str; 2]; 10] = [
    ["sourcelevel", "targetlevel"],
    ["fromlevel", "tolevel"],
    ["startlevel", "endlevel"],
    ["fzlev", "tzlev"],
    ["fzlevel", "tzlevel"],
    ["felev", "telev"],
    ["refzlevel", "nrefzlevel"],
    ["startgradeseparation", "endgradeseparation"],
    ["fromlevelcode", "tolevelcode"],
    ["frmlvlco", "tolvlco"],
];

fn letters(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

/// The distinct codes among a column's values, without blanks.
fn codes(values: &[Option<String>]) -> Vec<String> {
    let filled = values.iter().flatten().filter(|value| !value.trim_ascii().is_empty());
    let mut codes: Vec<String> = filled.map(|value| letters(value)).collect();
    codes.sort_unstable();
    codes.dedup();
    codes
}

fn are_among(codes: &[String], known: &[&str]) -> bool {
    codes.iter().all(|code| known.contains(&code.as_str()))
}

/// Whether the name says that the column marks one-way streets, so that 1 means yes.
pub fn is_named_oneway(name: &str) -> bool {
    letters(name).contains("oneway")
}

pub fn is_named_direction(name: &str) -> bool {
    is_named_oneway(name) || DIRECTION_NAMES.contains(&letters(name).as_str())
}

/// Whether some of a column's values leave it possible that all of them are [directions](holds_directions).
pub fn may_hold_directions(some_values: &[Option<String>]) -> bool {
    let codes = codes(some_values);
    !codes.is_empty() && DIRECTION_CODES.iter().any(|known| are_among(&codes, known))
}

/// Whether a column with these distinct values seems to make some streets one-way.
pub fn holds_directions(name: &str, values: &[Option<String>]) -> bool {
    let is_two_way = |value: &String| {
        flags::oneway(value.as_bytes()) == Some(Oneway::Both) || TWO_WAY_CODES.contains(&letters(value).as_str())
    };
    let codes = codes(values);
    if values.len() > MAX_VALUES || values.iter().flatten().all(is_two_way) {
        return false;
    }
    if is_named_direction(name) {
        return is_named_oneway(name) || !are_among(&codes, &COMPASS_POINTS);
    }
    // F and T alone are more likely false and true.
    codes.len() > 1 && may_hold_directions(values) && !are_among(&codes, &["f", "t", "n"])
}

/// OpenStreetMap's `layer` counts only `at_crossings`, since its ways share a point only where they meet.
pub fn is_named_level(name: &str, at_crossings: bool) -> bool {
    let name = letters(name);
    LINE_LEVEL_NAMES.contains(&name.as_str()) || (at_crossings && name == "layer")
}

/// The positions of two names that stand for the levels of a line's ends.
pub fn end_level_names(names: &[&str]) -> Option<[usize; 2]> {
    let names: Vec<String> = names.iter().map(|name| letters(name)).collect();
    let find = |wanted: &str| names.iter().position(|name| name == wanted);
    END_LEVEL_NAMES.iter().find_map(|[source, target]| Some([find(source)?, find(target)?]))
}

/// The distinct levels among these values, if all are small whole numbers.
pub fn levels<'a>(values: impl IntoIterator<Item = &'a Option<String>>) -> Option<Vec<i8>> {
    let level = |value: &Option<String>| match number::parse(Field::Level, value.as_deref().unwrap_or("").as_bytes()) {
        Parsed::Blank => Some(0),
        Parsed::Number(level) if level.fract() == 0.0 && level.abs() < 100.0 => Some(level as i8),
        _ => None,
    };
    let mut levels = values.into_iter().map(level).collect::<Option<Vec<i8>>>()?;
    levels.sort_unstable();
    levels.dedup();
    (levels.len() <= MAX_VALUES).then_some(levels)
}

pub fn is_named_in_miles(name: &str) -> bool {
    let name = letters(name);
    name.replace("kmph", "").contains("mph") || name.contains("mile")
}
