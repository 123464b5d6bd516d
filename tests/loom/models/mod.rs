//! The models, by subject.

mod batches;
mod blocking;
mod cancelling;
mod closing;
mod draining;
mod generated;
mod handles;
mod lock_freedom;
mod oneshot;
mod orderings;
mod peeking;
mod permit_runs;
mod permits;
mod ring;
mod runs;
mod segmented;
mod select;
mod streams;
mod transfer;
mod try_answers;
