//! The error types: their helpers and their text.

use std::error::Error;

use fairchan::{RecvTimeoutError, ReserveManyError, TryReserveManyError, TryReserveOwnedError};

use crate::harness::*;

#[test]
fn send_errors_hand_the_message_back() {
    assert_eq!(SendError(1).into_inner(), 1);
    assert_eq!(
        [TrySendError::Full(2), TrySendError::Closed(3)].map(TrySendError::into_inner),
        [2, 3]
    );
    let timed = [SendTimeoutError::Timeout(4), SendTimeoutError::Closed(5)];
    assert_eq!(timed.map(SendTimeoutError::into_inner), [4, 5]);
}

#[test]
fn predicates_tell_the_variants_apart() {
    let each_its_own = [(true, false), (false, true)];
    let sends = [TrySendError::Full(()), TrySendError::Closed(())];
    assert_eq!(sends.map(|e| (e.is_full(), e.is_closed())), each_its_own);
    let receives = [TryRecvError::Empty, TryRecvError::Closed];
    assert_eq!(receives.map(|e| (e.is_empty(), e.is_closed())), each_its_own);
    let timed = [SendTimeoutError::Timeout(()), SendTimeoutError::Closed(())];
    assert_eq!(timed.map(|e| (e.is_timeout(), e.is_closed())), each_its_own);
}

#[test]
fn errors_describe_themselves_without_showing_the_message() {
    struct Opaque;
    let tx = || fairchan::bounded::<Opaque>(0).0;
    let errors: [(&dyn Error, &str, &str); 25] = [
        (&SendError(Opaque), "SendError(..)", "closed"),
        (&TrySendError::Full(Opaque), "Full(..)", "full"),
        (&TrySendError::Closed(Opaque), "Closed(..)", "closed"),
        (&SendTimeoutError::Timeout(Opaque), "Timeout(..)", "timed out"),
        (&SendTimeoutError::Closed(Opaque), "Closed(..)", "closed"),
        (&RecvError, "RecvError", "closed"),
        (&TryRecvError::Empty, "Empty", "empty"),
        (&TryRecvError::Closed, "Closed", "closed"),
        (&RecvTimeoutError::Timeout, "Timeout", "timed out"),
        (&RecvTimeoutError::Closed, "Closed", "closed"),
        (&ReserveError::Closed, "Closed", "closed"),
        (&ReserveError::Rendezvous, "Rendezvous", "rendezvous"),
        (&TryReserveError::Full, "Full", "full"),
        (&TryReserveError::Closed, "Closed", "closed"),
        (&TryReserveError::Rendezvous, "Rendezvous", "rendezvous"),
        (&ReserveManyError::Closed, "Closed", "closed"),
        (&ReserveManyError::Rendezvous, "Rendezvous", "rendezvous"),
        (&ReserveManyError::ExceedsCapacity, "ExceedsCapacity", "capacity"),
        (&TryReserveManyError::Full, "Full", "full"),
        (&TryReserveManyError::Closed, "Closed", "closed"),
        (&TryReserveManyError::Rendezvous, "Rendezvous", "rendezvous"),
        (&TryReserveManyError::ExceedsCapacity, "ExceedsCapacity", "capacity"),
        (&TryReserveOwnedError::Full(tx()), "Full(..)", "full"),
        (&TryReserveOwnedError::Closed(tx()), "Closed(..)", "closed"),
        (&TryReserveOwnedError::Rendezvous(tx()), "Rendezvous(..)", "rendezvous"),
    ];
    for (error, debug, cause) in errors {
        assert_eq!(format!("{error:?}"), debug);
        assert!(error.to_string().contains(cause), "{error} omits {cause}");
    }
}

#[test]
fn the_error_of_a_plain_call_converts_to_closed() {
    fn passed_on<E: From<Plain>, Plain, V>(result: Result<V, Plain>) -> Result<V, E> {
        Ok(result?)
    }
    on(ANY, |tx, rx| {
        tx.close();
        assert_eq!(passed_on(now(tx.send(1))), Err(TrySendError::Closed(1)));
        assert_eq!(passed_on(now(tx.send(2))), Err(SendTimeoutError::Closed(2)));
        assert_eq!(passed_on(now(rx.recv())), Err(TryRecvError::Closed));
        assert_eq!(passed_on(now(rx.recv())), Err(RecvTimeoutError::Closed));
    });
}
