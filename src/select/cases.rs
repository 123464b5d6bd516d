//! What a select asks of its cases, and the case that joins two others.

use core::pin::Pin;
use core::task::Context;

use crate::channel::select::Source;

/// One or more cases of a [`Select`](super::Select). Implemented only by this module's types, and
/// by `Option` of them, where `None` is a disabled case.
///
/// ```
/// use fairchan::select::{self, Cases, Select};
///
/// fn if_wanted<C: Cases>(case: C, wanted: bool) -> Option<C::Output> {
///     Select::new(wanted.then_some(case)).try_now()
/// }
///
/// assert_eq!(if_wanted(select::wait(async { 1 }), false), None);
/// ```
pub trait Cases: Sealed + Sized {
    /// The result of the case that happens.
    type Output;

    /// Joins two sets of cases. In a biased select, `self` comes first.
    ///
    /// `Option` has an `or` of its own, so write `Cases::or(option, other)` when `self` is one.
    ///
    /// ```
    /// use fairchan::select::{self, Cases, Either, Select};
    ///
    /// let cases = select::wait(async { 1 }).or(select::wait(async { "two" }));
    /// assert_eq!(Select::new(cases).biased().try_now(), Some(Either::Left(1)));
    /// ```
    fn or<C: Cases>(self, other: C) -> Or<Self, C> {
        Or { split: self.width(Private(())), left: self, right: other }
    }

    /// How many case numbers this takes up. Asked only before it is pinned, since a shared
    /// reference over a future that is running would break that future's borrows of itself.
    #[doc(hidden)]
    fn width(&self, _: Private) -> usize;

    /// What the case with number `index` waits on. A send takes its message out of the caller's slot.
    #[doc(hidden)]
    fn source(self: Pin<&mut Self>, index: usize, _: Private) -> Described<'_>;

    /// The output of a channel case that has happened, or of a future if it is ready when polled.
    #[doc(hidden)]
    fn output(
        self: Pin<&mut Self>,
        index: usize,
        cx: &mut Context<'_>,
        _: Private,
    ) -> Option<Self::Output>;

    /// Puts messages that were not sent back in the callers' slots. No case is parked.
    #[doc(hidden)]
    #[inline]
    fn restore(self: Pin<&mut Self>, _: Private) {}
}

pub trait Sealed {}

/// Keeps a method of the public trait to this crate.
#[derive(Clone, Copy, Debug)]
pub struct Private(pub(super) ());

#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct Described<'a>(pub(super) Source<'a>);

/// Implements `Sealed`, and a `Debug` that shows the name alone.
macro_rules! opaque_case {
    ($name:ident<$($lifetime:lifetime,)? $($param:ident),+>) => {
        impl<$($lifetime,)? $($param),+> super::cases::Sealed for $name<$($lifetime,)? $($param),+> {}

        impl<$($lifetime,)? $($param),+> core::fmt::Debug for $name<$($lifetime,)? $($param),+> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}
pub(super) use opaque_case;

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
pub struct Or<L, R> {
    left: L,
    right: R,
    /// The width of `left`.
    split: usize,
}

opaque_case!(Or<L, R>);

impl<L, R> Or<L, R> {
    #[inline]
    fn project(self: Pin<&mut Self>) -> (Pin<&mut L>, Pin<&mut R>, usize) {
        // SAFETY: both sides are pinned with `self`, which has no destructor and never moves them.
        unsafe {
            let Self { left, right, split } = self.get_unchecked_mut();
            (Pin::new_unchecked(left), Pin::new_unchecked(right), *split)
        }
    }
}

impl<L: Cases, R: Cases> Cases for Or<L, R> {
    type Output = Either<L::Output, R::Output>;

    #[inline]
    fn width(&self, private: Private) -> usize {
        self.split + self.right.width(private)
    }

    #[inline]
    fn source(self: Pin<&mut Self>, index: usize, private: Private) -> Described<'_> {
        let (left, right, split) = self.project();
        match index.checked_sub(split) {
            None => left.source(index, private),
            Some(index) => right.source(index, private),
        }
    }

    #[inline]
    fn output(
        self: Pin<&mut Self>,
        index: usize,
        cx: &mut Context<'_>,
        private: Private,
    ) -> Option<Self::Output> {
        let (left, right, split) = self.project();
        match index.checked_sub(split) {
            None => left.output(index, cx, private).map(Either::Left),
            Some(index) => right.output(index, cx, private).map(Either::Right),
        }
    }

    #[inline]
    fn restore(self: Pin<&mut Self>, private: Private) {
        let (left, right, _) = self.project();
        left.restore(private);
        right.restore(private);
    }
}

impl<C: Cases> Sealed for Option<C> {}

impl<C: Cases> Cases for Option<C> {
    type Output = C::Output;

    #[inline]
    fn width(&self, private: Private) -> usize {
        self.as_ref().map_or(0, |cases| cases.width(private))
    }

    #[inline]
    fn source(self: Pin<&mut Self>, index: usize, private: Private) -> Described<'_> {
        self.as_pin_mut().map_or(Described(Source::Disabled), |cases| cases.source(index, private))
    }

    #[inline]
    fn output(
        self: Pin<&mut Self>,
        index: usize,
        cx: &mut Context<'_>,
        private: Private,
    ) -> Option<C::Output> {
        self.as_pin_mut()?.output(index, cx, private)
    }

    #[inline]
    fn restore(self: Pin<&mut Self>, private: Private) {
        if let Some(cases) = self.as_pin_mut() {
            cases.restore(private);
        }
    }
}
