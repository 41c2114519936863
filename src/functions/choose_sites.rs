//! `brknn_choose_sites`: which n sites are best together.

use brknn_engine::{Choice, ChoiceLimits, ChoiceQuestion, Goal, Place, Question, Stop, sort_by};

use super::arguments::AboutObjects;
use super::run::run;
use crate::columns::Role;
use crate::error::{ChoiceError, Error, Result, warn_of_unreached};
use crate::extension::Release;
use crate::input::Handles;
use crate::pg::call::arguments::Arguments;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::query::sites::{self, Sites};
use crate::query::{Objects, Plan, Query};
use crate::store::progress;

pub fn choose_sites(call: &Call) -> Result<Reply> {
    let (goal, n) = (goal(&call.arguments)?, call.arguments.integer("n")?);
    if goal == Goal::Fewest && n.is_some() {
        return Err(Error::Choice(ChoiceError::CountBesideFewest));
    }
    let n = n.unwrap_or(0);
    let n = n.try_into().map_err(|_| Error::OutOfRange { argument: "n", value: n.to_string(), range: "0 or more" })?;
    let about = AboutObjects::read(&call.arguments)?;
    if goal.is_covering() {
        about
            .network
            .extension
            .require(Release::V1_2, if goal == Goal::Worst { "the goal worst" } else { "the goal fewest" })?;
    }
    let rows = Rows::of(call);
    let is_asked = n > 0 || goal == Goal::Fewest;
    let Some((site_table, question)) = call.arguments.oid("sites")?.zip(about.question).filter(|_| is_asked) else {
        return Ok(rows.finish());
    };
    // Only a share can be won from a facility other than the nearest.
    let question = Question { k: if goal == Goal::Share { question.k } else { 1 }, ..question };
    let choice = ChoiceQuestion { goal, n, max_distance: question.max_distance, limits: ChoiceLimits::DEFAULT };
    let site_table = about.network.places(Role::Sites, site_table, &about.mapping.of(Role::Sites))?;
    let table = about.weighed_objects()?;
    run("brknn_choose_sites", &about.network, &[&site_table, &table], rows, &mut |query, rows| {
        let (site_rows, objects) = (Objects::named(query, &site_table)?, Objects::unnamed(query, &table)?.weighed());
        let site_rows = site_rows.reader()?;
        let mut sites = Sites::read(query, &site_rows)?;
        // No rows for `fewest` say that nobody needs a site, so it must still warn of those whom none can reach.
        if sites.placed.is_empty() && goal != Goal::Fewest {
            return Ok(());
        }
        let ids = site_rows.places.ids();
        put_in_order(&mut sites, &ids, query)?;

        let (candidates, mut demand, mut plan) = (sites.each()?, Vec::new(), Plan::new(query, question)?);
        let mut solving = plan.start(query, sites::contest_work(query, &objects, 0, question)?)?;
        sites::read_demand(query, &objects, &mut solving, &mut demand, |_, demand| {
            Ok(choice.limits.room_beside(demand.len() + candidates.len()).map(drop)?)
        })?;
        solving.finish(query);
        let Choice { sites: mut chosen, objective, bound, left_out } =
            progress::reported(&about.network.stored.name, "sites", |watch| {
                brknn_engine::choose_sites(query.roads, &candidates, demand, choice, watch)
            })?;

        if left_out > 0.0 {
            warn_of_unreached(&about.network.stored.name, &table.name(), left_out, question.max_distance);
        }
        sort_by(&mut chosen, &|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)), query.watch)?;
        chosen.iter().try_for_each(|&(position, weight)| {
            let (site, bound) = (ids.get(sites.placed[position].0), Value::or_null(bound, Value::Float));
            Ok(rows.push(&[Value::Id(site), Value::Float(weight), Value::Float(objective), bound])?)
        })
    })
}

/// The engine gives a tie to the earlier site. Sites that share an id are told apart by where they are.
fn put_in_order(Sites { placed, entrances, .. }: &mut Sites, ids: &Handles, query: &Query) -> Result<()> {
    let topology = &query.roads.topology;
    let spot = |stop: &Stop| match stop.place() {
        Place::Vertex(vertex) => (None, topology.ids.of_vertex(vertex), stop.surcharge),
        Place::Edge(edge, fraction) => (Some(topology.edge_name(edge)), fraction.to_bits() as i64, stop.surcharge),
    };
    let spots = |(start, end): (usize, usize)| entrances[start..end].iter().map(spot);
    Ok(sort_by(placed, &|a, b| ids.get(a.0).cmp(&ids.get(b.0)).then_with(|| spots(a.1).cmp(spots(b.1))), query.watch)?)
}

fn goal(arguments: &Arguments) -> Result<Goal> {
    match arguments.text("goal")?.ok_or(Error::NullArgument("goal"))?.as_str() {
        "distance" => Ok(Goal::Distance),
        goal @ ("coverage" | "fewest") if arguments.is_null("max_distance")? => {
            Err(Error::Choice(ChoiceError::NoMaxDistance(goal.into())))
        }
        "coverage" => Ok(Goal::Coverage),
        "share" => Ok(Goal::Share),
        "worst" => Ok(Goal::Worst),
        "fewest" => Ok(Goal::Fewest),
        other => Err(Error::Choice(ChoiceError::UnknownGoal(other.into()))),
    }
}
