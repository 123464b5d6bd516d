//! Running a select on a thread.

use core::task::{Context, Waker};

use super::{AnyCases, Driver, unwoken};
use crate::raw::Capacity;
use crate::runtime::parker::{self, Deadline, Spin};
use crate::select::cases::Source;
use crate::select::order::INLINE;

impl Driver {
    pub(in crate::select) fn block(&mut self, cases: &mut dyn AnyCases, deadline: Deadline) {
        if self.try_each(cases, &mut unwoken()) {
            return;
        }
        let deadline = deadline.fix();
        // Trying again pays only on a few buffers. A rendezvous needs one party in line.
        let retries = self.width <= INLINE
            && (0..self.width).all(|index| match cases.source(index) {
                Source::Disabled => true,
                Source::Future => false,
                Source::Channel(case) => case.channel.header().capacity != Capacity::RENDEZVOUS,
            });
        let mut retry = || self.try_each(cases, &mut unwoken());
        if retries && parker::spin(deadline, usize::MAX, &mut retry) {
            return;
        }
        let spins = if retries { Spin::No } else { Spin::InLine };
        let mut advance = |waker: &Waker| self.advance(cases, &mut Context::from_waker(waker));
        if !parker::block(deadline, spins, &mut advance) {
            // A case may have won at the last moment.
            self.leave(cases, |_, _| true);
        }
    }
}
