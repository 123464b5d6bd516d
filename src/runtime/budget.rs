//! tokio's cooperative budget. It may delay a call that could finish at once, and nothing else.
//!
//! Asking tokio costs as much as a whole call, so one unit of its budget pays for several. Those
//! are kept as the thread's *credit*. A call that parks gets its credit back.

use alloc::rc::Rc;
use core::cell::Cell;
use core::future::poll_fn;
use core::pin::pin;
use core::task::{Context, Poll, Waker};

use tokio::task::{LocalSet, coop};

/// With tokio's 128 units, and what is prepaid or overdrawn, a task yields within 1,024 calls.
const CALLS_PER_UNIT: i32 = 7;
/// How many calls may go unpaid before [`is_overdrawn`] says so.
const OVERDRAFT: i32 = 64;

std::thread_local! {
    /// The calls that are paid for on this thread. A negative number counts the calls that were not
    /// paid for.
    static CREDIT: Cell<i32> = const { Cell::new(0) };
}

/// Pays for a call, before its first poll. If this returns `true`, the caller must return
/// `Pending`, and the task has been told to run again.
///
/// A call that has to wait never yields, since it would then hold no place in its line.
pub(crate) fn pay_or_yield(cx: &mut Context<'_>, could_finish: impl FnOnce() -> bool) -> bool {
    add_credit(-1) < 0 && !buy_credit(cx) && could_finish() && yield_task(cx)
}

/// Returns the credit of a first poll that has parked, since waiting costs nothing.
pub(crate) fn refund() {
    add_credit(1);
}

#[inline(always)]
fn add_credit(calls: i32) -> i32 {
    // Unlike `with` and `set`, this is inlined wherever it is used.
    let add = |credit: &Cell<i32>| credit.replace(credit.get().wrapping_add(calls));
    CREDIT.try_with(add).map_or(0, |before| before.wrapping_add(calls))
}

/// Turns one unit of tokio's budget into credit. Returns `false` if that budget is spent.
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

/// Forgets the calls that this thread has paid for, or owes.
pub(super) fn reset() {
    CREDIT.set(0);
}

/// Polls a deadline or a `wait` future, so that the budget picks no winner and a loop still yields.
///
/// The future runs on the task's budget. If that is spent, `Pending` may hide a future that is
/// ready, so it is then polled once more with a budget of its own.
#[inline]
pub(crate) fn poll_foreign<R>(
    cx: &mut Context<'_>,
    mut poll: impl FnMut(&mut Context<'_>) -> Poll<R>,
) -> Poll<R> {
    let mut result = Poll::Pending;
    poll_until_told(cx, &mut |cx| {
        result = poll(cx);
        result.is_ready()
    });
    result
}

/// Polls once or twice, until a `Pending` cannot be due to a spent budget.
fn poll_until_told(cx: &mut Context<'_>, finishes: &mut dyn FnMut(&mut Context<'_>) -> bool) {
    let is_told = coop::has_budget_remaining() && (finishes(cx) || coop::has_budget_remaining());
    if !is_told {
        poll_with_own_budget(cx, finishes);
    }
}

#[cold]
fn poll_with_own_budget(cx: &mut Context<'_>, finishes: &mut dyn FnMut(&mut Context<'_>) -> bool) {
    // Credit that is bought inside costs the task nothing, so it must not last.
    let _restore = scopeguard::guard(CREDIT.replace(0), |credit| CREDIT.set(credit));
    let once = poll_fn(|cx| {
        fill_budget();
        // tokio puts off its own wake-up until the task yields, which a blocking select never does.
        if !finishes(cx) && !coop::has_budget_remaining() {
            cx.waker().wake_by_ref();
        }
        Poll::Ready(())
    });
    // On its way out, `unconstrained` puts the task's spent budget back.
    _ = pin!(coop::unconstrained(once)).poll(cx);
}

/// Gives this thread a full budget.
///
/// tokio has no call for that. But it polls each task of a `LocalSet` with a full budget, and the
/// guard of a unit that is taken there restores that budget wherever it is dropped.
fn fill_budget() {
    let (tasks, guard) = (LocalSet::new(), Rc::new(Cell::new(None)));
    let place = Rc::clone(&guard);
    tasks.spawn_local(async move { place.set(Some(poll_fn(coop::poll_proceed).await)) });
    _ = pin!(tasks).poll(&mut Context::from_waker(Waker::noop()));
    drop(guard.take());
}
