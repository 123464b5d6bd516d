//! Any future as a case.

use core::panic::RefUnwindSafe;
use core::pin::Pin;
use core::task::{Context, Poll};

use super::cases::{Case, Cases, Described, Outcome, Source};
use super::look::Look;
use crate::api::ends::impl_opaque_debug;
use crate::runtime::budget;
use crate::sync::ByteCell;

/// A case that happens when `future` finishes, such as a timer.
///
/// A future that finishes is the case that happens, so its output is never lost. One that has not
/// finished is dropped with the select; pass `&mut future` to keep it.
///
/// ```
/// use fairchan::select::{self, Select};
///
/// assert_eq!(Select::new(select::wait(async { 1 })).try_now(), Some(1));
/// ```
pub fn wait<F: IntoFuture>(future: F) -> WaitCase<F::IntoFuture> {
    WaitCase { future: ByteCell::new(future.into_future()) }
}

/// The case of [`wait`].
///
/// ```
/// let _: fairchan::select::WaitCase<_> = fairchan::select::wait(async {});
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct WaitCase<F> {
    /// Without the cell, a shared reference to a parked select would count as reading the future,
    /// and so would invalidate that future's mutable borrows of itself.
    future: ByteCell<F>,
}

// SAFETY: nothing reaches the future through a shared reference.
unsafe impl<F: Sync> Sync for WaitCase<F> {}
impl<F: RefUnwindSafe> RefUnwindSafe for WaitCase<F> {}

impl_opaque_debug!(WaitCase<F>);

impl<F: Future> WaitCase<F> {
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Option<F::Output> {
        // SAFETY: the future is pinned along with the case, which has no destructor of its own.
        let mut future = unsafe { self.map_unchecked_mut(|this| this.future.get_mut()) };
        match budget::poll_foreign(cx, |cx| future.as_mut().poll(cx)) {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    }
}

impl<F: Future> Cases for WaitCase<F> {
    type Output = F::Output;

    #[inline(always)]
    fn look(self: Pin<&mut Self>, look: &mut Look) {
        look.add_future();
    }

    unsafe fn attempt(self: Pin<&mut Self>, _: Case, cx: &mut Context<'_>) -> Option<F::Output> {
        self.poll(cx)
    }

    unsafe fn source(self: Pin<&mut Self>, _: Case) -> Described<'_> {
        Described(Source::Future)
    }

    unsafe fn output(self: Pin<&mut Self>, _: Case, outcome: Outcome<'_, '_>) -> Option<F::Output> {
        self.poll(outcome.cx)
    }
}
