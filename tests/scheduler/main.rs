//! The shipped code under seeded schedules of four and five threads, and with threads that are
//! stopped inside their calls. `scripts/scheduler.sh` builds and runs it.
//!
//! `FAIRCHAN_SCHEDULER_SCALE` multiplies the number of seeds, and `FAIRCHAN_SCHEDULER_FIRST_SEED`
//! picks others. A failure prints the command that replays it.

#![cfg(fairchan_shuttle)]

#[path = "../support/mod.rs"]
mod support;

/// The reference model, of which these tests use a part.
#[allow(dead_code)]
#[path = "../model"]
mod model {
    pub mod game;
    pub mod history;
    pub mod jobs;
    pub mod ops;
    pub mod player;
    pub mod random;
    pub mod reference;
    pub mod rules;
}
// Its modules name each other from the crate's root.
use model::{game, history, jobs, ops, player, random, reference, rules};

mod books;
mod harness;
mod phrases;

mod games;
mod panics;
mod reclamation;
mod selects;
mod sleepers;
mod stopped;
