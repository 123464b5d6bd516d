//! The data structures that need `unsafe`, each behind a safe interface. None knows the message
//! type, or the rules of a channel.

mod boxed;
mod claim;
mod counter;
mod queue;
mod ring;
mod slot;
mod terms;
mod waiter;
mod wakers;

pub(crate) use self::{
    boxed::*, claim::*, queue::*, ring::*, slot::*, terms::*, waiter::*, wakers::*,
};
