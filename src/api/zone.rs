//! `brknn_zone` and its twin.

use brknn_engine::{Roads, RowStretch, wkb};

use super::{arguments, twins};
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::id::Id;
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::read::RoadIds;

pub fn zone(call: &Call) -> Result<Reply> {
    let ids = call.arguments.ids("facility_ids")?;
    let (question, network) = (arguments::question(&call.arguments)?, arguments::network(&call.arguments)?);
    call.reply_rows(|rows| {
        let Some(question) = question.filter(|_| !ids.is_empty()) else { return Ok(()) };
        twins::run("brknn_zone", &network, &[], rows, |query, rows| {
            let batch = query.batch(&ids)?;
            query.require_fitting_road_ids()?;
            let mut writer =
                StretchWriter { roads: query.roads, road_ids: query.road_ids, points: Vec::new(), bytes: Vec::new() };
            query.stretches(&batch, question, |facility_id, stretch| writer.write(facility_id, stretch, rows))
        })
    })
}

struct StretchWriter<'a> {
    roads: Roads<'a>,
    road_ids: RoadIds<'a>,
    points: Vec<brknn_engine::Point>,
    bytes: Vec<u8>,
}

impl StretchWriter<'_> {
    fn write(&mut self, facility_id: Id, RowStretch { from, to, .. }: RowStretch, rows: &mut Rows) -> Result<()> {
        self.roads.cut_row(from, to, &mut self.points)?;
        wkb::write_line(&self.points, self.roads.coordinates().unwrap_or_default().srid, &mut self.bytes)?;
        let name = self.road_ids.name(self.roads.edge_name(from.edge));
        let ends = Some(name).filter(|name| !name.is_plain);
        Ok(rows.push(&[
            Value::Id(facility_id),
            Value::or_null(name.id, Value::Id),
            Value::or_null(ends, |name| Value::Id(name.source)),
            Value::or_null(ends, |name| Value::Id(name.target)),
            Value::Float(self.roads.along_row(from)),
            Value::Float(self.roads.along_row(to)),
            if self.points.is_empty() { Value::Null } else { Value::Bytes(&self.bytes) },
        ])?)
    }
}
