//! `brknn_facilities_near` and `brknn_objects_near`.

mod answers;
mod fleets;
mod places;
mod reading;

use brknn_harness::Db;
use brknn_oracle::{At, Edge, Located, Oracle, Rules};

/// Ids and distances, nearest first.
type Ranked = Vec<(i64, f64)>;

/// The rows of a call, whose ranks must count from 1.
#[track_caller]
fn ranked(db: &mut Db, call: &str) -> Ranked {
    let rows = db.query(&format!("SELECT id::bigint, distance, rank FROM {call} near (id) ORDER BY rank"));
    assert!(rows.iter().map(|row| row.get::<_, i32>(2)).eq(1..=rows.len() as i32), "{call}");
    rows.iter().map(|row| (row.get(0), row.get(1))).collect()
}

/// Every facility that an object at this place reaches, by brute force.
fn all_facilities(edges: &[Edge], facilities: &[Located], place: At, rules: Rules) -> Ranked {
    let nearest = Oracle::new(edges, facilities, &[(0, place)], rules).nearest(0, usize::MAX);
    nearest.into_iter().map(|(distance, id)| (id, distance)).collect()
}

/// Every object that reaches a facility with these entrances, by brute force.
fn all_objects(edges: &[Edge], objects: &[Located], entrances: &[At], rules: Rules) -> Ranked {
    let facility: Vec<Located> = entrances.iter().map(|&at| (0, at)).collect();
    let rows = Oracle::new(edges, &facility, objects, rules).rows(1);
    let mut all: Ranked = rows.into_iter().map(|(_, id, distance)| (id, distance)).collect();
    all.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)));
    all
}

fn first(all: &Ranked, k: usize, max_distance: f64) -> Ranked {
    all.iter().copied().filter(|row| row.1 <= max_distance).take(k).collect()
}

fn edges(db: &mut Db) -> Vec<Edge> {
    crate::grid::edges(&db.query("SELECT id, source, target, cost, reverse_cost FROM edges"))
}

fn on_edges(db: &mut Db, table: &str) -> Vec<Located> {
    crate::grid::places(&db.query(&format!("SELECT id, edge_id, fraction FROM {table} WHERE edge_id IS NOT NULL")))
}
