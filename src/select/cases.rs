//! What a select asks of its cases, and the case that joins two others.
//!
//! A value of [`Cases`] is a tree whose leaves are numbered from zero, left to right. The hidden
//! methods take such a number and pass the call down to its leaf, so the driver can run any tree by
//! number alone.

use core::pin::Pin;
use core::task::Context;

use pin_project_lite::pin_project;

use super::attempt::Turn;
use super::look::Look;
use super::watch::Watch;
use crate::api::ends::impl_opaque_debug;
use crate::channel::RawChannel;
use crate::raw::{Request, Side, Status, WaiterRef};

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

    /// The width, if every value of this type has the same. A select's code then has its cases'
    /// numbers as constants.
    #[doc(hidden)]
    const FIXED_WIDTH: Option<usize> = Some(1);

    /// Joins two sets of cases. In a biased select, `self` comes first.
    ///
    /// ```
    /// use fairchan::select::{self, Cases, Either, Select};
    ///
    /// let (first, second) = (false.then(|| select::wait(async { 1 })), select::wait(async { 2 }));
    /// assert_eq!(Select::new(first.or_case(second)).try_now(), Some(Either::Right(2)));
    /// ```
    fn or_case<C: Cases>(self, other: C) -> Or<Self, C> {
        Or { left: self, right: other }
    }

    /// The same as [`or_case`](Self::or_case), which is the safer name: on an `Option`, `.or(..)`
    /// means [`Option::or`], which compiles and leaves out one of the two cases.
    ///
    /// ```
    /// use fairchan::select::{self, Cases, Either, Select};
    ///
    /// let cases = select::wait(async { 1 }).or(select::wait(async { "two" }));
    /// assert_eq!(Select::new(cases).biased().try_now(), Some(Either::Left(1)));
    /// ```
    fn or<C: Cases>(self, other: C) -> Or<Self, C> {
        self.or_case(other)
    }

    /// How many case numbers this takes up.
    #[doc(hidden)]
    fn width(&self, _: Private) -> usize {
        1
    }

    /// Whether any of these cases could ever happen.
    #[doc(hidden)]
    fn is_enabled(&self, _: Private) -> bool {
        true
    }

    /// Adds each of these cases to `look`, in order.
    #[doc(hidden)]
    fn look(self: Pin<&mut Self>, look: &mut Look);

    /// Performs the case if it is ready, and it is its turn. A future is polled.
    ///
    /// # Safety
    /// No case of the select is parked, and all the cases that it has looked at are alive.
    #[doc(hidden)]
    unsafe fn attempt(
        self: Pin<&mut Self>,
        case: Case,
        turn: &mut Turn,
        cx: &mut Context<'_>,
    ) -> Option<Self::Output>;

    /// What the case waits on. A send takes its message out of the caller's slot.
    ///
    /// # Safety
    /// If the caller parks the case, it makes the waiter idle again before the cases are dropped.
    #[doc(hidden)]
    unsafe fn source(self: Pin<&mut Self>, case: Case) -> Described<'_>;

    /// The output of a channel case that has happened, or of a future if it is ready when polled.
    ///
    /// # Safety
    /// The case is a future, or no channel can use its slot any more.
    #[doc(hidden)]
    unsafe fn output(
        self: Pin<&mut Self>,
        case: Case,
        args: OutputArgs<'_, '_>,
    ) -> Option<Self::Output>;

    /// Puts messages that were not sent back in the callers' slots.
    ///
    /// # Safety
    /// No case of the select is parked.
    #[doc(hidden)]
    unsafe fn restore(self: Pin<&mut Self>, _: Private) {}
}

/// Keeps a method of the public trait to this crate.
#[derive(Clone, Copy, Debug)]
pub struct Private(pub(super) ());

/// A case's number within its cases. It cannot be made or named outside the crate, which
/// also seals [`Cases`].
#[derive(Clone, Copy, Debug)]
pub struct Case(pub(super) usize);

/// A [`WaitSource`] in a wrapper that the public trait can name.
#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct Described<'a>(pub(super) WaitSource<'a>);

/// What a case needs to make its output.
#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct OutputArgs<'a, 'w> {
    /// How a case on a channel has ended.
    pub(super) status: Status,
    /// What a future is polled with.
    pub(super) cx: &'a mut Context<'w>,
}

/// What a case waits on.
pub(super) enum WaitSource<'a> {
    Disabled,
    /// Only asking for its output tells whether it is ready. That is also how a case is described
    /// whose result needs no channel, such as a batch with a limit of 0.
    Future,
    Channel(ChannelCase<'a>),
}

impl<'a> WaitSource<'a> {
    /// Forgets the lifetime.
    ///
    /// # Safety
    /// The cases stay pinned and alive for as long as the result is used.
    #[inline]
    pub(super) unsafe fn detach<'b>(self) -> WaitSource<'b> {
        // SAFETY: a source points to what is pinned in the cases, or to what they borrow, and the
        // caller keeps the cases pinned and alive.
        unsafe { core::mem::transmute::<WaitSource<'a>, WaitSource<'b>>(self) }
    }
}

/// A case on a channel, without its type. Invariant: the request fits the channel, and the waiter
/// belongs to it and is lent with the slot.
#[derive(Clone, Copy)]
pub(super) struct ChannelCase<'a> {
    pub(super) watch: &'a Watch<'a>,
    pub(super) request: Request<'a>,
    pub(super) waiter: WaiterRef<'a>,
}

impl<'a> ChannelCase<'a> {
    pub(super) fn channel(self) -> &'a RawChannel {
        self.watch.channel
    }

    pub(super) fn side(self) -> Side {
        self.request.line().side()
    }
}

