//! The data structures that need `unsafe`, each behind a safe interface. None knows the message
//! type, or the rules of a channel.

pub(crate) mod boxed;
pub(crate) mod claim;
mod counter;
pub(crate) mod queue;
pub(crate) mod ring;
pub(crate) mod slot;
pub(crate) mod terms;
pub(crate) mod waiter;
pub(crate) mod wakers;
