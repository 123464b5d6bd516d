//! Receives as cases.

use super::cases::{Action, Cases, Private, Source, Step, opaque_case};
use super::combine::{Any, any};
use crate::api::Receiver;
use crate::channel::{Channel, Line, Place, Side};
use crate::error::{RecvError, TryRecvError};
use crate::waiter::{Mailbox, Owner};

/// A case that receives a message, or hears that the channel has ended.
///
/// ```
/// use fairchan::select::{self, Select};
///
/// let (tx, rx) = fairchan::unbounded();
/// tx.try_send(1).unwrap();
/// assert_eq!(Select::new(select::recv(&rx)).try_now(), Some(Ok(1)));
/// ```
#[inline]
pub fn recv<T>(receiver: &Receiver<T>) -> RecvCase<'_, T> {
    RecvCase { channel: &receiver.channel, mailbox: Mailbox::new(None), place: Place::Vacant }
}

/// A [`recv`] case for each of `receivers`. The output says which one happened, by its index.
///
/// A channel that has ended is always ready, so take it out of the list when it says so.
///
/// ```
/// # futures::executor::block_on(async {
/// use fairchan::select::{self, Select};
///
/// let (senders, mut receivers): (Vec<_>, Vec<_>) = (0..3).map(|_| fairchan::unbounded()).unzip();
/// senders.into_iter().for_each(|tx| tx.try_send(10).unwrap());
/// let mut sum = 0;
/// while !receivers.is_empty() {
///     let (index, result) = Select::new(select::recv_any(&receivers)).await;
///     match result {
///         Ok(n) => sum += n,
///         Err(_) => drop(receivers.swap_remove(index)),
///     }
/// }
/// assert_eq!(sum, 30);
/// # });
/// ```
pub fn recv_any<'a, T>(
    receivers: impl IntoIterator<Item = &'a Receiver<T>>,
) -> Any<RecvCase<'a, T>> {
    any(receivers.into_iter().map(recv))
}

/// The case of [`recv`].
///
/// ```
/// let (_tx, rx) = fairchan::unbounded();
/// let _: fairchan::select::RecvCase<u8> = fairchan::select::recv(&rx);
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct RecvCase<'a, T> {
    channel: &'a Channel<T>,
    mailbox: Mailbox<T>,
    place: Place<T>,
}

opaque_case!(RecvCase<'a, T>);

fn unless_empty<T>(result: Result<T, TryRecvError>) -> Option<Result<T, RecvError>> {
    match result {
        Ok(message) => Some(Ok(message)),
        Err(TryRecvError::Closed) => Some(Err(RecvError)),
        Err(TryRecvError::Empty) => None,
    }
}

impl<T> Cases for RecvCase<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn width(&self, _: Private) -> usize {
        1
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step(&mut self, _: usize, step: Step<'_, '_>) -> Option<Self::Output> {
        let Self { channel, mailbox, place } = self;
        // SAFETY: place and mailbox are pinned with `self`, and each step's conditions are those
        // of its call.
        unsafe {
            match step.0 {
                Action::Try(_) => return unless_empty(channel.try_recv()),
                Action::Describe(source) => {
                    *source = Some(Source::channel(channel.lockable(), Side::Receive))
                }
                Action::TryHeld(wakeups) => return unless_empty(channel.recv_held(wakeups)),
                Action::Park(claim, index, wakeups) => {
                    channel.join_held(
                        place,
                        mailbox,
                        Line::Receive,
                        Owner::Select(claim.into(), index),
                        wakeups,
                    );
                }
                Action::Withdraw(wakeups) => _ = channel.withdraw(place, wakeups),
                Action::Accept(waker) => {
                    channel.accept(place, mailbox, waker);
                    return Some(mailbox.take().ok_or(RecvError));
                }
                Action::Reset(wakeups) => channel.abandon(place, mailbox, wakeups),
                Action::PollFuture(_) | Action::IsFinal(_) => {}
            }
        }
        None
    }
}
