//! tokio's cooperative budget.

use core::task::{Context, Poll};

/// Polls an operation. With the `tokio` feature, finishing it spends a unit of the task's budget,
/// and a task that has none left yields first.
#[inline]
pub(crate) fn spend<R>(
    cx: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> Poll<R>,
) -> Poll<R> {
    #[cfg(feature = "tokio")]
    let unit = core::task::ready!(tokio::task::coop::poll_proceed(cx));
    let result = poll(cx);
    #[cfg(feature = "tokio")]
    result.is_ready().then(|| unit.made_progress());
    result
}
