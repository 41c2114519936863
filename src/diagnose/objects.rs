//! Problems of a whole table of objects: a position that is never filled, and ids that repeat.
//!
//! A load has no need to read the objects, so nothing that goes wrong in looking at them may stop it.

use pgrx::pg_sys::{DATEOID, TIMESTAMPOID, TIMESTAMPTZOID};

use super::hints::{is_own, with_view};
use super::inspector::Inspector;
use super::messages;
use crate::catalog::mapping::Names;
use crate::columns::{Field, POSITIONS};
use crate::error::{Problem, Result, in_quotes};
use crate::input::{Filter, hints};
use crate::network::finder;
use crate::network::table::Table;
use crate::network::types::is_text;
use crate::pg::catalog::relation::{Column, Kind};
use crate::pg::sql::spi::Select;
use crate::pg::transaction::subtransaction::dry_run;
use crate::pg::value::text::{quote_identifier, quote_literal};
use crate::query::{ObjectReader, Objects};

/// About this many rows are sampled. Among a hundred million, they show ids that each repeat ten times.
const SAMPLE: f64 = 10_000.0;
/// A load leaves alone a view whose sample costs the planner more than this, which is some tens of milliseconds.
const MAX_SAMPLE_COST: f64 = 10_000.0;
/// Words in the name of a column that says when a position was taken, best first.
const TIME_WORDS: [&str; 5] = ["fix", "record", "time", "date", "epoch"];

impl Inspector<'_> {
    /// What a load can find out about the facilities and the objects at little cost.
    pub(super) fn sample_tables(&mut self) -> Result<()> {
        let network = self.network;
        let objects =
            network.objects(None, &Names::default()).ok().filter(|table| table.relation.kind != Kind::Foreign);
        let objects = objects.filter(|table| {
            self.as_owner(table, || Ok(sample_cost(table))).is_some_and(|cost| cost <= MAX_SAMPLE_COST)
        });
        for table in network.facilities.iter().chain(&objects) {
            let others = other_positions(table);
            if let Some(filled) =
                others.iter().find(|other| self.as_owner(table, || is_better(other, table)) == Some(true))
            {
                self.tell_of_position(table, filled)?;
            }
        }
        if let Some(table) = objects.filter(|table| !table.is_keyed())
            && let Some(Some((count, first))) = self.as_owner(&table, || repeated_in_sample(&table))
        {
            self.warn_of_repeated_ids(&table, count, &first);
        }
        Ok(())
    }

    /// Whoever loads must not run the code in another's view with their own rights.
    fn as_owner<T>(&self, table: &Table, body: impl FnOnce() -> Result<T>) -> Option<T> {
        dry_run(|| self.network.as_owner(table, body).ok())
    }

    /// Looks as the caller, who need not be allowed to read the other columns.
    pub(super) fn empty_position(&mut self, table: &Table) -> Result<()> {
        let others = other_positions(table);
        let filled = others.iter().find(|other| dry_run(|| is_better(other, table).ok()) == Some(true));
        filled.map_or(Ok(()), |filled| self.tell_of_position(table, filled))
    }

    fn tell_of_position(&mut self, table: &Table, filled: &Table) -> Result<()> {
        let [empty, others] = [table, filled].map(|table| {
            let mut names: Vec<String> = position(table).iter().map(|(_, column)| column.name.clone()).collect();
            names.dedup();
            in_quotes(&names)
        });
        let renaming = self.renaming(table, &position(filled));
        self.tell(
            Problem::EmptyPosition,
            table,
            messages::empty_position(table.role, &table.name(), &empty, &others, renaming),
        )
    }

    pub(super) fn warn_of_repeated_ids(&self, table: &Table, count: u64, first: &str) {
        let (id, time) = (table.sql(Field::Id), time_column(table));
        let mut view = hints::view(table, "latest", &[], &[]);
        let order =
            time.as_ref().map(|time| format!(", {} DESC NULLS LAST", quote_identifier(time))).unwrap_or_default();
        view.query =
            format!("{} ORDER BY {id}{order}", view.query.replacen("SELECT", &format!("SELECT DISTINCT ON ({id})"), 1));
        let (remedy, view) = match is_own(self.network, table) {
            true => (with_view(self.network.stored.load_call(), &view), None),
            false => (view.statement(), Some(quote_literal(&view.name))),
        };
        let report = messages::repeated_ids(count, &table.name(), first, time.as_deref(), remedy, view);
        self.warn(Problem::RepeatedId, table, &report);
    }

    pub(super) fn list_repeated_ids(&mut self, objects: &Objects) -> Result<()> {
        let (ObjectReader { places, locator }, watch) = (objects.reader()?, self.watch);
        let table = places.table;
        let condition = format!("{} OPERATOR(pg_catalog.=) ANY ({})", table.sql(Field::Id), repeated_ids(table, ""));
        places.read(&Filter::with_condition(condition), watch, |chunk| {
            locator.locate_in_order(chunk, watch, |row, placing| {
                let detail = "Another row has this id. Each counts as an object, also where they are past positions.";
                self.list(
                    Problem::RepeatedId.into(),
                    table,
                    places.ids().of(row.id),
                    detail,
                    self.shape_of(row, placing)?,
                )
            })?;
            places.forget_ids();
            Ok(())
        })
    }
}

