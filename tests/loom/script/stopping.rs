//! Stopping threads in the middle of their calls, to see whether another can still finish.
//!
//! A script's threads start one after another. Each but the last is stopped ahead of one of its
//! atomic steps, and stays so until the last has finished, or has shown that it cannot. Every
//! combination of steps is tried, and the outcome must still be a sequential one.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use fairchan::ModelStep;
use loom::thread::{self, Thread};

use super::Script;
use super::stage::Stage;
use crate::harness::{name_script, race_all, run_once};

/// A thread that takes this many steps on its own is spinning.
const STEP_LIMIT: usize = 1500;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// The running thread finished, wherever the others were stopped.
    LockFree,
    /// It had to wait for a stopped one.
    Blocking,
}

/// What one run showed.
#[derive(Clone, Default)]
struct Report {
    /// Whether each thread got as far as its stop.
    was_stopped: Vec<bool>,
    had_to_wait: bool,
}

/// Lets one thread run at a time until the stopped ones are released.
struct Director {
    /// How many steps each thread but the last may take.
    stops: Vec<usize>,
    /// Whose turn it is. `None` once all may run.
    running: Cell<Option<usize>>,
    steps: Cell<usize>,
    threads: RefCell<Vec<Thread>>,
    report: RefCell<Report>,
}

impl Director {
    fn wait_for_turn(&self, thread: usize) {
        while self.running.get().is_some_and(|running| running != thread) {
            thread::park();
        }
    }

    fn give_turn(&self, to: Option<usize>) {
        self.running.set(to);
        self.steps.set(0);
        let threads = self.threads.borrow();
        to.map_or(&threads[..], |to| &threads[to..=to]).iter().for_each(Thread::unpark);
    }

    fn end_turn(&self, thread: usize, was_stopped: bool) {
        self.report.borrow_mut().was_stopped.push(was_stopped);
        self.give_turn((thread < self.stops.len()).then_some(thread + 1));
    }

    fn before(&self, step: ModelStep) {
        let Some(thread) = self.running.get() else { return };
        let taken = self.steps.replace(self.steps.get() + 1);
        if step == ModelStep::WaitForLock || taken == STEP_LIMIT {
            self.report.borrow_mut().had_to_wait = true;
            self.give_turn(None);
        } else if self.stops.get(thread) == Some(&taken) {
            self.end_turn(thread, true);
            self.wait_for_turn(thread);
        }
    }
}

impl Script {
    pub fn progress(self) -> Progress {
        name_script(&self);
        let allowed = self.sequential_outcomes();
        let mut stops = vec![0; self.threads.len() - 1];
        loop {
            let report = Arc::new(Mutex::new(Report::default()));
            let model = {
                let (script, stops) = (self.clone(), stops.clone());
                let (allowed, report) = (allowed.clone(), report.clone());
                move || {
                    allowed.require(script.run(&|stage| {
                        let run = script.play_with_stops(stage, stops.clone());
                        let mut report = report.lock().unwrap();
                        *report =
                            Report { had_to_wait: report.had_to_wait | run.had_to_wait, ..run };
                    }));
                }
            };
            run_once(self.setups[0], model);
            let report = report.lock().unwrap();
            if report.had_to_wait {
                return Progress::Blocking;
            }
            // Counts like an odometer. A wheel is through when its thread finished before the stop.
            let Some(wheel) = report.was_stopped.iter().rposition(|&was_stopped| was_stopped)
            else {
                assert!(stops[0] > 0, "the first thread took no step");
                return Progress::LockFree;
            };
            stops[wheel] += 1;
            stops[wheel + 1..].fill(0);
        }
    }

    fn play_with_stops(&self, stage: &Stage, stops: Vec<usize>) -> Report {
        let director = Rc::new(Director {
            stops,
            running: Cell::new(Some(0)),
            steps: Cell::new(0),
            threads: RefCell::default(),
            report: RefCell::default(),
        });
        let observer = director.clone();
        ModelStep::observe(Some(Rc::new(move |step| observer.before(step))));
        let body = |thread| -> Box<dyn FnOnce()> {
            let director = &*director;
            Box::new(move || {
                director.wait_for_turn(thread);
                self.body(stage, thread)();
                if director.running.get().is_some() {
                    director.end_turn(thread, false);
                }
            })
        };
        let spawned = |thread: &Thread| director.threads.borrow_mut().push(thread.clone());
        race_all((0..self.threads.len()).map(body), spawned);
        ModelStep::observe(None);
        director.report.take()
    }
}
