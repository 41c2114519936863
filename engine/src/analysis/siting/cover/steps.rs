//! Effort, counted in steps of about one memory access. No clock is read, so the same question gets the same answer.

use std::cell::Cell;

use crate::base::{Result, Watch};

pub struct Steps<'a> {
    pub watch: &'a Watch<'a>,
    done: Cell<u64>,
}

impl<'a> Steps<'a> {
    pub fn new(watch: &'a Watch<'a>) -> Self {
        Self { watch, done: Cell::new(0) }
    }

    #[inline]
    pub fn spend(&self, steps: usize) -> Result<()> {
        self.done.set(self.done.get() + steps as u64);
        self.watch.spend(steps)
    }

    /// The deadline that is this many steps from now.
    pub fn after(&self, steps: u64) -> u64 {
        self.done.get().saturating_add(steps)
    }

    #[inline]
    pub fn is_past(&self, deadline: u64) -> bool {
        self.done.get() > deadline
    }
}
