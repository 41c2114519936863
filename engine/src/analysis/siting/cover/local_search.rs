//! Looks for a cover of a given size by swapping sites. A row gains weight for as long as it is uncovered, which leads the
//! search out of local optima. This is known as row weighting.

use std::cmp::Reverse;

use super::instance::Instance;
use super::steps::Steps;
use crate::base::buffer::{collect, filled};
use crate::base::id_table::scramble;
use crate::base::{Grow, Result, zeroed};

/// Among more open columns than this, the one to close is the best of a sample of this size.
const MAX_COMPARED: usize = 256;

/// A set of indexes that takes one step to add to, to remove from or to draw from.
struct Pool {
    members: Vec<u32>,
    positions: Vec<u32>,
}

impl Pool {
    fn new(size: usize) -> Result<Self> {
        let mut members = Vec::new();
        members.make_room(size)?;
        Ok(Self { members, positions: zeroed(size)? })
    }

    fn add(&mut self, member: usize) {
        self.positions[member] = self.members.len() as u32;
        self.members.push(member as u32);
    }

    fn remove(&mut self, member: usize) {
        let position = self.positions[member];
        self.members.swap_remove(position as usize);
        if let Some(&moved) = self.members.get(position as usize) {
            self.positions[moved as usize] = position;
        }
    }
}

#[derive(Clone, Copy)]
struct Row {
    weight: i64,
    /// How many open columns cover it.
    count: u32,
    /// The exclusive or of those, and so the column itself where there is one.
    coverers: u32,
}

pub struct LocalSearch<'a> {
    instance: &'a Instance,
    steps: &'a Steps<'a>,
    rows: Vec<Row>,
    open: Pool,
    uncovered: Pool,
    /// The weight that closing an open column would uncover, or that opening a closed one would cover.
    scores: Vec<i64>,
    /// The move at which each column last changed.
    changed_at: Vec<u64>,
    moves: u64,
    draws: u64,
}

impl<'a> LocalSearch<'a> {
    /// Starts with these sites open, which are all in the instance.
    pub fn new(instance: &'a Instance, start: &[u32], steps: &'a Steps<'a>) -> Result<Self> {
        let (rows, columns) = (instance.rows.count(), instance.sites.len());
        steps.spend(2 * (rows + columns))?;
        let mut search = Self {
            instance,
            steps,
            rows: filled(Row { weight: 1, count: 0, coverers: 0 }, rows)?,
            open: Pool::new(columns)?,
            uncovered: Pool::new(rows)?,
            scores: collect((0..columns).map(|column| instance.columns.of(column).len() as i64), steps.watch)?,
            changed_at: zeroed(columns)?,
            moves: 1,
            draws: 0,
        };
        (0..rows).for_each(|row| search.uncovered.add(row));
        start
            .iter()
            .filter_map(|site| instance.sites.binary_search(site).ok())
            .try_for_each(|column| search.flip(column, true))?;
        Ok(search)
    }

    /// Goes on until at most `size` sites cover every row, and says whether they do. Every row has a site.
    pub fn reach(&mut self, size: usize, deadline: u64) -> Result<bool> {
        while self.open.members.len() > size {
            self.close_cheapest()?;
        }
        while !self.uncovered.members.is_empty() {
            if size == 0 || self.steps.is_past(deadline) {
                return Ok(false);
            }
            if self.open.members.len() == size {
                self.close_cheapest()?;
            }
            let drawn = self.draw(self.uncovered.members.len());
            let columns =
                self.instance.rows.of(self.uncovered.members[drawn] as usize).iter().map(|&column| column as usize);
            self.steps.spend(8 + columns.len())?;
            let merit = |&column: &usize| {
                (!self.has_just_changed(column), self.scores[column], Reverse(self.changed_at[column]))
            };
            let Some(best) = columns.rev().max_by_key(merit) else { return Ok(false) };
            self.flip(best, true)?;
            if self.open.members.len() == size {
                self.weigh_uncovered()?;
            }
        }
        Ok(true)
    }

    pub fn sites(&self) -> Result<Vec<u32>> {
        collect(self.open.members.iter().map(|&column| self.instance.sites[column as usize]), self.steps.watch)
    }

    /// The open sites, less any that cover nothing alone.
    pub fn needed_sites(mut self) -> Result<Vec<u32>> {
        for position in (0..self.open.members.len()).rev() {
            let column = self.open.members[position] as usize;
            if self.scores[column] == 0 {
                self.flip(column, false)?;
            }
        }
        self.sites()
    }

    fn draw(&mut self, below: usize) -> usize {
        self.draws += 1;
        (((scramble(self.draws) >> 32) * below as u64) >> 32) as usize
    }

    /// Such a column is not changed back at once.
    fn has_just_changed(&self, column: usize) -> bool {
        self.changed_at[column] == self.moves
    }

    fn close_cheapest(&mut self) -> Result<()> {
        let count = self.open.members.len();
        self.steps.spend(2 * count.min(MAX_COMPARED))?;
        let mut cheapest = None;
        for n in 0..count.min(MAX_COMPARED) {
            let position = if count > MAX_COMPARED { self.draw(count) } else { n };
            let column = self.open.members[position] as usize;
            let key = (self.has_just_changed(column), self.scores[column], self.changed_at[column], column);
            cheapest = Some(cheapest.map_or(key, |least| key.min(least)));
        }
        cheapest.map_or(Ok(()), |(.., column)| self.flip(column, false))
    }

    fn flip(&mut self, column: usize, opens: bool) -> Result<()> {
        let (instance, own_score) = (self.instance, self.scores[column]);
        let mut steps = 4;
        for index in instance.columns.of(column).iter().map(|&row| row as usize) {
            let row = &mut self.rows[index];
            let (others, change) = if opens { (*row, -row.weight) } else { (row.without(column), row.weight) };
            *row = if opens {
                Row { count: row.count + 1, coverers: row.coverers ^ column as u32, ..*row }
            } else {
                others
            };
            steps += 2;
            if others.count == 1 {
                self.scores[others.coverers as usize] += change;
            } else if others.count == 0 {
                steps += instance.rows.of(index).len();
                instance.rows.of(index).iter().for_each(|&other| self.scores[other as usize] += change);
                if opens { self.uncovered.remove(index) } else { self.uncovered.add(index) }
            }
        }
        if opens {
            self.open.add(column)
        } else {
            self.open.remove(column)
        }
        self.moves += 1;
        (self.scores[column], self.changed_at[column]) = (own_score, self.moves);
        self.steps.spend(steps)
    }

    fn weigh_uncovered(&mut self) -> Result<()> {
        for row in self.uncovered.members.iter().map(|&row| row as usize) {
            let columns = self.instance.rows.of(row);
            self.steps.spend(2 + columns.len())?;
            self.rows[row].weight += 1;
            columns.iter().for_each(|&column| self.scores[column as usize] += 1);
        }
        Ok(())
    }
}

impl Row {
    fn without(self, column: usize) -> Self {
        Self { count: self.count - 1, coverers: self.coverers ^ column as u32, ..self }
    }
}
