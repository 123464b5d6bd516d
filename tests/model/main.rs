//! Every flavor against a sequential reference model of the guarantees.
//!
//! `rules.rs` is the specification, and `reference.rs` says how each call of the API uses it.
//! `sequential.rs` compares the channels with it step by step, and `races.rs` checks that what
//! real threads see is linearizable.
//!
//! `FAIRCHAN_MODEL_SCALE` multiplies the number of cases, and `FAIRCHAN_MODEL_SEED` picks others.

#![cfg(all(not(fairchan_loom), feature = "std"))]

#[path = "../support/mod.rs"]
mod support;

mod game;
mod history;
mod jobs;
mod ops;
mod player;
mod races;
mod random;
mod reference;
mod rules;
mod sequential;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Keeps the long tests from running side by side, since racing threads need a core each.
fn claim_cores() -> MutexGuard<'static, ()> {
    static CORES: Mutex<()> = Mutex::new(());
    CORES.lock().unwrap_or_else(PoisonError::into_inner)
}
