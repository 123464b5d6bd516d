//! What a select asks of its cases, and the case that joins two others.

use core::pin::Pin;
use core::task::Context;

use pin_project_lite::pin_project;

use crate::api::ends::impl_opaque_debug;
use crate::channel::RawChannel;
use crate::raw::{Request, Side, SlotRef, WaiterRef};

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
pub trait Cases: Sized {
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
    fn width(&self, _: Private) -> usize {
        1
    }

    /// What the case waits on. A send takes its message out of the caller's slot.
    #[doc(hidden)]
    fn source(self: Pin<&mut Self>, case: Case) -> Described<'_>;

    /// The output of a channel case that has happened, or of a future if it is ready when polled.
    #[doc(hidden)]
    fn output(self: Pin<&mut Self>, case: Case, cx: &mut Context<'_>) -> Option<Self::Output>;

    /// Puts messages that were not sent back in the callers' slots. No case is parked.
    #[doc(hidden)]
    fn restore(self: Pin<&mut Self>, _: Private) {}
}

/// Keeps a method of the public trait to this crate.
#[derive(Clone, Copy, Debug)]
pub struct Private(pub(super) ());

/// A case's number within its cases. It cannot be made or named outside the crate, which
/// also seals [`Cases`].
#[derive(Clone, Copy, Debug)]
pub struct Case(pub(super) usize);

#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct Described<'a>(pub(super) Source<'a>);

/// What a case waits on.
pub(super) enum Source<'a> {
    Disabled,
    Future,
    Channel(ChannelCase<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct ChannelCase<'a> {
    pub(super) channel: &'a RawChannel,
    pub(super) side: Side,
    pub(super) waiter: WaiterRef<'a>,
    pub(super) slot: SlotRef<'a>,
}

impl<'a> ChannelCase<'a> {
    pub(super) fn request(self) -> Request<'a> {
        Request::transfer(self.side, self.slot)
    }
}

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

pin_project! {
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
        #[pin]
        left: L,
        #[pin]
        right: R,
        // The width of `left`.
        split: usize,
    }
}

impl_opaque_debug!(Or<L, R>);

impl<L: Cases, R: Cases> Cases for Or<L, R> {
    type Output = Either<L::Output, R::Output>;

    fn width(&self, private: Private) -> usize {
        self.split + self.right.width(private)
    }

    fn source(self: Pin<&mut Self>, case: Case) -> Described<'_> {
        let this = self.project();
        match case.0.checked_sub(*this.split) {
            None => this.left.source(case),
            Some(index) => this.right.source(Case(index)),
        }
    }

    fn output(self: Pin<&mut Self>, case: Case, cx: &mut Context<'_>) -> Option<Self::Output> {
        let this = self.project();
        match case.0.checked_sub(*this.split) {
            None => this.left.output(case, cx).map(Either::Left),
            Some(index) => this.right.output(Case(index), cx).map(Either::Right),
        }
    }

    fn restore(mut self: Pin<&mut Self>, private: Private) {
        self.as_mut().project().left.restore(private);
        self.project().right.restore(private);
    }
}

impl<C: Cases> Cases for Option<C> {
    type Output = C::Output;

    fn width(&self, private: Private) -> usize {
        self.as_ref().map_or(0, |cases| cases.width(private))
    }

    fn source(self: Pin<&mut Self>, case: Case) -> Described<'_> {
        self.as_pin_mut().map_or(Described(Source::Disabled), |cases| cases.source(case))
    }

    fn output(self: Pin<&mut Self>, case: Case, cx: &mut Context<'_>) -> Option<C::Output> {
        self.as_pin_mut()?.output(case, cx)
    }

    fn restore(self: Pin<&mut Self>, private: Private) {
        if let Some(cases) = self.as_pin_mut() {
            cases.restore(private);
        }
    }
}
