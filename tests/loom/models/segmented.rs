//! The rare steps of `Segmented`. A sender has no patience with another's claim here.

use fairchan::Flavor;

use crate::harness::{Capacity, Setup};
use crate::script::words::*;

fn segmented(capacity: Capacity) -> Script {
    Script::on(Setup { flavor: Flavor::Segmented, capacity })
}

/// With segments so short that each few calls append, unlink and free one.
pub fn short(cells: usize, capacity: Capacity) -> Script {
    segmented(capacity).with_segments_of(cells)
}

#[test]
fn senders_poison_each_other_on_segmented() {
    for capacity in [Some(2), None] {
        segmented(capacity).thread(&[TrySend(1)]).thread(&[TrySend(2)]).check();
    }
}

/// A sender that has poisoned once takes the next claimed cell over.
#[test]
fn three_senders_poison_and_take_over_on_segmented() {
    segmented(None).thread(&[TrySend(1)]).thread(&[TrySend(2)]).thread(&[TrySend(3)]).check();
}

#[test]
fn a_cell_with_a_waiting_receive_is_taken_over_on_segmented() {
    for capacity in [Some(0), None] {
        let parked = segmented(capacity).after(&[Recv(A)]);
        parked.thread(&[Send(B, 1)]).thread(&[TrySend(2), Abandon(A)]).check();
    }
}

/// Reserving takes the lock, and then opens the gates again while the old claim is still out.
#[test]
fn a_claim_outlasts_the_lock_on_segmented() {
    let locking = [TryReserve(B), Abandon(B), TrySend(2)];
    segmented(Some(1)).after(&[Recv(A)]).thread(&[TrySend(1)]).thread(&locking).check();
    segmented(Some(1)).thread(&[TrySend(1)]).thread(&locking).check();
}

#[test]
fn a_takeover_outlasts_the_lock_on_segmented() {
    let parked = segmented(Some(1)).after(&[Recv(A)]);
    parked.thread(&[TrySend(1)]).thread(&[TrySend(2)]).thread(&[TryReserve(B)]).check();
}

/// A holds a message, so B goes on waiting after the close. Only A's may still reach it.
#[test]
fn a_close_refuses_a_late_commit_on_segmented() {
    let holding = segmented(None).after(&[Recv(A), TrySend(1), Recv(B)]);
    holding.thread(&[TrySend(2)]).thread(&[Close, Poll(B), Abandon(A)]).check();
}

#[test]
fn a_selects_message_goes_ahead_of_a_parked_send_on_segmented() {
    let cases = [To(Main, 1), From(Other)];
    let parked = segmented(Some(1)).full().after(&[Select(A, cases), Send(B, 2)]);
    parked.thread(&[TryRecv, TryRecv]).thread(&[Cancel(B), TrySend(3)]).check();
}

#[test]
fn room_is_counted_across_dead_cells_on_segmented() {
    let withdrawn = [Send(A, 1), Cancel(A)];
    for dead_cells in 1..=3 {
        let holed = short(2, Some(2)).full().after(&withdrawn.repeat(dead_cells));
        holed.thread(&[Send(A, 2)]).thread(&[TryRecv, TrySend(3)]).check_long();
    }
}

#[test]
fn a_cell_dies_while_room_is_counted_on_segmented() {
    let parked = segmented(Some(1)).full().after(&[Send(A, 1), Send(B, 2), Send(C, 3)]);
    parked.thread(&[Cancel(B), Cancel(A)]).thread(&[TryRecv, TrySend(4)]).check();
}

/// Reserving shuts the gates between the receive's claim and its admission of the parked send.
#[test]
fn a_receive_waits_for_the_lock_to_admit_for_it_on_segmented() {
    let parked = segmented(Some(1)).full().after(&[Send(A, 1)]);
    parked.thread(&[TryRecv, GiveUp(A)]).thread(&[TryReserve(B)]).check();
}

/// The head opens again after the close, to a receive that had found the channel empty.
#[test]
fn a_closed_channel_is_drained_without_the_lock_on_segmented() {
    for capacity in [Some(2), None] {
        segmented(capacity).thread(&[Recv(A), Recv(B)]).thread(&[TrySend(1), Close]).check();
        let closed = segmented(capacity).after(&[TrySend(1), Close]);
        closed.thread(&[Recv(A)]).thread(&[TryRecv, Recv(B)]).check();
    }
}

/// The room goes to a permit between the receive's claim and its look for a parked send.
#[test]
fn a_slow_receive_admits_nobody_into_reserved_room_on_segmented() {
    let full = segmented(Some(1)).full();
    full.thread(&[TryRecv]).thread(&[TryReserve(A), Send(B, 1)]).check();
}

