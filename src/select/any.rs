//! Any number of cases of one type.

use alloc::boxed::Box;
use core::pin::Pin;
use core::task::Context;

use super::cases::{Case, Cases, Described, Private, Source};
use crate::api::ends::impl_opaque_debug;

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
    Any { len: elements.len(), elements, stride }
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
    /// Asking the slice, or iterating over it, would take a shared reference over running futures.
    len: usize,
    /// Case numbers for each element: the width of the widest.
    stride: usize,
}

struct Element<C> {
    cases: C,
    width: usize,
}

impl_opaque_debug!(Any<C>);

impl<C> Any<C> {
    /// The cases of the element that has `case`, that element's index, and the case within it.
    fn locate(&mut self, Case(number): Case) -> (Option<Pin<&mut C>>, usize, Case) {
        let (index, case) = match self.stride {
            1 => (number, 0),
            stride => (number / stride, number % stride),
        };
        let Element { cases, width } = &mut self.elements[index];
        // SAFETY: the elements never leave their box.
        ((case < *width).then(|| unsafe { Pin::new_unchecked(cases) }), index, Case(case))
    }
}

impl<C: Cases> Cases for Any<C> {
    type Output = (usize, C::Output);

    fn width(&self, _: Private) -> usize {
        self.len * self.stride
    }

    fn source(self: Pin<&mut Self>, case: Case) -> Described<'_> {
        let (cases, _, case) = self.get_mut().locate(case);
        cases.map_or(Described(Source::Disabled), |cases| cases.source(case))
    }

    fn output(self: Pin<&mut Self>, case: Case, cx: &mut Context<'_>) -> Option<Self::Output> {
        let (cases, index, case) = self.get_mut().locate(case);
        Some((index, cases?.output(case, cx)?))
    }

    fn restore(mut self: Pin<&mut Self>, private: Private) {
        for index in 0..self.len {
            // SAFETY: as in `locate`.
            unsafe { Pin::new_unchecked(&mut self.elements[index].cases) }.restore(private);
        }
    }
}
