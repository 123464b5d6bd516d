//! Any future as a case.
//!
//! Such a case stands in no line. The select polls it whenever the select itself is polled and
//! still undecided, and a future that finishes is always the case that happens.

use core::panic::RefUnwindSafe;
use core::pin::Pin;
use core::task::{Context, Poll};

use super::attempt::Turn;
use super::cases::{Case, Cases, Described, OutputArgs, WaitSource};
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
    WaitCase { future: Shielded::Future(future.into_future()) }
}

/// The case of [`wait`].
///
/// ```
/// let _: fairchan::select::WaitCase<_> = fairchan::select::wait(async {});
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct WaitCase<F> {
    future: Shielded<F>,
}

/// A future that a shared reference may cover while it runs, as one to a parked select does.
///
/// Such a reference counts as a read of all that is not in a cell, which would invalidate the future's
/// mutable borrows of itself. An enum with a cell in any variant counts as a cell as a whole, and unlike
/// a cell around the future, it stays covariant.
#[repr(u8)] // A tag of its own, so that reading it touches none of the future's bytes.
enum Shielded<F> {
    Future(F),
    #[allow(dead_code, reason = "only its type matters")]
    Never(ByteCell<()>),
}

// SAFETY: nothing reaches the future through a shared reference.
unsafe impl<F: Sync> Sync for WaitCase<F> {}
impl<F: RefUnwindSafe> RefUnwindSafe for WaitCase<F> {}

impl_opaque_debug!(WaitCase<F>);

impl<F: Future> WaitCase<F> {
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Option<F::Output> {
        // SAFETY: the future is pinned along with the case, which has no destructor of its own.
        let mut future = unsafe {
            self.map_unchecked_mut(|this| match &mut this.future {
                Shielded::Future(future) => future,
                Shielded::Never(_) => unreachable!("no case is made so"),
            })
        };
        match budget::poll_foreign(cx, |cx| future.as_mut().poll(cx)) {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    }
}

impl<F: Future> Cases for WaitCase<F> {
    type Output = F::Output;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look(self: Pin<&mut Self>, look: &mut Look) {
        look.add_future();
    }

    unsafe fn attempt(
        self: Pin<&mut Self>,
        _: Case,
        _: &mut Turn,
        cx: &mut Context<'_>,
    ) -> Option<Self::Output> {
        self.poll(cx)
    }

    unsafe fn source(self: Pin<&mut Self>, _: Case) -> Described<'_> {
        Described(WaitSource::Future)
    }

    unsafe fn output(self: Pin<&mut Self>, _: Case, args: OutputArgs<'_, '_>) -> Option<F::Output> {
        self.poll(args.cx)
    }
}
