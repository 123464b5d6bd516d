//! Dropping a wait while it is being served (rules 4 and 5).

use crate::script::words::*;

on_every_flavor! {
    receive_against_hand_off(setup in ANY) {
        let parked = Script::on(setup).after(&[Recv(A)]);
        parked.thread(&[Abandon(A)]).thread(&[TrySend(1), TrySend(2)]).check();
    }

    receive_passes_its_message_down_the_line(setup in ANY) {
        let parked = Script::on(setup).after(&[Recv(A), Recv(B)]);
        parked.thread(&[Abandon(A)]).thread(&[TrySend(1)]).check();
    }

    receive_parks_and_leaves_during_a_send(setup in ANY) {
        Script::on(setup).thread(&[Recv(A), Abandon(A)]).thread(&[Send(B, 1)]).check();
    }

    give_back_against_receive(setup in ANY) {
        let holding = Script::on(setup).after(&[Recv(A), TrySend(1), TrySend(2)]);
        holding.thread(&[Abandon(A)]).thread(&[Recv(B), Recv(C)]).check();
    }

    two_give_backs_keep_their_order(setup in ANY) {
        let holding = Script::on(setup).after(&[Recv(A), Recv(B), TrySend(1), TrySend(2)]);
        holding.thread(&[Abandon(A)]).thread(&[Abandon(B)]).check();
    }

    give_back_against_a_send_to_the_next_receive(setup in ANY) {
        let holding = Script::on(setup).after(&[Recv(A), Recv(B), TrySend(1)]);
        holding.thread(&[Abandon(A), Abandon(B)]).thread(&[TrySend(2)]).check();
    }

    give_back_against_force_send(setup in ONE) {
        let holding = Script::on(setup).after(&[Recv(A), TrySend(1), TrySend(2)]);
        holding.thread(&[Abandon(A)]).thread(&[ForceSend(3)]).check();
    }

    send_against_admission(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Send(A, 1), Send(B, 2)]);
        parked.thread(&[Cancel(A)]).thread(&[TryRecv, TryRecv]).check();
    }

    send_leaves_from_the_middle_of_the_line(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Send(A, 1), Send(B, 2), Send(C, 3)]);
        parked.thread(&[Cancel(B)]).thread(&[TryRecv]).check();
    }

    dropped_send_against_parking_receive(setup in RENDEZVOUS) {
        Script::on(setup).after(&[Send(A, 1)]).thread(&[Abandon(A)]).thread(&[Recv(B)]).check();
    }

    send_leaves_while_another_parks(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Send(A, 1)]);
        parked.thread(&[Cancel(A), TryRecv]).thread(&[Send(B, 2)]).check();
    }

    /// A withdrawal leaves the gates as they are, and only amends the hint that tries go by.
    tries_follow_a_withdrawn_send(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Send(A, 1)]);
        let leaving = parked.thread(&[Abandon(A), TrySend(2)]);
        leaving.thread(&[Recv(B), Recv(C)]).check_briefly_on_segmented();
    }

    tries_follow_a_withdrawn_receive(setup in ANY) {
        let leaving = Script::on(setup).after(&[Pass, Recv(A)]).thread(&[Abandon(A), TryRecv]);
        leaving.thread(&[Send(B, 1), TrySend(2)]).check_briefly_on_segmented();
    }

    send_until_is_exact(setup in TIGHT) {
        Script::on(setup).full().thread(&[SendUntil(A, 1)]).thread(&[TryRecv, TrySend(2)]).check();
    }

    both_sides_leave(setup in RENDEZVOUS) {
        Script::on(setup).thread(&[Send(A, 1), Cancel(A)]).thread(&[Recv(B), Abandon(B)]).check();
    }

    receive_leaves_between_a_sender_and_a_receiver(setup in ANY) {
        let parked = Script::on(setup).after(&[Recv(A)]);
        parked.thread(&[Abandon(A)]).thread(&[Send(B, 1)]).thread(&[Recv(C)]).check();
    }

    send_leaves_between_a_sender_and_a_receiver(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Send(A, 1)]);
        parked.thread(&[Cancel(A)]).thread(&[Send(B, 2)]).thread(&[TryRecv]).check();
    }

    recv_until_is_exact(setup in TIGHT) {
        Script::on(setup).thread(&[RecvUntil(A)]).thread(&[TrySend(1), Close]).check();
    }

    owned_futures_leave(setup in RENDEZVOUS) {
        let sender = Script::on(setup).thread(&[IntoSend(A, 1), Cancel(A)]);
        sender.thread(&[IntoRecv(B), Abandon(B)]).check_briefly();
    }
}
