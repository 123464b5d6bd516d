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

    a_close_is_seen_across_channels(setup in ANY) {
        Script::on(setup)
            .after(&[Pass, OnOther(&Pass)])
            .thread(&[Close, OnOther(&TryRecv)])
            .thread(&[OnOther(&Close), TryRecv])
            .of_one_flavor()
            .check();
    }
}
