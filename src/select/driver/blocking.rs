//! Running a select on a thread.
//!
//! The thread may first spin and try its cases again. It then parks them as a task would, and
//! sleeps between its polls. At a deadline it leaves every line, but accepts a case that has won by
//! then.

use core::task::{Context, Waker};

use super::{Running, Untried, unwoken};
use crate::raw::Capacity;
use crate::runtime::parker::{self, Deadline, Spin};
use crate::select::cases::WaitSource;
use crate::select::order::INLINE;

impl Running<'_> {
    /// Waits on this thread, once the first tries have failed.
    pub(in crate::select) fn block(&mut self, deadline: Deadline) {
        let deadline = deadline.fix();
        // Trying again pays only if the cases are few, and all on buffered channels. A rendezvous
        // needs one party in line.
        let retries = self.width <= INLINE
            && (0..self.width).all(|number| match self.source(number) {
                WaitSource::Disabled => true,
                WaitSource::Future => false,
                WaitSource::Channel(case) => {
                    case.channel().header().capacity != Capacity::RENDEZVOUS
                }
            });
        let mut retry = || self.try_rest(Untried::All, &mut unwoken());
        if retries && parker::spin(deadline, usize::MAX, &mut retry) {
            return;
        }
        let spins = if retries { Spin::No } else { Spin::InLine };
        let mut advance = |waker: &Waker| {
            let cx = &mut Context::from_waker(waker);
            // The first tries gave the futures a waker that does nothing.
            if self.driver.is_parked() {
                self.resume(cx)
            } else {
                self.try_rest(Untried::All, cx) || self.park(waker)
            }
        };
        if !parker::block(deadline, spins, &mut advance) {
            self.time_out();
        }
    }
}
