//! Running a model under loom, and racing threads inside it.

use std::cell::Cell;
use std::io::Write;
use std::sync::Once;

use loom::thread::{self, JoinHandle};

use super::{Message, Setup};

/// How many threads race. The model's main thread only prepares, waits and checks.
#[derive(Clone, Copy)]
pub enum Threads {
    Two,
    Three,
}

impl Threads {
    fn preemptions(self) -> usize {
        let quick = match self {
            Self::Two => 2,
            Self::Three => 1,
        };
        match std::env::var("FAIRCHAN_LOOM").as_deref() {
            Err(_) | Ok("quick") => quick,
            Ok("deep") => quick + 1,
            Ok(other) => panic!("FAIRCHAN_LOOM should be `quick` or `deep`, not `{other}`"),
        }
    }
}

thread_local! {
    static RUNNING: Cell<Option<Setup>> = const { Cell::new(None) };
}

/// Runs `model` in every schedule within the tier's preemption bound.
pub fn explore(setup: Setup, threads: Threads, model: impl Fn() + Send + Sync + 'static) {
    explore_within(setup, threads.preemptions(), Box::new(model));
}

pub fn explore_within(setup: Setup, preemptions: usize, model: Box<dyn Fn() + Send + Sync>) {
    exit_on_panic();
    RUNNING.set(Some(setup));
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.max_branches = 20_000;
    builder.check(move || {
        model();
        Message::assert_none_alive();
    });
    RUNNING.set(None);
}

/// Unwinding through a failed model's destructors aborts the process and loses the captured output.
/// So the first failure is written past the capture, and ends the run.
fn exit_on_panic() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let ordinary = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            let Some(setup) = RUNNING.get() else {
                return ordinary(panic);
            };
            let test = std::thread::current();
            let name = test.name().unwrap_or_default();
            let _ = writeln!(std::io::stderr(), "\nmodel {name} FAILED on {setup:?}\n{panic}");
            std::process::exit(101);
        }));
    });
}

/// # Safety
/// The thread is joined before anything that `body` borrows is gone.
pub unsafe fn spawn_scoped(body: Box<dyn FnOnce() + '_>) -> JoinHandle<()> {
    // SAFETY: the caller's promise.
    thread::spawn(unsafe { std::mem::transmute::<Box<dyn FnOnce() + '_>, Box<dyn FnOnce()>>(body) })
}

/// Runs each of `bodies` on a thread of its own, and waits for them all.
pub fn race_all<'a>(bodies: impl IntoIterator<Item = Box<dyn FnOnce() + 'a>>) {
    // SAFETY: they are joined below, and a panic ends the process.
    let threads: Vec<_> = bodies.into_iter().map(|body| unsafe { spawn_scoped(body) }).collect();
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}

fn storing<'a, R>(
    slot: &'a mut Option<R>,
    body: impl FnOnce() -> R + 'a,
) -> Box<dyn FnOnce() + 'a> {
    Box::new(move || *slot = Some(body()))
}

pub fn race<A, B>(a: impl FnOnce() -> A, b: impl FnOnce() -> B) -> (A, B) {
    let mut results = (None, None);
    race_all([storing(&mut results.0, a), storing(&mut results.1, b)]);
    (results.0.unwrap(), results.1.unwrap())
}

pub fn race3<A, B, C>(
    a: impl FnOnce() -> A,
    b: impl FnOnce() -> B,
    c: impl FnOnce() -> C,
) -> (A, B, C) {
    let mut results = (None, None, None);
    race_all([storing(&mut results.0, a), storing(&mut results.1, b), storing(&mut results.2, c)]);
    (results.0.unwrap(), results.1.unwrap(), results.2.unwrap())
}
