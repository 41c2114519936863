//! A user's table, with a column found for each of its parts.

use std::collections::BTreeMap;

use pgrx::PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE;
use pgrx::pg_sys::TIMESTAMPTZOID;

use super::types::{axis, is_point, is_text, suits};
use crate::catalog::form::Form;
use crate::catalog::mapping::Names;
use crate::columns::code_lists::CodeLists;
use crate::columns::speed::SpeedForm;
use crate::columns::{Field, FieldKind, Role};
use crate::error::{Error, Result, tell_guesses};
use crate::extension::fingerprint;
use crate::pg::catalog::relation::{Column, Kind, Relation};
use crate::pg::guard::{Explanation, explain};
use crate::pg::sql::spi::Select;
use crate::pg::value::id::IdType;
use crate::pg::value::text::{quote_identifier, quote_literal};
use crate::pg::{Oid, guc, roles};

pub const UNREADABLE: Explanation = Explanation {
    when: ERRCODE_INSUFFICIENT_PRIVILEGE,
    code: ERRCODE_INSUFFICIENT_PRIVILEGE,
    hint: c"A network is shared, so using it takes SELECT on all rows of its edges, vertices, turns and facilities.",
};

#[derive(Debug, Clone)]
pub struct Table {
    pub role: Role,
    pub relation: Relation,
    columns: BTreeMap<Field, Column>,
    forms: BTreeMap<Field, Form>,
    /// The fields that give a row's position; none for edges.
    pub position: &'static [Field],
    /// The fields whose columns are a guess, with those columns' names.
    pub guessed: Vec<(Field, String)>,
}

impl Table {
    /// Locks the relation that an argument names. The argument may be any OID.
    pub fn lock(role: Role, oid: Oid) -> Result<Relation> {
        match Relation::lock(oid) {
            Some(relation) if relation.kind != Kind::Other => Ok(relation),
            Some(relation) => Err(Error::NotATable { role, table: relation.name }),
            None => Err(Error::NotATable { role, table: format!("OID {}", u32::from(oid)) }),
        }
    }

    pub(super) fn new(
        role: Role,
        relation: &Relation,
        mut columns: BTreeMap<Field, Column>,
        forms: BTreeMap<Field, Form>,
        mut position: &'static [Field],
        guessed: Vec<(Field, String)>,
    ) -> Self {
        // A built-in point is nothing but an x and a y.
        if let Some(point) = columns.get(&Field::Geom).filter(|column| is_point(column)).cloned() {
            position = &[Field::X, Field::Y];
            columns.remove(&Field::Geom);
            columns.extend(position.iter().map(|&field| (field, point.clone())));
        }
        Self { role, relation: relation.clone(), columns, forms, position, guessed }
    }

    /// Whether these are edges with no source and target, which join where their lines do.
    pub fn is_plain(&self) -> bool {
        self.role == Role::Edges && self.column(Field::Source).is_none()
    }

    /// Whether its rows give points, which are snapped, and not edges or vertices.
    pub fn has_points(&self) -> bool {
        matches!(self.position, [Field::Geom | Field::Lon | Field::X, ..])
    }

    /// The column that marks it as a stored result of `brknn_snap`.
    pub fn snap_distance(&self) -> Option<Column> {
        let columns = (!self.has_points()).then(|| self.relation.columns())?;
        columns.into_iter().find(|column| column.name == Field::SnapDistance.key())
    }

    /// Reads that column too, if it holds numbers.
    pub(super) fn with_snap_distance(mut self) -> Self {
        let column = self.snap_distance().filter(|column| suits(self.role, Field::SnapDistance, column));
        self.columns.extend(column.map(|column| (Field::SnapDistance, column)));
        self
    }

    /// Sends a notice of the columns that were guessed, if any were.
    pub fn announced(self, network: &str) -> Self {
        tell_guesses(network, self.role, &self.relation.name, &self.guessed, &[]);
        self
    }

