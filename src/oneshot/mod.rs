//! A channel for one message, such as the reply to a request.
//!
//! ```
//! use fairchan::oneshot;
//!
//! # futures::executor::block_on(async {
//! let (requests, inbox) = fairchan::bounded::<(u32, oneshot::Sender<u32>)>(16);
//! let server = async {
//!     while let Ok((number, reply)) = inbox.recv().await {
//!         // An error means that the client has stopped waiting.
//!         let _ = reply.send(number * 2);
//!     }
//! };
//! let client = async move {
//!     let (reply, answer) = oneshot::channel();
//!     requests.send((21, reply)).await.unwrap();
//!     assert_eq!(answer.await, Ok(42));
//! };
//! futures::join!(server, client);
//! # });
//! ```
//!
//! A oneshot is one small allocation and has no lock, so neither end ever waits for a thread that
//! is in the middle of a call. Its message is received, handed back to the sender, or dropped with
//! the receiver, exactly once.

mod ends;
mod signal;

use core::fmt;
use core::future::poll_fn;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
#[cfg(feature = "std")]
use core::time::Duration;

use futures_core::FusedFuture;

use self::ends::{RecvEnd, SendEnd};
#[cfg(feature = "std")]
use crate::error::RecvTimeoutError;
use crate::error::{RecvError, TryRecvError};
use crate::runtime::budget;
#[cfg(feature = "std")]
use crate::runtime::parker::{self, Deadline, Spin};

/// Makes a channel for one message.
///
/// ```
/// let (tx, mut rx) = fairchan::oneshot::channel();
/// tx.send("done").unwrap();
/// assert_eq!(rx.try_recv(), Ok("done"));
/// ```
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let (sending, receiving) = ends::open();
    (Sender { end: sending }, Receiver { end: Some(receiving) })
}

/// The sending end of a oneshot. Dropping it unused makes the receiver fail.
///
/// ```
/// let (tx, rx) = fairchan::oneshot::channel::<u8>();
/// drop(tx);
/// assert_eq!(futures::executor::block_on(rx), Err(fairchan::RecvError));
/// ```
pub struct Sender<T> {
    end: SendEnd<T>,
}

impl<T> Sender<T> {
    /// Sends the message, and never waits. It comes back as the error if the receiver has been
    /// closed or dropped.
    ///
    /// `Ok` does not say that the message will be read: the receiver may still be dropped with it.
    ///
    /// ```
    /// let (tx, rx) = fairchan::oneshot::channel();
    /// drop(rx);
    /// assert_eq!(tx.send(7), Err(7));
    /// ```
    pub fn send(self, message: T) -> Result<(), T> {
        self.end.send(message)
    }

    /// Whether the receiver has been closed or dropped, so that a send would fail.
    ///
    /// ```
    /// let (tx, mut rx) = fairchan::oneshot::channel::<u8>();
    /// assert!(!tx.is_closed());
    /// rx.close();
    /// assert!(tx.is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        self.end.is_closed()
    }

    /// Waits until the receiver is closed or dropped. Use it to stop work that nobody waits for.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has no effect on the channel.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (mut tx, rx) = fairchan::oneshot::channel::<u8>();
    /// futures::join!(tx.closed(), async { drop(rx) });
    /// # });
    /// ```
    pub async fn closed(&mut self) {
        let mut end = scopeguard::guard(&mut self.end, SendEnd::stop_waiting);
        poll_fn(move |cx| end.poll_closed(cx)).await;
    }
}

/// The receiving end of a oneshot, and the future of its message.
///
/// It fails with [`RecvError`] if the sender is dropped unused, or after [`close`](Self::close).
/// Once it has given its result it is [terminated](FusedFuture::is_terminated), and every further
/// poll or call fails in the same way. Dropping it drops a message that was not taken.
///
/// # Cancel safety
///
/// Await `&mut rx` under a timeout or in a select. If something else finishes first, the message
/// stays in the channel. The receiver keeps the waker of its last poll until it is closed or dropped.
///
/// ```
/// # futures::executor::block_on(async {
/// let (reply, mut answer) = fairchan::oneshot::channel();
/// let (_stop, stopped) = fairchan::bounded::<()>(0);
/// reply.send(42).unwrap();
/// fairchan::select! {
///     wait(&mut answer) -> answer => assert_eq!(answer, Ok(42)),
///     recv(stopped) -> _ => unreachable!(),
/// }
/// # });
/// ```
#[must_use = "futures do nothing unless they are awaited or polled"]
pub struct Receiver<T> {
    /// `None` once the result has been given.
    end: Option<RecvEnd<T>>,
}

