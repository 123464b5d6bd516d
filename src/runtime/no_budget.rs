//! This module stands in for `budget.rs` without the `tokio` feature. Nothing here ever yields.

use core::task::{Context, Poll};

pub(crate) fn pay_or_yield(_: &mut Context<'_>, _could_finish: impl FnOnce() -> bool) -> bool {
    false
}

pub(crate) fn refund() {}

pub(crate) fn is_overdrawn() -> bool {
    false
}

#[cfg(feature = "std")]
pub(super) fn reset() {}

pub(crate) fn poll_foreign<R>(
    cx: &mut Context<'_>,
    mut poll: impl FnMut(&mut Context<'_>) -> Poll<R>,
) -> Poll<R> {
    poll(cx)
}
