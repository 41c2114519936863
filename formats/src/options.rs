//! The options of a definition that `brknn_alter` can change.

use serde_json::{Map, Value as Json, json};
use strum::VariantNames;

use super::definition::{AlterOption, Definition, Travel};
use crate::error::{Error, Result};

impl Definition {
    /// Sets the options in a JSON object, and leaves the others as they are.
    pub fn alter(&mut self, options: &str) -> Result<()> {
        let Some(Json::Object(options)) = crate::json::parse(options)? else {
            return Err(Error::OptionsShape);
        };
        for (key, value) in options {
            let option = key.parse().map_err(|_| Error::UnknownOption { key, known: AlterOption::VARIANTS })?;
            self.set(option, &value)?;
            self.altered.insert(option);
        }
        Ok(())
    }

    /// Whether it says how to join plain lines.
    pub fn has_joining(&self) -> bool {
        self.join_tolerance.is_some() || self.join_crossings
    }

    /// The options that `brknn_alter` set here and that `later` does not have, with their values here.
    /// Those about joining count only if `later` is of plain lines.
    pub fn options_lost_in(&self, later: &Self, is_plain: bool) -> Map<String, Json> {
        let applies = |option| is_plain || !matches!(option, AlterOption::JoinTolerance | AlterOption::JoinCrossings);
        let lost =
            self.altered.iter().copied().filter(|&option| applies(option) && self.get(option) != later.get(option));
        lost.map(|option| (<&str>::from(option).into(), self.get(option))).collect()
    }

    fn get(&self, option: AlterOption) -> Json {
        match option {
            AlterOption::JoinTolerance => json!(self.join_tolerance),
            AlterOption::JoinCrossings => json!(self.join_crossings),
            AlterOption::MaxSnapDistance => json!(self.max_snap_distance),
            AlterOption::MinComponentSize => json!(self.min_component_size),
            AlterOption::Travel => json!(self.travel),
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
        match option {
            AlterOption::JoinTolerance => self.join_tolerance = distance()?,
            AlterOption::MaxSnapDistance => self.max_snap_distance = distance()?,
            _ if value.is_null() => return Err(Error::NullOption(key)),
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
