//! brknn through SQL. Each test has a cluster of its own, whose log must show no internal error.

mod answers;
mod backups;
mod bad_input;
mod docs;
mod estimates;
mod examples;
mod freshness;
mod geometry;
mod grid;
mod hint;
mod hints;
mod layering;
mod limits;
mod markdown;
mod memory;
mod osm;
mod privileges;
mod real_data;
mod release;
mod schema_changes;
mod server;
mod soak;
mod tables;
mod town;
mod upgrade;
mod writers;
