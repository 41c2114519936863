//! A user's table, with a column found for each of its parts.

use std::collections::BTreeMap;

use pgrx::PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE;
use pgrx::pg_sys::{FLOAT4OID, FLOAT8OID, INT2OID, INT4OID, INT8OID, NUMERICOID};

use super::spatial::SpatialType;
use crate::catalog::mapping::Names;
use crate::columns::{Field, FieldKind, Role};
use crate::error::{Error, Result};
use crate::extension::fingerprint;
use crate::pg::guard::{Explanation, explain};
use crate::pg::relation::{Column, Kind, Relation};
use crate::pg::spi::Select;
use crate::pg::text::quote_identifier;
use crate::pg::{Oid, guc};

#[derive(Debug, Clone)]
pub struct Table {
    pub role: Role,
    pub relation: Relation,
    columns: BTreeMap<Field, Column>,
    /// The fields that give a row's position; none for edges.
    pub position: &'static [Field],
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

    pub fn resolve(role: Role, relation: &Relation, names: &Names) -> Result<Self> {
        let finder = ColumnFinder { role, relation, names, columns: relation.columns() };
        let (mut required, mut optional) = (vec![Field::Id], Vec::new());
        let position = if role == Role::Edges {
            required = vec![Field::Source, Field::Target, Field::Cost];
            optional = vec![Field::Id, Field::ReverseCost, Field::Geom];
            &[]
        } else {
            finder.position()?
        };
        required.extend(position);
        let mut columns = BTreeMap::new();
        for &field in required.iter().chain(&optional) {
            match finder.find(field)? {
                Some(column) => drop(columns.insert(field, finder.typed(field, column)?)),
                None if required.contains(&field) => return Err(finder.missing(field, field.key())),
                None => {}
            }
        }
        Ok(Self { role, relation: relation.clone(), columns, position })
    }

    pub fn name(&self) -> String {
        self.relation.name.clone()
    }

    pub fn column(&self, field: Field) -> Option<&Column> {
        self.columns.get(&field)
    }

    /// The column for use in SQL, or a NULL in its place.
    pub fn sql(&self, field: Field) -> String {
        self.column(field).map_or_else(|| "NULL::int".into(), |column| quote_identifier(&column.name))
    }

    /// Names that find these same columns, whatever is added to the table.
    pub fn pinned(&self) -> Names {
        let absent = [Field::Id, Field::ReverseCost, Field::Geom].into_iter().filter(|_| self.role == Role::Edges);
        let present = self.columns.iter().map(|(&field, column)| (field, Some(column.name.clone())));
        Names(absent.map(|field| (field, None)).chain(present).collect())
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
        let refused = Explanation {
            when: ERRCODE_INSUFFICIENT_PRIVILEGE,
            code: ERRCODE_INSUFFICIENT_PRIVILEGE,
            hint: c"A network is shared, so using it takes SELECT on all rows of its edges, vertices and facilities.",
        };
        let sql = format!("SELECT {} FROM {} WHERE false", self.column_list(), self.relation.name);
        let check = || Select::new(&sql, &[]).read(&[], |_| Ok::<(), Error>(()));
        explain(&refused, || guc::with_settings(&[(c"row_security", c"off")], check))
    }
}

struct ColumnFinder<'a> {
    role: Role,
    relation: &'a Relation,
    names: &'a Names,
    columns: Vec<Column>,
}

impl ColumnFinder<'_> {
    fn find(&self, field: Field) -> Result<Option<&Column>> {
        let named = |name: &str| self.columns.iter().find(|column| column.name == name);
        match self.names.0.get(&field) {
            Some(Some(name)) => named(name).map(Some).ok_or_else(|| self.missing(field, name)),
            Some(None) => Ok(None),
            None => Ok(named(field.key()).or_else(|| self.stand_in(field))),
        }
    }

    fn stand_in(&self, field: Field) -> Option<&Column> {
        let mut suitable = self.columns.iter().filter(|column| suits(field, column));
        match field {
            Field::Id => self.relation.key_column().and_then(|key| suitable.find(|column| column.number == key)),
            Field::Geom => suitable.next().filter(|_| suitable.next().is_none()),
            _ => None,
        }
    }

    fn position(&self) -> Result<&'static [Field]> {
        let named = self.names.position();
        let kinds = self.role.positions().iter().copied();
        let kinds: Vec<&[Field]> = kinds.filter(|kind| named.iter().all(|field| kind.contains(field))).collect();
        for &kind in &kinds {
            let found: Result<Vec<_>> = kind.iter().map(|&field| self.find(field)).collect();
            if found?.iter().all(Option::is_some) {
                return Ok(kind);
            }
        }
        match kinds.first() {
            None => Err(Error::MixedPositions { role: self.role, fields: named }),
            // The caller reports the half that is missing.
            Some(kind) if !named.is_empty() => Ok(kind),
            Some(_) => {
                Err(Error::NoPosition { role: self.role, table: self.relation.name.clone(), known: self.known() })
            }
        }
    }

    fn typed(&self, field: Field, column: &Column) -> Result<Column> {
        if suits(field, column) {
            return Ok(column.clone());
        }
        let (name, found) = (column.name.clone(), crate::pg::names::type_name(column.base_type));
        Err(Error::WrongType { role: self.role, field, name, table: self.relation.name.clone(), found })
    }

    fn missing(&self, field: Field, name: &str) -> Error {
        Error::MissingColumn {
            role: self.role,
            field,
            name: name.into(),
            table: self.relation.name.clone(),
            known: self.known(),
        }
    }

    fn known(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }
}

fn suits(field: Field, column: &Column) -> bool {
    match field.kind() {
        FieldKind::Id => [INT2OID, INT4OID, INT8OID, NUMERICOID].contains(&column.base_type),
        FieldKind::Number => [INT2OID, INT4OID, INT8OID, NUMERICOID, FLOAT4OID, FLOAT8OID].contains(&column.base_type),
        FieldKind::Geometry => SpatialType::of(column).is_some(),
    }
}
