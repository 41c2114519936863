//! Reads the tables of edges and vertices.

pub mod columns;
mod costs;
mod oneway;
pub mod reader;
pub mod survey;
