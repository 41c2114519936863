//! `brknn_sites`, `brknn_zone` and `brknn_snap`.

use brknn_engine::{Grow, Misplaced, Place, Roads, Stretch, wkb, zeroed};

use super::arguments::{self, AboutObjects};
use crate::error::Result;
use crate::network::mapping::Role;
use crate::network::table::Table;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::query::{self, Objects, Query, Work};
use crate::read::{Filter, Spot};

/// Each site is searched from once for this many objects, which bounds the memory.
const OBJECTS_AT_ONCE: usize = 1 << 20;

type Located = (Option<i64>, std::result::Result<Spot, Misplaced>);

fn locate_all(query: &Query, table: &Objects, mut each: impl FnMut(Located) -> Result<()>) -> Result<()> {
    let (ground, mut located) = (table.ground()?, Vec::new());
    table.places()?.read(&Filter::All, query.watch, |entries| {
        ground.locate(entries, query.watch, |id, spot| located.push((id, spot)))?;
        located.drain(..).try_for_each(&mut each)
    })
}

pub fn sites(call: &Call) -> Result<Reply> {
    let about = AboutObjects::read(&call.arguments)?;
    call.reply_rows(|rows| {
        let Some((sites, question)) = call.arguments.oid(0).zip(about.question) else { return Ok(()) };
        let sites = Table::resolve(Role::Sites, &Table::lock(Role::Sites, sites)?, &about.mapping.of(Role::Sites))?;
        let objects = about.objects()?;
        query::run(&about.network, |query| {
            let (sites, objects) = (query.objects(&sites)?, query.objects(&objects)?);
            let (mut ids, mut places, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
            locate_all(query, &sites, |(id, spot)| {
                Ok(match spot {
                    Ok(spot) => ids.try_push(id).and(places.try_push(spot.place)),
                    Err(reason) => left_out.try_push((id, reason)),
                }?)
            })?;

            let mut counts: Vec<u64> = zeroed(places.len())?;
            let expected = objects.places()?.expectation(None).rows as u64;
            query.solve(
                question,
                Work::Places(expected + places.len() as u64 * question.k as u64),
                |query, solving| {
                    let mut waiting: Vec<Place> = Vec::new();
                    query.read_objects(&objects, None, |_, more| {
                        waiting.try_extend(more)?;
                        if waiting.len() >= OBJECTS_AT_ONCE {
                            solving.solver.count_won(&places, &waiting, &mut counts)?;
                            waiting.clear();
                        }
                        Ok(())
                    })?;
                    Ok(solving.solver.count_won(&places, &waiting, &mut counts)?)
                },
            )?;

            for (id, count) in ids.into_iter().zip(counts) {
                rows.push(&[Value::or_null(id, Value::BigInt), Value::BigInt(count as i64)])?;
            }
            left_out.into_iter().try_for_each(|(id, reason)| {
                query.journal.left_out.add(Role::Sites, id, reason);
                id.map_or(Ok(()), |id| rows.push(&[Value::BigInt(id), Value::Null]))
            })
        })
    })
}

pub fn zone(call: &Call) -> Result<Reply> {
    let ids = call.arguments.integers(0, "facility_ids")?;
    let (question, network) = (arguments::question(&call.arguments, 3)?, arguments::network(&call.arguments, 2)?);
    call.reply_rows(|rows| {
        let Some(question) = question.filter(|_| !ids.is_empty()) else { return Ok(()) };
        query::run(&network, |query| {
            let batch = query.batch(ids)?;
            let mut writer = StretchWriter { roads: query.roads, points: Vec::new(), bytes: Vec::new() };
            query.solve(question, Work::Zones(&batch.placed), |_, solving| {
                solving.solver.stretches(|stretch| writer.write(batch.ids[stretch.slot], stretch, rows))
            })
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
        rows.push(&[
            Value::BigInt(facility_id),
            Value::or_null(name.id, Value::BigInt),
            Value::BigInt(name.source),
            Value::BigInt(name.target),
            Value::Float(from),
            Value::Float(to),
            if self.points.is_empty() { Value::Null } else { Value::Bytes(&self.bytes) },
        ])
    }
}

pub fn snap(call: &Call) -> Result<Reply> {
    let (mapping, network) =
        (arguments::mapping(&call.arguments, 2, &Role::PER_CALL)?, arguments::network(&call.arguments, 1)?);
    call.reply_rows(|rows| {
        let Some(oid) = call.arguments.oid(0) else { return Ok(()) };
        let places = network.places(oid, &mapping.of(Role::Places))?;
        query::run(&network, |query| {
            let (places, roads) = (query.objects(&places)?, query.roads);
            locate_all(query, &places, |located| write_spot(&roads, located, rows))
        })
    })
}

fn write_spot(roads: &Roads, (id, spot): Located, rows: &mut Rows) -> Result<()> {
    let position = spot.ok().and_then(|spot| match spot.place {
        Place::Vertex(vertex) => spot.position.or_else(|| roads.at_vertex(vertex)),
        Place::Edge(..) => spot.position,
    });
    let (name, reason) =
        (position.map(|position| roads.edge_name(position.edge)), spot.err().map(|reason| reason.to_string()));
    rows.push(&[
        Value::or_null(id, Value::BigInt),
        Value::or_null(name.and_then(|name| name.id), Value::BigInt),
        Value::or_null(name, |name| Value::BigInt(name.source)),
        Value::or_null(name, |name| Value::BigInt(name.target)),
        Value::or_null(position, |position| Value::Float(position.fraction)),
        Value::or_null(spot.ok(), |spot| Value::Float(spot.snap_distance)),
        Value::Text(reason.as_deref().unwrap_or("ok")),
    ])
}
