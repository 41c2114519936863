//! Decides which rows make an edge. In an arc list, two opposite rows along one line are one
//! street: an object on either may turn round, and reaches a facility on the other directly.

use std::cmp::Ordering;

use super::RoadRows;
use crate::base::buffer::{collect, sort, sort_by};
use crate::base::{Grow, Result, VertexIx, Watch};

/// The row that gives an edge its id, ends and line, and the opposite row paired with it.
#[derive(Clone, Copy)]
pub struct Street {
    pub row: u32,
    pub twin: Option<u32>,
}

/// Orders the rows as edges, by their lower end, their higher end and their name, and, if `pair` is set, pairs the opposite ones.
pub fn find_streets(rows: &RoadRows, row_ends: &[[VertexIx; 2]], pair: bool, watch: &Watch) -> Result<Vec<Street>> {
    watch.begin("ordering edges", 0)?;
    let keyed = row_ends.iter().enumerate().map(|(row, &[source, target])| {
        (u64::from(source.min(target).0) << 32 | u64::from(source.max(target).0), row as u32)
    });
    let mut order = collect(keyed, watch)?;
    sort(&mut order, watch)?;

    let mut streets = Vec::new();
    streets.make_room(order.len())?;
    let mut arcs = Vec::new();
    for parallel in order.chunk_by_mut(|a, b| a.0 == b.0) {
        watch.spend(parallel.len())?;
        if pair && parallel.len() > 1 {
            arcs.clear();
            for &(_, row) in &*parallel {
                arcs.try_push(OrientedRow::new(rows, row))?;
            }
            pair_parallel(&mut arcs, &mut streets, watch)?;
        } else {
            sort_by(parallel, &|a, b| rows.name(a.1 as usize).cmp(&rows.name(b.1 as usize)), watch)?;
            streets.extend(parallel.iter().map(|&(_, row)| Street { row, twin: None }));
        }
    }
    debug_assert_eq!(streets.iter().map(|street| 1 + street.twin.iter().len()).sum::<usize>(), order.len());
    Ok(streets)
}

/// A row, with its line read in a direction that does not depend on the row's own.
#[derive(Clone, Copy)]
struct OrientedRow<'a> {
    rows: &'a RoadRows,
    row: u32,
    backward: bool,
}

impl<'a> OrientedRow<'a> {
    fn new(rows: &'a RoadRows, row: u32) -> Self {
        let (edge, line) = (&rows.edges[row as usize], rows.line(row as usize));
        let backward = match edge.source.cmp(&edge.target) {
            Ordering::Equal => line.iter().gt(line.iter().rev()),
            order => order.is_gt(),
        };
        Self { rows, row, backward }
    }

    fn compare_line(&self, other: &Self) -> Ordering {
        let points = |arc: &Self| {
            let (line, backward) = (arc.rows.line(arc.row as usize), arc.backward);
            (0..line.len()).map(move |n| line[if backward { line.len() - 1 - n } else { n }])
        };
        points(self).partial_cmp(points(other)).unwrap_or(Ordering::Equal)
    }

    fn compare_cost(&self, other: &Self) -> Ordering {
        let cost = |arc: &Self| arc.rows.edges[arc.row as usize].open_costs()[0].unwrap_or(f64::INFINITY);
        cost(self).total_cmp(&cost(other))
    }

    fn id(&self) -> Option<i64> {
        self.rows.name(self.row as usize).id
    }
}

/// Pairs the rows between two vertices. Where several run along one line, equal costs pair first,
/// and the rest in order of cost and id, so that the order of the rows does not matter.
fn pair_parallel(arcs: &mut [OrientedRow], streets: &mut Vec<Street>, watch: &Watch) -> Result<()> {
    let order = |a: &OrientedRow, b: &OrientedRow| {
        let by_direction = a.compare_line(b).then(a.backward.cmp(&b.backward));
        by_direction.then_with(|| a.compare_cost(b)).then_with(|| a.id().cmp(&b.id()))
    };
    sort_by(arcs, &order, watch)?;
    for same_line in arcs.chunk_by(|a, b| a.compare_line(b).is_eq()) {
        let (mut there, mut back) = same_line.split_at(same_line.partition_point(|arc| !arc.backward));
        let (mut odd_there, mut odd_back) = (Vec::new(), Vec::new());
        while let ([a, more_there @ ..], [b, more_back @ ..]) = (there, back) {
            match a.compare_cost(b) {
                Ordering::Equal => {
                    streets.push(street(a, b));
                    (there, back) = (more_there, more_back);
                }
                Ordering::Less => {
                    odd_there.try_push(*a)?;
                    there = more_there;
                }
                Ordering::Greater => {
                    odd_back.try_push(*b)?;
                    back = more_back;
                }
            }
        }
        odd_there.try_extend(there)?;
        odd_back.try_extend(back)?;
        let pairs = odd_there.len().min(odd_back.len());
        streets.extend(odd_there.iter().zip(&odd_back).map(|(a, b)| street(a, b)));
        let alone = odd_there[pairs..].iter().chain(&odd_back[pairs..]);
        streets.extend(alone.map(|arc| Street { row: arc.row, twin: None }));
    }
    Ok(())
}

fn street(there: &OrientedRow, back: &OrientedRow) -> Street {
    let (first, second) = if there.id() <= back.id() { (there, back) } else { (back, there) };
    Street { row: first.row, twin: Some(second.row) }
}
