//! Running a select.
//!
//! It first tries its cases one by one. If none is ready it locks all its channels, in the order of
//! their addresses, tries again, and parks every case before it unlocks any. So it cannot meet
//! itself, and two selects cannot miss each other. Whoever finds a parked case must win the
//! select's one [`Claim`] to serve it.

use core::fmt;
use core::marker::PhantomPinned;
use core::pin::{Pin, pin};
use core::task::{Context, Poll, Waker};

use super::cases::{Action, Cases, Private, Source, Step};
use super::locks::HeldLocks;
use super::order::Order;
use super::scratch::with_scratch;
use crate::runtime::budget;
use crate::runtime::patience::{self, Pace};
use crate::waiter::{CaseIndex, Claim, Wakeups};

/// A wider select does not spin: its looks would take longer than the pauses between them.
const WIDEST_SPIN: usize = 16;

/// Performs exactly one of its cases. Await it, or use [`try_now`](Self::try_now) or `blocking`.
///
/// It works across any mix of flavors, capacities and message types, also when the other party is
/// a select. Its cases stand in their channels' lines like any other operation. Among ready cases
/// it picks at random, unless it is [`biased`](Self::biased).
///
/// # Panics
///
/// Waiting panics if every case is disabled, since it would never end.
///
/// # Cancel safety
///
/// Dropping it loses nothing. A message that it was handed goes back to its channel, and a send
/// case's slot is empty afterwards only if the message was sent.
///
/// ```
/// # futures::executor::block_on(async {
/// use fairchan::select::{self, Cases, Either, Select};
///
/// let (tx, rx) = fairchan::bounded(1);
/// let mut slot = Some(1);
/// let chosen = Select::new(select::recv(&rx).or(select::send(&tx, &mut slot))).await;
/// assert_eq!((chosen, slot), (Either::Right(Ok(())), None));
/// # });
/// ```
#[must_use = "futures do nothing unless they are awaited or polled"]
pub struct Select<C: Cases> {
    cases: C,
    order: Order,
    stage: Stage,
    claim: Claim,
    _pinned: PhantomPinned,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Fresh,
    Parked,
    Finished,
}

/// What to do when no case is ready.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Otherwise {
    Park,
    GiveUp,
}

impl<C: Cases> Select<C> {
    /// Makes a select. Nothing happens before it is run.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    ///
    /// assert_eq!(futures::executor::block_on(Select::new(select::wait(async { 1 }))), 1);
    /// ```
    #[inline]
    pub fn new(cases: C) -> Self {
        Self {
            cases,
            order: Order::Random,
            stage: Stage::Fresh,
            claim: Claim::new(),
            _pinned: PhantomPinned,
        }
    }

    /// Picks the first of the ready cases, not a random one.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    ///
    /// let cases = select::any([1, 2].map(std::future::ready).map(select::wait));
    /// assert_eq!(Select::new(cases).biased().try_now(), Some((0, 1)));
    /// ```
    #[inline]
    pub fn biased(mut self) -> Self {
        self.order = Order::TopDown;
        self
    }

    /// Performs a case if one is ready, as `select!` with a `default` does.
    ///
    /// `None` means that at one instant no channel was ready. Futures are polled once, with a waker
    /// that does nothing.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    ///
    /// let (_tx, rx) = fairchan::unbounded::<u8>();
    /// assert_eq!(Select::new(select::recv(&rx)).try_now(), None);
    /// ```
    pub fn try_now(self) -> Option<C::Output> {
        let output;
        {
            let this = pin!(self);
            // SAFETY: nothing is moved out.
            output = unsafe { this.get_unchecked_mut() }
                .start(&mut Context::from_waker(Waker::noop()), Otherwise::GiveUp);
        }
        output
    }

    /// Blocks the thread until a case has happened. Do not call it in async code.
    ///
    /// # Panics
    ///
    /// Panics if every case is disabled.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    ///
    /// let (tx, rx) = fairchan::bounded(0);
    /// std::thread::spawn(move || tx.send_blocking(1));
    /// assert_eq!(Select::new(select::recv(&rx)).blocking(), Ok(1));
    /// ```
    #[cfg(feature = "std")]
    pub fn blocking(self) -> C::Output {
        let output;
        {
            let mut this = pin!(self);
            output = crate::runtime::parker::block(|waker| {
                this.as_mut().advance(&mut Context::from_waker(waker))
            });
        }
        output
    }

