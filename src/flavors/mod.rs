//! The three algorithms. None of them imports another.

mod mutex;
mod ring;
mod segmented;

pub(crate) use mutex::Mutex;
pub(crate) use ring::Ring;
pub(crate) use segmented::Segmented;
