//! One run: its channels, from their making to their end, under observation.

use std::cell::Cell;
use std::env;
use std::io::{Write, stderr};
use std::panic::Location;
use std::sync::LazyLock;

use fairchan::ModelStep;

use super::failure::fail;
use super::heap::{self, Addresses, ChannelHeap};

/// Far more than any run here needs, so one that takes them is in a livelock.
const MOST_STEPS: usize = 300_000;

pub type Site = &'static Location<'static>;

#[derive(Clone, Copy, Debug)]
pub struct Conditions {
    pub segment_cells: usize,
    pub addresses: Addresses,
    pub switch: Switch,
}

/// Where a thread can lose its turn. The plain code between two atomic operations runs with the
/// first or with the second, and it takes both ways to separate it from each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Switch {
    BeforeAtomics,
    AfterAtomics,
}

/// Why a thread could lose its turn.
#[derive(Clone, Copy, PartialEq)]
pub enum Pause {
    Step,
    Wait,
}

type OnPause = fn(Pause, Site);

thread_local! {
    static SWITCH: Cell<Switch> = const { Cell::new(Switch::BeforeAtomics) };
    static ON_PAUSE: Cell<Option<OnPause>> = const { Cell::new(None) };
    static STEPS: Cell<usize> = const { Cell::new(0) };
}

/// Runs `body`, and fails it on any use of freed memory and on any leaked block.
pub fn run<R>(conditions: Conditions, body: impl FnOnce() -> R) -> R {
    SWITCH.set(conditions.switch);
    STEPS.set(0);
    ModelStep::begin_run(observe, &ChannelHeap, conditions.segment_cells);
    heap::checked(conditions.addresses, body)
}

/// Runs the part of a run in which calls overlap. `on_pause` decides who goes on.
pub fn overlapping<R>(on_pause: OnPause, body: impl FnOnce() -> R) -> R {
    ON_PAUSE.set(Some(on_pause));
    let result = heap::confining_everything(body);
    ON_PAUSE.set(None);
    result
}

fn observe(step: ModelStep, site: Site) {
    let pause = match (step, SWITCH.get()) {
        (ModelStep::Access(address), _) if heap::is_freed(address) => {
            fail(format_args!("use of freed memory at {site}"))
        }
        (ModelStep::BeforeAtomic, Switch::BeforeAtomics)
        | (ModelStep::AfterAtomic, Switch::AfterAtomics) => Pause::Step,
        (ModelStep::Wait, _) => Pause::Wait,
        _ => return,
    };
    STEPS.set(STEPS.get() + 1);
    assert!(STEPS.get() < MOST_STEPS, "livelock at {site}");
    if let Some(on_pause) = ON_PAUSE.get() {
        on_pause(pause, site);
    }
}

/// The one case to run, if a failure is being replayed.
pub fn replayed_case() -> Option<u64> {
    static CASE: LazyLock<Option<u64>> =
        LazyLock::new(|| number_from_env("FAIRCHAN_SCHEDULER_REPLAY"));
    *CASE
}

/// Prints a line of a replay.
pub fn trace(line: std::fmt::Arguments<'_>) {
    if replayed_case().is_some() {
        _ = stderr().write_all(format!("{line}\n").as_bytes());
    }
}

pub fn number_from_env(name: &str) -> Option<u64> {
    let number = env::var(name).ok()?.parse();
    Some(number.unwrap_or_else(|error| panic!("{name} should be a whole number: {error}")))
}
