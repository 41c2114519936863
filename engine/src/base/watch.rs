//! Cancellation and progress reports for long loops.

use std::cell::Cell;
use std::ops::ControlFlow;

use super::{Error, Result};

/// Steps of work between two polls; a step is about one memory access.
const STEPS_PER_POLL: usize = 1 << 15;

/// How far a long build has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Progress {
    /// What is being done, in a few lower-case words.
    pub phase: &'static str,
    /// Items finished in this phase.
    pub done: u64,
    /// Items in this phase, or 0 when that is not known.
    pub total: u64,
}

/// Calls a closure every so often, to report progress and to ask whether to go on.
pub struct Watch<'a> {
    poll: &'a dyn Fn(Progress) -> ControlFlow<()>,
    steps: Cell<usize>,
    phase: Cell<(&'static str, u64)>,
    done: Cell<u64>,
}

impl<'a> Watch<'a> {
    /// Work stops with [`Error::Cancelled`] once `poll` breaks.
    pub fn new(poll: &'a dyn Fn(Progress) -> ControlFlow<()>) -> Self {
        Self { poll, steps: Cell::new(0), phase: Cell::default(), done: Cell::new(0) }
    }

    /// A watch that never stops anything.
    pub fn never() -> Self {
        Self::new(&|_| ControlFlow::Continue(()))
    }

    /// Starts a phase of `total` items.
    pub fn begin(&self, phase: &'static str, total: usize) -> Result<()> {
        self.phase.set((phase, total as u64));
        self.done.set(0);
        self.poll()
    }

    /// Records one finished item of the phase, which took `steps` steps.
    #[inline]
    pub fn advance(&self, steps: usize) -> Result<()> {
        self.done.set(self.done.get() + 1);
        self.spend(steps)
    }

    /// Records work that finishes no item.
    #[inline]
    pub fn spend(&self, steps: usize) -> Result<()> {
        self.steps.set(self.steps.get() + steps);
        if self.steps.get() < STEPS_PER_POLL { Ok(()) } else { self.poll() }
    }

    #[cold]
    fn poll(&self) -> Result<()> {
        self.steps.set(0);
        let (phase, total) = self.phase.get();
        match (self.poll)(Progress { phase, done: self.done.get(), total }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        }
    }
}
