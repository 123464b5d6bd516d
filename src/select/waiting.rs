//! Any future as a case.

use core::pin::Pin;
use core::task::{Context, Poll};

use super::cases::{Cases, Described, Private, opaque_case};
use crate::channel::select::Source;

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
    WaitCase(future.into_future())
}

/// The case of [`wait`].
///
/// ```
/// let _: fairchan::select::WaitCase<_> = fairchan::select::wait(async {});
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct WaitCase<F>(F);

opaque_case!(WaitCase<F>);

impl<F: Future> Cases for WaitCase<F> {
    type Output = F::Output;

    #[inline]
    fn width(&self, _: Private) -> usize {
        1
    }

    #[inline]
    fn source(self: Pin<&mut Self>, _: usize, _: Private) -> Described<'_> {
        Described(Source::Future)
    }

    #[inline]
    fn output(
        self: Pin<&mut Self>,
        _: usize,
        cx: &mut Context<'_>,
        _: Private,
    ) -> Option<F::Output> {
        // SAFETY: the future is pinned with `self`, which has no destructor and never moves it.
        match unsafe { self.map_unchecked_mut(|case| &mut case.0) }.poll(cx) {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    }
}
