//! Running a select.
//!
//! It first tries its cases one by one. If none is ready it locks all its channels, in the order of
//! their addresses, tries again, and parks every case before it unlocks any. So it cannot meet
//! itself, and two selects cannot miss each other. Whoever finds a parked case must win the
//! select's one [`Claim`] to serve it.

use core::fmt;
use core::marker::PhantomPinned;
use core::pin::{Pin, pin};
use core::ptr::NonNull;
use core::task::{Context, Poll, Waker};

use super::cases::{Action, Cases, Private, Source, Step};
use super::locks::HeldLocks;
use super::order::Order;
use super::scratch::with_scratch;
use crate::channel::Lockable;
use crate::runtime::budget;
use crate::waiter::{CaseIndex, Claim, Wakeups};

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
    fn try_each(&mut self, cx: &mut Context<'_>) -> Option<C::Output> {
        // SAFETY: pinned, and not parked.
        self.order.find_map(self.width(), |index| unsafe {
            self.cases.step(index, Step(Action::Try(cx)))
        })
    }

    #[inline]
    fn start(&mut self, cx: &mut Context<'_>, otherwise: Otherwise) -> Option<C::Output> {
        self.try_each(cx).or_else(|| self.start_slowly(cx, otherwise))
    }

    #[inline(never)]
    fn start_slowly(&mut self, cx: &mut Context<'_>, otherwise: Otherwise) -> Option<C::Output> {
        with_scratch(self.width(), None, |locks| {
            let mut has_future = false;
            let mut patient = None;
            for (index, lock) in locks.iter_mut().enumerate() {
                let mut source = None;
                // SAFETY: pinned.
                unsafe { self.cases.step(index, Step(Action::Describe(&mut source))) };
                match source {
                    Some(Source::Channel(channel, side)) => {
                        *lock = Some(channel);
                        // SAFETY: the case borrows the channel.
                        let channel = unsafe { channel.as_ref() };
                        if channel.patience(side).spins() {
                            patient = Some((channel.patience(side), channel.pace()));
                        }
                    }
                    Some(Source::Future) => has_future = true,
                    None => {}
                }
            }
            if otherwise == Otherwise::Park {
                assert!(
                    has_future || locks.iter().any(Option::is_some),
                    "every case of a select is disabled, and it has no `default`"
                );
                let mut output = None;
                let mut is_done = || {
                    output = self.try_each(cx);
                    output.is_some()
                };
                // A future is not polled again before it is woken.
                if !has_future
                    && patient.is_some_and(|(patience, pace)| patience.spin(pace, &mut is_done))
                {
                    return output;
                }
                self.claim.register(cx.waker());
            }
            Wakeups::after(|wakeups| self.decide_or_park(locks, otherwise, wakeups))
        })
    }

    /// `locks` has each channel case's lock.
    fn decide_or_park(
        &mut self,
        locks: &mut [Option<NonNull<dyn Lockable>>],
        otherwise: Otherwise,
        wakeups: &mut Wakeups,
    ) -> Option<C::Output> {
        let width = self.width();
        // SAFETY: the cases borrow these channels.
        let _held = unsafe { HeldLocks::acquire(locks, wakeups) };
        // SAFETY: pinned, and every lock is held.
        let try_held = |index| unsafe { self.cases.step(index, Step(Action::TryHeld(wakeups))) };
        let output = self.order.find_map(width, try_held);
        if output.is_none() && otherwise == Otherwise::Park {
            self.stage = Stage::Parked;
            for index in 0..self.width() {
                // SAFETY: as above. The claim is pinned too, and `Drop` resets every case.
                unsafe {
                    self.cases
                        .step(index, Step(Action::Park(&self.claim, CaseIndex(index), wakeups)))
                };
            }
        }
        output
    }

    fn resume(&mut self, cx: &mut Context<'_>) -> Option<C::Output> {
        let width = self.width();
        let mut from_future = None;
        if self.claim.register(cx.waker()) {
            // SAFETY: pinned.
            let poll = |index| unsafe { self.cases.step(index, Step(Action::PollFuture(cx))) };
            from_future = Some(self.order.find_map(width, poll)?);
        }
        let mut from_channel = None;
        self.leave(|cases, winner| {
            // If a channel case won while a future finished, undo it where that is possible.
            let mut is_wanted = from_future.is_none();
            // SAFETY: pinned; this case won, and all have withdrawn.
            unsafe {
                cases.step(winner, Step(Action::IsFinal(&mut is_wanted)));
                if is_wanted {
                    from_channel = cases.step(winner, Step(Action::Accept));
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
