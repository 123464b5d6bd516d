//! The typed shell around the engine. It lends messages out as untyped slots and keeps waiters in
//! place, so that `api` can be safe code.
//!
//! A [`Handle`] owns a count on a [`Channel`], which is a [`RawChannel`] with its message type. An
//! [`Operation`] is one call that may wait. Together they see to it that every slot fits its
//! channel, and that a parked waiter neither moves nor is freed.

pub(crate) mod batch;
mod handle;
mod operation;
mod room;
mod typed;
mod untyped;

pub(crate) use self::{handle::*, operation::*, room::*, typed::*, untyped::*};
