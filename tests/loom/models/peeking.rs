//! Guards, which hold a message until they keep it or give it back (rules 4 and 8).

use crate::script::words::*;

on_every_flavor! {
    against_send(setup in ANY) {
        Script::on(setup).thread(&[Peek(A), Abandon(A)]).thread(&[Send(B, 1)]).check();
    }

    against_a_receive_of_the_next_message(setup in BUFFERED) {
        let two = Script::on(setup).after(&[TrySend(1), TrySend(2)]);
        two.thread(&[TryPeek(A), Abandon(A)]).thread(&[TryRecv, TryRecv]).check();
    }

    /// The message must count as held from the moment at which it leaves the buffer.
    closed_never_comes_between_the_buffer_and_the_guard(setup in &[Some(1), None]) {
        let last = Script::on(setup).after(&[TrySend(1)]);
        last.thread(&[TryPeek(A), Abandon(A)]).thread(&[Close, TryRecv]).check();
    }

    a_kept_message_ends_a_closed_channel(setup in TIGHT) {
        let held = Script::on(setup).after(&[Send(D, 1), TryPeek(A)]);
        held.clone().after(&[Close]).thread(&[Keep(A)]).thread(&[Recv(B)]).check();
        held.after(&[Recv(B), Next(C)]).thread(&[Keep(A)]).thread(&[Close]).check();
    }

    two_guards_go_back_oldest_first(setup in BUFFERED) {
        let two = Script::on(setup).after(&[TrySend(1), TrySend(2)]);
        two.thread(&[TryPeek(A), Abandon(A)]).thread(&[TryPeek(B), Abandon(B)]).check();
    }

    makes_room_for_a_parking_send(setup in ONE) {
        Script::on(setup).full().thread(&[TryPeek(A), Abandon(A)]).thread(&[Send(B, 1)]).check();
    }

    a_guard_goes_back_between_a_sender_and_a_receiver(setup in ONE) {
        let held = Script::on(setup).after(&[TrySend(1), TryPeek(A)]);
        held.thread(&[Abandon(A)]).thread(&[TrySend(2)]).thread(&[Peek(B)]).check();
    }
}
