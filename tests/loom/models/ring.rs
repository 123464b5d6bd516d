//! The ring's laps, spill and growth.
//!
//! Here a ring has 4 slots at most. A default channel takes one of 2 slots with its second buffered
//! message. Two that spill behind it open an intake of 2 slots, unless a ring could have the whole
//! capacity, and make the next receive that finds the ring empty move to a larger one.

use fairchan::Flavor;

use crate::harness::{Capacity, Setup};
use crate::script::words::*;

/// A bounded one of up to 4 messages has its ring from the start.
fn ring(capacity: Capacity) -> Script {
    Script::on(Setup { flavor: Flavor::Ring, capacity })
}

/// A message waits in a channel with no ring, so the next send makes one.
fn before_first_ring(capacity: Capacity) -> Script {
    Script::on_default(capacity).after(&[TrySend(31)])
}

/// An empty channel with a ring of 2 slots.
fn with_first_ring(capacity: Capacity) -> Script {
    before_first_ring(capacity).after(&[TrySend(32), TryRecv, TryRecv])
}

/// The ring of 2 slots is full, and two messages have spilled.
fn with_spill(capacity: Capacity) -> Script {
    with_first_ring(capacity).after(&[41, 42, 43, 44].map(TrySend))
}

/// The ring of 2 slots is empty and two messages wait behind it, so the next receive replaces it.
fn before_growth(capacity: Capacity) -> Script {
    with_spill(capacity).after(&[TryRecv; 2])
}

/// An unbounded channel whose last ring, of 4 slots, is full.
fn with_last_ring_full() -> Script {
    before_growth(None).after(&[45, 46, 47].map(TrySend)).after(&[TryRecv])
}

/// The lap counter itself wraps at the end of the first lap.
#[test]
fn slots_are_reused_lap_after_lap_on_ring() {
    for capacity in [1, 2] {
        ring(Some(capacity))
            .thread(&[TrySend(1), TrySend(2), TrySend(3)])
            .thread(&[TryRecv, TryRecv, TryRecv])
            .check();
    }
}

#[test]
fn a_stopped_thread_is_lapped_on_ring() {
    let lapping = [TrySend(2), TryRecv, TrySend(3), TryRecv];
    let open = ring(Some(1)).after(&[Pass]);
    open.clone().thread(&[TrySend(1)]).thread(&lapping).check();
    open.thread(&[TryRecv]).thread(&lapping).check();
}

#[test]
fn admission_waits_for_a_slot_that_is_being_read_on_ring() {
    ring(Some(2)).full().thread(&[TryRecv]).thread(&[Send(A, 1), Send(B, 2), TryRecv]).check();
}

#[test]
fn the_first_ring_is_made_during_a_race_on_ring() {
    for capacity in [Some(2), None] {
        let making = before_first_ring(capacity).thread(&[TrySend(1)]);
        making.clone().thread(&[TryRecv, TryRecv]).check();
        making.thread(&[TrySend(2), TryRecv]).check();
    }
}

/// The new ring's gates have to stay shut for what is under way.
#[test]
fn a_ring_is_made_while_the_lock_is_needed_on_ring() {
    let reserved = before_first_ring(Some(3)).after(&[TryReserve(A)]);
    reserved.thread(&[TrySend(1)]).thread(&[TrySend(2), TryRecv]).check();
    let making = before_first_ring(None).thread(&[TrySend(1)]);
    making.clone().thread(&[Close, TrySend(2)]).check();
    making.thread(&[TryPeek(A), Abandon(A), TryRecv]).check();
    let parked = with_spill(Some(4)).after(&[Send(A, 1), Send(B, 2), Send(C, 3), TryRecv, TryRecv]);
    parked.thread(&[TryRecv]).thread(&[TrySend(4)]).check();
}

#[test]
fn sends_overflow_the_intake_on_ring() {
    with_spill(None).thread(&[TrySend(1), TrySend(2)]).thread(&[TrySend(3), TrySend(4)]).check();
}

#[test]
fn the_intake_keeps_to_the_capacity_on_ring() {
    let sending = with_spill(Some(6)).thread(&[TrySend(1), TrySend(2)]);
    sending.clone().thread(&[Send(A, 3), TryRecv]).check();
    sending.clone().thread(&[TryReserve(A), UsePermit(A, 3)]).check();
    sending.thread(&[ForceSend(3)]).check();
}

#[test]
fn a_close_shuts_the_intake_on_ring() {
    with_spill(None).thread(&[TrySend(1), TrySend(2)]).thread(&[Close, Drain]).check();
}

/// A send may stop in the intake while the backlog ends and the tail moves to a new ring.
#[test]
fn sends_return_from_the_intake_to_the_ring_on_ring() {
    before_growth(None).thread(&[TrySend(1), TrySend(2)]).thread(&[TryRecv; 3]).check();
}

