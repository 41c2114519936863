//! The objects that have a facility of the batch among their k nearest.

use brknn_engine::{Match, Question};

use super::access::Access;
use super::batch::Batch;
use super::context::Query;
use super::objects::{MAX_KEPT_IDS, Objects};
use super::plan::{Plan, Work};
use crate::error::Result;
use crate::input::Handles;

/// Takes some matches, whose objects are handles.
type MatchSink<'a> = &'a mut dyn FnMut(&Handles, &[Match]) -> Result<()>;

pub fn find(query: &mut Query, batch: &Batch, objects: &Objects, question: Question, found: MatchSink) -> Result<()> {
    if batch.placed.is_empty() {
        return Ok(());
    }
    let mut plan = Plan::new(query, question)?;
    let mut solving = plan.start(query, Work::Zones(&batch.placed))?;
    let reader = objects.reader()?;
    let (places, access) =
        (&reader.places, Access::to_zones(&reader.places, &reader.locator, &mut solving, query.watch)?);
    let mut found = |matches: &[Match]| found(&places.ids(), matches);
    reader.stream(query, &access, None, &mut |handles, located| {
        solving.solver.add_objects(handles, located, &mut found)?;
        if places.ids().size() > MAX_KEPT_IDS {
            solving.solver.finish_objects(&mut found)?;
            places.forget_ids();
        }
        Ok(())
    })?;
    solving.solver.finish_objects(found)?;
    solving.finish(query);
    Ok(())
}
