//! The spanning tree of the network simplex method.
//!
//! Arcs lead from a row to a column, from a row to the root for what is left over, and from the root to a column for the room
//! that is not used. So a row's arc to its parent points up the tree, and a column's points down. The tree is kept strongly
//! feasible, which rules out cycling: only a row's arc may carry nothing.
//!
//! Most rows are leaves. A row's price follows from its parent's, and it is linked among that one's children only while it
//! has children itself. So the work of a pivot follows the number of columns, however many rows there are.

use super::amounts::Amount;
use crate::base::buffer::collect;
use crate::base::{Distance, Result, Watch};

pub type Price = i128;

/// The cost of leaving a unit over. It is more than any chain of reassignments can cost, so as much is assigned as can be.
const LEFT_OVER: Price = 1 << 93;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Links {
    parent: u32,
    first_child: u32,
    next: u32,
    previous: u32,
}

/// The nodes are the columns, the root, and then the rows.
pub struct Tree {
    root: u32,
    links: Vec<Links>,
    /// Those of each node's arc to its parent.
    flows: Vec<Amount>,
    costs: Vec<Distance>,
    /// Those of the columns and the root. To a row, the root is a column at no distance whose price is [`LEFT_OVER`].
    prices: Vec<Price>,
    depths: Vec<u32>,
}

impl Tree {
    /// The tree in which nothing is assigned. All amounts are positive.
    pub fn new(rows: &[Amount], columns: &[Amount], watch: &Watch) -> Result<Self> {
        let flows = collect(columns.iter().chain([&0]).chain(rows).copied(), watch)?;
        let root = columns.len() as u32;
        let leaf = Links { parent: root, first_child: NONE, next: NONE, previous: NONE };
        let mut tree = Self {
            root,
            links: collect(flows.iter().map(|_| leaf), watch)?,
            costs: collect(flows.iter().map(|_| 0), watch)?,
            flows,
            prices: collect(columns.iter().map(|_| 0).chain([LEFT_OVER]), watch)?,
            depths: collect(columns.iter().map(|_| 1).chain([0]), watch)?,
        };
        (0..root).for_each(|column| tree.link(column));
        Ok(tree)
    }

    /// The column that stands for being left over.
    #[inline]
    pub fn root(&self) -> u32 {
        self.root
    }

    /// The price of each column, and then the root's.
    #[inline]
    pub fn prices(&self) -> &[Price] {
        &self.prices
    }

    /// The distance plus the price of the columns that `row` has now.
    #[inline]
    pub fn paid_by(&self, row: usize) -> Price {
        let node = self.root as usize + 1 + row;
        Price::from(self.costs[node]) + self.prices[self.links[node].parent as usize]
    }

