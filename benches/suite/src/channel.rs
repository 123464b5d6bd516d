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
    fn send(&self, message: T) -> impl Future<Output: Outcome<()>> + Send;
}

/// A receiving end.
pub trait Rx<T>: Sized + Send + 'static {
    fn recv(&mut self) -> impl Future<Output: Outcome<T>> + Send;

    /// A second receiver, if the channel allows one.
    fn share(&self) -> Option<Self> {
        None
    }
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
