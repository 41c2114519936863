//! The `columns` argument: which column plays which part in which table.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::columns::{Field, POSITIONS, Role};
use crate::error::{Error, Result};
use crate::form::Form;

/// One table's column names, and what else its keys say. `None` says that the table has no such column, whatever it seems.
///
/// It is stored as `columns` writes it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(into = "BTreeMap<Field, Json>", try_from = "BTreeMap<Field, Json>")]
pub struct Names(pub BTreeMap<Field, Option<String>>, pub BTreeMap<Field, Form>);

impl FromIterator<(Field, Option<String>)> for Names {
    fn from_iter<I: IntoIterator<Item = (Field, Option<String>)>>(names: I) -> Self {
        Self(names.into_iter().collect(), BTreeMap::new())
    }
}

impl From<Names> for BTreeMap<Field, Json> {
    fn from(names: Names) -> Self {
        names.keyed()
    }
}

impl TryFrom<BTreeMap<Field, Json>> for Names {
    type Error = String;

    fn try_from(values: BTreeMap<Field, Json>) -> std::result::Result<Self, String> {
        let mut names = Self::default();
        for (field, value) in values {
            names.set(Role::Edges, field, value).map_err(|_| format!("invalid value of `{}`", field.key()))?;
        }
        Ok(names)
    }
}

impl Names {
    fn set(&mut self, role: Role, field: Field, value: Json) -> Result<()> {
        let name = match value {
            Json::Null => None,
            Json::String(name) => Some(name),
            other => {
                let (name, form) = Form::parse(field, other).ok_or_else(|| Error::MappingShape {
                    key: format!("\"{}\" in \"{}\" of columns", field.key(), role.key()),
                    expected: "a column's name or null",
                })??;
                self.1.insert(field, form);
                name
            }
        };
        self.0.insert(field, name);
        Ok(())
    }

    /// The value of each key, as `columns` writes it.
    pub fn keyed(&self) -> BTreeMap<Field, Json> {
        let value =
            |field: Field, name: Option<&str>| self.1.get(&field).map_or(name.into(), |form| form.to_json(name));
        self.0.iter().map(|(&field, name)| (field, value(field, name.as_deref()))).collect()
    }

    /// Its first key that the library of 1.1.0 could not read, in words.
    pub fn unreleased(&self) -> Option<&'static str> {
        let form = self.1.values().next().map(|form| match form {
            Form::Codes(_) => "a list of codes for oneway",
            Form::Speed(_) => "a speed that is more than a column's name",
        });
        self.0.keys().find(|field| !field.is_released()).map(|field| field.key()).or(form)
    }

    /// Whether they give each direction of an edge its own cost.
    pub fn have_two_costs(&self) -> bool {
        let is_named = |field| matches!(self.0.get(&field), Some(Some(_))) || self.1.contains_key(&field);
        Field::SECOND_COSTS.into_iter().any(is_named)
    }

    /// The fields of a position that are given a column.
    pub fn position(&self) -> Vec<Field> {
        let named = self.0.iter().filter(|(_, name)| name.is_some()).map(|(&field, _)| field);
        named.filter(|field| field.gives_position()).collect()
    }

    /// These names, with the gaps filled from `stored`. A stored position of another kind is dropped, and
    /// so is a stored weight, which only the calls that weigh objects ask for.
    pub fn over(&self, stored: &Self) -> Self {
        let named = self.position();
        let fits = |field: Field| {
            !field.gives_position()
                || POSITIONS.iter().any(|kind| kind.contains(&field) && named.iter().all(|named| kind.contains(named)))
        };
        let kept = stored.0.iter().filter(|(field, _)| **field != Field::Weight && fits(**field));
        kept.chain(&self.0).map(|(&field, name)| (field, name.clone())).collect()
    }
}

pub type Keyed = BTreeMap<Role, BTreeMap<Field, Json>>;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Mapping(pub BTreeMap<Role, Names>);

impl Mapping {
    pub fn parse(json: Option<&str>, roles: &[Role]) -> Result<Self> {
        let not_an_object = |key: String| Error::MappingShape { key, expected: "a JSON object" };
        let tables = match json.map(crate::json::parse).transpose()? {
            None | Some(Some(Json::Null)) => return Ok(Self::default()),
            Some(Some(Json::Object(tables))) => tables,
            _ => return Err(not_an_object("columns".into())),
        };
        let mut mapping = Self::default();
        for (key, columns) in tables {
            let role = choose(&key, roles, Role::key, None)?;
            let Json::Object(columns) = columns else { return Err(not_an_object(format!("\"{key}\" of columns"))) };
            let names = mapping.0.entry(role).or_default();
            for (key, value) in columns {
                names.set(role, choose(&key, &role.fields(), Field::key, Some(role))?, value)?;
            }
        }
        Ok(mapping)
    }

    /// The argument as plain maps, in which a hint can change a key.
    pub fn keyed(&self) -> Keyed {
        self.0.iter().map(|(&role, names)| (role, names.keyed())).collect()
    }

    pub fn of(&self, role: Role) -> Names {
        self.0.get(&role).cloned().unwrap_or_default()
    }
}

fn choose<T: Copy>(key: &str, known: &[T], key_of: fn(T) -> &'static str, within: Option<Role>) -> Result<T> {
    let found = known.iter().copied().find(|&item| key_of(item) == key);
    found.ok_or_else(|| Error::UnknownKey {
        key: key.into(),
        within,
        known: known.iter().copied().map(key_of).collect(),
    })
}
