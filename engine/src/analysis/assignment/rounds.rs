//! Alternates between the roads and the simplex method until no row finds a cheaper column.

use super::amounts::{Amount, Unit, amounts};
use super::candidates::{Candidate, Candidates};
use super::tree::Tree;
use crate::analysis::pairs::{Ask, Finder, Label, PairPlan, Priced, Terminals};
use crate::base::buffer::{collect, sort_by};
use crate::base::id_table::scramble;
use crate::base::{Distance, Grow, Result, Watch, zeroed};
use crate::search::weights::Side;

/// With no more columns and pairs than these, all pairs are candidates at once, and one round is enough.
const FEW_COLUMNS: usize = 32;
const FEW_PAIRS: usize = 1 << 20;
/// A row gains up to this many candidates in the first round, and in each later one.
const FIRST_DEPTH: usize = 8;
const LATER_DEPTH: usize = 4;
/// In a large problem, a row forgets its dearest candidates beyond this many, so that memory follows the rows.
const KEPT: usize = 16;

/// A part of an origin's weight.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Share {
    /// Its position among the origins.
    pub origin: usize,
    /// The destination's position and distance, unless this is left over.
    pub destination: Option<(usize, Distance)>,
    /// Above 0.
    pub weight: f64,
}

/// The answer.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    /// By origin and then by destination. What is left over comes last.
    pub shares: Vec<Share>,
    /// Whether a hierarchy was used.
    pub has_hierarchy: bool,
}

/// The origin, the destination, the amount and the distance of a pair that carries something.
type Flow = (usize, usize, Amount, Distance);

/// Assigns as much of the origins' `weights` as fits the destinations' `capacities`, with the least sum of weight times distance.
/// None of them is negative, and a capacity may be infinite. Which of several optima it gives follows from the order of the places.
pub fn assign(
    trips: Terminals,
    (weights, capacities): (&[f64], &[f64]),
    plan: PairPlan,
    watch: &Watch,
) -> Result<Assignment> {
    let (unit, amounts) = amounts(weights, capacities, watch)?;
    // A table is often in the order of the map, and the simplex method does better with rows in none.
    let [origins, destinations] = amounts.each_ref().map(|amounts| {
        let mut used = collect((0..amounts.len()).filter(|&position| amounts[position] > 0), watch)?;
        sort_by(&mut used, &|&a, &b| scramble(a as u64).cmp(&scramble(b as u64)), watch).map(|()| used)
    });
    let (origins, destinations) = (origins?, destinations?);
    let (mut flows, mut has_hierarchy) = (Vec::new(), false);
    if !origins.is_empty() && !destinations.is_empty() {
        let trips = Terminals {
            origins: &picked(trips.origins, &origins, watch)?,
            destinations: &picked(trips.destinations, &destinations, watch)?,
            ..trips
        };
        let (supply, room) = (picked(&amounts[0], &origins, watch)?, picked(&amounts[1], &destinations, watch)?);
        let side = side_of_columns(&supply, &room);
        let (rows, columns) = if side == Side::Destination { (&supply, &room) } else { (&room, &supply) };
        let (mut tree, mut finder) = (Tree::new(rows, columns, watch)?, Finder::new(trips, side, plan, watch)?);
        optimize(&mut tree, rows.len(), &mut finder, watch)?;
        let flow = |(row, column, amount, distance): Flow| match side {
            Side::Destination => (origins[row], destinations[column], amount, distance),
            Side::Origin => (origins[column], destinations[row], amount, distance),
        };
        (flows, has_hierarchy) = (collect(tree.pairs().map(flow), watch)?, finder.has_hierarchy());
    }
    Ok(Assignment { shares: shares(flows, weights, (unit, &amounts[0]), watch)?, has_hierarchy })
}

fn picked<T: Copy>(items: &[T], positions: &[usize], watch: &Watch) -> Result<Vec<T>> {
    collect(positions.iter().map(|&position| items[position]), watch)
}

