//! One face for every channel. An adapter returns the library's own future, so it adds no state
//! machine, box or dynamic call. A blocking call is a future that is made ready by blocking.

use crate::capacity::Capacity;

/// What every library can carry.
pub trait Payload: Send + Unpin + 'static {}

impl<T: Send + Unpin + 'static> Payload for T {}

/// A type of channel, for any message.
pub trait Channel: Copy + Payload {
    type Tx<T: Payload>: Tx<T>;
    type Rx<T: Payload>: Rx<T>;
    /// The same library's bounded channel.
    type Bounded: Channel;

    fn open<T: Payload>(self, capacity: Capacity) -> (Self::Tx<T>, Self::Rx<T>);

    fn bounded(self) -> Self::Bounded;
}

/// Code that is compiled once for each type of channel.
pub trait Visitor {
    type Output;

    fn visit(self, channel: impl Channel) -> Self::Output;
}

/// A sending end.
pub trait Tx<T>: Clone + Sync + Payload {
    /// Sends through a handle that other tasks use too.
    fn send_shared(&self, message: T) -> impl Future<Output: Outcome<()>> + Send;

    /// Sends through a task's own handle.
    #[inline(always)]
    fn send(&mut self, message: T) -> impl Future<Output: Outcome<()>> + Send {
        self.send_shared(message)
    }
}

/// A receiving end.
pub trait Rx<T>: Sized + Send + 'static {
    fn recv(&mut self) -> impl Future<Output: Outcome<T>> + Send;

    /// A second receiver, if the channel allows one.
    fn share(&self) -> Option<Self> {
        None
    }
}

/// A receiving end that can be asked without waiting.
pub trait TryRx: Rx<u64> {
    fn try_recv(&mut self) -> Option<u64>;
}

/// A receiving end that can take several messages in one call.
pub trait BatchRx: Send + 'static {
    /// Waits for a message, and appends what is ready. On a closed channel it appends nothing.
    fn recv_many<'a>(&'a mut self, batch: &'a mut Vec<u64>, limit: usize) -> impl Future + Send;
}

/// A sending end that can send several messages in one call.
pub trait BatchTx: Clone + Payload {
    type Batch: Default + Extend<u64> + Send;
    type Sent;

    /// Sends all of `batch`, and leaves it empty.
    fn send_many<'a>(
        &'a self,
        batch: &'a mut Self::Batch,
    ) -> impl Future<Output: Outcome<Self::Sent>> + Send;
}

/// A sending end that can wait for room before it has a message.
pub trait ReservingTx: Clone + Payload {
    type Permit<'a>: Send;

    fn reserve(&self) -> impl Future<Output: Outcome<Self::Permit<'_>>> + Send;

    fn send_with(permit: Self::Permit<'_>, message: u64);
}

/// A library's channel for one reply.
pub trait Oneshot: Payload {
    type Tx: Payload;
    type Rx: Future<Output: Outcome<u64>> + Send;

    fn open() -> (Self::Tx, Self::Rx);

    fn send(tx: Self::Tx, reply: u64);
}

/// What a send or receive gives: a value, or word that the channel is closed.
pub trait Outcome<T>: Send {
    fn unless_closed(self) -> Option<T>;
}

impl<T: Send, E: Send> Outcome<T> for Result<T, E> {
    #[inline(always)]
    fn unless_closed(self) -> Option<T> {
        self.ok()
    }
}

impl<T: Send> Outcome<T> for Option<T> {
    #[inline(always)]
    fn unless_closed(self) -> Option<T> {
        self
    }
}
