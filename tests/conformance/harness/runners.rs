//! Running one scenario on many channels.

use fairchan::{Receiver, Sender};

use super::pass_through;
use crate::support::Capacity::{self, Bounded, Rendezvous, Unbounded};
use crate::support::{DropLedger, Setup, Tracked, watchdog};

pub type Capacities = &'static [Capacity];

pub const ANY: Capacities = &[Rendezvous, Bounded(1), Bounded(3), Unbounded];
/// Where a send can park.
pub const LIMITED: Capacities = &[Rendezvous, Bounded(1), Bounded(3)];
/// Where a send can finish with no receive waiting.
pub const BUFFERED: Capacities = &[Bounded(1), Bounded(3), Unbounded];
/// Where there is room, and it can run out.
pub const BOUNDED: Capacities = &[Bounded(1), Bounded(3)];
/// Where three messages fit.
pub const ROOMY: Capacities = &[Bounded(3), Unbounded];
pub const RENDEZVOUS: Capacities = &[Rendezvous];

pub type Ends<T = i32> = (Sender<T>, Receiver<T>);

/// How many messages have passed before a scenario starts. The later start puts the end of a
/// segment inside the scenario. Miri runs at tiny sizes, where every scenario crosses such ends.
const AGES: &[i32] = if cfg!(miri) { &[0] } else { &[0, 30] };

/// Every flavor with each of `capacities`. Miri is too slow for that, so there each flavor gets one
/// of them, which varies with the test's name.
fn setups(capacities: Capacities) -> impl Iterator<Item = Setup> {
    let first = std::thread::current().name().map_or(0, str::len);
    let is_picked = move |index: usize| {
        let (flavor, capacity) = (index / capacities.len(), index % capacities.len());
        !cfg!(miri) || capacity == (first + flavor) % capacities.len()
    };
    Setup::each(capacities).enumerate().filter(move |&(index, _)| is_picked(index)).map(|it| it.1)
}

/// Runs `scenario` for every flavor with each of `capacities`.
pub fn on_setups(capacities: Capacities, scenario: impl Fn(Setup) + Send + 'static) {
    run(capacities, Box::new(scenario));
}

/// Not generic, so that the thread machinery is compiled once.
fn run(capacities: Capacities, scenario: Box<dyn Fn(Setup) + Send>) {
    watchdog(move || {
        for setup in setups(capacities) {
            println!("on {setup:?}");
            scenario(setup);
        }
    });
}

/// Runs `scenario` on empty channels, both new and used.
pub fn on(capacities: Capacities, scenario: fn(Sender<i32>, Receiver<i32>)) {
    on_setups(capacities, move |setup| {
        for &age in AGES {
            for (tx, rx) in setup.channels() {
                (0..age).for_each(|message| pass_through(&tx, &rx, message));
                println!("  after {age} messages");
                scenario(tx, rx);
            }
        }
    });
}

/// Runs `scenario`, then checks that each message it took from the ledger was dropped once.
pub fn on_tracked(
    capacities: Capacities,
    scenario: fn(Sender<Tracked>, Receiver<Tracked>, &DropLedger),
) {
    on_setups(capacities, move |setup| {
        for (tx, rx) in setup.channels() {
            let ledger = DropLedger::new();
            scenario(tx, rx, &ledger);
            ledger.assert_each_dropped_once();
        }
    });
}

/// Runs `scenario` on every pair of flavors, with every pair of `capacities`.
pub fn on_pairs(capacities: Capacities, scenario: fn(Ends, Ends)) {
    on_setups(capacities, move |first| {
        for second in setups(capacities) {
            println!("  with {second:?}");
            scenario(first.channel(), second.channel());
        }
    });
}
