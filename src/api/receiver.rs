//! The receiving end.

use alloc::boxed::Box;
use core::pin::Pin;
use core::task::{Context, Poll};

use futures_core::{FusedStream, Stream};

use super::ends::impl_either_end;
use super::futures::RecvFuture;
use crate::channel::{Channel, Side, Wait};
use crate::error::TryRecvError;
use crate::runtime::budget;
use crate::sync::run_to_end;

/// The receiving end of a channel. Clone it for more receivers; each message goes to one of them.
///
/// Dropping the last closes the channel and drops the messages in it. It is also a [`Stream`];
/// see [`poll_recv`](Self::poll_recv).
///
/// ```
/// # futures::executor::block_on(async {
/// use futures::StreamExt;
///
/// let (tx, rx) = fairchan::unbounded();
/// (1..=3).for_each(|n| tx.try_send(n).unwrap());
/// drop(tx);
/// assert_eq!(rx.collect::<Vec<_>>().await, [1, 2, 3]);
/// # });
/// ```
pub struct Receiver<T> {
    pub(crate) channel: Channel<T>,
    /// Made when the stream first has to wait, and boxed so that the receiver stays `Unpin`.
    stream: Option<Pin<Box<Wait<T>>>>,
}

impl<T> Receiver<T> {
    /// Wraps a channel that counts this receiver already.
    pub(super) fn counted(channel: Channel<T>) -> Self {
        Self { channel, stream: None }
    }

    /// Receives a message, waiting in line while there is none.
    ///
    /// The receive takes its place at the first poll. Each message goes to the receive that has
    /// been parked longest, which holds it until it is polled or dropped.
    ///
    /// # Errors
    ///
    /// Fails once the channel is closed, no message is left, and no other receive holds one.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing. A message that it held goes to the next parked receive,
    /// or else back to the front of the channel.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = fairchan::unbounded();
    /// tx.send(1).await.unwrap();
    /// drop(tx);
    /// assert_eq!(rx.recv().await, Ok(1));
    /// assert!(rx.recv().await.is_err());
    /// # });
    /// ```
    #[inline]
    pub fn recv(&self) -> RecvFuture<'_, T> {
        RecvFuture::new(&self.channel)
    }

    /// Receives a message if that needs no waiting. It never takes one from a parked receive.
    ///
    /// # Errors
    ///
    /// `Empty` held at some instant during the call. A rendezvous is empty unless a send is parked.
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// assert_eq!(rx.try_recv(), Err(fairchan::TryRecvError::Empty));
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.channel.try_recv()
    }

    /// Polls for a message, as the [`Stream`] does. `None` means that the channel has ended.
    ///
    /// A stream is not told when its caller stops waiting, so it holds no place in line and no
    /// message. All waiting streams are woken to come and look, after parked receives are served.
    /// So `try_send` on a rendezvous does not see a stream, and a pool of workers should use
    /// [`recv`](Self::recv).
    ///
    /// # Cancel safety
    ///
    /// A caller may stop polling at any time. No message is stranded and no wake-up used up.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, mut rx) = fairchan::unbounded();
    /// tx.try_send(1).unwrap();
    /// assert_eq!(std::future::poll_fn(|cx| rx.poll_recv(cx)).await, Some(1));
    /// # });
    /// ```
    #[inline]
    pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
        budget::spend(cx, |cx| {
            let wait = match &mut self.stream {
                Some(wait) => wait,
                none => match self.channel.try_recv() {
                    Err(TryRecvError::Empty) => {
                        none.insert(Box::pin(Wait::new(self.channel.clone(), None)))
                    }
                    result => return Poll::Ready(result.ok()),
                },
            };
            wait.as_mut().poll_stream(cx.waker())
        })
    }
}

impl_either_end!(Receiver, "rx", Side::Receive);

impl<T> Stream for Receiver<T> {
    type Item = T;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        self.get_mut().poll_recv(cx)
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.channel.is_over()
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        if self.channel.handles(Side::Receive).remove() {
            // One step at a time, since each may run a waker or a destructor that panics.
            run_to_end(|| {
                self.stream.take().is_some() || self.channel.close() || self.try_recv().is_ok()
            });
        }
    }
}
