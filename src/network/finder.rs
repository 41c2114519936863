//! Finds the columns of a table by their names and types.
//!
//! A field's *usual* column is the one that `columns` names, or else the one with exactly its usual name. Failing
//! that, an integer primary key is the id, and the only PostGIS column the geometry. Anything else is a *guess*. A guess
//! is made only for a table that could not be read without one, so that it never changes an answer.

use std::collections::BTreeMap;

use super::table::Table;
use super::types::{is_point, suits, suits_strictly};
use crate::catalog::mapping::Names;
use crate::columns::spelling::is_spelled;
use crate::columns::{Field, Role};
use crate::error::{ColumnError, ColumnProblem, Error, Missing, Result};
use crate::pg::catalog::names::type_name;
use crate::pg::catalog::relation::{Column, Relation};

pub struct Finder<'a> {
    pub role: Role,
    pub relation: &'a Relation,
    names: &'a Names,
    columns: Vec<Column>,
}

impl<'a> Finder<'a> {
    pub fn new(role: Role, relation: &'a Relation, names: &'a Names) -> Self {
        Self { role, relation, names, columns: relation.columns() }
    }

    /// Whether `columns` has this key, with a name or with null.
    pub fn is_given(&self, field: Field) -> bool {
        self.names.0.contains_key(&field)
    }

    pub fn is_named(&self, field: Field) -> bool {
        matches!(self.names.0.get(&field), Some(Some(_)))
    }

    /// Whether `columns` gives the field a column or, for a speed, a number.
    pub fn has_value(&self, field: Field) -> bool {
        self.is_named(field) || self.names.1.contains_key(&field)
    }

    pub fn named(&self, field: Field) -> Option<&Column> {
        self.called(self.names.0.get(&field)?.as_ref()?)
    }

