//! A waker that panics while its call finishes the work of a stopped thread, on `Segmented`.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::task::{Wake, Waker};

use fairchan::Flavor;

use crate::harness::{self, Addresses, Conditions, Switch};
use crate::support::{Task, park};

struct Panicking;

impl Wake for Panicking {
    fn wake(self: Arc<Self>) {
        resume_unwind(Box::new(()));
    }
}

thread_local! {
    static STEPS_LEFT: Cell<usize> = const { Cell::new(0) };
    static MEANWHILE: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) };
}

/// Drops a parked send while a receive is stopped at `step`. Returns whether the drop was the one to
/// wake the send ahead of it, or `None` if the receive has fewer steps.
fn drop_a_send_at(step: usize) -> Option<bool> {
    let (tx, rx) = Flavor::Segmented.bounded(1);
    tx.try_send(0).unwrap();
    let mut ahead = Task::new(tx.send(1));
    assert!(ahead.poll_with(&Waker::from(Arc::new(Panicking))).is_pending());
    let behind = park(tx.clone().into_send(2));

    let has_panicked = std::rc::Rc::new(Cell::new(None));
    let report = has_panicked.clone();
    STEPS_LEFT.set(step);
    MEANWHILE.set(Some(Box::new(move || {
        report.set(Some(catch_unwind(AssertUnwindSafe(|| drop(behind))).is_err()));
    })));
    let on_pause = |_, _| {
        if STEPS_LEFT.replace(STEPS_LEFT.get().wrapping_sub(1)) == 0 {
            MEANWHILE.take().into_iter().for_each(|meanwhile| meanwhile());
        }
    };
    harness::overlapping(on_pause, || _ = catch_unwind(AssertUnwindSafe(|| rx.try_recv())));
    drop(MEANWHILE.take());
    assert_eq!(rx.try_iter().collect::<Vec<_>>(), [1], "after a stop at step {step}");
    has_panicked.get()
}

#[test]
fn a_dropped_send_is_withdrawn_though_the_waker_of_the_one_ahead_panics() {
    let conditions =
        Conditions { segment_cells: 4, addresses: Addresses::Fresh, switch: Switch::BeforeAtomics };
    let panics = (0..).map_while(|step| harness::run(conditions, || drop_a_send_at(step)));
    assert!(panics.filter(|&has_panicked| has_panicked).count() > 0, "no drop has woken a send");
}
