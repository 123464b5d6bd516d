//! Any number of cases of one type.
//!
//! The elements are in a boxed slice and never move, which pins them. An element may have several
//! cases, so each records the number of its first.

use alloc::boxed::Box;
use core::pin::Pin;
use core::task::Context;

use super::attempt::Turn;
use super::cases::{Case, Cases, Described, OutputArgs, Private};
use super::look::Look;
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
    let (mut width, mut is_one_each) = (0, true);
    let numbered = |cases: C| {
        let (first, own_width) = (width, cases.width(Private(())));
        (width, is_one_each) = (width + own_width, is_one_each && own_width == 1);
        Element { cases, first }
    };
    let elements = cases.into_iter().map(numbered).collect();
    Any { elements, width, is_one_each }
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
    width: usize,
    /// Whether each element is one case, so that a case's number is its element's index.
    is_one_each: bool,
}

struct Element<C> {
    cases: C,
    /// The number of its first case.
    first: usize,
}

impl_opaque_debug!(Any<C>);

impl<C> Any<C> {
    fn element(&mut self, index: usize) -> Pin<&mut C> {
        // SAFETY: the elements never leave their box.
        unsafe { Pin::new_unchecked(&mut self.elements[index].cases) }
    }

    /// The index of the element that has a case, and the case's number within that element.
    fn locate(&self, Case(number): Case) -> (usize, Case) {
        let index = match self.is_one_each {
            true => number,
            false => self.elements.partition_point(|element| element.first <= number) - 1,
        };
        (index, Case(number - self.elements[index].first))
    }
}

impl<C: Cases> Cases for Any<C> {
    type Output = (usize, C::Output);

    const FIXED_WIDTH: Option<usize> = None;

    fn width(&self, _: Private) -> usize {
        self.width
    }

    fn is_enabled(&self, private: Private) -> bool {
        self.elements.iter().any(|element| element.cases.is_enabled(private))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look(mut self: Pin<&mut Self>, look: &mut Look) {
        for index in 0..self.elements.len() {
            self.element(index).look(look);
        }
    }

    unsafe fn attempt(
        mut self: Pin<&mut Self>,
        case: Case,
        turn: &mut Turn,
        cx: &mut Context<'_>,
    ) -> Option<Self::Output> {
        let (index, case) = self.locate(case);
        // SAFETY: the caller says that no case of the select is parked, and that all are alive.
        Some((index, unsafe { self.element(index).attempt(case, turn, cx) }?))
    }

    unsafe fn source(self: Pin<&mut Self>, case: Case) -> Described<'_> {
        let (index, case) = self.locate(case);
        // SAFETY: the caller makes a waiter that it parks idle again before the cases are dropped.
        unsafe { self.get_mut().element(index).source(case) }
    }

    unsafe fn output(
        mut self: Pin<&mut Self>,
        case: Case,
        args: OutputArgs<'_, '_>,
    ) -> Option<Self::Output> {
        let (index, case) = self.locate(case);
        // SAFETY: the caller says that the case is a future, or that no channel can use its slot.
        Some((index, unsafe { self.element(index).output(case, args) }?))
    }

    unsafe fn restore(mut self: Pin<&mut Self>, private: Private) {
        for index in 0..self.elements.len() {
            // SAFETY: the caller says that no case of the select is parked.
            unsafe { self.element(index).restore(private) };
        }
    }
}
