//! Getting along with whatever runs an operation: an executor, or a plain thread.

#[cfg_attr(not(feature = "tokio"), path = "no_budget.rs")]
pub(crate) mod budget;
#[cfg(feature = "std")]
pub(crate) mod parker;