/// The count of parks wraps onto a note of no parks, which the first receive has just overwritten.
#[test]
fn an_outdated_note_hides_no_parked_send_on_segmented() {
    let full = segmented(Some(1)).full();
    full.thread(&[TryRecv]).thread(&[TrySend(2), Send(A, 3)]).thread(&[TryRecv]).check();
}

/// The send is the first to park in its segment, which is or is not the receive's.
#[test]
fn a_send_parks_while_a_receive_makes_room_on_segmented() {
    segmented(Some(1)).full().thread(&[Recv(A)]).thread(&[Send(B, 1)]).check();
    short(1, Some(1)).full().thread(&[Recv(A)]).thread(&[Send(B, 1)]).check_long();
}

#[test]
fn a_send_withdraws_as_it_is_given_room_on_segmented() {
    let parked = segmented(Some(1)).full().after(&[Send(A, 1), Send(B, 2)]);
    parked.thread(&[Cancel(A)]).thread(&[TryRecv]).check();
}

/// The receive's waker is in the cell, unpublished, when the send parks there. The send must be
/// admitted before it registers, and the receive must take its waker back.
#[test]
fn a_send_parks_where_a_receive_has_put_its_waker_on_segmented() {
    segmented(Some(0)).thread(&[Send(A, 1)]).thread(&[Recv(B)]).check();
    segmented(Some(1)).full().thread(&[Send(A, 1)]).thread(&[TryRecv, Recv(B)]).check();
}

#[test]
fn both_sides_append_a_segment_on_segmented() {
    for capacity in [Some(0), Some(1), None] {
        let edge = short(2, capacity).after(&[Pass, Pass]);
        edge.thread(&[Send(A, 1)]).thread(&[Recv(B)]).check_long();
    }
}

#[test]
fn three_threads_cross_a_segment_edge_on_segmented() {
    let edge = short(2, Some(1)).after(&[Pass, TrySend(1)]);
    edge.thread(&[Send(A, 2)]).thread(&[TryRecv]).thread(&[Recv(B)]).check();
}

#[test]
fn a_segment_is_freed_behind_a_slow_call_on_segmented() {
    let moving_on = [TrySend(2), TryRecv, TrySend(3), TryRecv];
    for slow in [TrySend(1), TryRecv, Recv(A)] {
        short(2, None).after(&[Pass]).thread(&[slow]).thread(&moving_on).check_long();
    }
}

/// The waiter has no hazard pointer, so only its mark orders its last reads before the freeing.
#[test]
fn a_segment_is_freed_once_its_last_waiter_leaves_on_segmented() {
    let holding = short(2, None).after(&[Pass, Recv(A), TrySend(1)]);
    holding.clone().thread(&[Poll(A)]).thread(&[TrySend(2), TryRecv]).check_long();
    holding.after(&[Pass]).thread(&[Abandon(A)]).thread(&[TryRecv]).check_long();
}

/// The first send moves the tail along a link that the withdrawal changes.
#[test]
fn dead_segments_go_behind_a_live_receive_on_segmented() {
    let parked = short(1, Some(0)).after(&[Recv(A), Recv(B), Recv(C)]);
    parked.thread(&[Abandon(B)]).thread(&[TrySend(1), TrySend(2)]).check_long();
}

#[test]
fn dead_segments_go_behind_a_live_send_on_segmented() {
    for capacity in [Some(0), Some(1)] {
        let parked = short(1, capacity).full().after(&[Send(A, 1), Send(B, 2), Send(C, 3)]);
        parked.thread(&[Cancel(B)]).thread(&[TryRecv, TryRecv]).check_long();
    }
}

/// Nobody has sent, so only the unlinking moves the tail.
#[test]
fn a_cursor_is_moved_off_a_dead_segment_on_segmented() {
    let quiet = short(2, Some(1)).after(&[Burn, Burn, Burn]);
    quiet.thread(&[Burn, Burn]).thread(&[TrySend(1)]).check_long();
}

#[test]
fn two_threads_unlink_neighbours_on_segmented() {
    let parked = short(1, None).after(&[Recv(A), Recv(B), Recv(C), Recv(D)]);
    parked.thread(&[Abandon(B)]).thread(&[Abandon(C), TrySend(1), TrySend(2)]).check_long();
}

#[test]
fn a_close_counts_holders_while_their_segments_are_freed_on_segmented() {
    let holding = short(1, None).after(&[Recv(A), Recv(B), TrySend(1), TrySend(2), Pass, Recv(C)]);
    holding.thread(&[Poll(A), Poll(B)]).thread(&[Close]).check_long();
}

/// The drain makes segments spent under the lock, and collects them after the unlock.
#[test]
fn a_drain_frees_segments_behind_a_slow_receive_on_segmented() {
    let two = short(1, None).after(&[TrySend(1), TrySend(2)]);
    two.thread(&[Drain]).thread(&[TryRecv]).check_long();
}
