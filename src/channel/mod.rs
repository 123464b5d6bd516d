//! The typed shell around the engine. It lends messages out as untyped slots and keeps waiters in
//! place, so that everything above it is safe code. Nothing above it asks which flavor it has.

pub(crate) mod batch;
pub(crate) mod handle;
pub(crate) mod held;
pub(crate) mod operation;
pub(crate) mod select;
pub(crate) mod typed;
pub(crate) mod untyped;
