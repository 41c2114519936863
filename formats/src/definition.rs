//! What `brknn_load` was told. Users' dumps hold this as JSON, so every later release must read it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantNames};

use super::mapping::Mapping;
use crate::columns::Role;
use crate::error::{Error, Result};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Definition {
    /// The tables' names at the last load or refresh, by which a replacement is recognised.
    pub tables: BTreeMap<Role, TableName>,
    /// The `columns` argument.
    pub given: Mapping,
    /// The columns that the load found, which later calls keep to.
    pub pinned: Mapping,
    pub directed: bool,
    /// The load was not told whether the edges are directed.
    #[serde(default)]
    pub is_direction_guessed: bool,
    pub travel: Travel,
    pub track_changes: bool,
    /// `None` for no limit.
    pub max_snap_distance: Option<f64>,
    pub min_component_size: u32,
    /// `None` for the default, which depends on the coordinates.
    #[serde(default)]
    pub join_tolerance: Option<f64>,
    #[serde(default)]
    pub join_crossings: bool,
    #[serde(default)]
    pub join_at: JoinAt,
    /// The cost of each unit of distance between a point and its road.
    #[serde(default)]
    pub off_road_cost: f64,
    /// -1 forbids turning round. `None` costs nothing, but nobody has chosen that.
    #[serde(default)]
    pub u_turn_cost: Option<f64>,
    /// How much farther away than the rule allows a member of `brknn_sync` may stay.
    #[serde(default)]
    pub exit_margin: f64,
    /// The options that `brknn_alter` has set since the load.
    #[serde(default)]
    pub altered: BTreeSet<AlterOption>,
    /// The load's search path, for the functions that views call.
    pub search_path: String,
    /// The last load or refresh turned some lines round.
    #[serde(default)]
    pub has_turned_lines: bool,
    /// From `sample_radii`, for row estimates. Everyone can read the catalog, so each has just one digit.
    #[serde(default)]
    pub radii: Vec<f64>,
    /// When a load or refresh last asked for the roads to be read, in PostgreSQL's microseconds.
    #[serde(default)]
    pub roads_read_at: i64,
}

/// The options that `brknn_alter` can change.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, EnumString, IntoStaticStr, VariantNames,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum AlterOption {
    JoinTolerance,
    JoinCrossings,
    MaxSnapDistance,
    MinComponentSize,
    Travel,
    // The options from here on are newer than 1.1.0.
    JoinAt,
    OffRoadCost,
    Turns,
    UTurnCost,
    ExitMargin,
}

/// Where plain lines that share a point are joined.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum JoinAt {
    #[default]
    Points,
    /// Only where one of them ends.
    Ends,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TableName {
    pub schema: String,
    pub name: String,
}

impl TableName {
    /// As SQL writes it. A name that needs no quotes here gets none, since a name in a string is never a keyword.
    pub fn quoted(&self) -> String {
        let quoted = |name: &str| {
            let is_plain = name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
            if is_plain { name.into() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
        };
        format!("{}.{}", quoted(&self.schema), quoted(&self.name))
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, EnumString, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Travel {
    ToFacility,
    FromFacility,
}

impl Travel {
    pub fn parse(key: String) -> Result<Self> {
        key.parse().map_err(|_| Error::UnknownTravel(key))
    }

    pub fn key(self) -> &'static str {
        self.into()
    }
}

impl From<Travel> for brknn_engine::Travel {
    fn from(travel: Travel) -> Self {
        match travel {
            Travel::ToFacility => Self::ToFacility,
            Travel::FromFacility => Self::FromFacility,
        }
    }
}
