//! What the system catalogs say.

pub mod expressions;
pub mod function;
pub mod heap;
pub mod heap_write;
pub mod memo;
pub mod names;
pub mod oids;
pub mod relation;
pub mod system;
pub mod view;
