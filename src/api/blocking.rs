//! Sends and receives for threads, which stand in the same lines as tasks.
//!
//! One that need not wait touches neither the clock nor any state of its thread.

use core::pin::pin;

use crate::channel::operation::Operation;
use crate::channel::typed::Channel;
use crate::channel::untyped::Refusal;
use crate::error::{RecvTimeoutError, SendTimeoutError, TryRecvError, TrySendError};
use crate::raw::terms::Side;
use crate::runtime::parker::Deadline;

#[inline]
pub(super) fn send<T>(
    channel: &Channel<T>,
    message: T,
    deadline: Deadline,
) -> Result<(), SendTimeoutError<T>> {
    match channel.try_send(message, Refusal::Guessed) {
        Ok(()) => Ok(()),
        Err(TrySendError::Closed(message)) => Err(SendTimeoutError::Closed(message)),
        Err(TrySendError::Full(message)) => wait_to_send(channel, message, deadline),
    }
}

#[cold]
fn wait_to_send<T>(
    channel: &Channel<T>,
    message: T,
    deadline: Deadline,
) -> Result<(), SendTimeoutError<T>> {
    let (mut operation, deadline) = (pin!(Operation::sending(channel, message)), deadline.fix());
    let spins = operation.as_mut().spin(Side::Send, deadline);
    match operation.as_mut().block(deadline, spins, Operation::poll_send) {
        Some(status) => operation.unsent(status, SendTimeoutError::Closed),
        None => operation.time_out_send(),
    }
}

#[inline]
pub(super) fn recv<T>(channel: &Channel<T>, deadline: Deadline) -> Result<T, RecvTimeoutError> {
    match channel.try_recv(Refusal::Guessed) {
        Ok(message) => Ok(message),
        Err(TryRecvError::Closed) => Err(RecvTimeoutError::Closed),
        Err(TryRecvError::Empty) => wait_to_recv(channel, deadline),
    }
}

#[cold]
fn wait_to_recv<T>(channel: &Channel<T>, deadline: Deadline) -> Result<T, RecvTimeoutError> {
    let (mut operation, deadline) = (pin!(Operation::new(channel)), deadline.fix());
    let spins = operation.as_mut().spin(Side::Recv, deadline);
    match operation.as_mut().block(deadline, spins, Operation::poll_recv) {
        Some(message) => message.ok_or(RecvTimeoutError::Closed),
        None => operation.time_out_recv(),
    }
}
