//! Tools shared by the test binaries.
//!
//! `allocator.rs` replaces the global allocator, so a binary that wants it names it separately:
//! `#[path = "support/allocator.rs"] mod allocator;`.

// Each binary uses a different part.
#![allow(dead_code, unused_imports)]

mod channels;
mod drops;
mod task;
mod wakers;
mod watchdog;

pub use channels::{Capacity, Setup};
pub use drops::{DropLedger, Tracked};
pub use task::{Task, now, park};
pub use wakers::WakeCounter;
pub use watchdog::{spin_until, watchdog};