fn position(table: &Table) -> Vec<(Field, &Column)> {
    table.position.iter().filter_map(|&field| Some((field, table.column(field)?))).collect()
}

/// The table as it would be read by each other kind of position that it has columns for.
fn other_positions(table: &Table) -> Vec<Table> {
    // With so few columns it has nothing else.
    if table.relation.columns().len() <= 1 + table.position.len() {
        return Vec::new();
    }
    let resolved = POSITIONS.into_iter().filter(|&kind| kind != table.position).filter_map(|kind| {
        let unwanted = POSITIONS.concat().into_iter().filter(|field| !kind.contains(field)).map(|field| (field, None));
        let id = (Field::Id, table.column(Field::Id).map(|id| id.name.clone()));
        finder::resolve(table.role, &table.relation, &unwanted.chain([id]).collect()).ok()
    });
    resolved.collect()
}

fn is_better(other: &Table, table: &Table) -> Result<bool> {
    Ok(!has_position(table)? && has_position(other)?)
}

fn has_position(table: &Table) -> Result<bool> {
    let is_filled = |(field, column): (Field, &Column)| match table.sql(field) {
        sql if is_text(column) => format!("pg_catalog.btrim({sql}::text) OPERATOR(pg_catalog.<>) ''"),
        sql => format!("{sql} IS NOT NULL"),
    };
    let conditions: Vec<String> = position(table).into_iter().map(is_filled).collect();
    let sql = format!("SELECT 1 FROM {} WHERE {} LIMIT 1", table.name(), conditions.join(" AND "));
    Ok(!Select::collect(&sql, &[], |_| Ok(()))?.is_empty())
}

/// A query for the ids that repeat among the rows that the `sample` clauses choose.
fn repeated_ids(table: &Table, sample: &str) -> String {
    format!(
        "SELECT id FROM (SELECT {} FROM {} {sample}) ids (id) WHERE id IS NOT NULL \
         GROUP BY id HAVING pg_catalog.count(*) OPERATOR(pg_catalog.>) 1",
        table.sql(Field::Id),
        table.name()
    )
}

fn sample_cost(table: &Table) -> f64 {
    Select::new(&format!("SELECT {} FROM {} LIMIT {SAMPLE}", table.column_list(), table.name()), &[]).estimate().cost
}

/// How many ids repeat in a sample, and the lowest of them.
fn repeated_in_sample(table: &Table) -> Result<Option<(u64, String)>> {
    let rows = Select::new(&format!("SELECT 1 FROM {}", table.name()), &[]).estimate().rows;
    // The first rows of a large fleet's history are all of one moment, so pages are drawn from all over a table.
    let pages = match table.relation.kind {
        Kind::Table | Kind::Partitioned | Kind::Materialized if rows > SAMPLE => {
            format!("TABLESAMPLE pg_catalog.system ({:.1e}) REPEATABLE (0)", 100.0 * SAMPLE / rows)
        }
        _ => String::new(),
    };
    let repeated = repeated_ids(table, &format!("{pages} LIMIT {SAMPLE}"));
    let sql = format!("SELECT pg_catalog.count(*) OVER (), id FROM ({repeated}) repeated ORDER BY id LIMIT 1");
    let found = Select::collect(&sql, &[], |row| Ok(row.integer(0)?.zip(row.id(1)?.map(|id| id.to_string()))))?;
    Ok(found.into_iter().flatten().next().map(|(count, first)| (count as u64, first)))
}

/// The column by which a later row is known: a time, or else a key that is likely to count up.
fn time_column(table: &Table) -> Option<String> {
    let rank = |column: &Column| {
        let word = TIME_WORDS.iter().position(|word| column.name.to_ascii_lowercase().contains(word));
        let is_time = [TIMESTAMPTZOID, TIMESTAMPOID, DATEOID].contains(&column.base_type);
        let is_key = table.relation.key_column() == Some(column.number);
        (is_time || is_key || word.is_some()).then_some((
            !is_time,
            column.base_type == DATEOID,
            !is_key,
            word.unwrap_or(usize::MAX),
        ))
    };
    let columns = table.relation.columns().into_iter();
    columns.filter_map(|column| Some((rank(&column)?, column.name))).min_by_key(|(rank, _)| *rank).map(|(_, name)| name)
}
