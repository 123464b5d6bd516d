//! A receiver's iterators.

#[cfg(feature = "std")]
use core::iter::FusedIterator;

use super::ends::impl_opaque_debug;
use crate::channel::typed::Channel;
use crate::channel::untyped::Refusal;
#[cfg(feature = "std")]
use crate::{
    api::blocking,
    channel::handle::{Handle, Receiving},
    runtime::parker::Deadline,
};

/// The iterator of [`Receiver::try_iter`](crate::Receiver::try_iter). It may yield again after `None`.
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// let mut ready = rx.try_iter();
/// assert_eq!(ready.next(), None);
/// tx.try_send(1).unwrap();
/// assert_eq!(ready.next(), Some(1));
/// ```
pub struct TryIter<'a, T>(pub(super) &'a Channel<T>);

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.try_recv(Refusal::Exact).ok()
    }
}

impl_opaque_debug!(TryIter<'_, T>);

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
#[cfg(feature = "std")]
pub struct Iter<'a, T>(pub(super) &'a Channel<T>);

/// Like [`Iter`], but owns its receiver.
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// tx.try_send(1).unwrap();
/// drop(tx);
/// assert_eq!(Vec::from_iter(rx), [1]);
/// ```
#[cfg(feature = "std")]
pub struct IntoIter<T>(pub(super) Handle<T, Receiving>);

#[cfg(feature = "std")]
impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        blocking::recv(self.0, Deadline::Never).ok()
    }
}

#[cfg(feature = "std")]
impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        Iter(&self.0).next()
    }
}

#[cfg(feature = "std")]
impl<T> FusedIterator for Iter<'_, T> {}
#[cfg(feature = "std")]
impl<T> FusedIterator for IntoIter<T> {}

#[cfg(feature = "std")]
impl_opaque_debug!(Iter<'_, T>, IntoIter<T>);
