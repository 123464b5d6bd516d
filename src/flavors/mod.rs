//! The three algorithms. None of them imports another.

pub(crate) mod mutex;
pub(crate) mod ring;
pub(crate) mod segmented;
