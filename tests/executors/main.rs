//! Real traffic on real executors: tokio, async-std, futures, plain threads, and mixtures of them.
#![cfg(not(fairchan_loom))]

#[path = "../support/mod.rs"]
mod support;

mod executor;
mod receipts;

mod budget;
mod cancellation;
mod mpmc;
#[cfg(feature = "std")]
mod replay;
mod select_stress;
mod select_wait;
#[cfg(feature = "std")]
mod sparse_traffic;
#[cfg(feature = "std")]
mod teardown;
