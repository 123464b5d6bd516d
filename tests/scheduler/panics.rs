//! A waker that panics while its call finishes the work of a stopped thread, on `Segmented`.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Wake, Waker};

use fairchan::Flavor;
use fairchan::select::{Select, reserve};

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

const CONDITIONS: Conditions =
    Conditions { segment_cells: 4, addresses: Addresses::Fresh, switch: Switch::BeforeAtomics };

/// Has `meanwhile` run when the current call has taken `steps` more steps, within [`with_stops`].
fn stop_after(steps: usize, meanwhile: impl FnOnce() + 'static) {
    STEPS_LEFT.set(steps);
    MEANWHILE.set(Some(Box::new(meanwhile)));
}

fn with_stops(call: impl FnOnce()) {
    let on_pause = |_, _| {
        if STEPS_LEFT.replace(STEPS_LEFT.get().wrapping_sub(1)) == 0 {
            MEANWHILE.take().into_iter().for_each(|meanwhile| meanwhile());
        }
    };
    harness::overlapping(on_pause, || _ = panics(call));
    drop(MEANWHILE.take());
}

fn panics<R>(call: impl FnOnce() -> R) -> bool {
    catch_unwind(AssertUnwindSafe(call)).is_err()
}

/// Drops a parked send while a receive is stopped at `step`. Returns whether the drop was the one to
/// wake the send ahead of it, or `None` if the receive has fewer steps.
fn drop_a_send_at(step: usize) -> Option<bool> {
    let (tx, rx) = Flavor::Segmented.bounded(1);
    tx.try_send(0).unwrap();
    let mut ahead = Task::new(tx.send(1));
    assert!(ahead.poll_with(&Waker::from(Arc::new(Panicking))).is_pending());
    let behind = park(tx.clone().into_send(2));

    let has_panicked = Rc::new(Cell::new(None));
    let report = has_panicked.clone();
    stop_after(step, move || report.set(Some(panics(|| drop(behind)))));
    with_stops(|| _ = rx.try_recv());
    assert_eq!(rx.try_iter().collect::<Vec<_>>(), [1], "after a stop at step {step}");
    has_panicked.get()
}

#[test]
fn a_dropped_send_is_withdrawn_though_the_waker_of_the_one_ahead_panics() {
    let panics = (0..).map_while(|step| harness::run(CONDITIONS, || drop_a_send_at(step)));
    assert!(panics.filter(|&has_panicked| has_panicked).count() > 0, "no drop has woken a send");
}

/// Runs a select's reserve while two receives are stopped, each at its own step. Returns whether the
/// select was the one to wake the parked send, or `None` if a receive has fewer steps.
fn reserve_at([first, second]: [usize; 2]) -> Option<bool> {
    let (tx, rx) = Flavor::Segmented.bounded(2);
    [0, 1].into_iter().for_each(|message| tx.try_send(message).unwrap());
    let mut parked = Task::new(tx.send(2));
    assert!(parked.poll_with(&Waker::from(Arc::new(Panicking))).is_pending());

    let has_panicked = Rc::new(Cell::new(None));
    let (report, own_tx, own_rx) = (has_panicked.clone(), tx.clone(), rx.clone());
    stop_after(first, move || {
        stop_after(second, move || {
            report.set(Some(panics(|| Select::new(reserve(&own_tx)).try_now().is_some())));
        });
        panics(|| own_rx.try_recv());
        drop(MEANWHILE.take());
    });
    with_stops(|| _ = rx.try_recv());
    rx.try_iter().for_each(drop);
    assert_eq!(tx.room(), Some(2), "after stops at steps {first} and {second}");
    has_panicked.get()
}

#[test]
fn a_select_passes_its_room_on_though_the_waker_of_a_send_panics() {
    let run = |steps| harness::run(CONDITIONS, || reserve_at(steps));
    let firsts = (0..).take_while(|&first| run([first, 0]).is_some());
    let panics = firsts.flat_map(|first| (0..).map_while(move |second| run([first, second])));
    assert!(panics.filter(|&has_panicked| has_panicked).count() > 0, "no select has woken a send");
}
