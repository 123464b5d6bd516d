//! Receives as cases.

use core::pin::Pin;
use core::task::Context;

use super::any::{Any, any};
use super::cases::{Cases, Described, Private, opaque_case};
use crate::api::receiver::Receiver;
use crate::channel::select::{CaseSlot, Target};
use crate::error::RecvError;
use crate::raw::terms::Side;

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
    RecvCase { target: Target::new(&receiver.channel), slot: CaseSlot::empty() }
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
    target: Target<'a, T>,
    slot: CaseSlot<T>,
}

opaque_case!(RecvCase<'a, T>);

impl<T> Cases for RecvCase<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn width(&self, _: Private) -> usize {
        1
    }

    #[inline]
    fn source(self: Pin<&mut Self>, _: usize, _: Private) -> Described<'_> {
        let this = self.into_ref().get_ref();
        // SAFETY: both are pinned in a `Select`, which is the only caller.
        Described(unsafe { this.target.source(Side::Recv, &this.slot) })
    }

    #[inline]
    fn output(
        self: Pin<&mut Self>,
        _: usize,
        _: &mut Context<'_>,
        _: Private,
    ) -> Option<Self::Output> {
        Some(self.slot.take().ok_or(RecvError))
    }
}
