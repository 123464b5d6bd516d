//! Getting along with whatever runs an operation: an executor, or a plain thread.

pub(crate) mod budget;
#[cfg(feature = "std")]
pub(crate) mod parker;
pub(crate) mod patience;
