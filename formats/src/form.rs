//! The keys of `columns` that can say more than a column's name: the codes of `oneway`, and the unit and default of a speed.

use serde_json::{Map, Value as Json};

use crate::columns::Field;
use crate::columns::code_lists::{CodeLists, LISTS, Refusal};
use crate::columns::speed::SpeedForm;
use crate::error::{Error, Result};

const COLUMN: &str = "column";
const CODES_EXAMPLE: &str = r#"{"column": "direction", "forward": ["F"], "backward": ["T"], "both": ["B", null]}"#;
const SPEED_EXAMPLE: &str = r#"{"column": "maxspeed", "unit": "mph", "default": 30}"#;

#[derive(Debug, Clone)]
pub enum Form {
    Codes(CodeLists),
    Speed(SpeedForm),
}

impl Form {
    /// Reads a key's value that is an object or a number, as a column and a form. `None` if the key takes no such value.
    pub fn parse(field: Field, value: Json) -> Option<Result<(Option<String>, Self)>> {
        let (outcome, example) = match (field, value) {
            (Field::Oneway, Json::Object(members)) => (codes(members), CODES_EXAMPLE),
            (Field::Speed | Field::ReverseSpeed, Json::Object(members)) => (speed(members), SPEED_EXAMPLE),
            (Field::Speed | Field::ReverseSpeed, number @ Json::Number(_)) => {
                let form = |default| (None, Self::Speed(SpeedForm { unit: None, default: Some(default) }));
                (above_zero(&number).map(form).ok_or_else(|| format!("must be above 0, not {number}")), SPEED_EXAMPLE)
            }
            _ => return None,
        };
        Some(outcome.map_err(|fault| Error::WrongForm { field, fault, example }))
    }

    /// The value that [`Self::parse`] reads as this form of `column`.
    pub fn to_json(&self, column: Option<&str>) -> Json {
        let mut members = match *self {
            Self::Codes(ref lists) => lists.to_json(),
            Self::Speed(SpeedForm { unit: None, default: Some(speed) }) if column.is_none() => return speed.into(),
            Self::Speed(SpeedForm { unit, default }) => {
                let unit = unit.map(|unit| ("unit".into(), <&str>::from(unit).into()));
                unit.into_iter().chain(default.map(|speed| ("default".into(), speed.into()))).collect()
            }
        };
        members.extend(column.map(|name| (COLUMN.into(), name.into())));
        Json::Object(members)
    }
}

/// A column and its form, or what is wrong in words.
type Parsed = std::result::Result<(Option<String>, Form), String>;

fn codes(mut members: Map<String, Json>) -> Parsed {
    let column = take_column(&mut members)?.ok_or("lacks the key \"column\"")?;
    let mut lists = CodeLists::default();
    for (key, meaning) in LISTS {
        let codes = match members.remove(key) {
            None | Some(Json::Null) => continue,
            Some(Json::Array(codes)) => codes,
            Some(other) => return Err(format!("must have a list as \"{key}\", not {other}")),
        };
        for code in codes {
            lists.add(code.clone(), meaning).map_err(|refusal| match refusal {
                Refusal::NotAScalar => format!("must have text, numbers or null in \"{key}\", not {code}"),
                Refusal::InAnotherList => format!("has the code {code} in two lists"),
            })?;
        }
    }
    no_others(&members, "column, forward, backward, both and closed")?;
    Ok((Some(column), Form::Codes(lists)))
}

fn speed(mut members: Map<String, Json>) -> Parsed {
    let column = take_column(&mut members)?;
    let mut take = |key: &str| members.remove(key).filter(|value| !value.is_null());
    let unit = take("unit").map(|unit| {
        let known = unit.as_str().and_then(|unit| unit.parse().ok());
        known.ok_or_else(|| format!("must have the unit \"km/h\", \"mph\" or \"m/s\", not {unit}"))
    });
    let default = take("default").map(|speed| {
        above_zero(&speed).ok_or_else(|| format!("must have a number above 0 as its default, not {speed}"))
    });
    let form = SpeedForm { unit: unit.transpose()?, default: default.transpose()? };
    no_others(&members, "column, unit and default")?;
    if column.is_none() && form.default.is_none() {
        return Err("has neither a column nor a default".into());
    }
    Ok((column, Form::Speed(form)))
}

fn above_zero(value: &Json) -> Option<f64> {
    value.as_f64().filter(|&number| number > 0.0)
}

fn take_column(members: &mut Map<String, Json>) -> std::result::Result<Option<String>, String> {
    match members.remove(COLUMN) {
        None | Some(Json::Null) => Ok(None),
        Some(Json::String(name)) => Ok(Some(name)),
        Some(other) => Err(format!("must have a name as \"{COLUMN}\", not {other}")),
    }
}

fn no_others(members: &Map<String, Json>, known: &str) -> std::result::Result<(), String> {
    members.keys().next().map_or(Ok(()), |key| Err(format!("has the key \"{key}\", but takes only {known}")))
}
