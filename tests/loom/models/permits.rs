//! Reserving room.

use crate::script::words::*;

on_every_flavor! {
    reserve_and_send_want_the_last_room(setup in ONE) {
        Script::on(setup).thread(&[TryReserve(A), UsePermit(A, 1)]).thread(&[Send(B, 2)]).check();
    }

    parking_reserve_against_receive(setup in ONE) {
        Script::on(setup).full().thread(&[Reserve(A)]).thread(&[TryRecv, TrySend(1)]).check();
    }

    reserve_and_send_park_in_one_line(setup in ONE) {
        Script::on(setup).full().thread(&[Reserve(A)]).thread(&[Send(B, 1), TryRecv]).check();
    }

    dropped_reserve_against_its_grant(setup in ONE) {
        let parked = Script::on(setup).full().after(&[Reserve(A), Send(B, 1)]);
        parked.thread(&[Abandon(A)]).thread(&[TryRecv]).check();
    }

    dropped_permit_against_parking_send(setup in ONE) {
        let held = Script::on(setup).after(&[TryReserve(A)]);
        held.thread(&[Abandon(A)]).thread(&[Send(B, 1), Cancel(B)]).check();
    }

    permit_against_parking_receive(setup in &[Some(1), None]) {
        let held = Script::on(setup).after(&[TryReserve(A)]);
        held.thread(&[UsePermit(A, 1)]).thread(&[Recv(B), Abandon(B)]).check();
    }

    parking_reserve_against_close(setup in ONE) {
        Script::on(setup).full().thread(&[Reserve(A)]).thread(&[Close]).check();
    }

    permit_against_close(setup in ONE) {
        let held = Script::on(setup).after(&[TryReserve(A), Reserve(B)]);
        held.thread(&[UsePermit(A, 1)]).thread(&[Close, TryRecv]).check();
    }

    /// In `Segmented` the permit's message is wedged in ahead of the parked send's cell.
    permit_goes_ahead_of_a_parked_send(setup in ONE) {
        let parked = Script::on(setup).after(&[TryReserve(A), Send(B, 1)]);
        parked.clone().thread(&[UsePermit(A, 2), TryRecv]).thread(&[TryRecv]).check();
        parked.thread(&[UsePermit(A, 2), TryRecv]).thread(&[Cancel(B), Send(C, 3)]).check();
    }

    permit_send_and_receive(setup in TWO) {
        Script::on(setup)
            .after(&[TrySend(1)])
            .thread(&[TryReserve(A), UsePermit(A, 2)])
            .thread(&[Send(B, 3)])
            .thread(&[TryRecv])
            .check();
    }

    poll_sender_against_receive(setup in ONE) {
        let sender = Script::on(setup).full().thread(&[PollReserve(A), Await(A), UsePermit(A, 1)]);
        sender.thread(&[TryRecv]).check();
    }

    dropped_poll_sender_against_its_grant(setup in ONE) {
        let parked = Script::on(setup).full().after(&[PollReserve(A), Send(B, 1)]);
        parked.thread(&[Abandon(A)]).thread(&[TryRecv]).check();
    }

    owned_permit_and_send_want_the_last_room(setup in ONE) {
        Script::on(setup).thread(&[TryReserveOwned(A), Abandon(A)]).thread(&[Send(B, 1)]).check();
    }
}
