//! Shares work among threads that end before the call does.
//!
//! The calling thread works too, and alone talks to the caller's [`Watch`]. A thread that cannot be started is done
//! without. An error, a cancel or a panic in any thread stops them all at their next poll.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ScopedJoinHandle};
use std::time::Duration;

use super::watch::{Progress, Threads};
use super::{Error, Grow, Result, Watch};

const STACK_BYTES: usize = 1 << 20;
/// The C library aborts if a thread is refused memory as it starts, so none starts unless this much is to be had.
const SPARE_BYTES: usize = 8 << 20;
const POLL_WHILE_IDLE: Duration = Duration::from_millis(5);

/// Calls `work` for each of `items`, in any order, on at most as many threads as there is `scratch`. The calling thread
/// gets the first scratch. `work` must use the watch that it is given, on which further sharing starts no threads.
pub fn share<T, S: Send>(
    items: impl Iterator<Item = T> + Send,
    scratch: &mut [S],
    watch: &Watch,
    work: impl Fn(T, &mut S, &Watch) -> Result<()> + Sync,
) -> Result<()> {
    debug_assert!(!scratch.is_empty());
    let count = scratch.len().min(watch.thread_count()).min(items.size_hint().1.unwrap_or(usize::MAX));
    let Some(threads) = watch.threads.filter(|_| count > 1) else {
        return items.into_iter().try_for_each(|item| work(item, &mut scratch[0], watch));
    };
    let (items, scratch) = (Mutex::new(items), Vec::from_iter(scratch[..count].iter_mut().map(Mutex::new)));
    together(count, threads, watch, &|thread, watch| {
        let scratch = &mut **lock(&scratch[thread]);
        std::iter::from_fn(|| lock(&items).next()).try_for_each(|item| work(item, scratch, watch))
    })
}

/// New scratch space for each thread that `watch` allows.
pub fn scratch_for_each<S: Default>(watch: &Watch) -> Result<Vec<S>> {
    let mut scratch = Vec::new();
    scratch.make_room(watch.thread_count())?;
    scratch.resize_with(watch.thread_count(), S::default);
    Ok(scratch)
}

type Work<'a> = &'a (dyn Fn(usize, &Watch) -> Result<()> + Sync);

