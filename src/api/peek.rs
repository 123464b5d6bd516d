//! Receiving a message that goes back unless it is kept.

use core::fmt;
use core::future::poll_fn;
use core::ops::Deref;
use core::pin::pin;

use crate::channel::held::Held;
use crate::channel::operation::Operation;
use crate::channel::typed::Channel;
use crate::channel::untyped::RawChannel;
use crate::error::{RecvError, TryRecvError};
use crate::raw::terms::Status;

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
pub struct Peeked<'a, T>(Held<'a, T>);

impl<'a, T> Peeked<'a, T> {
    /// Keeps the message, as if it had been received.
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// tx.try_send("job").unwrap();
    /// assert_eq!(rx.try_peek().unwrap().into_inner(), "job");
    /// assert!(rx.is_empty());
    /// ```
    pub fn into_inner(self) -> T {
        self.0.keep()
    }

    pub(super) fn now(channel: &'a Channel<T>) -> Result<Self, TryRecvError> {
        let mut held = Held::none(channel);
        match held.try_recv() {
            Status::Done => Ok(Self(held)),
            Status::Pending => Err(TryRecvError::Empty),
            Status::Failed => Err(TryRecvError::Closed),
        }
    }

    pub(super) async fn wait(channel: &'a Channel<T>) -> Result<Self, RecvError> {
        let (mut held, mut operation) = (Held::none(channel), pin!(Operation::new(channel)));
        let status = poll_fn(|cx| {
            operation.as_mut().budgeted(cx, RawChannel::can_recv, |operation, waker| {
                operation.poll_held(&mut held, waker)
            })
        })
        .await;
        if status == Status::Done { Ok(Self(held)) } else { Err(RecvError) }
    }

    #[cfg(feature = "std")]
    pub(super) fn block(channel: &'a Channel<T>) -> Result<Self, RecvError> {
        let mut held = Held::none(channel);
        let mut status = held.try_recv();
        if status == Status::Pending {
            status = pin!(Operation::new(channel))
                .block_in_line(|operation, waker| operation.poll_held(&mut held, waker));
        }
        if status == Status::Done { Ok(Self(held)) } else { Err(RecvError) }
    }
}

impl<T> Deref for Peeked<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.get()
    }
}

impl<T: fmt::Debug> fmt::Debug for Peeked<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Peeked").field(self.0.get()).finish()
    }
}
