//! The rows and columns of a set cover, and the reductions that keep its least size.

use super::steps::Steps;
use crate::base::buffer::{collect, filled, group, members, sort_by};
use crate::base::id_table::scramble;
use crate::base::union_find::UnionFind;
use crate::base::{Grow, Result, zeroed};

const DROPPED: u32 = u32::MAX;

/// Lists of indexes, one after the other.
pub struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl Lists {
    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) -> Result<()> {
        list.into_iter().try_for_each(|item| self.items.try_push(item))?;
        self.starts.try_push(self.items.len() as u32)
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn of(&self, list: usize) -> &[u32] {
        members(&self.starts, &self.items, list)
    }

    /// Of each two lists where one holds the other, drops the `larger` or else the smaller. `holders` are the lists of each item.
    fn drop_nested(
        &self,
        holders: &Self,
        larger: bool,
        is_kept: &mut [bool],
        deadline: u64,
        steps: &Steps,
    ) -> Result<()> {
        let signature =
            |list: usize| self.of(list).iter().fold(0u64, |bits, &item| bits | 1 << (scramble(item.into()) >> 58));
        let signatures = collect((0..self.count()).map(signature), steps.watch)?;
        let mut marks: Vec<u32> = filled(DROPPED, holders.count())?;
        // Of equal lists, the last to be looked at is kept.
        for inner in (0..self.count()).rev().take_while(|_| !steps.is_past(deadline)) {
            let items = self.of(inner);
            let rarest = items.iter().map(|&item| holders.of(item as usize)).min_by_key(|lists| lists.len());
            let Some(candidates) = rarest.filter(|_| is_kept[inner]) else { continue };
            steps.spend(3 * items.len() + candidates.len())?;
            items.iter().for_each(|&item| marks[item as usize] = inner as u32);
            for outer in candidates.iter().map(|&outer| outer as usize) {
                let others = self.of(outer);
                if signatures[inner] & !signatures[outer] != 0
                    || outer == inner
                    || !is_kept[outer]
                    || others.len() < items.len()
                {
                    continue;
                }
                steps.spend(others.len())?;
                if others.iter().filter(|&&item| marks[item as usize] == inner as u32).count() == items.len() {
                    is_kept[if larger { outer } else { inner }] = false;
                    if !larger {
                        break;
                    }
                }
            }
        }
        Ok(())
    }
}

pub struct Instance {
    /// The columns that cover each row.
    pub rows: Lists,
    /// The rows that each column covers.
    pub columns: Lists,
    /// The site of each column, in order.
    pub sites: Vec<u32>,
    /// Each row's Lagrange multiplier. A smaller instance starts from those of the one that it was made from.
    pub prices: Vec<f64>,
}

impl Instance {
    /// An instance in which each of `site_count` sites is a column. No row has a site twice.
    pub fn new(rows: Lists, site_count: usize, steps: &Steps) -> Result<Self> {
        let prices = zeroed(rows.count())?;
        Self::of(rows, collect(0..site_count as u32, steps.watch)?, prices, steps)
    }

    fn of(rows: Lists, sites: Vec<u32>, prices: Vec<f64>, steps: &Steps) -> Result<Self> {
        steps.spend(200 + 4 * rows.items.len() + sites.len())?;
        let of_row = |row: usize| rows.of(row).iter().map(move |&column| (column as usize, row as u32));
        let (starts, items) = group(sites.len(), || (0..rows.count()).flat_map(of_row), steps.watch)?;
        Ok(Self { rows, columns: Lists { starts, items }, sites, prices })
    }

    pub fn entries(&self) -> usize {
        self.rows.items.len()
    }

    /// Gives each row its least share of one of its columns, which is a feasible start for the relaxation.
    pub fn guess_prices(&mut self) {
        for (row, price) in self.prices.iter_mut().enumerate() {
            let longest = self.rows.of(row).iter().map(|&column| self.columns.of(column as usize).len()).max();
            *price = 1.0 / longest.unwrap_or(1) as f64;
        }
    }

