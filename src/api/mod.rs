//! The handles and their futures, written once for all flavors.

mod batch;
#[cfg(feature = "std")]
mod blocking;
mod deadline;
mod ends;
mod futures;
mod iter;
mod permit;
mod receiver;
mod sender;
mod sink;
mod weak;

use crate::channel::{Capacity, Channel, Flavor};
#[cfg(feature = "std")]
pub use blocking::{IntoIter, Iter};
pub use futures::{ClosedFuture, RecvFuture, SendFuture};
pub use iter::TryIter;
pub use permit::{OwnedPermit, Permit};
pub use receiver::Receiver;
pub use sender::Sender;
pub use sink::SendSink;
pub use weak::{WeakReceiver, WeakSender};

/// Makes a channel that buffers up to `capacity` messages, in the flavor that measures best.
///
/// With a capacity of 0 it is a rendezvous: a send finishes only when a receive takes its message.
/// Any capacity works. At most 1 MiB is allocated up front, or one message if that is more.
///
/// ```
/// let (tx, rx) = fairchan::bounded(1);
/// tx.try_send("first").unwrap();
/// assert!(tx.try_send("second").unwrap_err().is_full());
/// assert_eq!(rx.try_recv(), Ok("first"));
/// ```
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let flavor = if capacity <= 1 { Flavor::Mutex } else { Flavor::Ring };
    flavor.bounded(capacity)
}

/// Makes a channel that is never full, in the flavor that measures best.
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// (0..1000).for_each(|n| tx.try_send(n).unwrap());
/// assert_eq!(rx.len(), 1000);
/// ```
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    Flavor::Ring.unbounded()
}

impl Flavor {
    /// Like [`bounded`], in this flavor.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::Flavor::Mutex.bounded::<u8>(4);
    /// assert_eq!(tx.capacity(), Some(4));
    /// ```
    pub fn bounded<T>(self, capacity: usize) -> (Sender<T>, Receiver<T>) {
        self.channel(Capacity::Bounded(capacity))
    }

    /// Like [`unbounded`], in this flavor.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::Flavor::Mutex.unbounded::<u8>();
    /// assert_eq!(tx.capacity(), None);
    /// ```
    pub fn unbounded<T>(self) -> (Sender<T>, Receiver<T>) {
        self.channel(Capacity::Unbounded)
    }

    fn channel<T>(self, capacity: Capacity) -> (Sender<T>, Receiver<T>) {
        let channel = Channel::new(self, capacity);
        (Sender::counted(channel.clone()), Receiver::counted(channel))
    }
}
