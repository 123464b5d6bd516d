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
}
