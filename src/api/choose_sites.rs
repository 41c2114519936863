//! `brknn_choose_sites` and its twin.

use brknn_engine::{ChoiceLimits, ChoiceQuestion, Goal, Question};

use super::arguments::AboutObjects;
use super::twins;
use crate::columns::Role;
use crate::error::{ChoiceError, Error, Result};
use crate::pg::arguments::Arguments;
use crate::pg::call::{Call, Reply};
use crate::pg::value::Value;
use crate::query::Chosen;

pub fn choose_sites(call: &Call) -> Result<Reply> {
    let (goal, n) = (goal(&call.arguments)?, call.arguments.integer("n")?.unwrap_or(0));
    let n = n.try_into().map_err(|_| Error::OutOfRange { argument: "n", value: n.to_string(), range: "0 or more" })?;
    let about = AboutObjects::read(&call.arguments)?;
    call.reply_rows(|rows| {
        let Some((sites, question)) = call.arguments.oid("sites")?.zip(about.question).filter(|_| n > 0) else {
            return Ok(());
        };
        // Only a share can be won from a facility other than the nearest.
        let question = Question { k: if goal == Goal::Share { question.k } else { 1 }, ..question };
        let choice = ChoiceQuestion { goal, n, max_distance: question.max_distance, limits: ChoiceLimits::DEFAULT };
        let sites = about.network.places(Role::Sites, sites, &about.mapping.of(Role::Sites))?;
        let tables = [&sites, &about.weighed_objects()?];
        twins::run("brknn_choose_sites", &about.network, &tables, rows, |query, rows| {
            query.choose_sites(tables, question, choice, |Chosen { site, weight, objective, bound }| {
                let bound = Value::or_null(bound, Value::Float);
                Ok(rows.push(&[Value::Id(site), Value::Float(weight), Value::Float(objective), bound])?)
            })
        })
    })
}

fn goal(arguments: &Arguments) -> Result<Goal> {
    match arguments.text("goal")?.ok_or(Error::NullArgument("goal"))?.as_str() {
        "distance" => Ok(Goal::Distance),
        "coverage" if arguments.number("max_distance")?.is_none() => Err(Error::Choice(ChoiceError::NoMaxDistance)),
        "coverage" => Ok(Goal::Coverage),
        "share" => Ok(Goal::Share),
        other => Err(Error::Choice(ChoiceError::UnknownGoal(other.into()))),
    }
}
