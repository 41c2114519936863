//! Speeds and their units.

use strum::{EnumString, IntoStaticStr};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, EnumString, IntoStaticStr)]
pub enum Unit {
    #[default]
    #[strum(serialize = "km/h")]
    KilometresPerHour,
    #[strum(serialize = "mph")]
    MilesPerHour,
    #[strum(serialize = "m/s")]
    MetresPerSecond,
}

/// How a value may spell its own unit.
const SUFFIXES: [(&str, Unit); 6] = [
    ("km/h", Unit::KilometresPerHour),
    ("kmph", Unit::KilometresPerHour),
    ("kmh", Unit::KilometresPerHour),
    ("kph", Unit::KilometresPerHour),
    ("mph", Unit::MilesPerHour),
    ("m/s", Unit::MetresPerSecond),
];

impl Unit {
    /// The time that `metres` take at a speed in this unit.
    #[inline]
    pub fn seconds(self, metres: f64, speed: f64) -> f64 {
        match self {
            Self::KilometresPerHour => metres * 3.6 / speed,
            Self::MilesPerHour => metres / 1609.344 * 3600.0 / speed,
            Self::MetresPerSecond => metres / speed,
        }
    }
}

/// What `columns` says of a speed besides its column.
#[derive(Debug, Clone, Copy, Default)]
pub struct SpeedForm {
    pub unit: Option<Unit>,
    /// It stands in for NULL, blank and zero, or for a column. More than 0.
    pub default: Option<f64>,
}

/// The number in a text such as `30 mph`, and its unit if it has one.
pub fn split_unit(text: &[u8]) -> (&[u8], Option<Unit>) {
    let trimmed = text.trim_ascii_end();
    let split = SUFFIXES.into_iter().find_map(|(suffix, unit)| {
        let (number, rest) = trimmed.split_at(trimmed.len().checked_sub(suffix.len())?);
        (rest.eq_ignore_ascii_case(suffix.as_bytes()) && !number.trim_ascii().is_empty()).then_some((number, unit))
    });
    split.map_or((text, None), |(number, unit)| (number, Some(unit)))
}
