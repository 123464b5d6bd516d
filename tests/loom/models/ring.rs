//! The ring's laps, spill and growth. A growing ring has 1, 2 and then 4 slots here.

use fairchan::Flavor;

use crate::harness::{Capacity, Setup};
use crate::script::words::*;

fn ring(capacity: Capacity) -> Script {
    Script::on(Setup { flavor: Flavor::Ring, capacity })
}

/// An empty unbounded channel that has moved to its last ring.
fn grown() -> Script {
    let twice = [TrySend(1), TrySend(2), TryRecv, TryRecv];
    ring(None).after(&twice).after(&[TrySend(3)]).after(&twice).after(&[TryRecv])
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
    ring(Some(1)).thread(&[TrySend(1)]).thread(&lapping).check();
    ring(Some(1)).thread(&[TryRecv]).thread(&lapping).check();
}

#[test]
fn admission_waits_for_a_slot_that_is_being_read_on_ring() {
    ring(Some(2)).full().thread(&[TryRecv]).thread(&[Send(A, 1), Send(B, 2), TryRecv]).check();
}

#[test]
fn the_first_ring_is_made_during_a_race_on_ring() {
    ring(None).thread(&[TrySend(1), TryRecv]).thread(&[TryRecv, TrySend(2)]).check();
}

#[test]
fn spill_against_receive_on_ring() {
    let full = ring(None).after(&[TrySend(1)]);
    full.thread(&[TrySend(2), TrySend(3)]).thread(&[TryRecv, TryRecv]).check();
}

#[test]
fn growth_against_receive_on_ring() {
    let spilled = ring(None).after(&[TrySend(1), TrySend(2), TrySend(3), TrySend(4)]);
    spilled.thread(&[TryRecv, TryRecv]).thread(&[TryRecv, TryRecv]).check();
}

#[test]
fn a_stale_counter_names_an_outgrown_ring_on_ring() {
    let growing = [TrySend(2), TrySend(3), TryRecv, TryRecv];
    ring(None).after(&[Pass]).thread(&[TrySend(1)]).thread(&growing).check();
    ring(None).after(&[Pass]).thread(&[TryRecv]).thread(&growing).check();
}

#[test]
fn the_last_ring_is_refilled_on_ring() {
    let spilled = grown().after(&[1, 2, 3, 4, 5, 6, 7, 8].map(TrySend)).after(&[TryRecv; 3]);
    spilled.thread(&[TryRecv, TrySend(9)]).thread(&[TryRecv, TryRecv]).check();
}

/// Five is more than a fixed ring may have here.
#[test]
fn a_large_capacity_spills_and_parks_on_ring() {
    ring(Some(5)).full().thread(&[Send(A, 1)]).thread(&[TryRecv, TryRecv, TrySend(2)]).check();
}

#[test]
fn three_threads_spill_and_refill_on_ring() {
    let spilled = ring(None).after(&[TrySend(1), TrySend(2)]);
    spilled.thread(&[TrySend(3)]).thread(&[TryRecv]).thread(&[TryRecv, TryRecv]).check();
}
