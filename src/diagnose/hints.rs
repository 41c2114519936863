//! The statements that hints give, with the user's own names in them.

use brknn_engine::markers::PRECISION;

use super::inspector::Inspector;
use super::messages::Renaming;
use crate::catalog::LoadCall;
use crate::catalog::mapping::{Mapping, Names};
use crate::columns::{Field, Role};
use crate::error::{View, alter_statement, function};
use crate::extension::Release;
use crate::input::{PostGis, hints};
use crate::network::Network;
use crate::network::table::Table;
use crate::network::types::is_text;
use crate::pg::catalog::names;
use crate::pg::catalog::relation::{Column, Kind};
use crate::pg::catalog::system::prefix_of;
use crate::pg::sql::spi::Select;
use crate::pg::transaction::subtransaction::dry_run;
use crate::pg::value::Value;
use crate::pg::value::text::quote_literal;

pub const LON_LAT: i32 = 4326;

/// Creates a view, and loads it in place of its table.
pub fn with_view(load: LoadCall, view: &View) -> String {
    format!("{}\n{}", view.statement(), load.table(view.role, &view.name))
}

/// A column as a number, also where it is text with a decimal comma.
pub fn number_sql(table: &Table, field: Field) -> String {
    let sql = table.sql(field);
    if table.column(field).is_some_and(is_text) {
        format!("NULLIF(btrim(replace({sql}, ',', '.')), '')::float8")
    } else {
        sql
    }
}

/// Whether the table is the one that the network has in its role.
pub fn is_own(network: &Network, table: &Table) -> bool {
    let stored = &network.stored;
    stored.has(table.role) && stored.relation_by_name(table.role).is_ok_and(|own| own.oid == table.relation.oid)
}

/// The edges with every direction closed whose cost has as many digits as `huge`, or more, or is one of `markers`.
pub fn closing_view(edges: &Table, huge: Option<f64>, markers: &[f64]) -> View {
    let closed = [Field::Cost, Field::ReverseCost].map(|field| {
        let cost = number_sql(edges, field);
        let is_huge = huge.map(|huge| format!("{cost} >= 1e{}", huge.log10().floor()));
        let is_marker = |marker: &f64| format!("abs({cost} - {marker}) <= {}", (2e3 * PRECISION * marker).ceil() / 1e3);
        let conditions: Vec<String> = is_huge.into_iter().chain(markers.iter().map(is_marker)).collect();
        (field, format!("CASE WHEN {} THEN -1 ELSE {cost} END", conditions.join(" OR ")))
    });
    hints::view(edges, "closed", &closed, &[])
}

/// Says that what has the SRID `from` in these tables is in the SRID `to`, if there is any such thing.
///
/// Objects and sites are read as the caller, except at a load. Nobody's view may be run as the network's owner just because a
/// query names it, nor as a superuser just because they load it.
pub fn relabelled(network: &Network, tables: &[&Table], [from, to]: [i32; 2], is_load: bool) -> Option<String> {
    let (gis, mut load, mut lines) = (prefix_of("postgis"), network.stored.load_call(), Vec::new());
    let mut needs_load = false;
    for &table in tables {
        if let Some((x, y)) = table.column(Field::X).zip(table.column(Field::Y)).filter(|_| to == LON_LAT) {
            (load, needs_load) = (load.position(table.role, &[(Field::Lon, x), (Field::Lat, y)]), true);
        }
        let is_mislabelled = |column: &&Column| {
            let read = || PostGis::find()?.srids(column, &table.name());
            let as_owner = is_load || table.role.is_shared();
            let srids = dry_run(|| if as_owner { network.as_owner(table, read) } else { read() }.ok());
            srids.is_some_and(|srids| srids != [to] && srids.iter().all(|found| [from, to].contains(found)))
        };
        let Some(column) = table.column(Field::Geom).filter(is_mislabelled) else { continue };
        needs_load |= is_own(network, table);
        let line = if can_change_type(table, column) {
            let (schema, name) = names::relation_name(table.relation.oid).unwrap_or_default();
            let [schema, name, column] = [&schema, &name, &column.name].map(|text| quote_literal(text));
            format!("SELECT {gis}UpdateGeometrySRID({schema}, {name}, {column}, {to});")
        } else {
            let labelled = format!("{gis}ST_SetSRID({}, {to})", table.sql(Field::Geom));
            let view = hints::view(table, &to.to_string(), &[(Field::Geom, labelled)], &[]);
            if !is_own(network, table) {
                return Some(format!(
                    "{}\nThen pass {} => {}.",
                    view.statement(),
                    table.role.key(),
                    quote_literal(&view.name)
                ));
            }
            load = load.table(table.role, &view.name);
            view.statement()
        };
        // One table may play two roles.
        if !lines.contains(&line) {
            lines.push(line);
        }
    }
    lines.extend(needs_load.then(|| load.to_string()));
    (!lines.is_empty()).then(|| lines.join("\n"))
}

