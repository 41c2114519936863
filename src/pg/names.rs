//! Looking up names, and two types that hold an OID and are dumped as a name.
//!
//! `regclass` and `regrole` dump a dropped object as a bare OID, which is another object after a
//! restore, and refuse to restore a missing one. These types turn both into OID 0.

use pgrx::pg_sys::{self, Oid};

use super::call::{Call, Reply};
use super::text::{encode, from_c, quote_identifier, to_c};
use super::value::Value;
use super::{Error, Result};

/// How a missing object is written. A real name would be in quotes.
const MISSING: &str = "-";

fn valid(oid: Oid) -> Option<Oid> {
    (oid != Oid::INVALID).then_some(oid)
}

pub fn qualified(schema: &str, name: &str) -> String {
    format!("{}.{}", quote_identifier(schema), quote_identifier(name))
}

pub fn schema_name(schema: Oid) -> Option<String> {
    // SAFETY: It returns a C string or null.
    unsafe { from_c(pg_sys::get_namespace_name(schema)) }
}

/// A relation's schema and name, as they are.
pub fn relation_name(relation: Oid) -> Option<(String, String)> {
    // SAFETY: They return OID 0 and null for a missing relation.
    unsafe { Some((schema_name(pg_sys::get_rel_namespace(relation))?, from_c(pg_sys::get_rel_name(relation))?)) }
}

pub fn is_temporary(relation: Oid) -> bool {
    // SAFETY: They return OID 0 and false for a missing relation.
    unsafe { pg_sys::isAnyTempNamespace(pg_sys::get_rel_namespace(relation)) }
}

pub fn is_materialized_view(relation: Oid) -> bool {
    // SAFETY: It returns 0 for a missing relation.
    unsafe { pg_sys::get_rel_relkind(relation) as u8 == pg_sys::RELKIND_MATVIEW }
}

/// The schema that a type is in.
pub fn schema_of_type(kind: Oid) -> Oid {
    let (cache, column) = (pg_sys::SysCacheIdentifier::TYPEOID as i32, pg_sys::Anum_pg_type_typnamespace as i16);
    // SAFETY: That cache has one key, and the column is an `oid`.
    unsafe { pg_sys::GetSysCacheOid(cache, column, kind.into(), 0.into(), 0.into(), 0.into()) }
}

pub fn role_name(role: Oid) -> Option<String> {
    // SAFETY: It returns a C string or null.
    unsafe { from_c(pg_sys::GetUserNameFromId(role, true)) }
}

/// A type as SQL would spell it.
pub fn type_name(kind: Oid) -> String {
    // SAFETY: It returns a C string.
    unsafe { from_c(pg_sys::format_type_be(kind)) }.unwrap_or_default()
}

/// The name of the extension that an object of this catalog belongs to.
pub fn extension_of(catalog: Oid, object: Oid) -> Option<String> {
    // SAFETY: They return OID 0 and null where there is none.
    unsafe { from_c(pg_sys::get_extension_name(valid(pg_sys::getExtensionOfObject(catalog, object))?)) }
}

/// What must come before the name of an extension's function or type: nothing, if its schema is on the search path.
pub fn prefix_of(extension: &str) -> String {
    let schema = super::catalogs::extension(extension).ok().flatten().map(|installed| installed.schema);
    // SAFETY: It returns a new list of OIDs.
    let searched =
        unsafe { super::cells(pg_sys::fetch_search_path(true)).iter().any(|cell| Some(cell.oid_value) == schema) };
    schema.filter(|_| !searched).and_then(schema_name).map_or_else(String::new, |name| quote_identifier(&name) + ".")
}

pub fn database_name(database: Oid) -> Option<String> {
    // SAFETY: It returns a C string or null.
    unsafe { from_c(pg_sys::get_database_name(database)) }
}

pub fn database_exists(database: Oid) -> bool {
    // SAFETY: It returns null for a missing database.
    unsafe { !pg_sys::get_database_name(database).is_null() }
}

pub fn relation_in(schema: Oid, name: &str) -> Option<Oid> {
    // SAFETY: The name is a C string.
    valid(unsafe { pg_sys::get_relname_relid(encode(name).as_ptr(), schema) })
}

pub fn relation_named(schema: &str, name: &str) -> Option<Oid> {
    // SAFETY: The name is a C string.
    relation_in(valid(unsafe { pg_sys::get_namespace_oid(encode(schema).as_ptr(), true) })?, name)
}

pub fn relation_on_search_path(name: &str) -> Option<Oid> {
    // SAFETY: The name is a C string.
    valid(unsafe { pg_sys::RelnameGetRelid(encode(name).as_ptr()) })
}

/// The function with this name and these types of arguments.
pub fn function_in(schema: Oid, name: &str, types: &[Oid]) -> Option<Oid> {
    let (cache, name) = (pg_sys::SysCacheIdentifier::PROCNAMEARGSNSP as i32, encode(name));
    // SAFETY: These are the three keys of that cache.
    valid(unsafe {
        let arguments = pg_sys::buildoidvector(types.as_ptr(), types.len() as i32);
        let column = pg_sys::Anum_pg_proc_oid as i16;
        pg_sys::GetSysCacheOid(cache, column, name.as_ptr().into(), arguments.into(), schema.into(), 0.into())
    })
}

pub fn relation_input(call: &Call) -> Result<Reply> {
    read_name(call, |name| {
        // SAFETY: `to_regclass` takes one text, and returns an OID or NULL.
        unsafe { pgrx::direct_function_call(pg_sys::to_regclass, &[Some(Value::Text(name).datum())]) }
    })
}

pub fn role_input(call: &Call) -> Result<Reply> {
    read_name(call, |name| {
        // SAFETY: `to_regrole` takes one text, and returns an OID or NULL.
        unsafe { pgrx::direct_function_call(pg_sys::to_regrole, &[Some(Value::Text(name).datum())]) }
    })
}

pub fn relation_output(call: &Call) -> Result<Reply> {
    write_name(call, |oid| relation_name(oid).map(|(schema, name)| qualified(&schema, &name)))
}

pub fn role_output(call: &Call) -> Result<Reply> {
    write_name(call, |oid| role_name(oid).map(|name| quote_identifier(&name)))
}

fn read_name(call: &Call, find: impl FnOnce(&str) -> Option<Oid>) -> Result<Reply> {
    // SAFETY: An input function's first argument is a C string.
    let name = unsafe { from_c(call.arguments.row.word(0) as *const _) }.ok_or(Error::UnexpectedType)?;
    let found = if name == MISSING { None } else { find(&name) };
    Ok(Reply(found.unwrap_or(Oid::INVALID).into()))
}

fn write_name(call: &Call, name: impl FnOnce(Oid) -> Option<String>) -> Result<Reply> {
    Ok(Reply(to_c(call.arguments.row.oid(0).and_then(name).as_deref().unwrap_or(MISSING)).into()))
}