    /// Like [`blocking`](Self::blocking), for at most `timeout`. `None` means that no case has
    /// happened, or will. A timeout too long to count never ends.
    ///
    /// # Panics
    ///
    /// Panics if every case is disabled.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    /// use std::time::Duration;
    ///
    /// let (tx, _rx) = fairchan::bounded(0);
    /// let mut slot = Some(1);
    /// let sending = Select::new(select::send(&tx, &mut slot));
    /// assert_eq!(sending.blocking_timeout(Duration::from_millis(1)), None);
    /// assert_eq!(slot, Some(1));
    /// ```
    #[cfg(feature = "std")]
    pub fn blocking_timeout(self, timeout: core::time::Duration) -> Option<C::Output> {
        let mut output;
        {
            let mut this = pin!(self);
            output = crate::runtime::parker::block_for(Some(timeout), |waker| {
                this.as_mut().advance(&mut Context::from_waker(waker))
            });
            if output.is_none() {
                // A case may have won at the last moment.
                // SAFETY: nothing is moved out.
                output = unsafe { this.get_unchecked_mut() }.finish(None, Waker::noop());
            }
        }
        output
    }

    #[inline]
    fn advance(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        // SAFETY: nothing is moved out. The methods below rely on `self` being pinned.
        let this = unsafe { self.get_unchecked_mut() };
        let output = match this.stage {
            Stage::Fresh => this.start(cx, Otherwise::Park),
            Stage::Parked => this.resume(cx),
            Stage::Finished => panic!("a select was polled after it had finished"),
        };
        let Some(output) = output else {
            return Poll::Pending;
        };
        this.stage = Stage::Finished;
        Poll::Ready(output)
    }

    #[inline]
    fn width(&self) -> usize {
        self.cases.width(Private(()))
    }

    #[inline]
    fn source(&mut self, index: usize) -> Option<Source> {
        let mut source = None;
        // SAFETY: pinned.
        unsafe { self.cases.step(index, Step(Action::Describe(&mut source))) };
        source
    }

    #[inline]
    fn start(&mut self, cx: &mut Context<'_>, otherwise: Otherwise) -> Option<C::Output> {
        self.try_each(cx).or_else(|| self.start_slowly(cx, otherwise))
    }

    #[inline]
    fn try_each(&mut self, cx: &mut Context<'_>) -> Option<C::Output> {
        if self.order == Order::TopDown {
            return self.try_top_down(cx);
        }
        // SAFETY: pinned, and not parked.
        self.order.find_map(self.width(), |index| unsafe {
            self.cases.step(index, Step(Action::Try(cx)))
        })
    }

    /// A channel may have become ready since it was passed over. So those below it are tried under
    /// its lock, as far as the next future.
    fn try_top_down(&mut self, cx: &mut Context<'_>) -> Option<C::Output> {
        let width = self.width();
        let (mut has_passed_a_channel, mut tried) = (false, 0);
        (0..width).find_map(|index| match self.source(index).filter(|_| index >= tried)? {
            Source::Channel(..) if core::mem::replace(&mut has_passed_a_channel, true) => {
                let is_future = |&index: &usize| matches!(self.source(index), Some(Source::Future));
                tried = (index..width).find(is_future).unwrap_or(width);
                self.decide_or_park(tried, Otherwise::GiveUp)
            }
            // SAFETY: pinned, and not parked.
            _ => unsafe { self.cases.step(index, Step(Action::Try(cx))) },
        })
    }

    #[inline(never)]
    fn start_slowly(&mut self, cx: &mut Context<'_>, otherwise: Otherwise) -> Option<C::Output> {
        if otherwise == Otherwise::Park {
            assert!(
                (0..self.width()).any(|index| self.source(index).is_some()),
                "every case of a select is disabled, and it has no `default`"
            );
            if let Some(output) = self.spin(cx) {
                return Some(output);
            }
            self.claim.register(cx.waker());
        }
        self.decide_or_park(self.width(), otherwise)
    }

