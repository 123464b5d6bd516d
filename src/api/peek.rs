//! Receiving a message that goes back unless it is kept.

use core::fmt;
use core::future::poll_fn;
use core::ops::Deref;
use core::pin::pin;
use core::task::{Poll, ready};

use crate::channel::{Channel, Operation, RareCall};
use crate::error::{RecvError, TryRecvError};
use crate::raw::{Slot, Status, Ticket};

/// A message from [`Receiver::peek`](crate::Receiver::peek). Dropping the guard gives it back, to
/// the next parked receive or else to the front of the channel.
///
/// Until then no other receiver gets the message, or hears that the channel has ended. It takes
/// none of the buffer's room. Forgetting the guard leaks the message, and holds off that end for good.
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// tx.try_send("job").unwrap();
/// let job = rx.try_peek().unwrap();
/// assert_eq!(*job, "job");
/// drop(job);
/// assert_eq!(rx.try_recv(), Ok("job"));
/// ```
#[must_use = "dropping the guard gives its message back"]
pub struct Peeked<'a, T> {
    channel: &'a Channel<T>,
    /// With its place among the messages. The channel counts it as held.
    message: Option<(T, Ticket)>,
}

const HAS_MESSAGE: &str = "a guard has its message until it is used";

impl<'a, T> Peeked<'a, T> {
    /// Keeps the message, as if it had been received.
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// tx.try_send("job").unwrap();
    /// assert_eq!(rx.try_peek().unwrap().into_inner(), "job");
    /// assert!(rx.is_empty());
    /// ```
    pub fn into_inner(mut self) -> T {
        let (message, _) = self.message.take().expect(HAS_MESSAGE);
        self.channel.settle_hand_over();
        message
    }

    /// Makes an empty guard take over the message that the channel now counts as held.
    fn hold(&mut self) -> impl FnMut(&Slot<T>, Ticket) {
        |slot, age| self.message = slot.take().map(|message| (message, age))
    }

    pub(super) fn now(channel: &'a Channel<T>) -> Result<Self, TryRecvError> {
        let mut guard = Self { channel, message: None };
        match pin!(Operation::new(channel)).attempt(RareCall::Peek, None, guard.hold()) {
            Status::Done => Ok(guard),
            Status::Pending => Err(TryRecvError::Empty),
            Status::Failed => Err(TryRecvError::Closed),
        }
    }

    pub(super) async fn wait(channel: &'a Channel<T>) -> Result<Self, RecvError> {
        let mut waiting = pin!(Operation::new(channel));
        // The guard is made within a poll, so that the future has room for only one message.
        poll_fn(|cx| {
            let mut guard = Self { channel, message: None };
            let status = ready!(waiting.as_mut().poll_for(RareCall::Peek, cx, guard.hold()));
            Poll::Ready(status.with(guard).or(Err(RecvError)))
        })
        .await
    }

    #[cfg(feature = "std")]
    pub(super) fn block(channel: &'a Channel<T>) -> Result<Self, RecvError> {
        let mut guard = Self { channel, message: None };
        let status = pin!(Operation::new(channel)).block_for(RareCall::Peek, guard.hold());
        status.with(guard).or(Err(RecvError))
    }
}

impl<T> Deref for Peeked<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.message.as_ref().expect(HAS_MESSAGE).0
    }
}

impl<T> Drop for Peeked<'_, T> {
    fn drop(&mut self) {
        if let Some((message, age)) = self.message.take() {
            self.channel.give_back(message, age);
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Peeked<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Peeked").field(&**self).finish()
    }
}
