//! Problems that privileges and row security cause outside brknn: writes that fail, and an index that is not used.

use super::inspector::Inspector;
use super::messages;
use crate::columns::Field;
use crate::error::{Problem, Result};
use crate::network::table::Table;
use crate::pg::sql::spi::Select;
use crate::pg::value::Value;
use crate::pg::{guc, roles};

/// The function behind `&&` for a GiST index on column `$2` of table `$1`, unless it is leakproof.
const LEAKY_OVERLAP: &str = "
    SELECT p.oid::regprocedure::text FROM pg_index i JOIN pg_opclass c ON c.oid = indclass[0] JOIN pg_am a ON a.oid = opcmethod
    JOIN pg_amop ON amopfamily = opcfamily AND amoplefttype = opcintype AND amoprighttype = opcintype
    JOIN pg_operator o ON o.oid = amopopr JOIN pg_proc p ON p.oid = oprcode
    WHERE indrelid = $1 AND indkey[0] = $2 AND amname = 'gist' AND oprname = '&&' AND NOT proleakproof LIMIT 1";

impl Inspector<'_> {
    /// PostgreSQL checks a trigger's condition against the writer. From 1.2.0 on, an event trigger undoes a `REVOKE`.
    pub(super) fn writers_privilege(&mut self) -> Result<()> {
        let network = self.network;
        if !network.stored.is_tracked || roles::everyone_may_execute(network.extension.condition_function()?) {
            return Ok(());
        }
        let signature = format!("{}(regclass)", network.extension.qualify("brknn_note_write"));
        self.tell(Problem::WritersLackExecute, &network.edges, messages::writers_lack_execute(&signature))
    }

    /// Under row security, PostgreSQL makes only a leakproof operator the condition of an index. Answers stay right.
    pub(super) fn list_unusable_index(&mut self, objects: &Table) -> Result<()> {
        let Some(column) = objects.column(Field::Geom).filter(|_| objects.relation.has_row_security) else {
            return Ok(());
        };
        let parameters = [Value::Oid(objects.relation.oid), Value::Integer(column.number.into())];
        // With this path the query needs no schemas, and the signature gets them.
        let found = guc::with_settings(&[(c"search_path", c"pg_catalog, pg_temp")], || {
            Select::collect(LEAKY_OVERLAP, &parameters, |row| row.text(0))
        })?;
        let Some(function) = found.into_iter().flatten().next() else { return Ok(()) };
        self.tell(
            Problem::IndexUnderRowSecurity,
            objects,
            messages::index_under_row_security(&objects.name(), &function),
        )
    }
}
