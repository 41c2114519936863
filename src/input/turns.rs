//! Reads the table of turns.

use brknn_engine::{Grow, TurnRow, Watch};

use super::ids::codes::in_table;
use super::{RoadIds, hints, numbers};
use crate::columns::Field;
use crate::error::{Error, Result, ValueProblem};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg;
use crate::pg::sql::spi::Select;
use crate::pg::value::id::Id;

/// A message shows this many edges of a path.
const MAX_SHOWN: usize = 12;

/// A row of turns as the table gives it.
pub struct Turn<'a> {
    /// Empty for NULL, and for an array that holds a NULL.
    pub path: &'a [Id<'a>],
    pub via: Option<Id<'a>>,
    /// The same in codes. Its path is empty if an id is sure to name nothing.
    pub coded: TurnRow<'a>,
}

/// A path as PostgreSQL prints an array.
pub fn path_in_words(path: &[Id]) -> String {
    let ids: Vec<String> = path.iter().take(MAX_SHOWN).map(|id| id.printed(hints::shown)).collect();
    format!("{{{}{}}}", ids.join(","), if path.len() > MAX_SHOWN { ",..." } else { "" })
}

pub fn read_turns(
    network: &Network,
    table: &Table,
    ids: RoadIds,
    watch: &Watch,
    each: &mut dyn FnMut(Turn) -> Result<()>,
) -> Result<()> {
    if network.edges.column(Field::Id).is_none() {
        return Err(Error::NoEdgeIds(table.name()));
    }
    let columns = [Field::Path, Field::Cost, Field::Via].map(|field| table.sql(field)).join(", ");
    let (select, mut codes) = (Select::new(&format!("SELECT {columns} FROM {}", table.name()), &[]), Vec::new());
    watch.begin("reading turns", 0)?;
    let outcome = select.read(&[], |row| {
        let path = match row.ids(0, Field::Path.key()) {
            Err(pg::Error::NullElement { .. }) => Vec::new(),
            path => path?,
        };
        watch.advance(1 + path.len())?;
        let name = || format!("turn {}", path_in_words(&path));
        let cost = numbers::of_edge(table, Field::Cost, row, 1, &name)?.unwrap_or(f64::NAN);
        let via = row.id(2)?.filter(|id| !id.is_blank());
        if via.is_some() && network.edges.is_plain() {
            return Err(hints::error(table, Field::Via, Some(name()), ValueProblem::ViaOnPlainLines));
        }
        codes.clear();
        path.iter().map_while(|&id| ids.edges.code(id)).try_for_each(|code| codes.try_push(code))?;
        let via_code = via.and_then(|id| ids.vertices.code(id));
        let is_known = codes.len() == path.len() && via_code.is_some() == via.is_some();
        each(Turn {
            path: &path,
            via,
            coded: TurnRow { path: if is_known { &codes } else { &[] }, cost, via: via_code },
        })
    });
    outcome.map_err(|error| in_table(table, error))
}
