//! Loom models of the shipped code, through the public API.
//!
//! ```text
//! cargo loom
//! FAIRCHAN_LOOM=deep cargo loom
//! ```
//!
//! | Models | Preemptions, quick | Preemptions, deep | Stale values |
//! |---|---|---|---|
//! | two threads | 2 | 3 | 2 |
//! | two threads that take many steps (`check_long`) | 2 | 2 | 1, and 2 in the deep tier |
//! | three threads | 1 | 2 | 2 |
//! | generated, and the longest (`check_briefly`) | 1 | 2 | 1 |
//!
//! A switch away from a thread that has finished, sleeps or yields is no preemption. A stale value
//! is one that a load returns after it was overwritten. Segments have 8 cells here (1 or 2 in
//! the models of their edges), and rings
//! 4 slots at most.
//!
//! Most models are [`script`]s, whose results must be those of some sequential order of their calls.
//! Every model fails on a data race, a deadlock, a lost wake-up, and a leaked or twice-dropped
//! message; and on a leaked waker, segment or channel.

#[cfg(not(fairchan_loom))]
compile_error!("run `cargo loom`; if RUSTFLAGS is set, it must include `--cfg fairchan_loom`");

#[macro_use]
mod harness;
mod models;
mod script;