/// The side with the larger amounts, so that a row needs few columns. Among equals, it is the one that has room to spare.
fn side_of_columns(supply: &[Amount], room: &[Amount]) -> Side {
    let size = |amounts: &[Amount]| {
        let total = amounts.iter().copied().fold(0, Amount::saturating_add);
        (total / amounts.len() as Amount, total)
    };
    if size(room) >= size(supply) { Side::Destination } else { Side::Origin }
}

fn optimize(tree: &mut Tree, rows: usize, finder: &mut Finder<Priced>, watch: &Watch) -> Result<()> {
    let columns = tree.root() as usize;
    let has_all_pairs = columns <= FEW_COLUMNS && rows * columns <= FEW_PAIRS;
    let (mut candidates, mut depth) = (Candidates::default(), if has_all_pairs { columns } else { FIRST_DEPTH });
    while let Some(more) = with_cheaper_columns(&candidates, (tree, rows), depth, finder, watch)? {
        (candidates, depth) = (more, LATER_DEPTH);
        watch.begin("assigning", 0)?;
        candidates.optimize(tree, watch)?;
        if has_all_pairs {
            break;
        }
    }
    Ok(())
}

/// The `candidates`, over which `tree` is optimal, with each row's cheapest `depth` among the columns that would save it
/// something. `None` if there are none.
fn with_cheaper_columns(
    candidates: &Candidates,
    (tree, rows): (&Tree, usize),
    depth: usize,
    finder: &mut Finder<Priced>,
    watch: &Watch,
) -> Result<Option<Candidates>> {
    let prices = collect(tree.prices()[..tree.root() as usize].iter().map(|&price| price as u128), watch)?;
    let bound = |row| tree.paid_by(row) as u128;
    let (ask, mut found, mut list) = (Ask::new(depth, &prices, &bound), Candidates::default(), Vec::new());
    let candidate = |label: &Priced| Candidate {
        column: label.source(),
        distance: (label.key() - prices[label.source() as usize]) as Distance,
    };
    finder.find_all(&ask, "finding cheaper pairs", &mut |_, labels| found.push(labels.iter().map(candidate)))?;
    if found.is_empty() {
        return Ok(None);
    }

    // A row that is split among many columns may need many more, so it gets twice as many as it has.
    let (mut wanted, mut merged) = (zeroed::<u32>(rows)?, Candidates::default());
    tree.pairs().for_each(|(row, ..)| wanted[row] += 2);
    for (row, &wanted) in wanted.iter().enumerate() {
        let wanted = wanted as usize;
        watch.spend(16 + 4 * candidates.of(row).len())?;
        list.clear();
        if wanted > 2 * FIRST_DEPTH && found.of(row).len() == depth {
            finder.find(row, &ask, wanted)?.iter().try_for_each(|label| list.try_push(candidate(label)))?;
        } else {
            list.try_extend(found.of(row))?;
        }
        list.try_extend(candidates.of(row))?;
        let room = (FEW_PAIRS / rows).max(KEPT).max(2 * wanted);
        if list.len() > room {
            list.select_nth_unstable_by_key(room, |candidate| (candidate.total(tree.prices()), candidate.column));
        }
        merged.push(list.iter().copied().take(room))?;
    }
    Ok(Some(merged))
}

fn shares(
    mut flows: Vec<Flow>,
    weights: &[f64],
    (unit, supply): (Unit, &[Amount]),
    watch: &Watch,
) -> Result<Vec<Share>> {
    sort_by(&mut flows, &|a, b| (a.0, a.1).cmp(&(b.0, b.1)), watch)?;
    let (mut flows, mut shares) = (flows.into_iter().peekable(), Vec::new());
    for (origin, &whole) in supply.iter().enumerate() {
        let mut add = |destination, amount| {
            watch.spend(16)?;
            let weight = if amount == whole { weights[origin] } else { unit.report(amount) };
            shares.try_push(Share { origin, destination, weight })
        };
        let mut left = whole;
        while let Some((_, destination, amount, distance)) = flows.next_if(|flow| flow.0 == origin) {
            add(Some((destination, distance)), amount)?;
            left -= amount;
        }
        if left > 0 {
            add(None, left)?;
        }
    }
    Ok(shares)
}
