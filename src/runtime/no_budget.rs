//! What stands in for `budget.rs` without the `tokio` feature: nothing ever yields.

use core::task::Context;

pub(crate) fn must_yield(_: &mut Context<'_>, _could_finish: impl FnOnce() -> bool) -> bool {
    false
}

pub(crate) fn refund() {}

pub(crate) fn is_overdrawn() -> bool {
    false
}

pub(crate) fn unconstrained<R>(
    cx: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> R,
) -> R {
    poll(cx)
}
