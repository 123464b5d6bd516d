//! An executor for one future, on which a lost wake-up is a panic and not a hang.

use core::pin::pin;
use core::ptr;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::SeqCst;
use core::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};

static IS_WOKEN: AtomicBool = AtomicBool::new(false);
static WAKER: RawWakerVTable =
    RawWakerVTable::new(|data| RawWaker::new(data, &WAKER), wake, wake, |_| {});

fn wake(_: *const ()) {
    IS_WOKEN.store(true, SeqCst);
}

pub fn run<F: Future>(future: F) -> F::Output {
    // SAFETY: the table's functions ignore the pointer, and touch only an atomic.
    let waker = unsafe { Waker::new(ptr::null(), &WAKER) };
    let mut future = pin!(future);
    loop {
        IS_WOKEN.store(false, SeqCst);
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        assert!(IS_WOKEN.load(SeqCst), "the future waits, and nothing will wake it");
    }
}
