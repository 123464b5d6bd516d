//! Running a select, whatever its cases are.
//!
//! It first tries its cases one by one. If none is ready it locks all its channels, in one order,
//! tries again, and parks every case before it unlocks any. So it cannot meet itself, and two
//! selects cannot miss each other. Whoever finds a parked case must win the select's one [`Claim`]
//! to serve it.

#[cfg(feature = "std")]
mod blocking;

use core::marker::PhantomPinned;
use core::ptr::{self, NonNull};
use core::task::{Context, Waker};

use smallvec::SmallVec;

use super::cases::{ChannelCase, Source};
use super::order::{INLINE, Order};
use crate::channel::RawChannel;
use crate::engine::Locked;
use crate::raw::{CaseIndex, Claim, Owner, Side, Status, Wakers};
use crate::runtime::budget;

/// For a channel case, whose output is there, and for a future that is polled just once.
fn unwoken() -> Context<'static> {
    Context::from_waker(Waker::noop())
}

/// A select's cases, by number.
pub(super) trait AnyCases {
    fn source(&mut self, index: usize) -> Source<'_>;

    /// Keeps the output of a channel case that has happened, or of a future if polling finishes it.
    /// Returns whether there was one.
    fn take_output(&mut self, index: usize, cx: &mut Context<'_>) -> bool;
}

impl dyn AnyCases + '_ {
    fn channel_case(&mut self, index: usize) -> Option<ChannelCase<'_>> {
        match self.source(index) {
            Source::Channel(case) => Some(case),
            Source::Disabled | Source::Future => None,
        }
    }

    fn is_future(&mut self, index: usize) -> bool {
        matches!(self.source(index), Source::Future)
    }

    fn poll_future(&mut self, index: usize, cx: &mut Context<'_>) -> bool {
        budget::unconstrained(cx, |cx| self.take_output(index, cx))
    }

    /// Performs the case if it is ready.
    fn attempt(&mut self, index: usize, cx: &mut Context<'_>) -> bool {
        match self.source(index) {
            Source::Disabled => false,
            Source::Future => self.poll_future(index, cx),
            Source::Channel(ChannelCase { channel, side, slot, .. }) => {
                // SAFETY: a case's slot fits its channel.
                let status = unsafe { channel.try_transfer(side, slot) };
                status != Status::Pending && self.take_output(index, cx)
            }
        }
    }
}

/// It is pinned from its first use on, and is always given the same cases.
pub(super) struct Driver {
    width: usize,
    pub(super) order: Order,
    stage: Stage,
    pub(super) needs_a_case: bool,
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

impl Driver {
    pub(super) fn new(width: usize) -> Self {
        let (order, stage, claim) = (Order::Random, Stage::Fresh, Claim::new());
        Self { width, order, stage, needs_a_case: true, claim, _pinned: PhantomPinned }
    }

    pub(super) fn is_parked(&self) -> bool {
        self.stage == Stage::Parked
    }

    pub(super) fn try_now(&mut self, cases: &mut dyn AnyCases) {
        if !self.try_each(cases, &mut unwoken()) {
            self.decide(cases, self.width, Otherwise::GiveUp);
        }
    }

    pub(super) fn poll(&mut self, cases: &mut dyn AnyCases, cx: &mut Context<'_>) {
        let is_first = self.stage == Stage::Fresh;
        let could_finish = |index| match cases.source(index) {
            Source::Disabled => false,
            Source::Future => budget::is_overdrawn(),
            Source::Channel(case) if case.side == Side::Send => case.channel.can_send(),
            Source::Channel(case) => case.channel.can_recv(),
        };
        if is_first && budget::must_yield(cx, || (0..self.width).any(could_finish)) {
            return;
        }
        if !self.advance(cases, cx) && is_first {
            budget::refund();
        }
    }

