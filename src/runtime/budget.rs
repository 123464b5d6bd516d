//! tokio's cooperative budget. It may delay a call that could finish at once, and nothing else.
//!
//! Asking tokio costs as much as a whole call, so one unit of its budget pays for several.

use core::cell::Cell;
use core::future::poll_fn;
use core::pin::pin;
use core::task::{Context, Poll};

use tokio::task::coop;

/// With tokio's 128 units, and what is prepaid or overdrawn, a task yields within 1,024 calls.
const CALLS_PER_UNIT: i32 = 7;
/// See [`is_overdrawn`].
const OVERDRAFT: i32 = 64;

std::thread_local! {
    /// The calls that are paid for on this thread. Below zero, those that were not.
    static CREDIT: Cell<i32> = const { Cell::new(0) };
}

/// Pays for a call, before its first poll. If this is `true`, the task has been told to run again.
///
/// A call that has to wait never yields, since it would then hold no place in its line.
pub(crate) fn must_yield(cx: &mut Context<'_>, could_finish: impl FnOnce() -> bool) -> bool {
    add_credit(-1) < 0 && !buy_credit(cx) && could_finish() && yield_task(cx)
}

/// For a first poll that has parked. Waiting costs nothing.
pub(crate) fn refund() {
    add_credit(1);
}

#[inline(always)]
fn add_credit(calls: i32) -> i32 {
    // Unlike `with` and `set`, this is inlined wherever it is used.
    let add = |credit: &Cell<i32>| credit.replace(credit.get().wrapping_add(calls));
    CREDIT.try_with(add).map_or(0, |before| before.wrapping_add(calls))
}

#[cold]
fn buy_credit(cx: &mut Context<'_>) -> bool {
    let has_budget = coop::has_budget_remaining();
    if has_budget {
        if let Poll::Ready(unit) = coop::poll_proceed(cx) {
            unit.made_progress();
        }
        CREDIT.set(CALLS_PER_UNIT - 1);
    }
    has_budget
}

#[cold]
fn yield_task(cx: &mut Context<'_>) -> bool {
    CREDIT.set(0);
    coop::poll_proceed(cx).is_pending()
}

/// Whether many calls in a row have finished past the budget. A call cannot ask a deadline or
/// a `wait` future whether it could finish, so it takes this as a sign that it could.
pub(crate) fn is_overdrawn() -> bool {
    CREDIT.get() < -OVERDRAFT
}

/// Polls a deadline or a `wait` future as if there were no budget, which therefore picks no winner.
pub(crate) fn unconstrained<R>(
    cx: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> R,
) -> R {
    // Credit that is bought inside costs nothing, so it must not last.
    let _restore = scopeguard::guard(CREDIT.get(), |credit| CREDIT.set(credit));
    let mut poll = Some(poll);
    let once = poll_fn(|cx| Poll::Ready(poll.take().map(|poll| poll(cx))));
    match pin!(coop::unconstrained(once)).poll(cx) {
        Poll::Ready(Some(result)) => result,
        _ => unreachable!("it is ready at its first poll"),
    }
}
