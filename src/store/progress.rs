//! Shows other connections what a long build is doing.

use std::ops::ControlFlow;

use brknn_engine::{Progress, Threads, Watch};
use bytemuck::Zeroable;

use super::control;
use super::progress_slots::Build;
use crate::pg::backend;
use crate::pg::report::Report;
use crate::pg::transaction::hooks::{self, Event};
use crate::pg::value::text::to_field;
use crate::settings;

/// The builds that are running in this database.
pub fn builds() -> Vec<Build> {
    let database = u32::from(backend::database());
    control::progress_slots(|slots| {
        slots.iter().filter(|build| build.process != 0 && build.database == database).copied().collect()
    })
}

/// Runs `body` with a watch that heeds cancels.
pub fn watched<T>(body: impl FnOnce(&Watch) -> T) -> T {
    watching(|_| {}, body)
}

/// Runs `body` with a watch that heeds cancels, and lists the work in `brknn_progress` meanwhile.
pub fn reported<T>(network: &str, layer: &str, body: impl FnOnce(&Watch) -> T) -> T {
    let build = Build {
        process: backend::process_id(),
        database: backend::database().into(),
        network: to_field(network),
        layer: to_field(layer),
        started_at: backend::now(),
        ..Build::zeroed()
    };
    hooks::listen(on_event);
    let slot = Slot(control::progress_slots(|slots| {
        let free = slots.iter().position(|build| build.process == 0)?;
        slots[free] = build;
        Some(free)
    }));
    watching(|Progress { phase, done, total }| slot.set(Build { phase: to_field(phase), done, total, ..build }), body)
}

fn watching<T>(report: impl Fn(Progress), body: impl FnOnce(&Watch) -> T) -> T {
    let poll = |progress| {
        // A cancel unwinds from here, so the watch itself never has to stop anything.
        backend::check_for_interrupts();
        report(progress);
        ControlFlow::Continue(())
    };
    body(&Watch::new(&poll).with_threads(&BackendThreads(&report)))
}

/// The threads of one call, and what reports their progress.
struct BackendThreads<'a>(&'a dyn Fn(Progress));

impl Threads for BackendThreads<'_> {
    fn count(&self) -> usize {
        settings::max_threads()
    }

    fn without_signals(&self, spawn: &mut dyn FnMut()) {
        backend::without_signals(spawn);
    }

    fn glance(&self, progress: Progress) -> bool {
        (self.0)(progress);
        backend::is_interrupted()
    }
}

struct Slot(Option<usize>);

impl Slot {
    fn set(&self, build: Build) {
        if let Some(slot) = self.0 {
            control::progress_slots(|slots| slots[slot] = build);
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.set(Build::zeroed());
    }
}

/// Clears the slots of a backend that exits without unwinding.
fn on_event(event: Event) -> Result<(), Report> {
    if event == Event::Exiting {
        let process = backend::process_id();
        control::progress_slots(|slots| {
            slots.iter_mut().filter(|build| build.process == process).for_each(|build| build.process = 0)
        });
    }
    Ok(())
}
