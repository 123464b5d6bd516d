//! Cases made of other cases.

use alloc::boxed::Box;

use super::cases::{Cases, Private, Sealed, Step, opaque_case};

/// Which side of an [`Or`] happened.
///
/// ```
/// use fairchan::select::{self, Cases, Either, Select};
///
/// let cases = select::wait(std::future::pending::<()>()).or(select::wait(async { 2 }));
/// assert_eq!(Select::new(cases).try_now(), Some(Either::Right(2)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Either<L, R> {
    /// A case of the side that `or` was called on.
    Left(L),
    /// A case of the side that was passed to `or`.
    Right(R),
}

/// The cases of [`Cases::or`].
///
/// ```
/// use fairchan::select::{self, Cases, Or, RecvCase};
///
/// let (_tx, rx) = fairchan::unbounded::<u8>();
/// let _: Or<RecvCase<u8>, RecvCase<u8>> = select::recv(&rx).or(select::recv(&rx));
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct Or<L, R>(pub(super) L, pub(super) R);

opaque_case!(Or<L, R>);

impl<L: Cases, R: Cases> Cases for Or<L, R> {
    type Output = Either<L::Output, R::Output>;

    #[inline]
    fn width(&self, _: Private) -> usize {
        self.0.width(Private(())) + self.1.width(Private(()))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step(&mut self, index: usize, step: Step<'_, '_>) -> Option<Self::Output> {
        // SAFETY: both sides are pinned with `self`.
        unsafe {
            match index.checked_sub(self.0.width(Private(()))) {
                None => self.0.step(index, step).map(Either::Left),
                Some(index) => self.1.step(index, step).map(Either::Right),
            }
        }
    }
}

impl<C: Cases> Sealed for Option<C> {}

impl<C: Cases> Cases for Option<C> {
    type Output = C::Output;

    #[inline]
    fn width(&self, _: Private) -> usize {
        self.as_ref().map_or(0, |cases| cases.width(Private(())))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step(&mut self, index: usize, step: Step<'_, '_>) -> Option<C::Output> {
        // SAFETY: the content is pinned with `self`.
        unsafe { self.as_mut()?.step(index, step) }
    }
}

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
    let cases: Box<[C]> = cases.into_iter().collect();
    let stride = cases.iter().map(|cases| cases.width(Private(()))).max().unwrap_or(0);
    Any { cases, stride }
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
    cases: Box<[C]>,
    /// Case numbers for each element: the width of the widest.
    stride: usize,
}

opaque_case!(Any<C>);

impl<C: Cases> Cases for Any<C> {
    type Output = (usize, C::Output);

    #[inline]
    fn width(&self, _: Private) -> usize {
        self.cases.len() * self.stride
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step(&mut self, index: usize, step: Step<'_, '_>) -> Option<Self::Output> {
        let (element, index) =
            if self.stride == 1 { (index, 0) } else { (index / self.stride, index % self.stride) };
        let cases = &mut self.cases[element];
        if index >= cases.width(Private(())) {
            return None;
        }
        // SAFETY: the elements never leave their box.
        unsafe { cases.step(index, step) }.map(|output| (element, output))
    }
}
