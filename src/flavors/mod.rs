//! The three algorithms, and the queue that each keeps under the lock. None of them imports another.

mod backlog;
mod mutex;
mod ring;
mod segmented;

pub(crate) use mutex::Mutex;
pub(crate) use ring::Ring;
pub(crate) use segmented::Segmented;
