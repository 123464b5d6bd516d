//! Running a select, whatever its cases are.
//!
//! A select first tries its cases one by one, with no lock on the quiet ones: see [`trying`]. If none
//! is ready it locks all its channels, in one order, tries again, and parks every case before it
//! unlocks any: see [`parking`]. So it cannot meet itself, and two selects cannot miss each other.
//! Whoever finds a parked case must win the select's one [`Claim`] to serve it.

#[cfg(feature = "std")]
mod blocking;
mod locks;
mod parking;
mod trying;

use core::marker::PhantomPinned;
use core::task::{Context, Waker};

pub(super) use self::trying::Untried;
use super::attempt::Turn;
use super::cases::{ChannelCase, OutputArgs, WaitSource};
use super::order::Order;
use crate::raw::{Claim, Status};

/// A context whose waker does nothing, for a future that is polled just once.
pub(super) fn unwoken() -> Context<'static> {
    Context::from_waker(Waker::noop())
}

/// A select's cases, by number. The methods are those of [`Cases`](super::Cases).
pub(super) trait AnyCases {
    /// # Safety
    /// If the caller parks the case, it makes the waiter idle again before the cases are dropped.
    unsafe fn source(&mut self, number: usize) -> WaitSource<'_>;

    /// Keeps the case's output for the shell, and returns whether there was one.
    ///
    /// # Safety
    /// The case is a future, or no channel can use its slot any more.
    unsafe fn take_output(&mut self, number: usize, args: OutputArgs<'_, '_>) -> bool;
}

/// What a select keeps between its polls, besides its cases.
pub(super) struct Driver {
    pub(super) turn: Turn,
    /// Whether it is a mistake to wait with every case disabled.
    pub(super) needs_a_case: bool,
    stage: Stage,
    _pinned: PhantomPinned,
}

enum Stage {
    Fresh,
    /// The select waits, and its cases' waiters point to the claim.
    Parked {
        claim: Claim,
        has_futures: bool,
        has_sends: bool,
    },
    /// The select is trying its cases, or is over. A poll that finds this stage panics, so no
    /// second case can happen, even after a waker has panicked.
    Unparked,
}

impl Driver {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            turn: Turn { order: Order::Random, is_narrowed: false, is_disturbed: false },
            needs_a_case: true,
            stage: Stage::Fresh,
            _pinned: PhantomPinned,
        }
    }

    #[inline]
    pub(super) fn is_fresh(&self) -> bool {
        matches!(self.stage, Stage::Fresh)
    }

    #[inline]
    pub(super) fn is_parked(&self) -> bool {
        matches!(self.stage, Stage::Parked { .. })
    }

    #[inline]
    pub(super) fn begin(&mut self) {
        assert!(self.is_fresh());
        self.stage = Stage::Unparked;
    }
}

/// A driver together with its cases, for one step.
pub(super) struct Running<'a> {
    driver: &'a mut Driver,
    cases: &'a mut dyn AnyCases,
    /// How many case numbers there are.
    width: usize,
}

impl<'a> Running<'a> {
    /// # Safety
    /// The driver is always given these same cases and their width, and both are pinned. If it is
    /// parked when they are dropped, [`Self::abandon`] is called first.
    #[inline]
    pub(super) unsafe fn new(
        driver: &'a mut Driver,
        cases: &'a mut dyn AnyCases,
        width: usize,
    ) -> Self {
        Self { driver, cases, width }
    }

    fn source(&mut self, number: usize) -> WaitSource<'a> {
        // SAFETY: by the terms of `new`, the cases are pinned, and a parked one leaves its line before
        // it is dropped.
        unsafe { self.cases.source(number).detach() }
    }

    fn channel_case(&mut self, number: usize) -> Option<ChannelCase<'a>> {
        match self.source(number) {
            WaitSource::Channel(case) => Some(case),
            WaitSource::Disabled | WaitSource::Future => None,
        }
    }

    /// Polls the case if it is a future, and returns whether that has finished.
    fn poll_future(&mut self, number: usize, cx: &mut Context<'_>) -> bool {
        let args = OutputArgs { status: Status::Pending, cx };
        // SAFETY: the first condition has found that the case is a future.
        matches!(self.source(number), WaitSource::Future)
            && unsafe { self.cases.take_output(number, args) }
    }

    /// Takes the output of the channel case that has ended with `status`, and returns `true`.
    fn finish(&mut self, number: usize, status: Status) -> bool {
        assert!(!self.driver.is_parked());
        // SAFETY: the assertion shows that no case is parked, so no channel uses a slot.
        unsafe { self.cases.take_output(number, OutputArgs { status, cx: &mut unwoken() }) }
    }

    /// Visits the cases in the select's order, and returns the first that `accept` agrees to.
    #[inline]
    fn find(
        &mut self,
        width: usize,
        mut accept: impl FnMut(&mut Self, usize) -> bool,
    ) -> Option<usize> {
        self.driver.turn.order.find(width, &mut |number| accept(self, number))
    }
}
