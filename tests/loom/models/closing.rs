//! `close` against everything else (rules 7 and 8).

use crate::script::words::*;

on_every_flavor! {
    against_send(setup in ANY) {
        Script::on(setup).thread(&[Send(A, 1)]).thread(&[Close, TryRecv]).check();
    }

    against_parking_send(setup in ONE) {
        Script::on(setup).full().thread(&[Send(A, 1)]).thread(&[Close, TryRecv, TryRecv]).check();
    }

    against_parking_receive(setup in ANY) {
        Script::on(setup).thread(&[Recv(A)]).thread(&[TrySend(1), Close]).check();
    }

    against_hand_off(setup in ANY) {
        let parked = Script::on(setup).after(&[Recv(A), Recv(B)]);
        parked.thread(&[TrySend(1)]).thread(&[Close, TryRecv]).check();
    }

    against_admission(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Send(A, 1)]);
        parked.thread(&[TryRecv]).thread(&[Close, Poll(A)]).check();
    }

    against_cancelled_send(setup in TIGHT) {
        Script::on(setup).full().after(&[Send(A, 1)]).thread(&[Cancel(A)]).thread(&[Close]).check();
    }

    against_cancelled_receive(setup in ANY) {
        let parked = Script::on(setup).after(&[Recv(A), Recv(B)]);
        parked.thread(&[Abandon(A), Poll(B)]).thread(&[Close]).check();
    }

    against_give_back(setup in ANY) {
        let holding = Script::on(setup).after(&[Recv(A), TrySend(1)]);
        holding.thread(&[Abandon(A)]).thread(&[Close, IsTerminated, Recv(B)]).check();
    }

    against_give_back_to_a_parked_receive(setup in ANY) {
        let holding = Script::on(setup).after(&[Recv(A), Recv(B), Recv(C), TrySend(1)]);
        holding.thread(&[Abandon(A)]).thread(&[Close, Poll(B)]).check();
    }

    against_the_last_holder(setup in ANY) {
        let holding = Script::on(setup).after(&[Recv(A), Recv(B), TrySend(1)]);
        holding.thread(&[Poll(A)]).thread(&[Close]).check();
    }

    two_holders_let_go_after_it(setup in ANY) {
        let holding = [Recv(A), Recv(B), TrySend(1), TrySend(2), Close];
        let closed = Script::on(setup).after(&holding);
        closed.thread(&[Poll(A), Recv(C)]).thread(&[Poll(B)]).check_briefly();
    }

    against_force_send(setup in ONE) {
        Script::on(setup).full().thread(&[ForceSend(1)]).thread(&[Close, TryRecv]).check();
    }

    against_close(setup in ONE) {
        Script::on(setup).thread(&[Close, TrySend(1)]).thread(&[Close, TrySend(2)]).check();
    }

    is_closed_means_that_sends_fail(setup in BUFFERED) {
        let used = Script::on(setup).after(&[Pass]);
        used.thread(&[Close]).thread(&[IsClosed, TrySend(1), IsClosed]).check();
    }

    wakes_those_who_wait_for_it(setup in ONE) {
        Script::on(setup).thread(&[Closed(A), Poll(A)]).thread(&[Close]).check();
    }

    against_send_and_receive(setup in ANY) {
        Script::on(setup).thread(&[Send(A, 1)]).thread(&[Recv(B)]).thread(&[Close]).check();
    }

    against_send_and_cancelled_receive(setup in ANY) {
        let parked = Script::on(setup).after(&[Recv(A), Recv(B)]);
        parked.thread(&[TrySend(1)]).thread(&[Abandon(A)]).thread(&[Close]).check();
    }
}
