//! Any future as a case.

use core::pin::Pin;
use core::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::cases::{Case, Cases, Described, Source};
use crate::api::ends::impl_opaque_debug;

/// A case that happens when `future` finishes, such as a timer.
///
/// The future is dropped with the select; pass `&mut future` to keep it. A select cannot undo what
/// a foreign future does: if it finishes just as another thread takes the message of a send case,
/// the send is reported and the future's output is dropped.
///
/// With the `tokio` feature it is polled with no limit on the budget, so a loop inside it never yields.
///
/// ```
/// use fairchan::select::{self, Select};
///
/// assert_eq!(Select::new(select::wait(async { 1 })).try_now(), Some(1));
/// ```
pub fn wait<F: IntoFuture>(future: F) -> WaitCase<F::IntoFuture> {
    WaitCase { future: future.into_future() }
}

pin_project! {
    /// The case of [`wait`].
    ///
    /// ```
    /// let _: fairchan::select::WaitCase<_> = fairchan::select::wait(async {});
    /// ```
    #[must_use = "cases do nothing until a `Select` runs them"]
    pub struct WaitCase<F> {
        #[pin]
        future: F,
    }
}

impl_opaque_debug!(WaitCase<F>);

impl<F: Future> Cases for WaitCase<F> {
    type Output = F::Output;

    fn source(self: Pin<&mut Self>, _: Case) -> Described<'_> {
        Described(Source::Future)
    }

    fn output(self: Pin<&mut Self>, _: Case, cx: &mut Context<'_>) -> Option<F::Output> {
        if let Poll::Ready(output) = self.project().future.poll(cx) { Some(output) } else { None }
    }
}
