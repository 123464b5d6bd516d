//! Calls that put their thread to sleep. Loom has no clock, so timeouts are of no length.

use crate::script::words::*;

on_every_flavor! {
    send_against_receive(setup in ANY) {
        Script::on(setup).thread(&[SendBlocking(A, 1)]).thread(&[RecvBlocking(B)]).check();
    }

    send_against_the_receive_that_makes_room(setup in ONE) {
        Script::on(setup).full().thread(&[SendBlocking(A, 1)]).thread(&[TryRecv]).check();
    }

    send_against_close(setup in TIGHT) {
        Script::on(setup).full().thread(&[SendBlocking(A, 1)]).thread(&[Close]).check();
    }

    receive_against_close(setup in ONE) {
        Script::on(setup).thread(&[RecvBlocking(A)]).thread(&[Close]).check();
    }

    send_timeout_is_exact(setup in TIGHT) {
        Script::on(setup).full().thread(&[SendTimeout(A, 1)]).thread(&[TryRecv]).check();
    }

    receive_timeout_is_exact(setup in ANY) {
        Script::on(setup).thread(&[RecvTimeout(A)]).thread(&[TrySend(1), Close]).check();
    }

    deadlines_are_exact(setup in RENDEZVOUS) {
        Script::on(setup).thread(&[SendDeadline(A, 1)]).thread(&[RecvDeadline(B)]).check();
    }

    reserve_against_the_receive_that_makes_room(setup in ONE) {
        for reserve in [ReserveBlocking(A), ReserveOwnedBlocking(A)] {
            let full = Script::on(setup).full();
            full.thread(&[reserve, UsePermit(A, 1)]).thread(&[TryRecv]).check();
        }
    }

    reserve_against_a_released_permit(setup in ONE) {
        let held = Script::on(setup).after(&[TryReserveOwned(B)]);
        held.thread(&[ReserveOwnedBlocking(A)]).thread(&[Abandon(B)]).check();
    }

    reserve_against_close(setup in ONE) {
        for reserve in [ReserveBlocking(A), ReserveOwnedBlocking(A)] {
            Script::on(setup).full().thread(&[reserve]).thread(&[Close]).check();
        }
    }

    peek_against_send_and_close(setup in TIGHT) {
        Script::on(setup).thread(&[PeekBlocking(A)]).thread(&[TrySend(1), Close]).check();
    }

    select_timeout_is_exact(setup in TIGHT) {
        let select = SelectTimeout(A, [To(Main, 1), From(Other)]);
        let full = Script::on(setup).full().thread(&[select]);
        full.clone().thread(&[TryRecv]).check();
        full.thread(&[OnOther(&TrySend(2))]).check();
    }

    select_timeout_against_close(setup in RENDEZVOUS) {
        let select = SelectTimeout(A, [To(Main, 1), From(Other)]);
        Script::on(setup).thread(&[select]).thread(&[Close]).check();
    }
}
