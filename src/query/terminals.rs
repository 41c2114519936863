//! Reads a table of origins or of destinations, and chooses the method between two such tables.

use std::cell::RefCell;
use std::ops::Range;

use brknn_engine::{Grow, Hierarchy, Misplaced, PairMethod, PairPlan, Terminal, Travel, TripEstimates, sort_by};

use super::context::Query;
use super::objects::ObjectReader;
use crate::columns::Role;
use crate::error::Result;
use crate::input::entrances::{self, Entrance};
use crate::input::{Filter, Locator};
use crate::layers::{HierarchyMaker, open_hierarchy};
use crate::pg::room;
use crate::settings::{METHOD, Method};

/// An origin or a destination.
pub struct TerminalRow {
    /// A handle; see [`Places::ids`](crate::input::Places::ids).
    pub id: i64,
    /// Its weight or capacity.
    pub amount: f64,
    /// An origin has one.
    entrances: Range<usize>,
}

/// The rows that have an id, in an order that does not depend on the table's.
#[derive(Default)]
pub struct TerminalTable {
    pub placed: Vec<TerminalRow>,
    pub left_out: Vec<TerminalRow>,
    terminals: Vec<Terminal>,
}

impl TerminalTable {
    /// Reads all rows, and notes those that are left out for the call's warning.
    pub fn read(query: &mut Query, ObjectReader { places, locator }: &ObjectReader) -> Result<Self> {
        // Origins start trips, whatever the network's `travel` is.
        let locator = Locator { roads: locator.roads.going(Travel::ToFacility), ..*locator };
        let (role, watch, left_out) = (places.table.role, query.watch, &mut query.report.left_out);
        let mut entrances = entrances::read(places, &locator, &Filter::All, watch, &left_out.snap_warnings)?;
        let (ids, mut table) = (places.ids(), Self::default());
        for row in entrances.chunk_by_mut(|_, next| next.number > 0) {
            watch.spend(16)?;
            let (id, start) = (row[0].id, table.terminals.len());
            // The rows of a stored destination each repeat its capacity.
            let amount = row.iter().filter_map(|entrance| Some(ids.weight(entrance.id?))).fold(0.0, f64::max);
            let unreadable =
                row.iter().find_map(|entrance| entrance.place.err().filter(|&why| why == Misplaced::NotANumber));
            if let Some(reason) = unreadable.or(entrances::misplaced(row.iter().map(|entrance| entrance.place))) {
                // An origin without a position is offline, which needs no warning.
                if (role, reason) != (Role::Origins, Misplaced::NullPosition) {
                    left_out.add(role, ids.of(id), reason);
                }
                id.map_or(Ok(()), |id| room::push(&mut table.left_out, TerminalRow { id, amount, entrances: 0..0 }))?;
                continue;
            }
            for &mut Entrance { place, point, delay, .. } in row {
                place.map_or(Ok(()), |stop| table.terminals.try_push(Terminal { stop, point, delay }))?;
            }
            sort_by(&mut table.terminals[start..], &|a, b| a.key().cmp(&b.key()), watch)?;
            let entrances = start..table.terminals.len();
            room::push(&mut table.placed, TerminalRow { id: id.unwrap_or_default(), amount, entrances })?;
        }
        if role == Role::Origins {
            query.stats.object_access = Some("scan");
            query.stats.objects_read += entrances.len() as u64;
            query.stats.objects_skipped += (entrances.len() - table.placed.len()) as u64;
            query.stats.objects_snapped +=
                table.terminals.iter().filter(|origin| origin.point.is_some()).count() as u64;
        }

        // Rows that share an id are told apart by all else that they have.
        let keys = |row: &TerminalRow| table.terminals[row.entrances.clone()].iter().map(Terminal::key);
        let by_rest = |a: &TerminalRow, b: &TerminalRow| keys(a).cmp(keys(b)).then(a.amount.total_cmp(&b.amount));
        for rows in [&mut table.placed, &mut table.left_out] {
            sort_by(rows, &|a, b| ids.get(a.id).cmp(&ids.get(b.id)).then_with(|| by_rest(a, b)), watch)?;
        }
        Ok(table)
    }

    /// Those that are placed.
    pub fn origins(&self) -> Result<Vec<Terminal>> {
        Ok(room::collect(self.placed.iter().map(|row| self.terminals[row.entrances.start]))?)
    }

    /// The entrances of those that are placed.
    pub fn destinations(&self) -> Result<Vec<&[Terminal]>> {
        Ok(room::collect(self.placed.iter().map(|row| &self.terminals[row.entrances.clone()]))?)
    }

    /// The weights or capacities of those that are placed.
    pub fn amounts(&self) -> Result<Vec<f64>> {
        Ok(room::collect(self.placed.iter().map(|row| row.amount))?)
    }
}

/// Runs `body`, which says whether it has used a hierarchy. Under `auto`, the work that it spends for want of the roads' own
/// counts toward building that.
pub fn with_pair_plan(query: &mut Query, body: &mut dyn FnMut(PairPlan) -> Result<bool>) -> Result<()> {
    let (maker, estimates) =
        (HierarchyMaker { layers: query.layers, roads: query.roads }, TripEstimates::new(query.roads));
    let (report, failure) = (RefCell::new(&mut query.report), RefCell::new(None));
    let lend = |work: u64, user: &mut dyn FnMut(Hierarchy) -> brknn_engine::Result<()>| -> Result<()> {
        let is_paid = |expected| maker.edit_wasted_work(|wasted| wasted.saturating_add(work)) >= expected;
        let lease = match maker.find()? {
            None if METHOD.get() == Method::Index || is_paid(maker.expected_work(&estimates)?) => {
                maker.obtain(&mut report.borrow_mut())?
            }
            found => found,
        };
        Ok(lease.as_ref().map(open_hierarchy).transpose()?.flatten().map_or(Ok(()), user)?)
    };
    let lender = &|work, user: &mut dyn FnMut(Hierarchy) -> brknn_engine::Result<()>| {
        lend(work, user).map_err(|error| {
            failure.replace(Some(error));
            brknn_engine::Error::Cancelled
        })
    };
    let method = match METHOD.get() {
        Method::Light => PairMethod::Light,
        Method::Index => PairMethod::Index,
        Method::Auto => PairMethod::Auto,
    };
    let has_hierarchy = body(PairPlan { method, lender }).map_err(|error| failure.take().unwrap_or(error))?;
    query.stats.method = Some(if has_hierarchy { "index" } else { "light" });
    Ok(())
}
