//! Loom models of the shipped code, through the public API.
//!
//! ```text
//! RUSTFLAGS="--cfg loom" cargo test --release --test loom
//! FAIRCHAN_LOOM=deep RUSTFLAGS="--cfg loom" cargo test --release --test loom
//! ```
//!
//! | Preemptions | two threads | three threads |
//! |---|---|---|
//! | quick (default) | 2 | 1 |
//! | deep | 3 | 2 |
//!
//! A switch away from a thread that has finished, sleeps or yields is no preemption. The loads of
//! one run may return up to 2 different overwritten values. Segments have 2 cells here, and growing
//! rings 1, 2 and then 4 slots.
//!
//! Most models are [`script`]s, whose results must be those of some sequential order of their calls.
//! Every model fails on a data race, a deadlock, a lost wake-up, and a leaked or twice-dropped
//! message; and on a leaked waker, segment or channel.

#![cfg(loom)]

#[macro_use]
mod harness;
mod models;
mod script;