    fn called(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// The named column, or else the one with exactly the usual name.
    pub fn exact(&self, field: Field) -> Option<&Column> {
        if self.is_given(field) { self.named(field) } else { self.called(field.key()) }
    }

    pub fn usual(&self, field: Field) -> Option<&Column> {
        let mut suitable = self.columns.iter().filter(|column| suits_strictly(field, column));
        self.exact(field).or_else(|| match field {
            _ if self.is_given(field) => None,
            Field::Id => self.key().filter(|key| suits_strictly(field, key)),
            Field::Geom => suitable.next().filter(|_| suitable.next().is_none()),
            _ => None,
        })
    }

    pub fn key(&self) -> Option<&Column> {
        let number = self.relation.key_column()?;
        self.columns.iter().find(|column| column.number == number)
    }

    fn suits(&self, field: Field, column: &Column) -> bool {
        suits(self.role, field, column) || (field == Field::Id && self.relation.key_column() == Some(column.number))
    }

    /// The suitable columns that have one of `names` in any letter case.
    pub fn spelled(&self, field: Field, names: &[&str]) -> Vec<&Column> {
        let has_name = |column: &&Column| names.iter().any(|name| is_spelled(&column.name, name));
        self.columns.iter().filter(has_name).filter(|column| self.suits(field, column)).collect()
    }

    /// The columns that may fill the field, best first. Those of one group are equally good.
    pub fn candidates(&self, field: Field) -> Vec<Vec<&Column>> {
        if self.is_given(field) {
            return Vec::from_iter(self.named(field).map(|column| vec![column]));
        }
        let such =
            |is_wanted: &dyn Fn(&Column) -> bool| self.columns.iter().filter(|column| is_wanted(column)).collect();
        let mut groups: Vec<Vec<&Column>> =
            vec![such(&|column| column.name == field.key() && self.suits(field, column))];
        groups.push(self.spelled(field, &[field.key()]));
        match field {
            Field::Id => groups.push(Vec::from_iter(self.key())),
            Field::Geom => groups.extend([
                such(&|column| suits_strictly(field, column)),
                such(&|column| is_point(column) && self.suits(field, column)),
            ]),
            _ => {}
        }
        groups.extend(field.other_names().iter().map(|names| self.spelled(field, names)));
        groups.retain(|group| !group.is_empty());
        groups
    }

    /// The one column of a group, if it has any.
    pub fn only<'c>(&self, field: Field, group: &[&'c Column]) -> Result<Option<&'c Column>> {
        if group.len() < 2 {
            return Ok(group.first().copied());
        }
        let names = group.iter().map(|column| column.name.clone()).collect();
        Err(self.error(ColumnProblem::EquallyGood { field, names, partner: None }))
    }

    /// The best suitable column. Failing that, an exact one of the wrong type, which [`Self::table`] will refuse.
    pub fn best(&self, field: Field) -> Result<Option<&Column>> {
        self.candidates(field).first().map_or_else(|| Ok(self.exact(field)), |group| self.only(field, group))
    }

    /// The table with just the columns that are named, as a stored network has them.
    pub fn as_named(&self) -> Result<Table> {
        let found = self.names.0.keys().filter_map(|&field| Some((field, self.named(field)?)));
        self.table(found.collect(), &[], &[])
    }

    /// Whether the table gives a position without a guess.
    pub fn has_usual_position(&self) -> bool {
        self.role.positions().iter().any(|kind| kind.iter().all(|&field| self.usual(field).is_some()))
    }

    /// The table of facilities, objects, sites, places or vertices.
    pub fn places(&self) -> Result<Table> {
        let named = self.names.position();
        let kinds = self.role.positions().iter().copied();
        let kinds: Vec<&[Field]> = kinds.filter(|kind| named.iter().all(|field| kind.contains(field))).collect();
        if kinds.is_empty() {
            return Err(Error::MixedPositions { role: self.role, fields: named });
        }
        let first_where = |is_found: &dyn Fn(Field) -> bool| {
            kinds.iter().copied().find(|kind| kind.iter().all(|&field| is_found(field)))
        };
        let usual_kind = first_where(&|field| self.usual(field).is_some_and(|column| self.suits(field, column)));
        let position = usual_kind
            .or_else(|| first_where(&|field| !self.candidates(field).is_empty()))
            .or_else(|| first_where(&|field| self.exact(field).is_some()))
            // Half a position tells which other half is missing.
            .or_else(|| (!named.is_empty()).then_some(kinds[0]))
            .unwrap_or_default();

        let mut found = BTreeMap::new();
        for &field in position {
            let column = if usual_kind.is_some() { self.usual(field) } else { self.best(field)? };
            found.extend(column.map(|column| (field, column)));
        }
        let is_usual = usual_kind.is_some() && found.iter().all(|(&field, column)| suits_strictly(field, column));
        let id = match self.exact(Field::Id).or_else(|| self.usual(Field::Id).filter(|_| is_usual)) {
            None => self.best(Field::Id)?,
            id => id,
        };
        found.extend(id.map(|column| (Field::Id, column)));
        // The other fields are never guessed.
        let others = self.role.fields().into_iter().filter(|field| *field != Field::Id && !field.gives_position());
        found.extend(others.filter_map(|field| Some((field, self.named(field)?))));
        self.table(found, &[&[Field::Id], position].concat(), position)
    }

    /// The table of turns, whose columns have pgRouting's names.
    pub fn turns(&self) -> Result<Table> {
        let mut found = BTreeMap::new();
        for field in self.role.fields() {
            found.extend(self.best(field)?.map(|column| (field, column)));
        }
        self.table(found, &[Field::Path], &[])
    }

    /// The table with these columns, unless one is of the wrong type, or some are missing that are named or `required`.
    pub fn table(
        &self,
        found: BTreeMap<Field, &Column>,
        required: &[Field],
        position: &'static [Field],
    ) -> Result<Table> {
        let name_of = |field: Field| self.names.0.get(&field).cloned().flatten();
        let is_missing = |field: Field| {
            if self.is_named(field) {
                self.named(field).is_none()
            } else {
                required.contains(&field) && !found.contains_key(&field)
            }
        };
        let missing = self.role.fields().into_iter().filter(|&field| is_missing(field));
        let columns: Vec<_> =
            missing.map(|field| (field, name_of(field).unwrap_or_else(|| field.key().into()))).collect();
        let lacks_position = position.is_empty() && !self.role.positions().is_empty();
        if lacks_position || !columns.is_empty() {
            let known = self.columns.iter().map(|column| column.name.clone()).collect();
            let table = self.relation.name.clone();
            let missing = Missing { role: self.role, table, columns, lacks_position, known, preamble: None };
            return Err(self.error(ColumnProblem::Missing(vec![missing])));
        }
        if let Some((&field, column)) = found.iter().find(|&(&field, column)| !self.suits(field, column)) {
            let (name, found) = (column.name.clone(), type_name(column.base_type));
            return Err(self.error(ColumnProblem::WrongType { field, name, found }));
        }
        let is_guess =
            |field: Field, column: &Column| self.usual(field).is_none_or(|usual| usual.number != column.number);
        let guessed = found.iter().filter(|&(&field, column)| is_guess(field, column));
        let guessed = guessed.map(|(&field, column)| (field, column.name.clone())).collect();
        let columns = found.into_iter().map(|(field, column)| (field, column.clone())).collect();
        Ok(Table::new(self.role, self.relation, columns, self.names.1.clone(), position, guessed))
    }

    pub fn error(&self, problem: ColumnProblem) -> Error {
        let given = BTreeMap::from([(self.role, self.names.keyed())]);
        Error::Columns(Box::new(ColumnError { role: self.role, table: self.relation.name.clone(), problem, given }))
    }
}

/// A table of places, or the edges or turns of a stored network, whose columns all have names.
pub fn resolve(role: Role, relation: &Relation, names: &Names) -> Result<Table> {
    let finder = Finder::new(role, relation, names);
    if role.positions().is_empty() { finder.as_named() } else { finder.places() }
}
