//! Sending against receiving, and parking against waking (rules 1 to 3, 6 and 9).

use crate::harness::{Message, Task, Threads, explore, race};
use crate::script::words::*;

on_every_flavor! {
    send_against_receive(setup in ANY) {
        Script::on(setup).thread(&[Send(A, 1)]).thread(&[Recv(B)]).check();
    }

    sleepers_pass_two_messages(setup in ANY) {
        Script::on(setup)
            .thread(&[Send(A, 1), Await(A), Send(A, 2), Await(A)])
            .thread(&[Recv(B), Await(B), Recv(B), Await(B)])
            .check();
    }

    parking_send_against_the_receive_that_makes_room(setup in TIGHT) {
        Script::on(setup).full().thread(&[Send(A, 1)]).thread(&[TryRecv]).check();
    }

    two_sends_park_in_some_order(setup in TIGHT) {
        Script::on(setup).full().thread(&[Send(A, 1)]).thread(&[Send(B, 2), TryRecv]).check();
    }

    two_receives_park_in_some_order(setup in ANY) {
        Script::on(setup).thread(&[Recv(A)]).thread(&[Recv(B), TrySend(1)]).check();
    }

    receive_replaces_its_waker_while_served(setup in ANY) {
        Script::on(setup).after(&[Recv(A), Recv(B)]).thread(&[Poll(A)]).thread(&[TrySend(1)]).check();
    }

    send_replaces_its_waker_while_served(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Send(A, 1), Send(B, 2)]);
        parked.thread(&[Poll(A)]).thread(&[TryRecv]).check();
    }

    no_newcomer_overtakes_a_parked_send(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Send(A, 1)]);
        parked.thread(&[TryRecv, TryRecv]).thread(&[TrySend(2)]).check();
    }

    no_newcomer_overtakes_a_parked_receive(setup in ANY) {
        let parked = Script::on(setup).after(&[Recv(A)]);
        parked.thread(&[TrySend(1), TrySend(2)]).thread(&[TryRecv]).check();
    }

    two_receives_admit_two_parked_sends(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Send(A, 1), Send(B, 2)]);
        parked.thread(&[TryRecv]).thread(&[TryRecv]).check();
    }

    two_sends_serve_two_parked_receives(setup in ANY) {
        let parked = Script::on(setup).after(&[Recv(A), Recv(B)]);
        parked.thread(&[TrySend(1)]).thread(&[TrySend(2), Poll(A), Abandon(A)]).check();
    }

    /// Each thread's own message is in, so only a half-finished send could make it look empty.
    empty_is_true(setup in BUFFERED) {
        Script::on(setup).thread(&[TrySend(1), TryRecv]).thread(&[TrySend(2), TryRecv]).check();
    }

    full_is_true(setup in TWO) {
        let full = Script::on(setup).full();
        full.thread(&[TryRecv, TrySend(1)]).thread(&[TryRecv, TrySend(2)]).check();
    }

    two_sends_want_the_last_room(setup in ONE) {
        Script::on(setup).thread(&[TrySend(1)]).thread(&[TrySend(2), TryRecv]).check();
    }

    /// Store buffering: the two receives cannot both come before the other thread's send.
    empty_is_true_across_channels(setup in &[Some(1), Some(2), None]) {
        Script::on(setup)
            .thread(&[TrySend(1), OnOther(&TryRecv)])
            .thread(&[OnOther(&TrySend(2)), TryRecv])
            .of_one_flavor()
            .check();
    }

    full_is_true_across_channels(setup in ONE) {
        Script::on(setup)
            .after(&[TrySend(1), OnOther(&TrySend(2))])
            .thread(&[TryRecv, OnOther(&TrySend(3))])
            .thread(&[OnOther(&TryRecv), TrySend(4)])
            .of_one_flavor()
            .check();
    }

    two_senders_and_a_receiver(setup in ANY) {
        Script::on(setup).thread(&[Send(A, 1)]).thread(&[Send(B, 2)]).thread(&[Recv(C)]).check();
    }

    a_sender_and_two_receivers(setup in ANY) {
        Script::on(setup).thread(&[Send(A, 1)]).thread(&[Recv(B)]).thread(&[Recv(C)]).check();
    }

    /// `len` and `room` need not be exact during other calls.
    len_and_room_stay_within_the_capacity(setup in &[Some(1), Some(2)]) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            while tx.try_send(Message::new(rx.len() as u8)).is_ok() {}
            let turn_over = || (rx.try_recv().unwrap(), tx.try_send(Message::new(9)).unwrap());
            let (_, (len, room)) = race(turn_over, || (rx.len(), rx.room()));
            assert!(Some(len) <= setup.capacity && room <= setup.capacity && rx.is_full());
        });
    }

    /// On `Segmented` the count walks over segments that the withdrawals free.
    parked_counts_stay_within_the_waits_in_flight(setup in &[Some(0)]) {
        explore(setup, Threads::Two, move || {
            let (_tx, rx) = setup.channel();
            let wait_briefly = || drop(Task::parked(rx.recv()));
            (0..2).for_each(|_| wait_briefly());
            let (_, counts) = race(wait_briefly, || (rx.parked_senders(), rx.parked_receivers()));
            assert!(matches!(counts, (0, 0 | 1)) && rx.parked_receivers() == 0);
        });
    }

    force_send_against_receive(setup in &[Some(1), Some(2)]) {
        Script::on(setup).full().thread(&[ForceSend(1)]).thread(&[TryRecv, TrySend(2)]).check();
    }

    force_send_against_parking_send(setup in TIGHT) {
        Script::on(setup).full().thread(&[ForceSend(1)]).thread(&[Send(A, 2), Cancel(A)]).check();
    }

    force_send_against_force_send(setup in ONE) {
        Script::on(setup).thread(&[ForceSend(1), ForceSend(2)]).thread(&[ForceSend(3)]).check();
    }
}
