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
/// segment inside the scenario.
const AGES: [i32; 2] = [0, 30];

/// Runs `scenario` for every flavor with each of `capacities`.
pub fn on_setups(capacities: Capacities, scenario: impl Fn(Setup) + Send + 'static) {
    run(capacities, Box::new(scenario));
}

/// Not generic, so that the thread machinery is compiled once.
fn run(capacities: Capacities, scenario: Box<dyn Fn(Setup) + Send>) {
    watchdog(move || {
        for setup in Setup::each(capacities) {
            println!("on {setup:?}");
            scenario(setup);
        }
    });
}

/// Runs `scenario` on empty channels, both new and used.
pub fn on(capacities: Capacities, scenario: fn(Sender<i32>, Receiver<i32>)) {
    on_setups(capacities, move |setup| {
        for age in AGES {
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
        for second in Setup::each(capacities) {
            println!("  with {second:?}");
            scenario(first.channel(), second.channel());
        }
    });
}
