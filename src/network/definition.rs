//! What `brknn_load` was told. Users' dumps hold this as JSON, so every later release must read it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::mapping::{Mapping, Role};
use crate::error::{Error, Result};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Definition {
    /// The tables' names at the last load or refresh, by which a replacement is recognised.
    pub tables: BTreeMap<Role, TableName>,
    /// The `columns` argument.
    pub given: Mapping,
    /// The columns that were found by it.
    pub pinned: Mapping,
    pub directed: bool,
    pub travel: Travel,
    pub track_changes: bool,
    /// `None` for no limit.
    pub max_snap_distance: Option<f64>,
    pub min_component_size: u32,
    /// For the functions that views call.
    pub search_path: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TableName {
    pub schema: String,
    pub name: String,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Travel {
    ToFacility,
    FromFacility,
}

impl Travel {
    pub fn parse(key: String) -> Result<Self> {
        [Self::ToFacility, Self::FromFacility]
            .into_iter()
            .find(|travel| travel.key() == key)
            .ok_or(Error::UnknownTravel(key))
    }

    pub fn key(self) -> &'static str {
        match self {
            Self::ToFacility => "to_facility",
            Self::FromFacility => "from_facility",
        }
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