    /// Returns whether a case has happened.
    fn advance(&mut self, cases: &mut dyn AnyCases, cx: &mut Context<'_>) -> bool {
        let has_happened = match self.stage {
            Stage::Fresh => {
                // A waker may panic after a case has happened. No other may happen then.
                self.stage = Stage::Finished;
                self.try_each(cases, cx) || self.park(cases, cx.waker())
            }
            Stage::Parked => self.resume(cases, cx),
            Stage::Finished => panic!("a select was polled after it had finished"),
        };
        if has_happened {
            self.stage = Stage::Finished;
        }
        has_happened
    }

    fn try_each(&mut self, cases: &mut dyn AnyCases, cx: &mut Context<'_>) -> bool {
        if self.order == Order::Random {
            return self.order.find(self.width, |index| cases.attempt(index, cx)).is_some();
        }
        // A channel may have become ready since it was passed over. So those below it are tried
        // under its lock, as far as the next future.
        let (mut has_passed_a_channel, mut tried) = (false, 0);
        (0..self.width).any(|index| {
            if index < tried {
                return false;
            }
            let is_channel = cases.channel_case(index).is_some();
            if is_channel && core::mem::replace(&mut has_passed_a_channel, true) {
                tried = (index..self.width).find(|&at| cases.is_future(at)).unwrap_or(self.width);
                return self.decide(cases, tried, Otherwise::GiveUp);
            }
            cases.attempt(index, cx)
        })
    }

    /// Returns `true` if a case has happened after all.
    fn park(&mut self, cases: &mut dyn AnyCases, waker: &Waker) -> bool {
        let is_enabled = |index| !matches!(cases.source(index), Source::Disabled);
        assert!(
            !self.needs_a_case || (0..self.width).any(is_enabled),
            "every case of a select is disabled, and it has no `default`"
        );
        self.claim.register(waker);
        self.decide(cases, self.width, Otherwise::Park)
    }

    /// Tries the first `width` cases under the locks of all their channels.
    fn decide(&mut self, cases: &mut dyn AnyCases, width: usize, otherwise: Otherwise) -> bool {
        let wakers = Wakers::new();
        // SAFETY: a case borrows its channel from outside the select, for longer than this.
        let detach = |case: ChannelCase<'_>| unsafe { NonNull::from(case.channel).as_ref() };
        let mut locks = Locks(SmallVec::new());
        locks.take((0..width).filter_map(|index| cases.channel_case(index).map(detach)), &wakers);
        let chosen = self.order.find(width, |index| {
            // SAFETY: a case's slot fits its channel.
            let attempt =
                |it: ChannelCase<'_>| unsafe { locks.of(it.channel).attempt(it.request()) };
            cases.channel_case(index).map(attempt).is_some_and(|it| it != Err(Status::Pending))
        });
        if chosen.is_none() && otherwise == Otherwise::Park {
            self.stage = Stage::Parked;
            // The order decides among cases that stand in one line.
            self.order.find(width, |index| {
                let Some(case) = cases.channel_case(index) else { return false };
                let owner = Owner::Select(NonNull::from(&self.claim), CaseIndex(index));
                // SAFETY: the case is idle and fits its channel, and is pinned along with the claim.
                unsafe { locks.of(case.channel).park(case.waiter, case.request(), || owner) };
                false
            });
        }
        locks.0.clear();
        chosen.is_some_and(|index| cases.take_output(index, &mut unwoken()))
    }

    fn resume(&mut self, cases: &mut dyn AnyCases, cx: &mut Context<'_>) -> bool {
        if !self.claim.register(cx.waker()) {
            return self.leave(cases, |_, _| true);
        }
        let finishes = |index| cases.is_future(index) && cases.poll_future(index, cx);
        let has_finished = self.order.find(self.width, finishes).is_some();
        if has_finished {
            // If a channel case has won meanwhile, undo it where that is possible.
            self.leave(cases, |side, status| side == Side::Send && status == Status::Done);
        }
        has_finished
    }

