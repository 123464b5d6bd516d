//! What the `channels`, `compare` and `guarantees` programs share.

pub mod adapters;
pub mod catalog;
pub mod contender;
pub mod executor;
pub mod heap;
pub mod message;
pub mod page;
pub mod row;
pub mod table;
pub mod watchdog;
pub mod workloads;
