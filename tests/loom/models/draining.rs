//! `drain`, which takes the messages of one instant.

use crate::script::words::*;

on_every_flavor! {
    against_sends(setup in BUFFERED) {
        let one = Script::on(setup).after(&[TrySend(1)]);
        one.thread(&[Drain]).thread(&[TrySend(2), TrySend(3)]).check_briefly_on_segmented();
    }

    /// No receive may take a message from the middle.
    against_receives(setup in &[Some(3), None]) {
        let three = Script::on(setup).after(&[1, 2, 3].map(TrySend));
        three.thread(&[Drain]).thread(&[TryRecv, TryRecv]).check_briefly_on_segmented();
    }

    against_a_parking_send(setup in TIGHT) {
        Script::on(setup).full().thread(&[Drain]).thread(&[Send(A, 1)]).check_briefly_on_segmented();
    }

    against_give_back(setup in ONE) {
        let held = Script::on(setup).after(&[Recv(A), TrySend(1), TrySend(2)]);
        held.thread(&[Drain]).thread(&[Abandon(A), Close, TryRecv]).check_briefly_on_segmented();
    }
}