    pub(super) fn abandon(&mut self, cases: &mut dyn AnyCases) {
        // Taking a lock may allocate. If that unwinds, the other cases still have to leave.
        let mut leaving = scopeguard::guard((self, cases), |(driver, cases)| {
            if driver.is_parked() {
                driver.abandon(cases);
            }
        });
        let (driver, cases) = &mut *leaving;
        driver.leave(*cases, |_, _| false);
    }

    /// Takes every case out of its line. Returns whether one had won, and `accepts` agreed to it.
    fn leave(&mut self, cases: &mut dyn AnyCases, accepts: fn(Side, Status) -> bool) -> bool {
        // No waker is woken or dropped while a case is still in a line.
        let wakers = Wakers::new();
        let winner = self.claim.close();
        let winner = winner.as_ref().ok().map(|&CaseIndex(index)| index);
        for index in 0..self.width {
            let Some(case) = cases.channel_case(index) else { continue };
            let Some(waiter) = case.waiter.listed() else { continue };
            if winner == Some(index) {
                // Whoever has won may still be moving the message, under the lock.
                // SAFETY: a case's waiter is only ever parked on that case's channel.
                unsafe { case.channel.engine().core().withdraw(&waiter, &wakers) };
            } else {
                // SAFETY: a case's waiter is only ever parked on that case's channel.
                unsafe { case.channel.engine().core().abandon(waiter, &wakers) };
            }
        }
        self.stage = Stage::Finished;
        let Some(mut index) = winner else { return false };
        let case = cases.channel_case(index).expect("only a channel's case wins a claim");
        let Some(waiter) = case.waiter.listed() else { return false };
        let status = waiter.status();
        if !accepts(case.side, status) {
            // Last of all, since giving a message back allocates, and so may unwind.
            // SAFETY: a case's waiter is only ever parked on that case's channel.
            unsafe { case.channel.engine().core().abandon(waiter, &wakers) };
            return false;
        }
        // SAFETY: a case's waiter is only ever parked on that case's channel.
        unsafe { case.channel.engine().resume(case.waiter, Waker::noop()) };
        if status == Status::Failed && self.order == Order::Random {
            index = self.any_ended_with(index, cases);
        }
        cases.take_output(index, &mut unwoken())
    }

    /// A close tells its senders first. This picks at random among all the cases that it has ended.
    #[cold]
    fn any_ended_with(&self, winner: usize, cases: &mut dyn AnyCases) -> usize {
        let address = |case: ChannelCase<'_>| ptr::from_ref(case.channel.header());
        let closed = cases.channel_case(winner).map(address);
        let has_ended = |index| {
            cases.channel_case(index).is_some_and(|case| {
                Some(address(case)) == closed && (case.side == Side::Send || case.channel.is_over())
            })
        };
        self.order.find(self.width, has_ended).unwrap_or(winner)
    }
}

fn rank(channel: &RawChannel) -> usize {
    channel.header().identity.rank()
}

/// The lock of each of a select's channels, with its rank.
struct Locks<'a>(SmallVec<[(usize, Locked<'a>); INLINE]>);

impl<'a> Locks<'a> {
    /// Locks in the order of rank, as every select does, so that none can deadlock.
    fn take(&mut self, channels: impl Iterator<Item = &'a RawChannel>, wakers: &'a Wakers) {
        let mut sorted = SmallVec::<[_; INLINE]>::new();
        channels.for_each(|channel| sorted.push(channel));
        sorted.sort_unstable_by_key(|channel| rank(channel));
        self.0.reserve(sorted.len());
        for same in sorted.chunk_by(|one, other| rank(one) == rank(other)) {
            // SAFETY: the driver only attempts and parks its cases under this lock.
            self.0.push((rank(same[0]), unsafe { same[0].engine() }.core().lock(wakers)));
        }
    }

    fn of(&mut self, channel: &RawChannel) -> &mut Locked<'a> {
        let index = self.0.binary_search_by_key(&rank(channel), |&(rank, _)| rank);
        &mut self.0[index.expect("every case's channel is locked")].1
    }
}
