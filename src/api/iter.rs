//! Iterating without waiting.

use super::receiver::Receiver;

impl<T> Receiver<T> {
    /// Iterates over [`try_recv`](Self::try_recv) until no message is ready.
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// (1..=3).for_each(|n| tx.try_send(n).unwrap());
    /// assert_eq!(rx.try_iter().sum::<i32>(), 6);
    /// ```
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }
}

/// The iterator of [`Receiver::try_iter`]. It may yield again after `None`.
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// let mut ready = rx.try_iter();
/// assert_eq!(ready.next(), None);
/// tx.try_send(1).unwrap();
/// assert_eq!(ready.next(), Some(1));
/// ```
#[derive(Debug)]
pub struct TryIter<'a, T>(&'a Receiver<T>);

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.try_recv().ok()
    }
}