    /// Whether the id is the primary key, and so never repeats.
    pub fn is_keyed(&self) -> bool {
        self.column(Field::Id).is_some_and(|id| self.relation.key_column() == Some(id.number))
    }

    pub fn name(&self) -> String {
        self.relation.name.clone()
    }

    pub fn column(&self, field: Field) -> Option<&Column> {
        self.columns.get(&field)
    }

    /// The user's own codes for `oneway`.
    pub fn code_lists(&self) -> Option<&CodeLists> {
        if let Some(Form::Codes(lists)) = self.forms.get(&Field::Oneway) { Some(lists) } else { None }
    }

    pub fn speed_form(&self, field: Field) -> SpeedForm {
        if let Some(&Form::Speed(form)) = self.forms.get(&field) { form } else { SpeedForm::default() }
    }

    /// Whether the field has a column or, for a speed, one number for all rows.
    pub fn has_value(&self, field: Field) -> bool {
        self.columns.contains_key(&field) || self.forms.contains_key(&field)
    }

    /// The field's value for use in SQL, or a NULL in its place.
    pub fn sql(&self, field: Field) -> String {
        let Some(column) = self.column(field) else { return "NULL::int".into() };
        let name = quote_identifier(&column.name);
        let is_shared = self.role.is_shared();
        match (field.kind(), axis(field)) {
            // Sessions in all time zones share these ids, so they are printed as one in UTC would.
            (FieldKind::Id, _) if is_shared && column.base_type == TIMESTAMPTZOID => format!(
                "pg_catalog.regexp_replace(pg_catalog.to_jsonb({name} AT TIME ZONE 'UTC') OPERATOR(pg_catalog.#>>) '{{}}', \
                 'T[0-9:.]+', {})",
                quote_literal(r"\&+00:00")
            ),
            // A primary key may have any type. Unlike a cast, JSON prints a date alike for every DateStyle.
            (FieldKind::Id, _) if IdType::of(column.base_type).is_none() => {
                format!("(pg_catalog.to_jsonb({name}) OPERATOR(pg_catalog.#>>) '{{}}')")
            }
            (FieldKind::Flag, _) => format!("{name}::text"),
            (FieldKind::Number, _) if is_text(column) => format!("{name}::text"),
            (FieldKind::Number, Some(axis)) if is_point(column) => format!("{name}[{axis}]"),
            _ => name,
        }
    }

    /// Names that find these same columns, whatever is added to the table.
    pub fn pinned(&self) -> Names {
        use Field::*;
        // A connection with version 1.0.0's library would look for these under their usual names.
        let absent = [Id, Source, Target, Cost, ReverseCost, Geom].into_iter().filter(|_| self.role == Role::Edges);
        let absent = absent.chain(self.forms.keys().copied());
        let present = self.columns.iter().filter(|(field, _)| **field != SnapDistance);
        let present = present.map(|(&field, column)| (field, Some(column.name.clone())));
        Names(absent.map(|field| (field, None)).chain(present).collect(), self.forms.clone())
    }

    /// A hash that changes when a name comes to mean another column, or a column another type.
    pub fn reading(&self) -> u64 {
        let columns =
            self.columns.iter().map(|(field, column)| (field, column.number, column.base_type, column.modifier));
        fingerprint(columns.collect::<Vec<_>>())
    }

    /// The columns that are read.
    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.columns.values()
    }

    /// The columns that are read, as a select list.
    pub fn column_list(&self) -> String {
        self.columns.keys().map(|&field| self.sql(field)).collect::<Vec<_>>().join(", ")
    }

    /// Raises PostgreSQL's own error unless the current role may read these columns of every row.
    pub fn require_readable(&self) -> Result<()> {
        if roles::may_read_all_of(&self.relation) {
            return Ok(());
        }
        let sql = format!("SELECT {} FROM {} WHERE false", self.column_list(), self.relation.name);
        let check = || Select::new(&sql, &[]).read(&[], |_| Ok::<(), Error>(()));
        explain(&UNREADABLE, || guc::with_settings(&[(c"row_security", c"off")], check))
    }
}
