//! The engine against the brute force. Every property runs from a fixed seed.

mod answers;
mod areas;
mod assigning;
mod building;
mod cases;
mod changes;
mod choosing;
mod crowds;
mod dictionaries;
mod drawings;
mod headings;
mod joining;
mod levels;
mod network;
mod orientation;
mod placing;
mod road_patches;
mod routes;
mod shapes;
mod sites_and_zones;
mod snapping;
mod trips;
mod turning;
mod turns;
mod wkb;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2025), failure_persistence: None, ..Config::default() }
}
