//! Any future as a case.

use core::pin::Pin;
use core::task::Poll;

use super::cases::{Action, Cases, Private, Source, Step, opaque_case};

/// A case that happens when `future` finishes, such as a timer.
///
/// The future is dropped with the select; pass `&mut future` to keep it. A select cannot undo what
/// a foreign future does: if it finishes just as another thread takes the message of a send case,
/// the send is reported and the future's output is dropped.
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

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step(&mut self, _: usize, step: Step<'_, '_>) -> Option<F::Output> {
        match step.0 {
            Action::Try(cx) | Action::PollFuture(cx) => {
                // SAFETY: the future is pinned with `self`.
                if let Poll::Ready(output) = unsafe { Pin::new_unchecked(&mut self.0) }.poll(cx) {
                    return Some(output);
                }
            }
            Action::Describe(source) => *source = Some(Source::Future),
            _ => {}
        }
        None
    }
}
