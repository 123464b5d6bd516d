//! The ring's laps, spill and growth.
//!
//! Here a ring has 4 slots at most, and one message that spills behind another is enough to make a
//! channel grow. The next receive that finds the ring empty does that: the first ring has 2 slots
//! if two messages wait, and any other has 4, or the channel's capacity.

use fairchan::Flavor;

use crate::harness::{Capacity, Setup};
use crate::script::words::*;

/// A bounded one of up to 4 messages has its ring from the start.
fn ring(capacity: Capacity) -> Script {
    Script::on(Setup { flavor: Flavor::Ring, capacity })
}

/// Two messages wait in a channel with no ring, so the next receive makes one of 2 slots.
fn before_first_ring(capacity: Capacity) -> Script {
    Script::on_default(capacity).after(&[TrySend(41), TrySend(42)])
}

/// An empty channel with a ring of 2 slots.
fn with_first_ring(capacity: Capacity) -> Script {
    before_first_ring(capacity).after(&[TryRecv; 2])
}

/// The ring of 2 slots is empty and two messages wait behind it, so the next receive replaces it.
fn before_growth(capacity: Capacity) -> Script {
    with_first_ring(capacity).after(&[41, 42, 43, 44].map(TrySend)).after(&[TryRecv; 2])
}

/// An unbounded channel whose last ring, of 4 slots, is full.
fn with_last_ring_full() -> Script {
    ring(None).after(&[41, 42, 43, 44, 45].map(TrySend)).after(&[TryRecv])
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
        let making = before_first_ring(capacity).thread(&[TryRecv]);
        making.clone().thread(&[TryRecv, TryRecv]).check();
        making.thread(&[TrySend(1), TrySend(2)]).check();
    }
}

/// The new ring's gates have to stay shut for what is under way.
#[test]
fn the_first_ring_is_made_while_the_lock_is_needed_on_ring() {
    let parked = before_first_ring(Some(2)).after(&[Send(A, 1), Send(B, 2)]);
    parked.thread(&[TryRecv, TryRecv]).thread(&[TrySend(3)]).check();
    let reserved = before_first_ring(Some(3)).after(&[TryReserve(A)]);
    reserved.thread(&[TryRecv]).thread(&[TrySend(1), TrySend(2)]).check();
    before_first_ring(None).thread(&[TryRecv]).thread(&[Close, TrySend(1)]).check();
    before_first_ring(None).thread(&[TryPeek(A), Abandon(A)]).thread(&[TryRecv; 2]).check();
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
