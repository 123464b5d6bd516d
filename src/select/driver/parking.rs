//! Waiting on all of a select's cases: joining the lines, polling the futures, and leaving again.
//!
//! While a select is parked, it acts on its channels only with all their locks held. Nobody can win
//! its claim then, since a winner holds the lock of the case that it serves.

use core::ptr::NonNull;
use core::task::{Context, Waker};

use super::locks::Locks;
use super::{Running, Stage, Untried};
use crate::raw::{CaseIndex, Claim, Line, LineEntry, Owner, Pause, Side, Status, Wakers};
use crate::runtime::budget;
use crate::select::cases::{ChannelCase, WaitSource};
use crate::select::order::Order;

/// What to do when no case is ready.
#[derive(Clone, Copy)]
pub(super) enum Otherwise<'a> {
    Park(&'a Waker),
    GiveUp,
}

/// What to do with a case that has won the claim.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Winner {
    Accept,
    /// The case's message is given back, or its room is passed on.
    Undo,
}

impl<'a> Running<'a> {
    /// The driver's part of a task's poll. At the first poll, `untried` is what the shell has left.
    pub(in crate::select) fn poll(&mut self, untried: Option<Untried>, cx: &mut Context<'_>) {
        match untried {
            None => _ = self.resume(cx),
            Some(untried) if self.try_rest(untried, cx) || self.park(cx.waker()) => {}
            // Waiting costs none of tokio's budget.
            Some(_) => budget::refund(),
        }
    }

    /// Parks every case, unless one is ready under the locks. Returns `true` if a case has happened
    /// after all.
    pub(super) fn park(&mut self, waker: &Waker) -> bool {
        self.try_under_locks(self.width, Otherwise::Park(waker))
    }