/// Which side of an [`Or`] happened.
///
/// ```
/// use fairchan::select::{self, Cases, Either, Select};
///
/// let cases = select::wait(std::future::pending::<()>()).or_case(select::wait(async { 2 }));
/// assert_eq!(Select::new(cases).try_now(), Some(Either::Right(2)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Either<L, R> {
    /// A case of the side that `or_case` was called on.
    Left(L),
    /// A case of the side that was passed to `or_case`.
    Right(R),
}

pin_project! {
    /// The cases of [`Cases::or_case`].
    ///
    /// ```
    /// use fairchan::select::{self, Cases, Or, RecvCase};
    ///
    /// let (_tx, rx) = fairchan::unbounded::<u8>();
    /// let _: Or<RecvCase<u8>, RecvCase<u8>> = select::recv(&rx).or_case(select::recv(&rx));
    /// ```
    #[must_use = "cases do nothing until a `Select` runs them"]
    pub struct Or<L, R> {
        #[pin]
        left: L,
        #[pin]
        right: R,
    }
}

impl_opaque_debug!(Or<L, R>);

impl<L: Cases, R: Cases> Cases for Or<L, R> {
    type Output = Either<L::Output, R::Output>;

    const FIXED_WIDTH: Option<usize> = match (L::FIXED_WIDTH, R::FIXED_WIDTH) {
        (Some(left), Some(right)) => Some(left + right),
        _ => None,
    };

    #[inline]
    fn width(&self, private: Private) -> usize {
        Self::FIXED_WIDTH.unwrap_or_else(|| self.left.width(private) + self.right.width(private))
    }

    fn is_enabled(&self, private: Private) -> bool {
        self.left.is_enabled(private) || self.right.is_enabled(private)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look(self: Pin<&mut Self>, look: &mut Look) {
        let this = self.project();
        this.left.look(look);
        this.right.look(look);
    }

    #[inline]
    unsafe fn attempt(
        self: Pin<&mut Self>,
        case: Case,
        turn: &mut Turn,
        cx: &mut Context<'_>,
    ) -> Option<Self::Output> {
        let this = self.project();
        // SAFETY: the caller says that no case of the select is parked, and that all are alive.
        unsafe {
            match case.0.checked_sub(this.left.width(Private(()))) {
                None => this.left.attempt(case, turn, cx).map(Either::Left),
                Some(index) => this.right.attempt(Case(index), turn, cx).map(Either::Right),
            }
        }
    }

    #[inline]
    unsafe fn source(self: Pin<&mut Self>, case: Case) -> Described<'_> {
        let this = self.project();
        // SAFETY: the caller makes a waiter that it parks idle again before the cases are dropped.
        unsafe {
            match case.0.checked_sub(this.left.width(Private(()))) {
                None => this.left.source(case),
                Some(index) => this.right.source(Case(index)),
            }
        }
    }

    unsafe fn output(
        self: Pin<&mut Self>,
        case: Case,
        args: OutputArgs<'_, '_>,
    ) -> Option<Self::Output> {
        let this = self.project();
        // SAFETY: the caller says that the case is a future, or that no channel can use its slot.
        unsafe {
            match case.0.checked_sub(this.left.width(Private(()))) {
                None => this.left.output(case, args).map(Either::Left),
                Some(index) => this.right.output(Case(index), args).map(Either::Right),
            }
        }
    }

    unsafe fn restore(self: Pin<&mut Self>, private: Private) {
        let this = self.project();
        // SAFETY: the caller says that no case of the select is parked.
        unsafe {
            this.left.restore(private);
            this.right.restore(private);
        }
    }
}

impl<C: Cases> Cases for Option<C> {
    type Output = C::Output;

    const FIXED_WIDTH: Option<usize> = C::FIXED_WIDTH;

    #[inline]
    fn width(&self, private: Private) -> usize {
        C::FIXED_WIDTH.or_else(|| Some(self.as_ref()?.width(private))).unwrap_or(0)
    }

    fn is_enabled(&self, private: Private) -> bool {
        self.as_ref().is_some_and(|cases| cases.is_enabled(private))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look(self: Pin<&mut Self>, look: &mut Look) {
        match self.as_pin_mut() {
            Some(cases) => cases.look(look),
            None => look.add_disabled(C::FIXED_WIDTH.unwrap_or(0)),
        }
    }

    #[inline]
    unsafe fn attempt(
        self: Pin<&mut Self>,
        case: Case,
        turn: &mut Turn,
        cx: &mut Context<'_>,
    ) -> Option<Self::Output> {
        // SAFETY: the caller says that no case of the select is parked, and that all are alive.
        unsafe { self.as_pin_mut()?.attempt(case, turn, cx) }
    }

    unsafe fn source(self: Pin<&mut Self>, case: Case) -> Described<'_> {
        // SAFETY: the caller makes a waiter that it parks idle again before the cases are dropped.
        self.as_pin_mut()
            .map_or(Described(WaitSource::Disabled), |cases| unsafe { cases.source(case) })
    }

    unsafe fn output(
        self: Pin<&mut Self>,
        case: Case,
        args: OutputArgs<'_, '_>,
    ) -> Option<C::Output> {
        // SAFETY: the caller says that the case is a future, or that no channel can use its slot.
        unsafe { self.as_pin_mut()?.output(case, args) }
    }

    unsafe fn restore(self: Pin<&mut Self>, private: Private) {
        if let Some(cases) = self.as_pin_mut() {
            // SAFETY: the caller says that no case of the select is parked.
            unsafe { cases.restore(private) };
        }
    }
}
