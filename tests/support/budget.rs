//! Polling with tokio's cooperative budget used up.
//!
//! With the `tokio` feature and `FAIRCHAN_SPENT_BUDGET` set, every [`Task`](super::Task) is polled
//! in this way. The budget may only delay a call that could finish, so every test must still pass.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::pin::{Pin, pin};
use std::ptr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};
use std::thread::LocalKey;

use tokio::runtime::{Builder, Runtime};
use tokio::task::coop::{poll_proceed, unconstrained};

const UNITS_IN_A_BUDGET: usize = 128;
/// The documented limit on ready calls in a row.
pub const MOST_CALLS_WITHOUT_A_YIELD: usize = 1024;

thread_local! {
    /// A waker or a message's destructor may poll inside a poll, where no new budget can be had.
    static IS_POLLING: Cell<bool> = const { Cell::new(false) };
    /// See [`excusing_yields`].
    static ARE_YIELDS_EXCUSED: Cell<bool> = const { Cell::new(false) };
}

fn is_ready(future: impl Future) -> bool {
    pin!(future).poll(&mut Context::from_waker(Waker::noop())).is_ready()
}

/// Makes ready calls until one yields, and counts those that did not.
fn count_calls_left() -> usize {
    let (_, closed) = fairchan::bounded::<()>(0);
    (0..=MOST_CALLS_WITHOUT_A_YIELD)
        .position(|_| !is_ready(closed.recv()))
        .expect("calls go on without a budget")
}

fn spend_units(units: usize) {
    let mut cx = Context::from_waker(Waker::noop());
    for _ in 0..units {
        let Poll::Ready(unit) = poll_proceed(&mut cx) else { return };
        unit.made_progress();
    }
}

/// Uses up the running task's budget, and the calls that fairchan has paid for in advance. The
/// next call that could finish yields.
pub fn use_up_the_budget() {
    spend_units(UNITS_IN_A_BUDGET);
    count_calls_left();
}

/// Runs `call`, in which a poll may yield and then finish nothing: another thread takes what it was
/// about to finish with, or a combinator yields for reasons of its own.
pub fn excusing_yields<R>(call: impl FnOnce() -> R) -> R {
    with_flag(&ARE_YIELDS_EXCUSED, call)
}

fn with_flag<R>(flag: &'static LocalKey<Cell<bool>>, call: impl FnOnce() -> R) -> R {
    struct Restore(&'static LocalKey<Cell<bool>>, bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            self.0.set(self.1);
        }
    }
    let _restore = Restore(flag, flag.replace(true));
    call()
}

/// Polls `future` with no budget. If it yields, it is polled again with one unit, and a call must
/// then finish: none may yield in place of parking.
pub(super) fn poll<R>(mut future: Pin<&mut dyn Future<Output = R>>, waker: &Waker) -> Poll<R> {
    if IS_POLLING.get() {
        return pin!(unconstrained(future)).poll(&mut Context::from_waker(waker));
    }
    let mut output = None;
    until_it_does_not_yield(waker, &mut |cx| {
        future.as_mut().poll(cx).map(|ready| output = Some(ready))
    });
    output.map_or(Poll::Pending, Poll::Ready)
}

fn until_it_does_not_yield(waker: &Waker, poll: &mut dyn FnMut(&mut Context<'_>) -> Poll<()>) {
    static CALLS_PER_UNIT: LazyLock<usize> = LazyLock::new(|| {
        with_budget(use_up_the_budget);
        with_one_unit(count_calls_left)
    });
    let calls_per_unit = *CALLS_PER_UNIT;
    let mut progress = with_budget(|| {
        use_up_the_budget();
        YieldDetector::run(waker, poll)
    });
    while progress == Progress::Yielded {
        let calls_left;
        (progress, calls_left) =
            with_one_unit(|| (YieldDetector::run(waker, poll), count_calls_left()));
        assert!(
            progress == Progress::Finished
                || calls_left < calls_per_unit
                || ARE_YIELDS_EXCUSED.get(),
            "a call yielded for the budget, though it could not finish"
        );
    }
}

/// `Handle::block_on` gives a budget but runs no scheduler, so a yield wakes its waker at once.
fn with_budget<R>(call: impl FnOnce() -> R) -> R {
    static RUNTIME: LazyLock<Runtime> =
        LazyLock::new(|| Builder::new_current_thread().build().unwrap());
    RUNTIME.handle().block_on(async { with_flag(&IS_POLLING, call) })
}

fn with_one_unit<R>(call: impl FnOnce() -> R) -> R {
    with_budget(|| {
        spend_units(UNITS_IN_A_BUDGET - 1);
        call()
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Finished,
    Parked,
    Yielded,
}

/// A waker whose clones are those of the test's own waker. A yield wakes it without cloning it, so
/// the test's waker counts real wake-ups alone.
struct YieldDetector<'a> {
    waker: &'a Waker,
    is_woken: AtomicBool,
}

impl YieldDetector<'_> {
    const VTABLE: &'static RawWakerVTable = &RawWakerVTable::new(
        |data| {
            // SAFETY: `run` lends the one waker with this table while its detector lives.
            let clone = ManuallyDrop::new(unsafe { &*data.cast::<Self>() }.waker.clone());
            RawWaker::new(clone.data(), clone.vtable())
        },
        |_| unreachable!("a borrowed waker cannot be consumed"),
        // SAFETY: as for `clone`.
        |data| unsafe { &*data.cast::<Self>() }.is_woken.store(true, Ordering::Relaxed),
        |_| (),
    );

    fn run(waker: &Waker, poll: &mut dyn FnMut(&mut Context<'_>) -> Poll<()>) -> Progress {
        let detector = YieldDetector { waker, is_woken: AtomicBool::new(false) };
        // SAFETY: the table expects a detector, which is `Sync` and outlives this waker.
        let lent = unsafe { Waker::new(ptr::from_ref(&detector).cast(), Self::VTABLE) };
        match poll(&mut Context::from_waker(&lent)) {
            Poll::Ready(()) => Progress::Finished,
            Poll::Pending if detector.is_woken.load(Ordering::Relaxed) => Progress::Yielded,
            Poll::Pending => Progress::Parked,
        }
    }
}
