//! Running a model under loom, and racing threads inside it.

use std::cell::{Cell, RefCell};
use std::io::Write;
use std::sync::{Arc, Once};

use fairchan::ModelStep;
use loom::thread::{self, Thread};

use super::{Message, Setup};

/// How many threads race. The model's main thread only prepares, waits and checks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Threads {
    Two,
    Three,
}

/// Whether `FAIRCHAN_LOOM` asks for the deep tier.
fn is_deep() -> bool {
    match std::env::var("FAIRCHAN_LOOM").as_deref() {
        Err(_) | Ok("quick") => false,
        Ok("deep") => true,
        Ok(other) => panic!("FAIRCHAN_LOOM should be `quick` or `deep`, not `{other}`"),
    }
}

/// One search of a model's runs.
#[derive(Clone, Copy)]
struct Search {
    setup: Setup,
    preemptions: usize,
    /// How many different overwritten values the loads of one run may return.
    stale_values: usize,
    /// Whether the threads are spawned last to first.
    is_reversed: bool,
}

thread_local! {
    static RUNNING: Cell<Option<Search>> = const { Cell::new(None) };
    static RUNS: Cell<usize> = const { Cell::new(0) };
    static SCRIPT: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Has a failure on this thread show `script`.
pub fn name_script(script: &dyn std::fmt::Debug) {
    SCRIPT.set(format!("{script:?}\n"));
}

/// Runs `model` in every schedule within the tier's bounds.
pub fn explore(setup: Setup, threads: Threads, model: impl Fn() + Send + Sync + 'static) {
    let preemptions = if threads == Threads::Two { 2 } else { 1 };
    explore_within(setup, threads, (preemptions, 2), Arc::new(model));
}

/// Like [`explore`], with the lower bounds of models that are long or many.
pub fn explore_briefly(setup: Setup, threads: Threads, model: impl Fn() + Send + Sync + 'static) {
    explore_within(setup, threads, (1, 1), Arc::new(model));
}

/// Like [`explore`], for two threads that take so many steps that a third preemption is out of reach.
/// The deep tier allows a second stale value instead.
pub fn explore_long(setup: Setup, model: impl Fn() + Send + Sync + 'static) {
    let stale_values = 1 + usize::from(is_deep());
    Search { setup, preemptions: 2, stale_values, is_reversed: false }.run(Arc::new(model));
}

fn explore_within(
    setup: Setup,
    threads: Threads,
    (preemptions, stale_values): (usize, usize),
    model: Arc<dyn Fn() + Send + Sync>,
) {
    let preemptions = preemptions + usize::from(is_deep());
    let search = Search { setup, preemptions, stale_values, is_reversed: false };
    search.run(model.clone());
    // Once the preemptions are spent, loom no longer varies who follows a thread that has finished:
    // it picks the first spawned. With three threads that is a choice of two, so both orders run.
    if threads == Threads::Three {
        Search { is_reversed: true, ..search }.run(model);
    }
}

/// Runs a `model` that has one thread, or decides for itself when they switch.
pub fn run_once(setup: Setup, model: impl Fn() + Send + Sync + 'static) {
    Search { setup, preemptions: 0, stale_values: 0, is_reversed: false }.run(Arc::new(model));
}

impl Search {
    fn run(self, model: Arc<dyn Fn() + Send + Sync>) {
        exit_on_panic();
        RUNNING.set(Some(self));
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound = Some(self.preemptions);
        builder.max_branches = 20_000;
        builder.check(move || {
            ModelStep::begin_run();
            RUNS.set(RUNS.get() + 1);
            model();
            Message::assert_none_alive();
        });
        let runs = RUNS.take();
        if self.preemptions > 0 {
            println!("{:?}: {runs} runs", self.setup);
        }
        RUNNING.set(None);
    }
}

/// Unwinding through a failed model's destructors aborts the process and loses the captured output.
/// So the first failure is written past the capture, and ends the run.
fn exit_on_panic() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let ordinary = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            let Some(Search { setup, .. }) = RUNNING.get() else {
                return ordinary(panic);
            };
            let test = std::thread::current();
            let name = test.name().unwrap_or_default();
            let script = SCRIPT.take();
            let _ =
                writeln!(std::io::stderr(), "\nmodel {name} FAILED on {setup:?}\n{script}{panic}");
            std::process::exit(101);
        }));
    });
}

/// Runs each of `bodies` on a thread of its own, and waits for them all. `spawned` hears of each
/// thread before any of them runs.
pub fn race_all<'a>(
    bodies: impl IntoIterator<Item = Box<dyn FnOnce() + 'a>>,
    spawned: impl Fn(&Thread),
) {
    let search = RUNNING.get().expect("threads race inside a model");
    let mut bodies: Vec<_> = bodies.into_iter().collect();
    if search.is_reversed {
        bodies.reverse();
    }
    ModelStep::race(search.stale_values, || {
        let spawn = |body| {
            // SAFETY: the thread is joined below, and a panic ends the process.
            let body =
                unsafe { std::mem::transmute::<Box<dyn FnOnce() + 'a>, Box<dyn FnOnce()>>(body) };
            let handle = thread::spawn(body);
            spawned(handle.thread());
            handle
        };
        let threads: Vec<_> = bodies.into_iter().map(spawn).collect();
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    });
}

fn storing<'a, R>(
    slot: &'a mut Option<R>,
    body: impl FnOnce() -> R + 'a,
) -> Box<dyn FnOnce() + 'a> {
    Box::new(move || *slot = Some(body()))
}

pub fn race<A, B>(a: impl FnOnce() -> A, b: impl FnOnce() -> B) -> (A, B) {
    let mut results = (None, None);
    race_all([storing(&mut results.0, a), storing(&mut results.1, b)], |_| {});
    (results.0.unwrap(), results.1.unwrap())
}

pub fn race3<A, B, C>(
    a: impl FnOnce() -> A,
    b: impl FnOnce() -> B,
    c: impl FnOnce() -> C,
) -> (A, B, C) {
    let mut results = (None, None, None);
    race_all(
        [storing(&mut results.0, a), storing(&mut results.1, b), storing(&mut results.2, c)],
        |_| {},
    );
    (results.0.unwrap(), results.1.unwrap(), results.2.unwrap())
}
