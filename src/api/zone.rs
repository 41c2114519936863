//! `brknn_zone`.

use brknn_engine::{Roads, Stretch, wkb};

use super::arguments;
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::query;

pub fn zone(call: &Call) -> Result<Reply> {
    let ids = call.arguments.integers("facility_ids")?;
    let (question, network) = (arguments::question(&call.arguments)?, arguments::network(&call.arguments)?);
    call.reply_rows(|rows| {
        let Some(question) = question.filter(|_| !ids.is_empty()) else { return Ok(()) };
        query::run(&network, &[], |query| {
            let batch = query.batch(ids)?;
            let mut writer = StretchWriter { roads: query.roads, points: Vec::new(), bytes: Vec::new() };
            query.stretches(&batch, question, |facility_id, stretch| writer.write(facility_id, stretch, rows))
        })
    })
}

struct StretchWriter<'a> {
    roads: Roads<'a>,
    points: Vec<brknn_engine::Point>,
    bytes: Vec<u8>,
}

impl StretchWriter<'_> {
    fn write(&mut self, facility_id: i64, Stretch { edge, from, to, .. }: Stretch, rows: &mut Rows) -> Result<()> {
        self.roads.cut_line(edge, from, to, &mut self.points)?;
        wkb::write_line(&self.points, self.roads.coordinates().unwrap_or_default().srid, &mut self.bytes)?;
        let name = self.roads.edge_name(edge);
        Ok(rows.push(&[
            Value::BigInt(facility_id),
            Value::or_null(name.id, Value::BigInt),
            Value::BigInt(name.source),
            Value::BigInt(name.target),
            Value::Float(from),
            Value::Float(to),
            if self.points.is_empty() { Value::Null } else { Value::Bytes(&self.bytes) },
        ])?)
    }
}
