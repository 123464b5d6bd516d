//! The typed shell around the engine. It lends messages out as untyped slots and keeps waiters in
//! place, so that everything above it is safe code. Nothing above it asks which flavor it has.

pub(crate) mod batch;
mod handle;
mod operation;
mod room;
mod typed;
mod untyped;

pub(crate) use self::{handle::*, operation::*, room::*, typed::*, untyped::*};
