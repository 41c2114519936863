//! brknn through SQL. Each test has a cluster of its own, whose log must show no internal error.

mod answers;
mod backups;
mod bad_input;
mod freshness;
mod grid;
mod limits;
mod memory;
mod privileges;
mod real_data;
mod schema_changes;
mod tables;
mod writers;
