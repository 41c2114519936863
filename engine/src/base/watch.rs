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

/// What a caller must do for work that runs on several threads. Only the calling thread uses it.
pub trait Threads {
    /// The most threads that may work at once, the calling one among them.
    fn count(&self) -> usize;

    /// Runs `spawn`, so that the thread which it starts gets none of the process's signals.
    fn without_signals(&self, spawn: &mut dyn FnMut());

    /// Stands in for the watch's poll while other threads run, and must return. Says whether the poll itself is due.
    /// The other threads are halted for that, since it may end the process and unmap what they read.
    fn glance(&self, progress: Progress) -> bool;
}

/// Calls a closure every so often, to report progress and to ask whether to go on.
pub struct Watch<'a> {
    poll: &'a dyn Fn(Progress) -> ControlFlow<()>,
    pub(super) threads: Option<&'a dyn Threads>,
    steps: Cell<usize>,
    phase: Cell<(&'static str, u64)>,
    done: Cell<u64>,
}

impl<'a> Watch<'a> {
    /// Work stops with [`Error::Cancelled`] once `poll` breaks.
    pub fn new(poll: &'a dyn Fn(Progress) -> ControlFlow<()>) -> Self {
        Self { poll, threads: None, steps: Cell::new(0), phase: Cell::default(), done: Cell::new(0) }
    }

    /// Lets the work use more threads than the calling one.
    pub fn with_threads(self, threads: &'a dyn Threads) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The most threads that may work at once.
    pub fn thread_count(&self) -> usize {
        self.threads.map_or(1, Threads::count)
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

    /// Records finished items of the phase, and no work.
    #[inline]
    pub(crate) fn count_done(&self, items: u64) {
        self.done.set(self.done.get() + items);
    }

    pub(super) fn progress(&self) -> Progress {
        let (phase, total) = self.phase.get();
        Progress { phase, done: self.done.get(), total }
    }

    #[cold]
    pub(super) fn poll(&self) -> Result<()> {
        self.steps.set(0);
        match (self.poll)(self.progress()) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        }
    }
}
