//! `brknn_pairs` and `brknn_assign`: from the rows of one table to those of another.

use brknn_engine::{PairPlan, Share, Terminals, Watch, nearest_pairs};

use super::arguments;
use super::run::run;
use crate::columns::Role;
use crate::error::{Error, Result};
use crate::input::Handles;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::query::Objects;
use crate::query::terminals::{TerminalTable, with_pair_plan};
use crate::store::progress;

/// What a call has read. Each array has the origins' and then the destinations'.
struct Sides<'a> {
    terminals: Terminals<'a>,
    tables: [&'a TerminalTable; 2],
    ids: [&'a Handles; 2],
    plan: PairPlan<'a>,
    watch: &'a Watch<'a>,
}

impl Sides<'_> {
    #[inline]
    fn id(&self, side: usize, position: usize) -> Value<'_> {
        Value::Id(self.ids[side].get(self.tables[side].placed[position].id))
    }
}

pub fn pairs(call: &Call) -> Result<Reply> {
    let k = arguments::question(&call.arguments)?.map_or(usize::MAX, |question| question.k);
    between_tables(call, "brknn_pairs", false, &|sides, rows| {
        nearest_pairs(sides.terminals, k, sides.plan, sides.watch, &mut |origin, pairs| {
            let origin = sides.id(0, origin);
            for (rank, pair) in (1..).zip(pairs) {
                let (destination, length) = (sides.id(1, pair.destination), Value::or_null(pair.length, Value::Float));
                rows.push(&[origin, destination, Value::Float(pair.distance), length, Value::Integer(rank)])?;
            }
            Ok::<(), Error>(())
        })
    })
}

pub fn assign(call: &Call) -> Result<Reply> {
    between_tables(call, "brknn_assign", true, &|sides, rows| {
        let [origins, destinations] = sides.tables;
        let amounts = (&origins.amounts()?[..], &destinations.amounts()?[..]);
        let assignment = brknn_engine::assign(sides.terminals, amounts, sides.plan, sides.watch)?;
        for &Share { origin, destination, weight } in &assignment.shares {
            let [destination, distance] = destination.map_or([Value::Null; 2], |(destination, distance)| {
                [sides.id(1, destination), Value::Float(sides.terminals.roads.metric.report(distance))]
            });
            rows.push(&[sides.id(0, origin), destination, Value::Float(weight), distance])?;
        }
        // An origin that is not on the roads is left over, so that no weight goes missing.
        for origin in origins.left_out.iter().filter(|origin| origin.amount > 0.0) {
            rows.push(&[
                Value::Id(sides.ids[0].get(origin.id)),
                Value::Null,
                Value::Float(origin.amount),
                Value::Null,
            ])?;
        }
        Ok(assignment.has_hierarchy)
    })
}

/// Reads both tables, and has `answer` write the rows. That says whether it has used a hierarchy.
fn between_tables(
    call: &Call,
    name: &'static str,
    has_amounts: bool,
    answer: &dyn Fn(&Sides, &mut Rows) -> Result<bool>,
) -> Result<Reply> {
    let max_distance = arguments::distance(&call.arguments, "max_distance")?;
    let mapping = arguments::mapping(&call.arguments, &[Role::Origins, Role::Destinations])?;
    let (network, rows) = (arguments::network(&call.arguments)?, Rows::of(call));
    let Some((origins, destinations)) = call.arguments.oid("origins")?.zip(call.arguments.oid("destinations")?) else {
        return Ok(rows.finish());
    };
    let table = |role, oid| network.places_as_named(role, oid, &mapping.of(role));
    let (origins, destinations) = (table(Role::Origins, origins)?, table(Role::Destinations, destinations)?);
    run(name, &network, &[&origins, &destinations], rows, &mut |query, rows| {
        let mut open = |table| Objects::named(query, table).map(|rows| if has_amounts { rows.weighed() } else { rows });
        let (origins, destinations) = (open(&origins)?, open(&destinations)?);
        let readers = [origins.reader()?, destinations.reader()?];
        let tables = [&TerminalTable::read(query, &readers[0])?, &TerminalTable::read(query, &readers[1])?];
        let (origins, destinations) = (&tables[0].origins()?, &tables[1].destinations()?);
        let terminals = Terminals { roads: query.roads, origins, destinations, max_distance };
        progress::reported(&network.stored.name, name.trim_start_matches("brknn_"), |watch| {
            let ids = [&*readers[0].places.ids(), &*readers[1].places.ids()];
            with_pair_plan(query, &mut |plan| answer(&Sides { terminals, tables, ids, plan, watch }, rows))
        })
    })
}
