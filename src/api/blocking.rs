//! Sends and receives for threads, which stand in the same lines as tasks.
//!
//! One that need not wait touches neither the clock nor any state of its thread.

use core::iter::FusedIterator;
use core::pin::pin;

use super::ends::impl_opaque_debug;
use crate::channel::{Certainty, Channel, Handle, Operation, Receiving};
use crate::error::{RecvTimeoutError, SendTimeoutError, TryRecvError, TrySendError};
use crate::raw::Side;
use crate::runtime::parker::Deadline;

type Sent<T> = Result<(), SendTimeoutError<T>>;

pub(super) fn send<T>(channel: &Channel<T>, message: T, deadline: Deadline) -> Sent<T> {
    match channel.try_send(message, Certainty::Guessed) {
        Ok(()) => Ok(()),
        Err(TrySendError::Closed(message)) => Err(SendTimeoutError::Closed(message)),
        Err(TrySendError::Full(message)) => wait_to_send(channel, message, deadline),
    }
}

#[cold]
fn wait_to_send<T>(channel: &Channel<T>, message: T, deadline: Deadline) -> Sent<T> {
    let mut operation = pin!(Operation::sending(channel, message));
    match operation.as_mut().block(Side::Send, deadline, Operation::poll_send) {
        Some(status) => operation.unsent(status, SendTimeoutError::Closed),
        None => operation.time_out_send(),
    }
}

pub(super) fn recv<T>(channel: &Channel<T>, deadline: Deadline) -> Result<T, RecvTimeoutError> {
    match channel.try_recv(Certainty::Guessed) {
        Ok(message) => Ok(message),
        Err(TryRecvError::Closed) => Err(RecvTimeoutError::Closed),
        Err(TryRecvError::Empty) => wait_to_recv(channel, deadline),
    }
}

#[cold]
fn wait_to_recv<T>(channel: &Channel<T>, deadline: Deadline) -> Result<T, RecvTimeoutError> {
    let mut operation = pin!(Operation::new(channel));
    match operation.as_mut().block(Side::Recv, deadline, Operation::poll_recv) {
        Some(message) => message.ok_or(RecvTimeoutError::Closed),
        None => operation.time_out_recv(),
    }
}

/// The iterator of [`Receiver::iter`](crate::Receiver::iter).
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// tx.try_send(1).unwrap();
/// drop(tx);
/// for message in &rx {
///     assert_eq!(message, 1);
/// }
/// ```
pub struct Iter<'a, T>(pub(super) &'a Channel<T>);

/// Like [`Iter`], but owns its receiver.
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// tx.try_send(1).unwrap();
/// drop(tx);
/// assert_eq!(Vec::from_iter(rx), [1]);
/// ```
pub struct IntoIter<T>(pub(super) Handle<T, Receiving>);

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        recv(self.0, Deadline::Never).ok()
    }
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        Iter(&self.0).next()
    }
}

impl<T> FusedIterator for Iter<'_, T> {}
impl<T> FusedIterator for IntoIter<T> {}

impl_opaque_debug!(Iter<'_, T>, IntoIter<T>);
