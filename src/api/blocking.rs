//! Calls for threads, which stand in the same lines as tasks.

use core::iter::FusedIterator;
use core::pin::pin;
use core::task::{Poll, Waker};
use core::time::Duration;

use super::deadline::time_out;
use super::receiver::Receiver;
use super::sender::Sender;
use crate::channel::Wait;
use crate::error::{RecvError, RecvTimeoutError, SendError, SendTimeoutError};
use crate::runtime::parker::{block, block_for};

impl<T> Sender<T> {
    /// Like [`send`](Self::send), but blocks the thread. Do not call it in async code.
    ///
    /// # Errors
    ///
    /// Returns the message if the channel is closed before it is admitted.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(0);
    /// std::thread::spawn(move || tx.send_blocking(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// ```
    #[inline]
    pub fn send_blocking(&self, msg: T) -> Result<(), SendError<T>> {
        self.channel.send_quickly(msg).or_else(|msg| {
            let mut wait = pin!(Wait::new(&self.channel, Some(msg)));
            block(|waker| wait.as_mut().poll_send(waker)).map_err(SendError)
        })
    }

    /// Like [`send_blocking`](Self::send_blocking), for at most `timeout`, which may be any duration.
    ///
    /// # Errors
    ///
    /// Returns the message if, and only if, it was not admitted.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::bounded(0);
    /// let result = tx.send_blocking_timeout(1, std::time::Duration::from_millis(1));
    /// assert_eq!(result, Err(fairchan::SendTimeoutError::Timeout(1)));
    /// ```
    pub fn send_blocking_timeout(
        &self,
        msg: T,
        timeout: Duration,
    ) -> Result<(), SendTimeoutError<T>> {
        self.channel.send_quickly(msg).or_else(|msg| {
            let mut wait = pin!(Wait::new(&self.channel, Some(msg)));
            match block_for(Some(timeout), |waker| wait.as_mut().poll_send(waker)) {
                Some(result) => result.map_err(SendTimeoutError::Closed),
                None => time_out(wait),
            }
        })
    }
}

impl<T> Receiver<T> {
    /// Like [`recv`](Self::recv), but blocks the thread. Do not call it in async code.
    ///
    /// # Errors
    ///
    /// Fails once the channel is closed, no message is left, and no other receive holds one.
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// std::thread::spawn(move || tx.try_send(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// assert!(rx.recv_blocking().is_err());
    /// ```
    #[inline]
    pub fn recv_blocking(&self) -> Result<T, RecvError> {
        let message = self.channel.recv_quickly().or_else(|| {
            let mut wait = pin!(Wait::new(&self.channel, None));
            block(|waker| wait.as_mut().poll_recv(waker))
        });
        message.ok_or(RecvError)
    }

    /// Like [`recv_blocking`](Self::recv_blocking), for at most `timeout`, which may be any duration.
    ///
    /// # Errors
    ///
    /// `Timeout` only if no message was handed to this call: one that comes as time runs out is returned.
    ///
    /// ```
    /// let (_tx, rx) = fairchan::unbounded::<u8>();
    /// let result = rx.recv_blocking_timeout(std::time::Duration::from_millis(1));
    /// assert_eq!(result, Err(fairchan::RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_blocking_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        if let Some(message) = self.channel.recv_quickly() {
            return Ok(message);
        }
        let mut wait = pin!(Wait::new(&self.channel, None));
        let received = match block_for(Some(timeout), |waker| wait.as_mut().poll_recv(waker)) {
            Some(received) => Poll::Ready(received),
            None if wait.as_mut().withdraw() => Poll::Pending,
            None => wait.poll_recv(Waker::noop()),
        };
        match received {
            Poll::Ready(message) => message.ok_or(RecvTimeoutError::Closed),
            Poll::Pending => Err(RecvTimeoutError::Timeout),
        }
    }

    /// Iterates over [`recv_blocking`](Self::recv_blocking) until the channel ends.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(1);
    /// std::thread::spawn(move || (1..=3).try_for_each(|n| tx.send_blocking(n)));
    /// assert_eq!(rx.iter().sum::<i32>(), 6);
    /// ```
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self)
    }
}

/// The iterator of [`Receiver::iter`].
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// tx.try_send(1).unwrap();
/// drop(tx);
/// for message in &rx {
///     assert_eq!(message, 1);
/// }
/// ```
#[derive(Debug)]
pub struct Iter<'a, T>(&'a Receiver<T>);

/// Like [`Iter`], but owns its receiver.
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// tx.try_send(1).unwrap();
/// drop(tx);
/// assert_eq!(Vec::from_iter(rx), [1]);
/// ```
#[derive(Debug)]
pub struct IntoIter<T>(Receiver<T>);

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.recv_blocking().ok()
    }
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.iter().next()
    }
}

impl<T> FusedIterator for Iter<'_, T> {}
impl<T> FusedIterator for IntoIter<T> {}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}
