//! Moving many messages in one call.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::{Poll, Waker, ready};

use super::receiver::Receiver;
use super::sender::Sender;
use crate::channel::{Channel, Wait};
use crate::error::{RecvError, SendError};
use crate::runtime::budget;

impl<T> Receiver<T> {
    /// Waits for one message, then takes what else is ready, up to `limit` in all. Appends them to
    /// `buffer` and returns their number. A limit of 0 gives `Ok(0)` at once.
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv).
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing and leaves `buffer` as it was.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = fairchan::unbounded();
    /// (1..=3).for_each(|n| tx.try_send(n).unwrap());
    /// let mut batch = Vec::new();
    /// assert_eq!(rx.recv_many(&mut batch, 2).await, Ok(2));
    /// assert_eq!(batch, [1, 2]);
    /// # });
    /// ```
    pub async fn recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, RecvError> {
        let before = buffer.len();
        if limit > 0 {
            buffer.push(self.recv().await?);
        }
        if limit > 1 {
            self.channel.recv_ready(buffer, before.saturating_add(limit));
        }
        Ok(buffer.len() - before)
    }
}

impl<T> Sender<T> {
    /// Sends all of `messages` from the front, waiting in line for each that finds no room. Other
    /// senders' messages may come between them.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed while any are left. Those are still in `messages`, in order.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing. Whatever is not admitted is in `messages`, in order.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// use futures::FutureExt;
    ///
    /// let (tx, rx) = fairchan::bounded(2);
    /// let mut messages = std::collections::VecDeque::from([1, 2, 3]);
    /// assert!(tx.send_many(&mut messages).now_or_never().is_none());
    /// assert_eq!((rx.len(), messages), (2, [3].into()));
    /// # });
    /// ```
    pub async fn send_many(&self, messages: &mut VecDeque<T>) -> Result<(), SendError<()>> {
        let wait = pin!(Wait::new(&self.channel, None));
        let mut batch = Batch { channel: &self.channel, wait, messages };
        poll_fn(|cx| budget::spend(cx, |cx| batch.poll(cx.waker()))).await
    }
}

/// The front message moves to `wait` while it is parked, and back if it is not admitted.
struct Batch<'w, 'c, T> {
    channel: &'c Channel<T>,
    wait: Pin<&'w mut Wait<T, &'c Channel<T>>>,
    messages: &'w mut VecDeque<T>,
}

impl<T> Batch<'_, '_, T> {
    fn poll(&mut self, waker: &Waker) -> Poll<Result<(), SendError<()>>> {
        loop {
            let sent = if self.wait.is_idle() {
                self.channel.send_ready(self.messages);
                let Some(message) = self.messages.pop_front() else {
                    return Poll::Ready(Ok(()));
                };
                self.wait.as_mut().start_send(message, waker)
            } else {
                self.wait.as_mut().poll_send(waker)
            };
            if let Err(message) = ready!(sent) {
                self.messages.push_front(message);
                return Poll::Ready(Err(SendError(())));
            }
        }
    }
}

impl<T> Drop for Batch<'_, '_, T> {
    fn drop(&mut self) {
        if let Some(message) = self.wait.as_mut().cancel_send() {
            self.messages.push_front(message);
        }
    }
}
