//! The workloads, the rows that are made of them, and the peers. This package does not depend on
//! fairchan, so a change there rebuilds none of it. `benches/ours` runs the rows on fairchan.

pub mod capacity;
pub mod catalog;
pub mod channel;
pub mod contender;
pub mod executor;
pub mod heap;
pub mod job;
pub mod message;
pub mod page;
pub mod peers;
pub mod row;
pub mod runner;
pub mod watchdog;
pub mod workloads;
