//! The error for a repeated facility id, with a view that makes such rows the entrances of one facility.

use brknn_engine::Roads;

use crate::columns::{Field, Role};
use crate::error::{Error, View};
use crate::input::postgis::{LON_LAT, PostGis};
use crate::input::{hints, id_type};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::value::id::{Id, IdType};

#[cold]
pub fn error(network: &Network, table: &Table, roads: &Roads, id: Id) -> Error {
    let role = Role::Facilities;
    let view = hints::view_name(table, "entrances");
    let mut load = network.stored.load_call().table(role, &view).column(role, Field::Id, Some(Field::Id.key()));
    let (mut statements, id_column) = (Vec::new(), table.sql(Field::Id));
    let delay = table.column(Field::Delay).map(|_| table.sql(Field::Delay));
    if delay.is_some() {
        load = load.column(role, Field::Delay, Some(Field::Delay.key()));
    }
    let query = if table.has_points() {
        let postgis = PostGis::find().unwrap_or_else(|_| {
            statements.push("CREATE EXTENSION postgis SCHEMA public;".into());
            PostGis::in_public()
        });
        let number = |field: Field| match id_type(table, field) {
            IdType::Whole => format!("{}::float8", table.sql(field)),
            _ => format!("nullif(replace(trim({}), ',', '.'), '')::float8", table.sql(field)),
        };
        let geometry = match *table.position {
            [Field::Lon, lat] => postgis.point(&number(Field::Lon), &number(lat), LON_LAT.srid),
            [x, y] => postgis.point(&number(x), &number(y), roads.topology.lines.srid()),
            _ => table.sql(Field::Geom),
        };
        load = table.position.iter().fold(load, |load, &field| load.column(role, field, None));
        load = load.column(role, Field::Geom, Some(Field::Geom.key()));
        // The entrances of one row have one delay, so rows whose delays differ still repeat their id.
        let (delay, groups) = delay.map_or((String::new(), "1"), |delay| (format!(", {delay} AS delay"), "1, 3"));
        format!(
            "SELECT {id_column} AS id, {} AS geom{delay} FROM {} GROUP BY {groups}",
            postgis.collected(&geometry),
            table.name()
        )
    } else {
        load = table.position.iter().fold(load, |load, &field| load.column(role, field, Some(field.key())));
        let position = table.position.iter().map(|&field| format!("{} AS {}, ", table.sql(field), field.key()));
        let position = position.chain(delay.map(|delay| format!("{delay} AS delay, ")));
        format!("SELECT {id_column} AS id, {}0 AS snap_distance FROM {}", position.collect::<String>(), table.name())
    };
    statements.extend([View { role, name: view, query }.statement(), load.to_string()]);
    Error::RepeatedFacility { id: id.to_string(), statements }
}
