//! The data structures that work on raw memory. None knows the message type, or the rules of a
//! channel.
//!
//! Since the type is erased, the compiler cannot tell whether a slot suits a queue, or which list
//! a waiter is in. Each function that needs such a fact is an `unsafe fn`, and says so.

mod boxed;
mod claim;
mod queue;
mod slot;
mod terms;
mod waiter;
mod wakers;

pub(crate) use self::{boxed::*, claim::*, queue::*, slot::*, terms::*, waiter::*, wakers::*};
