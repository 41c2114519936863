//! Finds the columns of all the tables of a load, and says what it has guessed.

use crate::catalog::mapping::{Mapping, Names};
use crate::columns::{Field, Role};
use crate::error::{ColumnError, ColumnProblem, Error, Missing, Result, tell_guesses};
use crate::input::{self, EdgeColumns, Needs};
use crate::network::finder::Finder;
use crate::network::table::{Table, UNREADABLE};
use crate::network::{preamble, read_as};
use crate::pg::catalog::relation::{Column, Relation};
use crate::pg::guard::explain;
use crate::pg::transaction::snapshot;
use crate::pg::transaction::subtransaction::dry_run;
use crate::pg::{guc, roles};
use crate::store::{Layer, progress};
use crate::tracking;

pub struct Source {
    pub role: Role,
    pub relation: Relation,
    /// An argument names it, rather than its having the default name.
    pub is_named: bool,
}

/// The arguments of `brknn_load` that bear on its columns.
pub struct Load<'a> {
    pub network: &'a str,
    pub given: &'a Mapping,
    pub directed: Option<bool>,
    pub search_path: &'a str,
}

impl Load<'_> {
    /// The tables, and whether the network is directed. The edges are the first of `sources`, and the vertices the last.
    pub fn tables(&self, sources: &[Source]) -> Result<(Vec<Table>, bool)> {
        let edge_names = self.given.of(Role::Edges);
        let edges = Finder::new(Role::Edges, &sources[0].relation, &edge_names);
        let (mut places, mut errors) = (Vec::<Table>::new(), Vec::new());
        for Source { role, relation, is_named } in &sources[1..] {
            let names = self.given.of(*role);
            let finder = Finder::new(*role, relation, &names);
            // Coordinates are optional, so a table of vertices that nobody has asked for need not be of use.
            let is_optional = *role == Role::Vertices && !is_named && names.position().is_empty();
            let is_needed = || places.iter().any(Table::has_points) && edges.candidates(Field::Geom).is_empty();
            if is_optional && !finder.has_usual_position() && !is_needed() {
                continue;
            }
            match finder.places() {
                Ok(table) => places.push(with_filled_id(&finder, table, &names)?),
                Err(error) if is_optional && missing(&error).iter().any(|table| table.lacks_position) => {}
                Err(error) => errors.push(preamble::explained(error, relation)),
            }
        }

        match self.edges(&edges, needs(&places)) {
            Ok(EdgeColumns { table, is_directed, conclusions }) if errors.is_empty() => {
                tell_guesses(self.network, Role::Edges, &table.name(), &table.guessed, &conclusions);
                let places = places.into_iter().map(|table| table.announced(self.network));
                Ok((std::iter::once(table).chain(places).collect(), is_directed))
            }
            outcome => {
                errors.splice(..0, outcome.err().map(|error| preamble::explained(error, edges.relation)));
                Err(self.as_one(errors))
            }
        }
    }

    /// Looks at the rows as the build will: as the same role, and with a snapshot that follows the lock.
    fn edges(&self, finder: &Finder, needs: Needs) -> Result<EdgeColumns> {
        let find = || {
            progress::reported(self.network, Layer::Roads.name(), |watch| {
                explain(&UNREADABLE, || input::edge_columns(finder, needs, self.directed, watch))
            })
        };
        tracking::lock_and_find_replaced([finder.relation.oid])?;
        guc::without_jit(|| {
            snapshot::as_new_statement(|| {
                read_as(roles::current(), self.search_path, finder.relation, finder.usual(Field::Geom), find)
            })
        })
    }

    /// The first error. If that is of missing columns, it lists those of the other tables too.
    fn as_one(&self, mut errors: Vec<Error>) -> Error {
        let all_missing = errors.iter().flat_map(missing).cloned().collect();
        let mut first = errors.swap_remove(0);
        if let Error::Columns(error) = &mut first {
            let ColumnError { problem, given, .. } = error.as_mut();
            *given = self.given.keyed();
            if let ColumnProblem::Missing(tables) = problem {
                *tables = all_missing;
            }
        }
        first
    }
}

/// One table of places, beside roads whose columns are known.
pub fn places(finder: &Finder, names: &Names) -> Result<Table> {
    with_filled_id(finder, finder.places().map_err(|error| preamble::explained(error, finder.relation))?, names)
}

/// The table with its primary key as the id, if the column that would be the id is empty in every row.
fn with_filled_id(finder: &Finder, table: Table, names: &Names) -> Result<Table> {
    let other_key = finder.key().zip(table.column(Field::Id)).filter(|(key, id)| key.number != id.number);
    // The loader may not be allowed to read the objects.
    let is_unfilled = |id: &Column| dry_run(|| input::is_unfilled(finder.relation, id).ok()) == Some(true);
    let Some((key, _)) = other_key.filter(|&(_, id)| !finder.is_given(Field::Id) && is_unfilled(id)) else {
        return Ok(table);
    };
    let mut names = names.clone();
    names.0.insert(Field::Id, Some(key.name.clone()));
    let mut table = Finder::new(table.role, finder.relation, &names).places()?;
    table.guessed.push((Field::Id, key.name.clone()));
    Ok(table)
}

fn missing(error: &Error) -> &[Missing] {
    match error {
        Error::Columns(error) => {
            if let ColumnProblem::Missing(tables) = &error.problem {
                tables
            } else {
                &[]
            }
        }
        _ => &[],
    }
}

fn needs(tables: &[Table]) -> Needs {
    let has = |field: Field| tables.iter().any(|table| table.position.contains(&field));
    let has_vertices = tables.iter().any(|table| table.role == Role::Vertices);
    // Without facilities, places may come later in any form.
    let has_facilities = tables.iter().any(|table| table.role == Role::Facilities);
    Needs {
        edge_ids: has(Field::EdgeId) || !has_facilities,
        vertex_ids: has(Field::VertexId) || has_vertices,
        lines: !has_vertices && tables.iter().any(|table| table.role == Role::Facilities && table.has_points()),
    }
}