impl<T> Receiver<T> {
    /// Takes the message if it has been sent, and never waits.
    ///
    /// ```
    /// use fairchan::TryRecvError;
    ///
    /// let (tx, mut rx) = fairchan::oneshot::channel();
    /// assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    /// tx.send(7).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(7));
    /// assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    /// ```
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        if self.end.as_ref().is_some_and(|end| !end.is_closed()) {
            return Err(TryRecvError::Empty);
        }
        self.finish().ok_or(TryRecvError::Closed)
    }

    /// Makes a later send fail. A message that was sent before can still be received.
    ///
    /// A close and then a [`try_recv`](Self::try_recv) give up exactly: either this end gets the
    /// message, or the sender keeps it.
    ///
    /// ```
    /// let (tx, mut rx) = fairchan::oneshot::channel();
    /// rx.close();
    /// assert_eq!(tx.send(7), Err(7));
    /// assert_eq!(rx.try_recv(), Err(fairchan::TryRecvError::Closed));
    /// ```
    pub fn close(&mut self) {
        if let Some(end) = &mut self.end {
            end.close();
        }
    }

    /// Blocks the thread until the message comes, or the sender is dropped.
    ///
    /// In async code it blocks the executor's thread too: await the receiver there.
    ///
    /// ```
    /// let (tx, rx) = fairchan::oneshot::channel();
    /// let worker = std::thread::spawn(move || tx.send(7));
    /// assert_eq!(rx.recv_blocking(), Ok(7));
    /// # worker.join().unwrap().unwrap();
    /// ```
    #[cfg(feature = "std")]
    pub fn recv_blocking(mut self) -> Result<T, RecvError> {
        self.block(Deadline::Never).map_err(|_| RecvError)
    }

    /// Like [`recv_blocking`](Self::recv_blocking), for at most `timeout`, which may be any duration.
    ///
    /// After `Timeout` the channel is still open, and the message can be received later.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let (tx, mut rx) = fairchan::oneshot::channel();
    /// let timeout = Duration::from_millis(1);
    /// assert_eq!(rx.recv_blocking_timeout(timeout), Err(fairchan::RecvTimeoutError::Timeout));
    /// tx.send(7).unwrap();
    /// assert_eq!(rx.recv_blocking_timeout(timeout), Ok(7));
    /// ```
    #[cfg(feature = "std")]
    pub fn recv_blocking_timeout(&mut self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.block(Deadline::After(timeout))
    }

    #[cfg(feature = "std")]
    fn block(&mut self, deadline: Deadline) -> Result<T, RecvTimeoutError> {
        if let Some(end) = self.end.as_mut().filter(|end| !end.is_closed()) {
            if !parker::block(deadline.fix(), Spin::InLine, &mut |waker| end.wait(waker).is_ready())
            {
                end.stop_waiting();
            }
        }
        self.try_recv().map_err(|error| match error {
            TryRecvError::Empty => RecvTimeoutError::Timeout,
            TryRecvError::Closed => RecvTimeoutError::Closed,
        })
    }

    /// Gives up this end of a closed oneshot, for the message if there is one.
    fn finish(&mut self) -> Option<T> {
        self.end.take()?.into_message()
    }
}

impl<T> Future for Receiver<T> {
    type Output = Result<T, RecvError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        match &mut self.end {
            Some(end) => ready!(end.poll_closed(cx)),
            // A loop on a finished receiver has to yield too.
            None if budget::pay_or_yield(cx, || true) => return Poll::Pending,
            None => {}
        }
        Poll::Ready(self.finish().ok_or(RecvError))
    }
}

impl<T> FusedFuture for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.end.is_none()
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sender").finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver").finish_non_exhaustive()
    }
}
