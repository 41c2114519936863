//! Reads the tables of edges and vertices.

pub mod columns;
mod costs;
mod levels;
pub mod oneway;
pub mod reader;
mod speeds;
pub mod survey;
pub mod unread;