    /// The row, the column, the amount and the distance of each pair that carries something.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, Amount, Distance)> {
        (0..).zip(&self.links).filter_map(|(node, &Links { parent, .. }): (u32, _)| {
            let (row, column, flow) = (node.max(parent), node.min(parent), self.flows[node as usize]);
            let is_pair = parent != self.root && flow > 0;
            is_pair.then(|| ((row - self.root - 1) as usize, column as usize, flow, self.costs[node as usize]))
        })
    }

    /// Brings in the arc from `row` to a `column` that is cheaper than those it has. Returns the steps that this took.
    pub fn move_row(&mut self, row: usize, column: u32, distance: Distance) -> usize {
        let saving = self.paid_by(row) - Price::from(distance) - self.prices[column as usize];
        self.pivot([self.root + 1 + row as u32, column], distance, saving)
    }

    /// Lets a column whose price is negative leave room unused.
    pub fn free_column(&mut self, column: u32) -> usize {
        self.pivot([self.root, column], 0, -self.prices[column as usize])
    }

    #[inline]
    fn is_row(&self, node: u32) -> bool {
        node > self.root
    }

    #[inline]
    fn parent(&self, node: u32) -> u32 {
        self.links[node as usize].parent
    }

    #[inline]
    fn depth(&self, node: u32) -> u32 {
        if self.is_row(node) { self.depths[self.parent(node) as usize] + 1 } else { self.depths[node as usize] }
    }

    /// Sends as much as can go round the cycle that the arc from `ends[0]` to `ends[1]` closes, and swaps that arc for one
    /// that is emptied.
    fn pivot(&mut self, ends: [u32; 2], cost: Distance, saving: Price) -> usize {
        debug_assert!(saving > 0);
        // The flow falls on the rows' arcs above the tail, and on the columns' arcs above the head. Among equals, the arc
        // that leaves is the last one met in going round from the top.
        let ([mut tail, mut head], [mut tail_depth, mut head_depth]) = (ends, ends.map(|end| self.depth(end)));
        let (mut least, mut steps) = ([(Amount::MAX, NONE); 2], 0);
        while tail != head {
            steps += 2;
            if tail_depth >= head_depth {
                if self.is_row(tail) && self.flows[tail as usize] < least[0].0 {
                    least[0] = (self.flows[tail as usize], tail);
                }
                (tail, tail_depth) = (self.parent(tail), tail_depth - 1);
            } else {
                if !self.is_row(head) && self.flows[head as usize] <= least[1].0 {
                    least[1] = (self.flows[head as usize], head);
                }
                (head, head_depth) = (self.parent(head), head_depth - 1);
            }
        }
        let (top, side) = (tail, usize::from(least[1].0 <= least[0].0));
        let (amount, leaving) = least[side];
        for (is_head, mut node) in [false, true].into_iter().zip(ends).filter(|_| amount > 0) {
            while node != top {
                let rises = self.is_row(node) == is_head;
                let flow = &mut self.flows[node as usize];
                *flow = if rises { *flow + amount } else { *flow - amount };
                node = self.parent(node);
            }
        }

        // The part that the leaving arc cuts off is hung from the new arc, which turns the path between the two round.
        let (mut node, mut parent, mut arc) = (ends[side], ends[1 - side], (amount, cost));
        while parent != leaving {
            let (old_parent, at) = (self.parent(node), node as usize);
            self.rehang(node, parent);
            arc = (std::mem::replace(&mut self.flows[at], arc.0), std::mem::replace(&mut self.costs[at], arc.1));
            (node, parent) = (old_parent, node);
        }
        steps + self.reprice(ends[side], if side == 0 { -saving } else { saving })
    }

    fn rehang(&mut self, node: u32, parent: u32) {
        let (old_parent, is_linked) = (self.parent(node), !self.is_leaf_row(node));
        if is_linked {
            self.unlink(node);
            if self.is_leaf_row(old_parent) {
                self.unlink(old_parent);
            }
            if self.is_leaf_row(parent) {
                self.link(parent);
            }
        }
        self.links[node as usize].parent = parent;
        if is_linked {
            self.link(node);
        }
    }

    #[inline]
    fn is_leaf_row(&self, node: u32) -> bool {
        self.is_row(node) && self.links[node as usize].first_child == NONE
    }

    fn link(&mut self, node: u32) {
        let parent = self.parent(node);
        let next = std::mem::replace(&mut self.links[parent as usize].first_child, node);
        (self.links[node as usize].next, self.links[node as usize].previous) = (next, NONE);
        if next != NONE {
            self.links[next as usize].previous = node;
        }
    }

    fn unlink(&mut self, node: u32) {
        let Links { parent, next, previous, .. } = self.links[node as usize];
        if previous == NONE {
            self.links[parent as usize].first_child = next;
        } else {
            self.links[previous as usize].next = next;
        }
        if next != NONE {
            self.links[next as usize].previous = previous;
        }
    }

    /// Adds `change` to the prices from `top` down, and sets their depths. Returns how many nodes that visited.
    fn reprice(&mut self, top: u32, change: Price) -> usize {
        let (mut node, mut steps) = (top, 0);
        let mut depth = self.depth(self.parent(top)) + 1;
        loop {
            steps += 1;
            if !self.is_row(node) {
                self.prices[node as usize] += change;
                self.depths[node as usize] = depth;
            }
            if self.links[node as usize].first_child != NONE {
                (node, depth) = (self.links[node as usize].first_child, depth + 1);
                continue;
            }
            while node != top && self.links[node as usize].next == NONE {
                (node, depth) = (self.parent(node), depth - 1);
            }
            if node == top {
                return steps;
            }
            node = self.links[node as usize].next;
        }
    }
}
