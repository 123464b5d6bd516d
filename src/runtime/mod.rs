//! Getting along with whatever runs an operation: an executor, or a plain thread.

#[cfg_attr(not(feature = "tokio"), path = "no_budget.rs")]
pub(crate) mod budget;
#[cfg(feature = "std")]
pub(crate) mod parker;

use core::task::{Context, Poll, Waker};

/// Makes the first poll of `call` under tokio's budget. A call that could finish may yield instead,
/// and one that parks costs nothing.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn first_poll<Call, R>(
    call: Call,
    cx: &mut Context<'_>,
    could_finish: impl FnOnce(&Call) -> bool,
    poll: impl FnOnce(Call, &Waker) -> Poll<R>,
) -> Poll<R> {
    if budget::must_yield(cx, || could_finish(&call)) {
        return Poll::Pending;
    }
    let poll = poll(call, cx.waker());
    if poll.is_pending() {
        budget::refund();
    }
    poll
}
