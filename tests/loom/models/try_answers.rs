//! `Empty` and `Full`, which a call may answer without the lock (rule 6).
//!
//! A false answer shows only where the caller has reason to know better. So in most of these the
//! first thread changes the main channel and then sends on the other one, and the second thread
//! hears that before it tries.

use fairchan::Flavor;

use crate::harness::Setup;
use crate::script::Op;
use crate::script::words::*;

/// Races `change` and then a signal, against `attempt` on a thread that first looks for the signal.
fn check_after_signal(script: Script, change: &[Op], attempt: Op) {
    let changing = [change, &[OnOther(&Close)]].concat();
    script.thread(&changing).thread(&[OnOther(&IsClosed), attempt]).check();
}

on_every_flavor! {
    empty_ends_with_a_send(setup in ANY) {
        check_after_signal(Script::on(setup), &[Send(A, 1)], TryRecv);
    }

    full_ends_with_a_receive(setup in TIGHT) {
        check_after_signal(Script::on(setup).full(), &[Recv(A)], TrySend(1));
    }

    empty_ends_with_a_give_back(setup in ANY) {
        let holding = Script::on(setup).after(&[Recv(A), TrySend(1)]);
        check_after_signal(holding, &[Abandon(A)], TryRecv);
    }

    empty_ends_with_the_send_of_a_permit(setup in ONE) {
        check_after_signal(Script::on(setup).after(&[TryReserve(A)]), &[UsePermit(A, 1)], TryRecv);
    }

    /// The room is free again once the permit is dropped, or its message goes to a parked receive.
    full_ends_with_a_permit(setup in ONE) {
        let reserved = Script::on(setup).after(&[TryReserve(A)]);
        check_after_signal(reserved.clone(), &[Abandon(A)], TrySend(1));
        check_after_signal(reserved.after(&[Recv(B)]), &[UsePermit(A, 2)], TrySend(1));
    }

    /// A permit holds the room, but a parked receive needs none.
    full_ends_with_a_receive_behind_a_permit(setup in ONE) {
        check_after_signal(Script::on(setup).after(&[TryReserve(A)]), &[Recv(B)], TrySend(1));
    }

    empty_and_full_end_with_the_close(setup in TIGHT) {
        Script::on(setup).thread(&[Close]).thread(&[IsClosed, TryRecv]).check();
        Script::on(setup).full().thread(&[Close]).thread(&[IsClosed, TrySend(1)]).check();
    }

    /// A closed channel is `Empty` only for as long as a receive holds a message.
    empty_ends_when_the_last_holder_keeps_its_message(setup in TIGHT) {
        let holding = Script::on(setup).after(&[Recv(A), TrySend(1), Close]);
        check_after_signal(holding, &[Poll(A)], TryRecv);
    }

    /// The buffer is without a message only inside the other call.
    not_empty_while_the_buffer_is_refilled(setup in ONE) {
        let full = Script::on(setup).full();
        full.clone().after(&[Send(A, 1)]).thread(&[TryRecv]).thread(&[TryRecv]).check();
        full.thread(&[ForceSend(1)]).thread(&[TryRecv]).check();
    }

    /// A message or room is there at every instant, but in another place before and after.
    not_empty_or_full_while_a_call_moves_on(setup in TWO) {
        let given_back = Script::on(setup).after(&[Recv(A), TrySend(1), Abandon(A)]);
        given_back.thread(&[TrySend(2), TryRecv]).thread(&[TryRecv]).check();
        let reserved = Script::on(setup).after(&[TryReserve(A)]);
        reserved.thread(&[Abandon(A), TrySend(1)]).thread(&[TrySend(2)]).check();
        let half_full = Script::on(setup).after(&[TrySend(1)]);
        half_full.clone().thread(&[TryRecv, TrySend(2)]).thread(&[TrySend(3)]).check();
        half_full.thread(&[TrySend(2), TryRecv]).thread(&[TryRecv]).check();
    }
}

/// A default channel moves its messages to a first ring, and later from the spill to a larger one.
#[test]
fn not_empty_while_messages_move_to_a_ring_on_ring() {
    let before_ring = Script::on_default(None).after(&[TrySend(31)]);
    before_ring.clone().thread(&[TrySend(1), TryRecv]).thread(&[TryRecv]).check();
    let empty_ring = before_ring.after(&[TrySend(32), TryRecv, TryRecv]);
    let spilled = empty_ring.after(&[41, 42, 43, 44].map(TrySend)).after(&[TryRecv; 2]);
    spilled.thread(&[TryRecv]).thread(&[TryRecv]).check();
}

/// The ring is full, but the channel's capacity is larger.
#[test]
fn not_full_while_the_ring_is_on_ring() {
    let setup = Setup { flavor: Flavor::Ring, capacity: Some(6) };
    let full_ring = Script::on(setup).after(&[41, 42, 43, 44].map(TrySend));
    full_ring.thread(&[TrySend(1)]).thread(&[TrySend(2), TrySend(3)]).check();
}
