//! The handles and their futures, written once for all flavors, in safe code.

mod batch;
#[cfg(feature = "std")]
pub(crate) mod blocking;
pub(crate) mod constructors;
pub(crate) mod ends;
pub(crate) mod futures;
pub(crate) mod owned;
pub(crate) mod peek;
pub(crate) mod permit;
pub(crate) mod poll_sender;
pub(crate) mod receiver;
pub(crate) mod sender;
pub(crate) mod sink;
mod until;