    pub fn restricted(
        &self,
        has_row: impl Fn(usize) -> bool,
        has_column: impl Fn(usize) -> bool,
        steps: &Steps,
    ) -> Result<Self> {
        let rows = collect((0..self.rows.count() as u32).filter(|&row| has_row(row as usize)), steps.watch)?;
        let columns = collect((0..self.sites.len() as u32).filter(|&column| has_column(column as usize)), steps.watch)?;
        self.part(&rows, &columns, &mut filled(DROPPED, self.sites.len())?, steps)
    }

    /// `positions` is [`DROPPED`] for any other column that these rows have.
    fn part(&self, rows: &[u32], columns: &[u32], positions: &mut [u32], steps: &Steps) -> Result<Self> {
        (0..).zip(columns).for_each(|(position, &column)| positions[column as usize] = position);
        let mut lists = Lists::default();
        for &row in rows {
            let columns = self.rows.of(row as usize);
            steps.spend(2 + columns.len())?;
            lists.push(
                columns.iter().map(|&column| positions[column as usize]).filter(|&position| position != DROPPED),
            )?;
        }
        let sites = collect(columns.iter().map(|&column| self.sites[column as usize]), steps.watch)?;
        Self::of(lists, sites, collect(rows.iter().map(|&row| self.prices[row as usize]), steps.watch)?, steps)
    }

    /// Moves the sites that are some row's only one to `taken`. Drops a row that is covered whenever another is, and a column
    /// that covers no more than another. `None` if a row has no site.
    pub fn reduced(mut self, taken: &mut Vec<u32>, deadline: u64, steps: &Steps) -> Result<Option<Self>> {
        loop {
            let mut has_row = filled(true, self.rows.count())?;
            let is_used = (0..self.sites.len()).map(|column| !self.columns.of(column).is_empty());
            let (mut has_column, taken_before) = (collect(is_used, steps.watch)?, taken.len());
            if (0..self.rows.count()).any(|row| self.rows.of(row).is_empty()) {
                return Ok(None);
            }
            for row in 0..self.rows.count() {
                if let &[column] = self.rows.of(row)
                    && std::mem::take(&mut has_column[column as usize])
                {
                    taken.try_push(self.sites[column as usize])?;
                    self.columns.of(column as usize).iter().for_each(|&covered| has_row[covered as usize] = false);
                }
            }
            if taken.len() == taken_before {
                self.rows.drop_nested(&self.columns, true, &mut has_row, deadline, steps)?;
                self.columns.drop_nested(&self.rows, false, &mut has_column, deadline, steps)?;
            }
            if !has_row.contains(&false) && !has_column.contains(&false) {
                return Ok(Some(self));
            }
            self = self.restricted(|row| has_row[row], |column| has_column[column], steps)?;
        }
    }

    /// The parts that share no column, smallest first. Each row has a column.
    pub fn parts(self, steps: &Steps) -> Result<Vec<Self>> {
        let (watch, count) = (steps.watch, self.sites.len());
        let mut sets = UnionFind::new(count, watch)?;
        for columns in (0..self.rows.count()).map(|row| self.rows.of(row)) {
            steps.spend(2 * columns.len())?;
            columns.iter().for_each(|&column| sets.unite(columns[0] as usize, column as usize));
        }
        let roots = collect((0..count).map(|column| sets.find(column)), watch)?;
        let (column_starts, columns) = group(count, || roots.iter().copied().zip(0u32..), watch)?;
        let keyed_rows = || (0..self.rows.count()).map(|row| (roots[self.rows.of(row)[0] as usize], row as u32));
        let (row_starts, rows) = group(count, keyed_rows, watch)?;
        let (mut parts, mut positions) = (Vec::new(), filled(DROPPED, count)?);
        for root in (0..count).filter(|&root| row_starts[root] < row_starts[root + 1]) {
            let [rows, columns] = [members(&row_starts, &rows, root), members(&column_starts, &columns, root)];
            parts.try_push(self.part(rows, columns, &mut positions, steps)?)?;
        }
        sort_by(&mut parts, &|a, b| (a.entries(), a.sites[0]).cmp(&(b.entries(), b.sites[0])), watch)?;
        Ok(parts)
    }
}
