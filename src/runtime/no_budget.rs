//! What stands in for `budget.rs` without the `tokio` feature: nothing ever yields.

use core::task::Context;

#[inline]
pub(crate) fn must_yield(_: &mut Context<'_>, _could_finish: impl FnOnce() -> bool) -> bool {
    false
}

#[inline]
pub(crate) fn refund() {}

#[inline]
pub(crate) fn is_overdrawn() -> bool {
    false
}

#[inline]
pub(crate) fn unconstrained<R>(
    cx: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> R,
) -> R {
    poll(cx)
}