    fn claim(&self) -> &'a Claim {
        let Stage::Parked { claim, .. } = &self.driver.stage else {
            unreachable!("the select is not parked")
        };
        // SAFETY: the driver is pinned, and callers do not use the claim after the select has left.
        unsafe { NonNull::from(claim).as_ref() }
    }

    /// Adds the channel cases among the first `width` to `locks`, in the select's order. Returns
    /// whether there is a future too.
    fn gather<'l>(&mut self, width: usize, locks: &mut Locks<'l>) -> bool
    where
        'a: 'l,
    {
        let mut has_futures = false;
        self.find(width, |this, number| {
            match this.source(number) {
                WaitSource::Channel(case) => locks.add(number, case),
                WaitSource::Future => has_futures = true,
                WaitSource::Disabled => {}
            }
            false
        });
        has_futures
    }

    /// Tries the first `width` cases under the locks of all their channels. Returns whether one has
    /// happened.
    pub(super) fn try_under_locks(&mut self, width: usize, otherwise: Otherwise<'_>) -> bool {
        assert!(!self.driver.is_parked());
        // A waker that turns out not to be needed is dropped last, outside the locks.
        let mut waker =
            if let Otherwise::Park(waker) = otherwise { Some(waker.clone()) } else { None };
        let wakers = Wakers::new();
        let mut locks = Locks::new();
        let has_futures = self.gather(width, &mut locks);
        assert!(
            waker.is_none()
                || !self.driver.needs_a_case
                || has_futures
                || locks.cases().next().is_some(),
            "every case of a select is disabled, and it has no `default`"
        );
        locks.lock_all(&wakers);
        if let Some((number, status)) = locks.attempt_each() {
            locks.unlock_all();
            return self.finish(number, status);
        }
        if let Some(waker) = waker.take() {
            let has_sends = locks.cases().any(|case| case.request.line() == Line::Send);
            self.driver.stage = Stage::Parked { claim: Claim::new(waker), has_futures, has_sends };
            let claim = NonNull::from(self.claim());
            // The order decides among cases that stand in one line.
            locks.for_each(|member, locked| {
                let owner = || Owner::Select(claim, CaseIndex(member.number));
                // SAFETY: `Locks` gives the lock of the case's own channel. The waiter is idle,
                // since the select was not parked. The claim is pinned in the driver, and stays
                // until the waiter has left.
                unsafe { locked.park(member.case.waiter, member.case.request, owner) };
            });
        }
        false
    }

    /// Polls a parked select. Returns whether a case has happened.
    pub(super) fn resume(&mut self, cx: &mut Context<'_>) -> bool {
        let Stage::Parked { has_futures, has_sends, .. } = self.driver.stage else {
            panic!("a select was polled after it had finished")
        };
        let (claim, pauses) = (self.claim(), has_futures && has_sends);
        if !claim.register(cx.waker()) || (pauses && !claim.pause(Pause::Sends)) {
            return self.leave(Winner::Accept);
        }
        // A caller may catch a future's panic and keep the select, whose sends must not stay paused.
        let if_unwinding = scopeguard::guard(cx.waker(), |waker| {
            if pauses && !claim.try_unpause() {
                Wakers::new().push(waker.clone());
            }
        });
        let finishes = |this: &mut Self, number| this.poll_future(number, cx);
        let has_finished = has_futures && self.find(self.width, finishes).is_some();
        let waker = scopeguard::ScopeGuard::into_inner(if_unwinding);
        if has_finished {
            // No send can have won meanwhile, and whatever else has can be undone.
            self.leave(Winner::Undo);
            return true;
        }
        pauses && !claim.try_unpause() && self.offer_again(waker)
    }

    /// Tries the cases that were passed over during a pause, and puts them back in their places if
    /// none is ready. Returns whether a case has happened.
    #[cold]
    fn offer_again(&mut self, waker: &Waker) -> bool {
        // The streams have parked with clones, which an executor's borrowed waker need not equal.
        let waker = &waker.clone();
        let (wakers, claim) = (Wakers::new(), self.claim());
        let mut locks = Locks::new();
        self.gather(self.width, &mut locks);
        locks.lock_all(&wakers);
        if !claim.pause(Pause::Everything) {
            locks.unlock_all();
            return self.leave(Winner::Accept);
        }
        if let Some((number, status)) = locks.attempt_each() {
            // The claim refuses everything from here on, so it has no winner.
            locks.unlock_all();
            let _unused_waker = self.leave_lines(&wakers);
            return self.finish(number, status);
        }
        locks.for_each_passed_over(|member, ticket, locked| {
            let ChannelCase { waiter, request, .. } = member.case;
            let owner = Owner::Select(NonNull::from(claim), CaseIndex(member.number));
            // SAFETY: `Locks` gives the lock of the case's own channel. The waiter has just been
            // made idle. The claim is pinned in the driver, and stays until the waiter has left.
            unsafe { locked.park_again(waiter, LineEntry { ticket, owner, request }, waker) };
        });
        claim.unpause();
        false
    }

    /// Leaves the lines of a parked select that is being dropped.
    pub(in crate::select) fn abandon(&mut self) {
        // Taking a lock may allocate. If that unwinds, the other cases still have to leave.
        let mut this = scopeguard::guard(self, |this| {
            if this.driver.is_parked() {
                this.abandon();
            }
        });
        this.leave(Winner::Undo);
    }

    /// Gives up at a deadline. Returns `true` if a case has won at the last moment.
    #[cfg(feature = "std")]
    pub(super) fn time_out(&mut self) -> bool {
        self.driver.is_parked() && self.leave(Winner::Accept)
    }

    /// Takes every case out of its line. Returns the one that has won the claim, whose waiter is
    /// not yet idle, or else the waker for the caller to drop.
    fn leave_lines(&mut self, wakers: &Wakers) -> Result<CaseIndex, Option<Waker>> {
        let winner = self.claim().close();
        for number in 0..self.width {
            let Some(case) = self.channel_case(number) else { continue };
            let Some(waiter) = case.waiter.listed() else { continue };
            case.channel().let_holder_finish();
            // SAFETY: the waiter was parked on its case's channel, and only leaves it here.
            unsafe {
                let core = case.channel().engine().core();
                if matches!(winner, Ok(CaseIndex(won)) if won == number) {
                    // Whoever has won may still be moving the message, under the lock.
                    core.withdraw(&waiter, wakers);
                } else if let Err(waiter) = core.leave_line(waiter) {
                    core.abandon(waiter, wakers);
                }
            }
        }
        self.driver.stage = Stage::Unparked;
        winner
    }

    /// Ends the wait. Returns whether a case has won, and was accepted.
    fn leave(&mut self, winner: Winner) -> bool {
        // No waker is woken or dropped while a case is still in a line.
        let wakers = Wakers::new();
        let Ok(CaseIndex(mut number)) = self.leave_lines(&wakers) else { return false };
        let case = self.channel_case(number).expect("only a channel's case wins a claim");
        let Some(waiter) = case.waiter.listed() else { return false };
        // SAFETY: the waiter was parked on its case's channel, and only leaves it here.
        let status = unsafe {
            let core = case.channel().engine().core();
            if winner == Winner::Undo {
                // This comes last, since giving a message back allocates, and so may unwind.
                core.abandon(waiter, &wakers);
                return false;
            }
            core.resume(waiter, Waker::noop())
        };
        if status == Status::Failed {
            number = self.any_ended_with(number, case);
        }
        self.finish(number, status)
    }

    /// A close tells its sends first, then its reserves, and then its receives. This picks anew among
    /// the cases that it has ended. A biased select keeps to the winner's side.
    #[cold]
    fn any_ended_with(&mut self, winner: usize, closed: ChannelCase<'_>) -> usize {
        let has_ended = |this: &mut Self, number| {
            this.channel_case(number).is_some_and(|case| {
                case.channel().is_same_as(closed.channel())
                    && (this.driver.turn.order == Order::Random || case.side() == closed.side())
                    && (case.side() == Side::Send || case.channel().is_over())
            })
        };
        self.find(self.width, has_ended).unwrap_or(winner)
    }
}