impl Inspector<'_> {
    pub(super) fn alter_statement(&self, options: &serde_json::Value) -> String {
        hints::after_update(self.network, alter_statement(&self.network.stored.name, options))
    }

    /// Lists what is wrong with one of the network's tables.
    pub(super) fn check_statement(&self, table: &Table) -> String {
        hints::check_statement(self.network, &format!("table_name = {}::regclass", quote_literal(&table.name())))
    }

    /// Lists the rows of any table of places that are left out.
    pub(super) fn list_statement(&self, table: &Table) -> String {
        // A call may name a weight that `brknn_check` knows nothing of.
        let has_text_weight = table.column(Field::Weight).is_some_and(is_text);
        if is_own(self.network, table) && self.network.extension.has(Release::V1_1) && !has_text_weight {
            return self.check_statement(table);
        }
        let snap = function(if self.network.extension.has(Release::V1_1) { "brknn_snap_text" } else { "brknn_snap" });
        let (role, mut names) = (if table.role.has_entrances() { Role::Sites } else { Role::Places }, table.pinned());
        names.0.remove(&Field::Capacity);
        let [relation, name] = [&table.name(), &self.network.stored.name].map(|text| quote_literal(text));
        format!("SELECT * FROM {snap}({relation}, {name}, {}) WHERE status <> 'ok';", columns_argument(role, names))
    }

    /// Reads the position of a table's rows from these columns.
    pub(super) fn renaming(&self, table: &Table, position: &[(Field, &Column)]) -> Renaming {
        if is_own(self.network, table) {
            return Renaming::Load(self.network.stored.load_call().position(table.role, position).to_string());
        }
        let columns = table.column(Field::Id).map(|id| (Field::Id, id)).into_iter().chain(position.iter().copied());
        let names = columns.map(|(field, column)| (field, Some(column.name.clone()))).collect();
        Renaming::Argument(columns_argument(table.role, names))
    }

    /// Makes each polygon among the facilities a multipoint, with an entrance about every ten metres.
    pub(super) fn outlines_as_entrances(&self, table: &Table) -> String {
        let gis = prefix_of("postgis");
        let is_in_degrees = || {
            let postgis = PostGis::find()?;
            let srids = table.column(Field::Geom).map(|column| postgis.srids(column, &table.name())).transpose()?;
            Ok(postgis.coordinates(srids.unwrap_or_default().first().copied().unwrap_or(0))?.geographic)
        };
        let step =
            if dry_run(|| self.network.as_owner(table, is_in_degrees).ok()) == Some(true) { "0.00009" } else { "10" };
        let geom = format!("{}::{gis}geometry", table.sql(Field::Geom));
        let outline =
            format!("{gis}ST_Points({gis}ST_Segmentize({gis}ST_Boundary({gis}ST_CurveToLine({geom})), {step}))");
        let entrances = format!("CASE WHEN {gis}ST_Dimension({geom}) = 2 THEN {outline} ELSE {geom} END");
        with_view(self.network.stored.load_call(), &hints::view(table, "entrances", &[(Field::Geom, entrances)], &[]))
    }
}

fn columns_argument(role: Role, names: Names) -> String {
    let json = serde_json::to_string(&Mapping([(role, names)].into())).unwrap_or_default();
    format!("columns => {}", quote_literal(&json))
}

/// PostgreSQL changes a column's type only in a table, and not while a view reads it.
fn can_change_type(table: &Table, column: &Column) -> bool {
    let sql = "SELECT 1 FROM pg_catalog.pg_depend WHERE classid = 'pg_catalog.pg_rewrite'::pg_catalog.regclass \
               AND refobjid = $1 AND refobjsubid = $2 LIMIT 1";
    let readers =
        || Select::collect(sql, &[Value::Oid(table.relation.oid), Value::Integer(column.number.into())], |_| Ok(()));
    matches!(table.relation.kind, Kind::Table | Kind::Partitioned) && readers().is_ok_and(|found| found.is_empty())
}