    /// Tries the cases for a short while, if that has been earned.
    fn spin(&mut self, cx: &mut Context<'_>) -> Option<C::Output> {
        let width = self.width();
        // A future is not polled again before it is woken.
        let is_future = |index| matches!(self.source(index), Some(Source::Future));
        if !patience::spins(cx.waker()) || width > WIDEST_SPIN || (0..width).any(is_future) {
            return None;
        }
        let mut output = None;
        patience::spin(Pace::Leisurely, &mut || {
            let looks_ready = |index| match self.source(index) {
                Some(Source::Channel(channel, side)) => {
                    // SAFETY: the case borrows the channel.
                    unsafe { channel.as_ref() }.looks_ready(side)
                }
                _ => false,
            };
            if (0..width).any(looks_ready) {
                output = self.try_each(cx);
            }
            output.is_some()
        });
        output
    }

    /// Tries the first `width` cases under the locks of all their channels.
    fn decide_or_park(&mut self, width: usize, otherwise: Otherwise) -> Option<C::Output> {
        with_scratch(width, None, |locks| {
            for (index, lock) in locks.iter_mut().enumerate() {
                if let Some(Source::Channel(channel, _)) = self.source(index) {
                    *lock = Some(channel);
                }
            }
            Wakeups::after(|wakeups| {
                // SAFETY: the cases borrow these channels.
                let _held = unsafe { HeldLocks::acquire(locks, wakeups) };
                // SAFETY: pinned, and every lock is held.
                let output = self.order.find_map(width, |index| unsafe {
                    self.cases.step(index, Step(Action::TryHeld(wakeups)))
                });
                if output.is_none() && otherwise == Otherwise::Park {
                    self.stage = Stage::Parked;
                    for index in 0..width {
                        let park = Action::Park(&self.claim, CaseIndex(index), wakeups);
                        // SAFETY: as above. The claim is pinned too, and `Drop` resets every case.
                        unsafe { self.cases.step(index, Step(park)) };
                    }
                }
                output
            })
        })
    }

    fn resume(&mut self, cx: &mut Context<'_>) -> Option<C::Output> {
        let width = self.width();
        let mut from_future = None;
        if self.claim.register(cx.waker()) {
            // SAFETY: pinned.
            let poll = |index| unsafe { self.cases.step(index, Step(Action::PollFuture(cx))) };
            from_future = Some(self.order.find_map(width, poll)?);
        }
        self.finish(from_future, cx.waker())
    }

    /// Ends a parked select with the channel case that has won, or else with a future's output.
    fn finish(&mut self, from_future: Option<C::Output>, waker: &Waker) -> Option<C::Output> {
        let mut from_channel = None;
        self.leave(|cases, winner| {
            // If a channel case won while a future finished, undo it where that is possible.
            let mut is_wanted = from_future.is_none();
            // SAFETY: pinned; this case won, and all have withdrawn.
            unsafe {
                cases.step(winner, Step(Action::IsFinal(&mut is_wanted)));
                if is_wanted {
                    from_channel = cases.step(winner, Step(Action::Accept(waker)));
                }
            }
        });
        from_channel.or(from_future)
    }

    /// Takes every case out of its line, lets `decide` accept the one that won, and resets them all.
    fn leave(&mut self, decide: impl FnOnce(&mut C, usize)) {
        // No waker is woken or dropped while a case is still in a line.
        let mut wakeups = Wakeups::new();
        let winner = self.claim.close();
        for index in 0..self.width() {
            // SAFETY: pinned, and the claim is closed.
            unsafe { self.cases.step(index, Step(Action::Withdraw(&mut wakeups))) };
        }
        if let Ok(CaseIndex(winner)) = winner {
            decide(&mut self.cases, winner);
        }
        for index in 0..self.width() {
            // SAFETY: pinned, and all have withdrawn.
            unsafe { self.cases.step(index, Step(Action::Reset(&mut wakeups))) };
        }
        self.stage = Stage::Finished;
    }
}

impl<C: Cases> Future for Select<C> {
    type Output = C::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        budget::spend(cx, |cx| self.advance(cx))
    }
}

impl<C: Cases> Drop for Select<C> {
    #[inline]
    fn drop(&mut self) {
        if self.stage == Stage::Parked {
            self.leave(|_, _| {});
        }
    }
}

impl<C: Cases> fmt::Debug for Select<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Select").field("order", &self.order).finish_non_exhaustive()
    }
}
