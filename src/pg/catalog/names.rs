//! Looks up names.
//!
//! `regclass` and `regrole` dump a dropped object as a bare OID, which is another object after a
//! restore, and refuse to restore a missing one. These types turn both into OID 0.

use pgrx::pg_sys::{self, Oid};

use crate::pg::value::text::{encode, from_c, quote_identifier};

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

/// The relation that a name means in SQL. Where there is none, PostgreSQL raises its own error.
pub fn parse_relation(name: &str) -> Oid {
    // SAFETY: This input function takes a C string, and returns an OID.
    let datum = unsafe {
        pg_sys::OidInputFunctionCall(pg_sys::F_REGCLASSIN.into(), encode(name).as_ptr().cast_mut(), Oid::INVALID, -1)
    };
    Oid::from(datum.value() as u32)
}

/// The type of an array's elements, if it is an array.
pub fn element_type(kind: Oid) -> Option<Oid> {
    // SAFETY: Any OID may be looked up, and only a type that exists has its base type taken.
    unsafe { valid(pg_sys::get_base_element_type(kind)).map(|element| pg_sys::getBaseType(element)) }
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
