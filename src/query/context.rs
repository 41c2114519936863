//! What one call works with, and what it has done so far.

use brknn_engine::{Facilities, Roads, Watch};

use super::stats::Stats;
use crate::columns::{Field, Role};
use crate::error::{Error, Result, Twin};
use crate::input::{Codes, RoadIds, id_type};
use crate::layers::{BuildReport, Layers};
use crate::pg::value::id::{Id, IdType};

pub struct Query<'a> {
    pub layers: &'a Layers<'a>,
    pub roads: &'a Roads<'a>,
    pub facilities: Facilities<'a>,
    pub road_ids: RoadIds<'a>,
    pub facility_ids: Codes<'a>,
    /// Set where the caller's ids are `bigint`, so that others must be refused.
    pub twin: Option<Twin>,
    pub watch: &'a Watch<'a>,
    pub report: BuildReport,
    pub stats: Stats,
}

impl Query<'_> {
    /// Refuses ids that the caller cannot take. All count, so that it does not matter which of them a call meets.
    pub fn require_fitting(&self, role: Role) -> Result<()> {
        let codes = match role {
            Role::Edges => self.road_ids.edges,
            Role::Vertices => self.road_ids.vertices,
            _ => self.facility_ids,
        };
        match self.twin.zip(codes.first_not_whole()) {
            Some((twin, id)) => Err(Error::NeedsTwin { twin, role, id: Some(id.to_string()) }),
            None => Ok(()),
        }
    }

    /// The type of the facilities' ids, which an id of the caller's must be cast to.
    pub fn facility_id_type(&self) -> IdType {
        self.layers.network.facilities.as_ref().map_or(IdType::Text, |table| id_type(table, Field::Id))
    }

    /// The code of the facility that the caller means by `id`, whether or not it exists.
    pub fn facility_code(&self, id: Id) -> Option<i64> {
        self.facility_id_type().cast(id).and_then(|id| self.facility_ids.code(id))
    }
}
