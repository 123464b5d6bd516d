//! The models, by subject.

mod batches;
mod blocking;
mod cancelling;
mod closing;
mod handles;
mod lock_freedom;
mod permits;
mod ring;
mod segmented;
mod select;
mod streams;
mod transfer;
