//! The `columns` argument: which column plays which part in which table.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::columns::{Field, POSITIONS, Role};
use crate::error::{Error, Result};

/// One table's column names. `None` says that the table has no such column, whatever it seems.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Names(pub BTreeMap<Field, Option<String>>);

impl Names {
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
        Self(kept.chain(&self.0).map(|(&field, name)| (field, name.clone())).collect())
    }
}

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
            for (key, name) in columns {
                let field = choose(&key, &role.fields(), Field::key, Some(role))?;
                let name = serde_json::from_value(name).map_err(|_| Error::MappingShape {
                    key: format!("\"{key}\" in \"{}\" of columns", role.key()),
                    expected: "a column's name or null",
                })?;
                names.0.insert(field, name);
            }
        }
        Ok(mapping)
    }

    /// The names as plain maps, which an error can hold.
    pub fn keyed(&self) -> BTreeMap<Role, BTreeMap<Field, Option<String>>> {
        self.0.iter().map(|(&role, names)| (role, names.0.clone())).collect()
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
