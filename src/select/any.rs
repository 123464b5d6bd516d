//! Any number of cases of one type.

use alloc::boxed::Box;
use core::pin::Pin;
use core::task::Context;

use super::cases::{Cases, Described, Private, opaque_case};
use crate::channel::select::Source;

/// Joins any number of cases of one type. The output says which of them happened, by its index.
///
/// ```
/// use fairchan::select::{self, Select};
///
/// let (senders, _receivers): (Vec<_>, Vec<_>) = [0, 1].map(fairchan::bounded).into_iter().unzip();
/// let mut slots = [Some("for the first"), Some("for the second")];
/// let sends = senders.iter().zip(&mut slots).map(|(tx, slot)| select::send(tx, slot));
/// assert_eq!(Select::new(select::any(sends)).try_now(), Some((1, Ok(()))));
/// assert_eq!(slots, [Some("for the first"), None]);
/// ```
pub fn any<C: Cases>(cases: impl IntoIterator<Item = C>) -> Any<C> {
    let measured = |cases: C| Element { width: cases.width(Private(())), cases };
    let elements: Box<[_]> = cases.into_iter().map(measured).collect();
    let stride = elements.iter().map(|element| element.width).max().unwrap_or(0);
    Any { width: elements.len() * stride, stride, elements }
}

/// The cases of [`any`] and [`recv_any`](super::recv_any).
///
/// ```
/// use fairchan::select::{self, Any, Select};
///
/// let cases: Any<_> = select::any([select::wait(async { "only" })]);
/// assert_eq!(Select::new(cases).try_now(), Some((0, "only")));
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct Any<C> {
    elements: Box<[Element<C>]>,
    /// Case numbers for each element: the width of the widest.
    stride: usize,
    width: usize,
}

struct Element<C> {
    cases: C,
    width: usize,
}

opaque_case!(Any<C>);

impl<C> Any<C> {
    /// The cases of an element, and their width.
    #[inline]
    fn element(&mut self, element: usize) -> (Pin<&mut C>, usize) {
        let Element { cases, width } = &mut self.elements[element];
        // SAFETY: the elements never leave their box.
        (unsafe { Pin::new_unchecked(cases) }, *width)
    }

    /// The element that has a case number, and the number within it.
    #[inline]
    fn locate(&self, index: usize) -> (usize, usize) {
        if self.stride == 1 { (index, 0) } else { (index / self.stride, index % self.stride) }
    }
}

impl<C: Cases> Cases for Any<C> {
    type Output = (usize, C::Output);

    #[inline]
    fn width(&self, _: Private) -> usize {
        self.width
    }

    #[inline]
    fn source(self: Pin<&mut Self>, index: usize, private: Private) -> Described<'_> {
        let (element, index) = self.locate(index);
        match self.get_mut().element(element) {
            (cases, width) if index < width => cases.source(index, private),
            _ => Described(Source::Disabled),
        }
    }

    #[inline]
    fn output(
        self: Pin<&mut Self>,
        index: usize,
        cx: &mut Context<'_>,
        private: Private,
    ) -> Option<Self::Output> {
        let (element, index) = self.locate(index);
        Some((element, self.get_mut().element(element).0.output(index, cx, private)?))
    }

    #[inline]
    fn restore(mut self: Pin<&mut Self>, private: Private) {
        for element in 0..self.width.checked_div(self.stride).unwrap_or(0) {
            self.element(element).0.restore(private);
        }
    }
}