#[test]
fn a_give_back_reopens_the_intake_on_ring() {
    let held = with_spill(None).after(&[TryPeek(A)]);
    held.thread(&[TrySend(1), TrySend(2)]).thread(&[Abandon(A), TryRecv]).check();
}

/// The withdrawn receive has left the tail shut, and the try opens it.
#[test]
fn a_try_reopens_an_idle_ring_on_ring() {
    let shut = ring(Some(2)).after(&[Pass, Burn]);
    shut.thread(&[TryRecv, TryRecv]).thread(&[TrySend(1), Recv(A)]).check();
}

#[test]
fn spill_against_receive_on_ring() {
    let full = with_first_ring(None).after(&[TrySend(1), TrySend(2)]);
    full.thread(&[TrySend(3), TrySend(4)]).thread(&[TryRecv; 3]).check();
}

/// The ring is smaller than the capacity, so its being full says nothing about the channel.
#[test]
fn two_sends_want_the_last_slot_on_ring() {
    let half = with_first_ring(Some(4)).after(&[TrySend(1)]);
    half.thread(&[TrySend(2), TrySend(3)]).thread(&[TrySend(4), TrySend(5)]).check();
}

#[test]
fn growth_against_send_and_receive_on_ring() {
    for capacity in [Some(4), None] {
        let growing = before_growth(capacity).thread(&[TryRecv]);
        growing.clone().thread(&[TryRecv, TryRecv]).check();
        growing.thread(&[TrySend(1), TrySend(2)]).check();
    }
}

/// One thread may stop anywhere in its use of a ring, while the other outgrows that ring.
#[test]
fn a_stopped_thread_is_left_in_an_outgrown_ring_on_ring() {
    let growing = [TrySend(3), TrySend(4), TryRecv, TryRecv, TryRecv];
    let half = with_first_ring(None).after(&[TrySend(1)]);
    half.clone().thread(&[TrySend(2)]).thread(&growing).check();
    half.thread(&[TryRecv]).thread(&growing).check();
}

#[test]
fn the_last_ring_is_refilled_on_ring() {
    let spilled = with_last_ring_full().after(&[1, 2, 3].map(TrySend)).after(&[TryRecv; 3]);
    spilled.thread(&[TryRecv, TrySend(4)]).thread(&[TryRecv, TryRecv]).check();
}

/// The refill needs all four slots, and leaves a message in the spill.
#[test]
fn a_refill_waits_for_a_slot_that_is_being_read_on_ring() {
    let spilled = with_last_ring_full().after(&[1, 2, 3, 4, 5, 6].map(TrySend));
    spilled.after(&[TryRecv; 3]).thread(&[TryRecv]).thread(&[TryRecv, TrySend(7)]).check();
}

#[test]
fn a_drain_takes_the_ring_and_the_spill_on_ring() {
    let spilled = with_first_ring(None).after(&[1, 2, 3].map(TrySend));
    spilled.thread(&[Drain]).thread(&[TryRecv, TrySend(4)]).check();
}

/// Five is more than a ring may have here.
#[test]
fn a_large_capacity_spills_and_parks_on_ring() {
    let spilled = ring(Some(5)).full().after(&[TryRecv, TrySend(1)]);
    spilled.thread(&[Send(A, 2)]).thread(&[TryRecv, TryRecv, TrySend(3)]).check();
}

#[test]
fn three_threads_spill_and_grow_on_ring() {
    let spilled = with_first_ring(None).after(&[1, 2, 3].map(TrySend)).after(&[TryRecv]);
    spilled.thread(&[TrySend(4)]).thread(&[TryRecv]).thread(&[TryRecv, TryRecv]).check();
}

/// A permit's send leaves the tail shut, and receives take its message through the open head.
#[test]
fn a_permit_leaves_the_tail_shut_on_ring() {
    for open in [ring(Some(2)).after(&[Pass]), with_first_ring(None)] {
        let sending = open.after(&[TryReserveMany(A, 2)]);
        let sending = sending.thread(&[UsePermit(A, 1), UsePermit(A, 2)]);
        sending.clone().thread(&[Recv(B), Await(B), Recv(C)]).check();
        sending.clone().thread(&[TryRecv, TrySend(3), TryRecv]).check();
        sending.thread(&[Next(B), Poll(B)]).check();
    }
}

/// The send and the reserve pass the tail that an earlier permit has left shut.
#[test]
fn plain_calls_follow_a_permit_on_ring() {
    let shut = ring(Some(2)).after(&[Pass, TryReserve(A), UsePermit(A, 1)]);
    shut.thread(&[TrySend(2), TryReserve(B)]).thread(&[TryRecv, Recv(C)]).check();
}
