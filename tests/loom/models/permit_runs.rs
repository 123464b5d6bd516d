//! Runs of permits, which take their room in one step or gather it at the front of the line.

use crate::script::words::*;

on_every_flavor! {
    /// A run that fails must not have kept the send from the room, even for a moment.
    a_try_takes_all_or_nothing(setup in TWO) {
        let try_run = Script::on(setup).thread(&[TryReserveMany(A, 2)]);
        try_run.clone().thread(&[TrySend(1), TrySend(2)]).check();
        try_run.after(&[TrySend(1)]).thread(&[TrySend(2), TryRecv, TryRecv]).check();
    }

    gathers_what_receives_free(setup in TWO) {
        let run = Script::on(setup).full().thread(&[ReserveMany(A, 2)]);
        run.thread(&[TryRecv, TrySend(1), TryRecv]).check();
    }

    two_receives_complete_it(setup in TWO) {
        let parked = Script::on(setup).full().after(&[ReserveMany(A, 2), Send(B, 1)]);
        parked.thread(&[TryRecv]).thread(&[TryRecv, Poll(A)]).check();
    }

    two_runs_do_not_split_the_room(setup in TWO) {
        Script::on(setup).thread(&[ReserveMany(A, 2)]).thread(&[ReserveMany(B, 2)]).check();
    }

    dropped_against_its_last_grant(setup in TWO) {
        let half = Script::on(setup).after(&[TrySend(1), ReserveMany(A, 2), Send(B, 2)]);
        half.thread(&[Abandon(A)]).thread(&[TryRecv]).check();
    }

    dropped_against_a_parking_send(setup in TWO) {
        let half = Script::on(setup).after(&[TrySend(1), ReserveMany(A, 2)]);
        half.thread(&[Abandon(A)]).thread(&[Send(B, 2)]).check();
    }

    unused_permits_against_a_parking_run(setup in TWO) {
        let held = Script::on(setup).after(&[TryReserveMany(A, 2)]);
        held.thread(&[UsePermit(A, 1), Abandon(A)]).thread(&[ReserveMany(B, 2)]).check();
    }

    against_close(setup in TWO) {
        let half = Script::on(setup).after(&[TrySend(1)]);
        half.clone().thread(&[ReserveMany(A, 2)]).thread(&[Close]).check();
        let parked = half.after(&[ReserveMany(A, 2), Send(B, 2)]).thread(&[Close]);
        parked.clone().thread(&[TryRecv]).check();
        parked.thread(&[Abandon(A)]).check();
    }
}
