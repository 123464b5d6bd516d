//! Races that go wrong only if a load sees an old value. Each is aimed at particular orderings.

use std::future::poll_fn;
use std::task::{Poll, Waker};

use fairchan::select::{self, Select};
use fairchan::{Flavor, ModelStep};
use loom::sync::Mutex;
use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::segmented::short;
use crate::harness::{Setup, Task, Threads, explore, explore_long, race};
use crate::script::words::*;

on_every_flavor! {
    /// Store buffering, where one send shuts the gate and goes in under the lock.
    a_locked_send_is_seen_across_channels(setup in BUFFERED) {
        Script::on(setup)
            .after(&[Pass, OnOther(&Pass)])
            .thread(&[TryReserve(A), UsePermit(A, 1), OnOther(&TryRecv)])
            .thread(&[OnOther(&TrySend(2)), TryRecv])
            .of_one_flavor()
            .check();
    }

    a_give_back_is_seen_across_channels(setup in ONE) {
        Script::on(setup)
            .after(&[Recv(A), TrySend(1)])
            .thread(&[Abandon(A), OnOther(&TryRecv)])
            .thread(&[OnOther(&TrySend(2)), TryRecv])
            .of_one_flavor()
            .check();
    }

    /// The give-back leaves a ring's head shut and its tail open, so the receive goes by the lock.
    room_made_under_the_lock_is_seen_across_channels(setup in ONE) {
        Script::on(setup)
            .after(&[Pass, OnOther(&Pass), OnOther(&TrySend(9))])
            .after(&[TrySend(1), TryPeek(A), Abandon(A), TryRecv, TrySend(2)])
            .thread(&[TryRecv, OnOther(&TrySend(3))])
            .thread(&[OnOther(&TryRecv), TrySend(4)])
            .of_one_flavor()
            .check();
    }

    a_close_is_seen_across_channels(setup in ANY) {
        Script::on(setup)
            .after(&[Pass, OnOther(&Pass)])
            .thread(&[Close, OnOther(&TryRecv)])
            .thread(&[OnOther(&Close), TryRecv])
            .of_one_flavor()
            .check();
    }
}

/// The finishing receive's collection overlaps with the other receive, so one of the two makes an extra
/// hazard record. The scan before the first segment is freed has to find that record.
#[test]
fn a_scan_finds_a_new_hazard_record_on_segmented() {
    let holding = short(1, None).after(&[Recv(A), TrySend(1), TrySend(2)]);
    holding.thread(&[Poll(A)]).thread(&[TryRecv]).check_long();
}

/// No cursor is on the second receive's segment, so nothing but the walk protects it. It is freed
/// between the end of the walk and the release of the walker's record.
#[test]
fn a_walk_comes_before_the_freeing_on_segmented() {
    let setup = Setup { flavor: Flavor::Segmented, capacity: Some(0) };
    explore_long(setup, move || {
        ModelStep::set_segment_cells(1);
        let (tx, rx) = setup.channel();
        let [_first, second, _third] = [(); 3].map(|()| Task::parked(rx.recv()));
        let (counted, ()) = race(|| tx.parked_receivers(), || drop(second));
        assert!((2..=3).contains(&counted), "{counted}");
    });
}

/// A future of another crate may rely on the wake-up alone to order its next poll after the event. If that
/// poll misses the event, the thread sleeps for ever. The flavor plays no part.
#[test]
fn a_woken_thread_sees_why_it_was_woken_on_mutex() {
    explore(Setup { flavor: Flavor::Mutex, capacity: None }, Threads::Two, || {
        let (has_happened, waker) = (AtomicBool::new(false), Mutex::new(None::<Waker>));
        let mut registered = None::<Waker>;
        // A poll with the same waker as before skips the mutex, which would order it after the event.
        let event = poll_fn(|cx| {
            if !registered.as_ref().is_some_and(|it| it.will_wake(cx.waker())) {
                registered = Some(cx.waker().clone());
                waker.lock().unwrap().clone_from(&registered);
            }
            if has_happened.load(Relaxed) { Poll::Ready(()) } else { Poll::Pending }
        });
        let announce = || {
            has_happened.store(true, Relaxed);
            let waker = waker.lock().unwrap().take();
            waker.into_iter().for_each(Waker::wake);
        };
        race(|| Select::new(select::wait(event)).blocking(), announce);
    });
}
