//! Trying the cases that the shell has left, while none is parked.
//!
//! The shell tries nothing of a wide select, and stops at a case that was
//! [disturbed](crate::select::attempt::Turn::is_disturbed). A blocking select also tries again
//! here while it spins.

use core::task::Context;

use super::Running;
use super::parking::Otherwise;
use crate::channel::Depth;
use crate::raw::Request;
use crate::runtime::budget;
use crate::select::cases::{Case, WaitSource};

/// The cases that are left for the driver to try.
#[derive(Clone, Copy)]
pub(in crate::select) enum Untried {
    None,
    All,
    /// This case of a biased select was disturbed, and those below it have not been tried.
    Disturbed(Case),
}

impl Running<'_> {
    /// Whether a first poll would finish the select, for tokio's budget.
    pub(in crate::select) fn could_finish(&mut self) -> bool {
        (0..self.width).any(|number| match self.source(number) {
            WaitSource::Disabled => false,
            WaitSource::Future => budget::is_overdrawn(),
            WaitSource::Channel(case) if case.watch.is_quiet(case.side()) => false,
            WaitSource::Channel(case) => match case.request {
                Request::Send(_) => case.channel().can_send(),
                Request::Reserve(units) => case.channel().can_reserve(units),
                _ => case.channel().can_recv(),
            },
        })
    }

    /// Tries the cases in the select's order. Returns whether one has happened.
    pub(in crate::select) fn try_rest(&mut self, untried: Untried, cx: &mut Context<'_>) -> bool {
        let first = match untried {
            Untried::None => return false,
            Untried::All => 0,
            Untried::Disturbed(Case(number)) if self.settle_disturbed(number) => return true,
            Untried::Disturbed(Case(number)) => number + 1,
        };
        // What the shell's look has found is out of date by now.
        self.driver.turn.is_narrowed = false;
        let happens = |this: &mut Self, number| number >= first && this.try_case(number, cx);
        self.find(self.width, happens).is_some()
    }

    /// Returns whether this case has happened, or in a biased select one above it.
    fn try_case(&mut self, number: usize, cx: &mut Context<'_>) -> bool {
        assert!(!self.driver.is_parked());
        let Some(case) = self.channel_case(number) else { return self.poll_future(number, cx) };
        // SAFETY: a case's request fits its channel, and the assertion shows that its slot is not
        // lent. The driver runs only for a select that is alive.
        match unsafe { self.driver.turn.attempt(case.watch, case.request) } {
            Some(status) => self.finish(number, status),
            None => self.driver.turn.is_disturbed && self.settle_disturbed(number),
        }
    }

    /// Tries a case that was disturbed, and all above it, under their locks.
    fn settle_disturbed(&mut self, number: usize) -> bool {
        self.driver.turn.is_disturbed = false;
        self.try_under_locks(number + 1, Otherwise::GiveUp)
    }

    /// Runs before a `default`, after every try has failed. It makes sure that at one instant no
    /// channel was ready, or else performs a case after all.
    pub(in crate::select) fn confirm_none_is_ready(&mut self) {
        let width = self.width;
        let Some(lowest) = (0..width).rev().find_map(|number| self.channel_case(number)) else {
            return;
        };
        // SAFETY: the driver runs only for a select that is alive.
        if !unsafe { lowest.watch.and_above().have_stayed_quiet(Depth::Full) } {
            self.try_under_locks(width, Otherwise::GiveUp);
        }
    }
}
