//! Tools shared by the test binaries.
//!
//! `allocator.rs` replaces the global allocator, so a binary that wants it names it separately:
//! `#[path = "support/allocator.rs"] mod allocator;`. So it is with `scratch.rs`, which only an
//! integration test can compile.

// Each binary uses a different part.
#![allow(dead_code, unused_imports)]

#[cfg(feature = "tokio")]
mod budget;
mod channels;
mod drops;
mod task;
mod wakers;
mod watchdog;

#[cfg(feature = "tokio")]
pub use budget::{MOST_CALLS_WITHOUT_A_YIELD, excusing_yields, use_up_the_budget};
pub use channels::{Capacity, Setup};
pub use drops::{DropLedger, Tracked};
pub use task::{Task, now, park};
pub use wakers::WakeCounter;
pub use watchdog::{spin_until, watchdog};

/// Without the feature nothing yields.
#[cfg(not(feature = "tokio"))]
pub fn excusing_yields<R>(call: impl FnOnce() -> R) -> R {
    call()
}
