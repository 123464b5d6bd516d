//! What an operation needs from whatever runs it: an executor, or a plain thread.
//!
//! [`budget`] makes a busy tokio task yield, `parker` puts a thread to sleep, and [`random`] and
//! [`forecast`] serve a select's picks. None of them knows of channels.

#[cfg_attr(not(feature = "tokio"), path = "no_budget.rs")]
pub(crate) mod budget;
pub(crate) mod forecast;
#[cfg(feature = "std")]
pub(crate) mod parker;
pub(crate) mod random;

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
    if budget::pay_or_yield(cx, || could_finish(&call)) {
        return Poll::Pending;
    }
    let poll = poll(call, cx.waker());
    if poll.is_pending() {
        budget::refund();
    }
    poll
}

/// Seeds this thread's random picks, and resets whatever else the crate keeps for each thread.
///
/// A simulation that runs on one thread, and calls this first, has the same history in every run of
/// the same build. That holds with the `tokio` feature too. Other threads are not affected.
///
/// ```
/// use fairchan::select::{self, Select};
///
/// let picks = |seed| {
///     fairchan::seed_thread(seed);
///     let two_ready = || select::any([(), ()].map(std::future::ready).map(select::wait));
///     [(); 32].map(|()| Select::new(two_ready()).try_now())
/// };
/// assert_eq!(picks(7), picks(7));
/// assert_ne!(picks(7), picks(8));
/// ```
#[cfg(feature = "std")]
pub fn seed_thread(seed: u64) {
    random::seed(seed);
    budget::reset();
    forecast::note(true);
}