/// Runs `work` once on each of up to `count` threads, with the thread's number.
fn together(count: usize, threads: &dyn Threads, watch: &Watch, work: Work) -> Result<()> {
    let team = &Team::default();
    thread::scope(|scope| {
        let mut workers = Workers { team, handles: Vec::new() };
        for number in (1..count).take_while(|_| is_memory_to_spare()) {
            threads.without_signals(&mut || {
                let builder = thread::Builder::new().stack_size(STACK_BYTES);
                workers.handles.extend(builder.spawn_scoped(scope, move || team.assist(number, work)));
            });
            drop(team.wait_until(|state| state.started == workers.handles.len()));
        }
        let counted = Cell::new(0);
        let poll = |progress| team.lead(progress, &counted, threads, watch);
        let own = Watch::new(&poll);
        team.note(work(0, &own));
        while !team.has_ended_within(POLL_WHILE_IDLE) {
            team.note(own.poll());
        }
        team.note(own.poll());
        for handle in workers.handles.drain(..) {
            handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
    lock(&team.state).error.take().map_or(Ok(()), Err)
}

fn is_memory_to_spare() -> bool {
    std::hint::black_box(&mut Vec::<u8>::new()).make_room(STACK_BYTES + SPARE_BYTES).is_ok()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct State {
    /// The workers that have ever run, and those that are neither halted nor at their end.
    started: usize,
    running: usize,
    ended: usize,
    is_halted: bool,
    /// The first error, which stops everyone.
    error: Option<Error>,
    /// The items that workers have finished and the caller's watch has not counted yet.
    done: u64,
}

#[derive(Default)]
struct Team {
    state: Mutex<State>,
    changed: Condvar,
}

impl Team {
    fn edit(&self, change: impl FnOnce(&mut State)) {
        change(&mut lock(&self.state));
        self.changed.notify_all();
    }

    fn wait_until(&self, holds: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        self.changed.wait_while(lock(&self.state), |state| !holds(state)).unwrap_or_else(PoisonError::into_inner)
    }

    fn has_ended_within(&self, time: Duration) -> bool {
        let waited = self.changed.wait_timeout_while(lock(&self.state), time, |state| state.ended < state.started);
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }

    fn note(&self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.edit(|state| _ = state.error.get_or_insert(error));
        }
    }

    /// The poll of the calling thread. `counted` is how many of its own items the caller's watch knows of.
    fn lead(&self, own: Progress, counted: &Cell<u64>, threads: &dyn Threads, watch: &Watch) -> ControlFlow<()> {
        let of_workers = std::mem::take(&mut lock(&self.state).done);
        watch.count_done(of_workers + own.done.saturating_sub(counted.replace(own.done)));
        if threads.glance(watch.progress()) {
            self.edit(|state| state.is_halted = true);
            drop(self.wait_until(|state| state.running == 0));
            self.note(watch.poll());
            self.edit(|state| state.is_halted = false);
        }
        go_on_unless_failed(&lock(&self.state))
    }

    /// All that a worker does.
    fn assist(&self, number: usize, work: Work) {
        struct Running<'a>(&'a Team);
        impl Drop for Running<'_> {
            fn drop(&mut self) {
                self.0.note(if thread::panicking() { Err(Error::Cancelled) } else { Ok(()) });
                self.0.edit(|state| (state.running, state.ended) = (state.running - 1, state.ended + 1));
            }
        }
        self.edit(|state| (state.started, state.running) = (state.started + 1, state.running + 1));
        let (_running, counted) = (Running(self), Cell::new(0));
        let poll = |own: Progress| {
            let mut state = lock(&self.state);
            state.done += own.done.saturating_sub(counted.replace(own.done));
            if state.is_halted {
                state.running -= 1;
                drop(state);
                self.changed.notify_all();
                state = self.wait_until(|state| !state.is_halted);
                state.running += 1;
            }
            go_on_unless_failed(&state)
        };
        let own = Watch::new(&poll);
        self.note(work(number, &own).and_then(|()| own.poll()));
    }
}

fn go_on_unless_failed(state: &State) -> ControlFlow<()> {
    if state.error.is_none() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

/// Stops and joins the workers if the calling thread unwinds. A scope alone would not wait until the system has ended them.
struct Workers<'scope> {
    team: &'scope Team,
    handles: Vec<ScopedJoinHandle<'scope, ()>>,
}

impl Drop for Workers<'_> {
    fn drop(&mut self) {
        if !self.handles.is_empty() {
            self.team.note(Err(Error::Cancelled));
            self.team.edit(|state| state.is_halted = false);
            self.handles.drain(..).for_each(|handle| _ = handle.join());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;
    use std::sync::atomic::{AtomicU64, AtomicUsize};

    use super::*;

    /// Three threads, whose poll is always due.
    struct Three;

    impl Threads for Three {
        fn count(&self) -> usize {
            3
        }

        fn without_signals(&self, spawn: &mut dyn FnMut()) {
            spawn();
        }

        fn glance(&self, _: Progress) -> bool {
            true
        }
    }

    fn work_forever(watch: &Watch, turns: &AtomicU64) -> Result<()> {
        loop {
            turns.fetch_add(1, Relaxed);
            watch.spend(1000)?;
        }
    }

    #[test]
    fn every_item_is_done_once_and_counted() {
        let (watch, mut squares) = (Watch::never().with_threads(&Three), vec![0; 1000]);
        share(squares.iter_mut().zip(0u64..), &mut [(); 3], &watch, |(square, n), (), watch| {
            *square += n * n;
            watch.advance(10_000)
        })
        .unwrap();
        assert!(squares.into_iter().eq((0..1000).map(|n| n * n)));
        assert_eq!(watch.progress().done, 1000);
    }

    #[test]
    fn an_error_in_any_thread_stops_the_others() {
        for failing in 0..3 {
            let (watch, turns) = (Watch::never().with_threads(&Three), AtomicU64::new(0));
            let outcome = share(0..3, &mut [0, 1, 2], &watch, |_, &mut thread, watch| {
                if thread == failing { Err(Error::TooHeavy) } else { work_forever(watch, &turns) }
            });
            assert_eq!(outcome, Err(Error::TooHeavy));
        }
    }

    #[test]
    fn workers_stand_still_during_a_poll_and_end_when_it_unwinds() {
        let (turns, polls) = (AtomicU64::new(0), AtomicUsize::new(0));
        let poll = |_| {
            let before = turns.load(Relaxed);
            thread::sleep(Duration::from_millis(2));
            match polls.fetch_add(1, Relaxed) {
                _ if turns.load(Relaxed) != before => ControlFlow::Break(()),
                5 => std::panic::resume_unwind(Box::new(())),
                _ => ControlFlow::Continue(()),
            }
        };
        let watch = Watch::new(&poll).with_threads(&Three);
        let run = || share(0..3, &mut [(); 3], &watch, |_, (), watch| work_forever(watch, &turns));
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).is_err());
    }
}
