//! What the catalog says that a function does.

use brknn_engine::Grow;
use pgrx::pg_sys::{self, Oid};

use super::expressions::Tree;
use super::heap::Tuple;
use super::names;
use super::system::{FUNCTION, functions_called_by};
use crate::pg::Result;
use crate::pg::value::text::from_c;

pub struct Function {
    pub name: String,
    pub is_immutable: bool,
    /// The name of the extension that it belongs to.
    pub extension: Option<String>,
    /// The types of its arguments and of its result.
    pub types: Vec<Oid>,
    /// The defaults of its arguments.
    pub defaults: Option<Tree>,
    pub body: Body,
}

pub enum Body {
    /// In standard SQL, with `RETURN` or `BEGIN ATOMIC`.
    Parsed(Tree),
    /// The text of a body in SQL or PL/pgSQL.
    Quoted(Vec<u8>),
    /// The functions that an aggregate is made of.
    Aggregate(Vec<Oid>),
    /// In C or another language.
    Opaque,
}

impl Function {
    /// `None` if there is no such function.
    pub fn find(oid: Oid) -> Result<Option<Self>> {
        Ok(FUNCTION.rows(oid, |tuple| Self::read(oid, tuple).map(Some))?.pop())
    }

    fn read(oid: Oid, tuple: &Tuple) -> Result<Self> {
        let (row, column) = (&tuple.row, |number: u32| number as usize - 1);
        let (mut arguments, mut count) = (std::ptr::null_mut(), 0);
        // SAFETY: The function exists, the array that comes back has `count` types, and the name is a C string or null.
        let (types, language) = unsafe {
            let result = pg_sys::get_func_signature(oid, &raw mut arguments, &raw mut count);
            let types = (0..count as usize).map(|n| *arguments.add(n)).chain([result]).collect();
            (types, from_c(pg_sys::get_language_name(tuple.oid(pg_sys::Anum_pg_proc_prolang), true)))
        };
        let body = if let Some(tree) = row.tree(column(pg_sys::Anum_pg_proc_prosqlbody))? {
            Body::Parsed(tree)
        } else if row.word(column(pg_sys::Anum_pg_proc_prokind)) as u8 == pg_sys::PROKIND_AGGREGATE {
            Body::Aggregate(functions_called_by(&FUNCTION, oid)?)
        } else if matches!(language.as_deref(), Some("sql" | "plpgsql")) {
            let mut text = Vec::new();
            text.try_extend(row.bytes(column(pg_sys::Anum_pg_proc_prosrc))?.unwrap_or_default())?;
            Body::Quoted(text)
        } else {
            Body::Opaque
        };
        Ok(Self {
            name: row.text(column(pg_sys::Anum_pg_proc_proname))?.unwrap_or_default(),
            is_immutable: row.word(column(pg_sys::Anum_pg_proc_provolatile)) as u8 == pg_sys::PROVOLATILE_IMMUTABLE,
            extension: names::extension_of(pg_sys::ProcedureRelationId, oid),
            types,
            defaults: row.tree(column(pg_sys::Anum_pg_proc_proargdefaults))?,
            body,
        })
    }
}
