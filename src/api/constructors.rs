//! Making channels.

use super::receiver::Receiver;
use super::sender::Sender;
use crate::channel;
use crate::engine::Constructor;
use crate::flavor::Flavor;
use crate::flavors::{mutex, ring, segmented};
use crate::raw::Capacity;

/// Makes a channel that buffers up to `capacity` messages, in the flavor that measures best.
///
/// With a capacity of 0 it is a rendezvous: a send finishes only when a receive takes its message.
/// Any capacity works: a new channel takes under 1 KiB, and grows with use.
///
/// ```
/// let (tx, rx) = fairchan::bounded(1);
/// tx.try_send("first").unwrap();
/// assert!(tx.try_send("second").unwrap_err().is_full());
/// assert_eq!(rx.try_recv(), Ok("first"));
/// ```
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    // Neither default names `Segmented`, so a program that uses no other does not link it.
    let constructor = if capacity < 2 { mutex::CHANNEL } else { ring::GROWING_CHANNEL };
    open(constructor, Capacity::Bounded(capacity))
}

/// Makes a channel that is never full, in the flavor that measures best.
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// (0..1000).for_each(|n| tx.try_send(n).unwrap());
/// assert_eq!(rx.len(), 1000);
/// ```
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    open(ring::GROWING_CHANNEL, Capacity::Unbounded)
}

impl Flavor {
    /// Like [`bounded`], in this flavor.
    ///
    /// `Ring` allocates its whole buffer now, if that fits in 1 MiB, so that its sends and receives
    /// never have to. That covers one message at a time that a dropped receive or peek gives back,
    /// unless messages are over 1 KiB and one more would not fit. A second given-back message
    /// allocates, and so can a `force_send` that finds one.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::Flavor::Mutex.bounded::<u8>(4);
    /// assert_eq!(tx.capacity(), Some(4));
    /// ```
    pub fn bounded<T>(self, capacity: usize) -> (Sender<T>, Receiver<T>) {
        open(self.constructor(), Capacity::Bounded(capacity))
    }

    /// Like [`unbounded`], in this flavor.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::Flavor::Mutex.unbounded::<u8>();
    /// assert_eq!(tx.capacity(), None);
    /// ```
    pub fn unbounded<T>(self) -> (Sender<T>, Receiver<T>) {
        open(self.constructor(), Capacity::Unbounded)
    }

    fn constructor(self) -> Constructor {
        match self {
            Self::Mutex => mutex::CHANNEL,
            Self::Ring => ring::CHANNEL,
            Self::Segmented => segmented::CHANNEL,
        }
    }
}

fn open<T>(constructor: Constructor, capacity: Capacity) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = channel::open(constructor, capacity);
    (Sender::new(sender), Receiver::new(receiver))
}
