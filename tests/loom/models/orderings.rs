//! Races that go wrong only if a load sees an old value. Each is aimed at particular orderings.

use crate::script::words::*;

on_every_flavor! {
    /// Store buffering, where one send shuts the gate and goes in under the lock.
    a_locked_send_is_seen_across_channels(setup in BUFFERED) {
        Script::on(setup)
            .after(&[Pass, OnOther(&Pass)])
            .thread(&[TryReserve(A), UsePermit(A, 1), OnOther(&TryRecv)])
            .thread(&[OnOther(&TrySend(2)), TryRecv])
            .of_one_flavor()
            .check();
    }

    a_give_back_is_seen_across_channels(setup in ONE) {
        Script::on(setup)
            .after(&[Recv(A), TrySend(1)])
            .thread(&[Abandon(A), OnOther(&TryRecv)])
            .thread(&[OnOther(&TrySend(2)), TryRecv])
            .of_one_flavor()
            .check();
    }

    /// The give-back leaves a ring's head shut and its tail open, so the receive goes by the lock.
    room_made_under_the_lock_is_seen_across_channels(setup in ONE) {
        Script::on(setup)
            .after(&[Pass, OnOther(&Pass), OnOther(&TrySend(9))])
            .after(&[TrySend(1), TryPeek(A), Abandon(A), TryRecv, TrySend(2)])
            .thread(&[TryRecv, OnOther(&TrySend(3))])
            .thread(&[OnOther(&TryRecv), TrySend(4)])
            .of_one_flavor()
            .check();
    }

    a_close_is_seen_across_channels(setup in ANY) {
        Script::on(setup)
            .after(&[Pass, OnOther(&Pass)])
            .thread(&[Close, OnOther(&TryRecv)])
            .thread(&[OnOther(&Close), TryRecv])
            .of_one_flavor()
            .check();
    }
}
