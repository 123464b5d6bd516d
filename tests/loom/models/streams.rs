//! Streams and sinks.

use crate::script::words::*;

on_every_flavor! {
    stream_against_send(setup in ANY) {
        Script::on(setup).thread(&[Next(A), Await(A)]).thread(&[Send(B, 1)]).check();
    }

    stream_replaces_its_waker(setup in ANY) {
        Script::on(setup).after(&[Next(A)]).thread(&[Poll(A)]).thread(&[Send(B, 1)]).check();
    }

    stream_against_close(setup in ONE) {
        Script::on(setup).thread(&[Next(A)]).thread(&[Close]).check();
    }

    stream_against_give_back(setup in TIGHT) {
        let holding = Script::on(setup).after(&[Recv(A), TrySend(1), Close]);
        holding.clone().thread(&[Next(B)]).thread(&[Abandon(A)]).check();
        holding.thread(&[Next(B)]).thread(&[Poll(A)]).check();
    }

    dropped_stream_swallows_no_wake_up(setup in TIGHT) {
        let waiting = Script::on(setup).after(&[Next(A), Next(B)]);
        waiting.thread(&[Abandon(A)]).thread(&[Send(C, 1)]).check();
    }

    stream_receive_and_send(setup in TIGHT) {
        Script::on(setup).thread(&[Next(A)]).thread(&[Recv(B)]).thread(&[Send(C, 1)]).check();
    }

    sink_against_receive(setup in TIGHT) {
        Script::on(setup).full().thread(&[Feed(A, 1)]).thread(&[TryRecv]).check();
    }

    dropped_sink_against_receive(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Feed(A, 1)]);
        parked.thread(&[Abandon(A)]).thread(&[TryRecv]).check();
    }

    sink_against_close(setup in TIGHT) {
        Script::on(setup).thread(&[Feed(A, 1)]).thread(&[Close]).check();
    }
}
