//! `Segmented` is lock-free: wherever a thread is stopped inside a send, a receive, its parking or
//! its withdrawal, another thread's calls finish, and with true answers.

use fairchan::Flavor;

use super::segmented::short;
use crate::harness::{Capacity, Setup};
use crate::script::words::*;
use crate::script::{Op, Progress};

/// What the running thread does. Between them they make every kind of call.
const OTHERS: [&[Op]; 5] = [
    &[TrySend(21), TryRecv, TryRecv, TrySend(22), TryRecv],
    &[Send(C, 21), TryRecv, Cancel(C), Send(C, 22)],
    &[Recv(C), TrySend(21), Poll(C), Abandon(C), Recv(C)],
    &[Close, TryRecv, TryRecv, TrySend(21)],
    &[TryReserve(C), ForceSend(21), Abandon(C), TryRecv],
];

/// Stops `stopped` everywhere, in the first and the last cell of a segment and at its edge.
fn assert_lock_free(capacities: &[Capacity], prepare: fn(Script) -> Script, stopped: &[Op]) {
    for &capacity in capacities {
        for passes in 0..=2 {
            for others in OTHERS {
                let script = prepare(short(2, capacity).after(&[Pass].repeat(passes)));
                let progress = script.thread(stopped).thread(others).progress();
                assert_eq!(progress, Progress::LockFree, "{capacity:?}, {passes}, {others:?}");
            }
        }
    }
}

#[test]
fn stopped_in_a_send_on_segmented() {
    assert_lock_free(ANY, |empty| empty, &[Send(A, 1)]);
}

#[test]
fn stopped_in_a_hand_off_on_segmented() {
    assert_lock_free(ANY, |empty| empty.after(&[Recv(B)]), &[TrySend(1)]);
}

#[test]
fn stopped_in_a_parking_send_on_segmented() {
    assert_lock_free(ONE, Script::full, &[Send(A, 1), Poll(A)]);
}

#[test]
fn stopped_in_a_receive_on_segmented() {
    assert_lock_free(ANY, |empty| empty.after(&[Send(B, 1)]), &[Recv(A)]);
}

#[test]
fn stopped_in_a_receive_that_admits_on_segmented() {
    assert_lock_free(ONE, |empty| empty.full().after(&[Send(B, 1)]), &[TryRecv]);
}

#[test]
fn stopped_in_a_parking_receive_on_segmented() {
    assert_lock_free(ANY, |empty| empty, &[Recv(A), Poll(A)]);
}

#[test]
fn stopped_in_a_served_receive_on_segmented() {
    assert_lock_free(ANY, |empty| empty.after(&[Recv(A), TrySend(1)]), &[Poll(A)]);
}

#[test]
fn stopped_in_a_withdrawing_send_on_segmented() {
    assert_lock_free(TIGHT, |empty| empty.full().after(&[Send(A, 1)]), &[Cancel(A)]);
}

/// The withdrawal kills a segment, so the thread is also stopped inside its unlinking.
#[test]
fn stopped_in_a_withdrawing_receive_on_segmented() {
    assert_lock_free(ANY, |empty| empty.after(&[Burn, Recv(A), Burn]), &[Abandon(A)]);
}

#[test]
fn two_threads_are_stopped_on_segmented() {
    for &capacity in ANY {
        for second in [Send(B, 2), Recv(B)] {
            let stopped = short(8, capacity).thread(&[Send(A, 1)]).thread(&[second]);
            let progress = stopped.thread(&[TrySend(3), TryRecv, Close]).progress();
            assert_eq!(progress, Progress::LockFree, "{capacity:?}, {second:?}");
        }
    }
}

fn progress_past_a_send(flavor: Flavor) -> Progress {
    let script = Script::on(Setup { flavor, capacity: Some(2) });
    script.thread(&[TrySend(1)]).thread(&[TrySend(2), TryRecv]).progress()
}

#[test]
fn the_check_finds_the_lock_on_mutex() {
    assert_eq!(progress_past_a_send(Flavor::Mutex), Progress::Blocking);
}

#[test]
fn the_check_finds_the_wait_for_a_slot_on_ring() {
    assert_eq!(progress_past_a_send(Flavor::Ring), Progress::Blocking);
}

#[test]
fn the_check_finds_the_lock_of_a_give_back_on_segmented() {
    let holding = short(2, None).after(&[Recv(A), TrySend(1)]);
    assert_eq!(holding.thread(&[Abandon(A)]).thread(&[TryRecv]).progress(), Progress::Blocking);
}

/// The permit's message is admitted ahead of a parked send, and waits under the lock.
#[test]
fn plain_calls_are_lock_free_again_once_a_permits_message_is_received_on_segmented() {
    let ahead = [TrySend(1), TryReserve(A), Send(B, 3), UsePermit(A, 2), TryRecv];
    let progress = |script: Script| script.thread(&[TrySend(4)]).thread(&[TryRecv]).progress();
    assert_eq!(progress(short(2, Some(2)).after(&ahead)), Progress::Blocking);
    assert_eq!(progress(short(2, Some(2)).after(&ahead).after(&[TryRecv])), Progress::LockFree);
}
