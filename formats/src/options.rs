//! The options of a definition that `brknn_alter` can change.

use serde_json::{Map, Value as Json, json};
use strum::VariantNames;

use super::definition::{AlterOption, Definition, JoinAt, TableName, Travel};
use crate::columns::Role;
use crate::error::{Error, Result};

impl AlterOption {
    /// Whether the library of 1.1.0 knows it.
    pub fn is_released(self) -> bool {
        self <= Self::Travel
    }

    fn is_about_joining(self) -> bool {
        matches!(self, Self::JoinTolerance | Self::JoinCrossings | Self::JoinAt)
    }

    /// Whether a load has an argument for it.
    fn is_argument(self) -> bool {
        matches!(self, Self::MaxSnapDistance | Self::MinComponentSize | Self::Travel)
    }
}

impl Definition {
    /// Sets the options in a JSON object, and leaves the others as they are.
    ///
    /// If they name a table of turns, it returns that name, and the caller must put the table in the definition.
    pub fn alter(&mut self, options: &str) -> Result<Option<String>> {
        let Some(Json::Object(options)) = crate::json::parse(options)? else {
            return Err(Error::OptionsShape);
        };
        let turns = options.get(Role::Turns.key()).and_then(Json::as_str).map(String::from);
        for (key, value) in options {
            let option = key.parse().map_err(|_| Error::UnknownOption { key, known: AlterOption::VARIANTS })?;
            self.set(option, &value)?;
            self.altered.insert(option);
        }
        Ok(turns)
    }

    /// Whether it says how to join plain lines.
    pub fn has_joining(&self) -> bool {
        self.join_tolerance.is_some() || self.join_crossings || self.join_at != JoinAt::Points
    }

    /// The options that `brknn_alter` set here and that `later` does not have, with their values here.
    /// Those about joining count only if `later` is of plain lines.
    pub fn options_lost_in(&self, later: &Self, is_plain: bool) -> Map<String, Json> {
        self.altered_where(|option| (is_plain || !option.is_about_joining()) && self.get(option) != later.get(option))
    }

    /// The options that a load has no arguments for, and so resets.
    pub fn options_beside_a_load(&self) -> Map<String, Json> {
        self.altered_where(|option| !option.is_argument() && (self.has_joining() || !option.is_about_joining()))
    }

    fn altered_where(&self, is_wanted: impl Fn(AlterOption) -> bool) -> Map<String, Json> {
        let wanted = self.altered.iter().copied().filter(|&option| is_wanted(option));
        wanted.map(|option| (<&str>::from(option).into(), self.get(option))).collect()
    }

    fn get(&self, option: AlterOption) -> Json {
        match option {
            AlterOption::JoinTolerance => json!(self.join_tolerance),
            AlterOption::JoinCrossings => json!(self.join_crossings),
            AlterOption::MaxSnapDistance => json!(self.max_snap_distance),
            AlterOption::MinComponentSize => json!(self.min_component_size),
            AlterOption::Travel => json!(self.travel),
            AlterOption::JoinAt => json!(self.join_at),
            AlterOption::OffRoadCost => json!(self.off_road_cost),
            AlterOption::Turns => json!(self.tables.get(&Role::Turns).map(TableName::quoted)),
            AlterOption::UTurnCost => json!(self.u_turn_cost),
            AlterOption::ExitMargin => json!(self.exit_margin),
        }
    }

    fn set(&mut self, option: AlterOption, value: &Json) -> Result<()> {
        let key = option.into();
        let wrong = |range| Error::OptionOutOfRange { option: key, value: value.to_string(), range };
        let distance = || match value.as_f64() {
            Some(distance) if distance >= 0.0 => Ok(Some(distance)),
            _ if value.is_null() => Ok(None),
            _ => Err(wrong("a number that is 0 or more, or null")),
        };
        let amount =
            || value.as_f64().filter(|&amount| amount >= 0.0).ok_or_else(|| wrong("a number that is 0 or more"));
        match option {
            AlterOption::JoinTolerance => self.join_tolerance = distance()?,
            AlterOption::MaxSnapDistance => self.max_snap_distance = distance()?,
            AlterOption::UTurnCost => {
                let cost = value.as_f64().filter(|&cost| cost >= 0.0 || cost == -1.0);
                if cost.is_none() && !value.is_null() {
                    return Err(wrong("a number that is 0 or more, -1 to forbid turning round, or null"));
                }
                self.u_turn_cost = cost;
            }
            AlterOption::Turns if !value.is_null() && !value.is_string() => {
                return Err(wrong("the name of a table or view, or null"));
            }
            AlterOption::Turns => {
                self.tables.remove(&Role::Turns);
                self.pinned.0.remove(&Role::Turns);
            }
            _ if value.is_null() => return Err(Error::NullOption(key)),
            AlterOption::OffRoadCost => self.off_road_cost = amount()?,
            AlterOption::ExitMargin => self.exit_margin = amount()?,
            AlterOption::JoinAt => {
                self.join_at = serde_json::from_value(value.clone()).map_err(|_| wrong("\"points\" or \"ends\""))?
            }
            AlterOption::JoinCrossings => {
                self.join_crossings = value.as_bool().ok_or_else(|| wrong("true or false"))?
            }
            AlterOption::MinComponentSize => {
                let size =
                    value.as_f64().filter(|&size| size.fract() == 0.0 && (0.0..=i32::MAX.into()).contains(&size));
                self.min_component_size = size.ok_or_else(|| wrong("a whole number from 0 to 2147483647"))? as u32;
            }
            AlterOption::Travel => {
                self.travel = Travel::parse(value.as_str().map_or_else(|| value.to_string(), String::from))?;
            }
        }
        Ok(())
    }
}
