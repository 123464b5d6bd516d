//! The conformance suite. Each scenario is written once and runs on every flavor, at every kind of
//! capacity where it can arise. Rule numbers are those of `docs/guarantees.md`.
//!
//! The last line that a failed test printed names the channel on which it failed.
//!
//! To run it with tokio's budget used up before every poll:
//! `FAIRCHAN_SPENT_BUDGET=1 cargo test --features tokio --test conformance`.
#![cfg(not(fairchan_loom))]

#[path = "../support/mod.rs"]
mod support;

mod harness;

mod api;
mod combinators;
mod known_faults;
mod rules;
mod select;
