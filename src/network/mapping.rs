//! The `columns` argument: which column plays which part in which table.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Edges,
    Vertices,
    Facilities,
    Objects,
    Sites,
    Places,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Field {
    Id,
    Source,
    Target,
    Cost,
    ReverseCost,
    EdgeId,
    Fraction,
    EdgeOffset,
    VertexId,
    Geom,
    Lon,
    Lat,
    X,
    Y,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FieldKind {
    Id,
    Number,
    Geometry,
}

/// The ways to give a position, in order of preference. Vertices have only the last three.
const POSITIONS: [&[Field]; 6] = {
    use Field::*;
    [&[EdgeId, Fraction], &[EdgeId, EdgeOffset], &[VertexId], &[Geom], &[Lon, Lat], &[X, Y]]
};

impl Role {
    /// Those that a network stores.
    pub const STORED: [Self; 4] = [Self::Edges, Self::Vertices, Self::Facilities, Self::Objects];
    /// Those that a query can name.
    pub const PER_CALL: [Self; 3] = [Self::Objects, Self::Sites, Self::Places];

    pub fn key(self) -> &'static str {
        ["edges", "vertices", "facilities", "objects", "sites", "places"][self as usize]
    }

    pub fn singular(self) -> &'static str {
        ["edge", "vertex", "facility", "object", "site", "place"][self as usize]
    }

    pub fn counted(self, count: u64) -> String {
        format!("{count} {}", if count == 1 { self.singular() } else { self.key() })
    }

    pub fn positions(self) -> &'static [&'static [Field]] {
        match self {
            Self::Edges => &[],
            Self::Vertices => &POSITIONS[3..],
            _ => &POSITIONS,
        }
    }

    pub fn positions_in_words(self) -> String {
        let in_words = |fields: &&[Field]| fields.iter().map(|field| field.key()).collect::<Vec<_>>().join(" and ");
        self.positions().iter().map(in_words).collect::<Vec<_>>().join("; ")
    }

    fn fields(self) -> Vec<Field> {
        use Field::*;
        let mut fields = if self == Self::Edges { vec![Id, Source, Target, Cost, ReverseCost, Geom] } else { vec![Id] };
        fields.extend(self.positions().concat());
        fields.sort_unstable();
        fields.dedup();
        fields
    }
}

impl Field {
    /// Its key in `columns`, which is also its column's usual name.
    pub fn key(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Source => "source",
            Self::Target => "target",
            Self::Cost => "cost",
            Self::ReverseCost => "reverse_cost",
            Self::EdgeId => "edge_id",
            Self::Fraction => "fraction",
            Self::EdgeOffset => "edge_offset",
            Self::VertexId => "vertex_id",
            Self::Geom => "geom",
            Self::Lon => "lon",
            Self::Lat => "lat",
            Self::X => "x",
            Self::Y => "y",
        }
    }

    pub fn kind(self) -> FieldKind {
        match self {
            Self::Id | Self::Source | Self::Target | Self::EdgeId | Self::VertexId => FieldKind::Id,
            Self::Geom => FieldKind::Geometry,
            _ => FieldKind::Number,
        }
    }
}

impl FieldKind {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Id => "smallint, integer, bigint or numeric",
            Self::Number => "of a numeric type",
            Self::Geometry => "PostGIS's geometry or geography",
        }
    }
}

/// One table's column names. `None` says that the table has no such column, whatever it seems.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Names(pub BTreeMap<Field, Option<String>>);

impl Names {
    /// The fields of a position that are given a column.
    pub fn position(&self) -> Vec<Field> {
        self.0.iter().filter(|(field, name)| **field != Field::Id && name.is_some()).map(|(&field, _)| field).collect()
    }

    /// These names, and for the rest those of `stored`, bar a position of another kind.
    pub fn over(&self, stored: &Self) -> Self {
        let named = self.position();
        let fits = |field: Field| {
            field == Field::Id
                || POSITIONS.iter().any(|kind| kind.contains(&field) && named.iter().all(|named| kind.contains(named)))
        };
        let kept = stored.0.iter().filter(|(field, _)| fits(**field));
        Self(kept.chain(&self.0).map(|(&field, name)| (field, name.clone())).collect())
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Mapping(pub BTreeMap<Role, Names>);

impl Mapping {
    pub fn parse(json: Option<&str>, roles: &[Role]) -> Result<Self> {
        let not_an_object = |key: String| Error::MappingShape { key, expected: "a JSON object" };
        let tables = match json.map(serde_json::from_str) {
            None | Some(Ok(Json::Null)) => return Ok(Self::default()),
            Some(Ok(Json::Object(tables))) => tables,
            _ => return Err(not_an_object("columns".into())),
        };
        let mut mapping = Self::default();
        for (key, columns) in tables {
            let role = choose(&key, roles, Role::key, None)?;
            let Json::Object(columns) = columns else { return Err(not_an_object(format!("\"{key}\" of columns"))) };
            for (key, name) in columns {
                let field = choose(&key, &role.fields(), Field::key, Some(role))?;
                let name = serde_json::from_value(name).map_err(|_| Error::MappingShape {
                    key: format!("\"{key}\" in \"{}\" of columns", role.key()),
                    expected: "a column's name or null",
                })?;
                mapping.0.entry(role).or_default().0.insert(field, name);
            }
        }
        Ok(mapping)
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
