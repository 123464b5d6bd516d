//! The models, by subject.

mod batches;
mod blocking;
mod cancelling;
mod closing;
mod generated;
mod handles;
mod lock_freedom;
mod orderings;
mod permits;
mod ring;
mod segmented;
mod select;
mod streams;
mod transfer;
