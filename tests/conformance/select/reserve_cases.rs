//! The `reserve` case.

use std::future::poll_fn;
use std::mem;

use fairchan::Permit;
use fairchan::select::Either::{Left, Right};

use super::ways::*;
use super::*;

type Reserved<'a> = OrMessage<Result<Permit<'a, i32>, ReserveError>>;

async fn reserve<'a>(way: Way, tx: &'a Sender<i32>, other: &Receiver<i32>) -> Reserved<'a> {
    or_message!(way, reserve(tx), select::reserve(tx), other)
}

#[track_caller]
fn permit(reserved: Reserved<'_>) -> Permit<'_, i32> {
    let Left(Ok(permit)) = reserved else { panic!("expected a permit, found {reserved:?}") };
    permit
}

#[test]
fn it_takes_one_unit_of_room_which_the_permit_uses_or_frees() {
    in_each_way(WAYS, BUFFERED, |way, (tx, rx), (_other_tx, other)| {
        let room = tx.room();
        for is_used in [true, false] {
            let permit = permit(now(reserve(way, &tx, &other)));
            assert_eq!((tx.room(), rx.len()), (room.map(|room| room - 1), 0));
            if is_used {
                permit.send(1).unwrap();
                assert_eq!(rx.try_recv(), Ok(1));
            }
        }
        assert_idle(&tx, &rx);
    });
}

#[test]
fn it_waits_in_the_senders_line() {
    in_each_way(WAYS, BOUNDED, |way, (tx, rx), (other_tx, other)| {
        let mut held = reserve_all(&tx);
        let (ahead, mut behind) = (park(tx.send(1)), None);
        let reserved = way.wait(reserve(way, &tx, &other), &other, || {
            behind = Some(park(tx.send(3)));
            assert_eq!(tx.parked_senders(), 3);
            held.pop();
            assert_eq!((ahead.woken(), rx.try_recv()), (Ok(()), Ok(1)));
            assert_eq!(tx.try_send(4), Err(TrySendError::Full(4)));
            assert_eq!(other_tx.try_send(5), Err(TrySendError::Full(5)));
        });
        permit(reserved).send(2).unwrap();
        assert_eq!(drain(&rx), [2, 3]);
        drop(held);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn it_waits_behind_a_run_of_permits_that_is_gathering_room() {
    in_each_way(&ASYNC_WAYS, &[Capacity::Bounded(3)], |way, (tx, rx), (_other_tx, other)| {
        tx.try_send(1).unwrap();
        let run = park(tx.reserve_many(3));
        let mut waiting = park(reserve(way, &tx, &other));
        assert_eq!(rx.try_recv(), Ok(1));
        waiting.assert_pending();
        drop(run);
        drop(permit(waiting.woken()));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn it_takes_no_room_if_another_case_happens() {
    in_each_way(WAYS, BOUNDED, |way, (tx, rx), (other_tx, other)| {
        fill(&tx);
        let mut behind = None;
        let reserved = way.wait(reserve(way, &tx, &other), &other, || {
            behind = Some(park(tx.send(2)));
            other_tx.try_send(1).unwrap();
            assert_eq!(drain(&rx), behind_filler(&tx, &[2]));
        });
        assert!(matches!(reserved, Right(Ok(1))));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn of_a_reserve_and_a_receive_that_are_both_ready_exactly_one_happens() {
    in_each_way(WAYS, BOUNDED, |way, (tx, _rx), (other_tx, other)| {
        for _ in 0..16 {
            let _send = offer(&other_tx, 1);
            let reserved = now(reserve(way, &tx, &other));
            let took_room = tx.room() < tx.capacity();
            assert_eq!(took_room, matches!(reserved, Left(Ok(_))));
            assert_eq!(took_room, other.try_recv().is_ok());
        }
    });
}

#[test]
fn a_dropped_select_passes_on_its_place_or_its_room() {
    in_each_way(&ASYNC_WAYS, BOUNDED, |way, (tx, rx), (_other_tx, other)| {
        for is_granted in [false, true] {
            let mut held = reserve_all(&tx);
            let waiting = park(reserve(way, &tx, &other));
            let behind = park(tx.send(1));
            if is_granted {
                held.pop();
                assert_eq!((waiting.wakes(), behind.wakes()), (1, 0));
            }
            drop(waiting);
            if !is_granted {
                held.pop();
            }
            assert_eq!((behind.woken(), rx.try_recv()), (Ok(()), Ok(1)));
        }
        assert_idle(&tx, &rx);
    });
}

/// The future frees the room from inside its poll, as another thread could.
#[test]
fn room_passes_on_if_a_future_finishes_just_as_it_is_granted() {
    on(BOUNDED, |tx, rx| {
        let (mut held, mut is_first_poll) = (reserve_all(&tx), true);
        let frees_room = poll_fn(|_| {
            if mem::take(&mut is_first_poll) {
                Poll::Pending
            } else {
                Poll::Ready(held.pop().is_some())
            }
        });
        let mut waiting = park(async {
            select! { reserve(tx) -> _ => false, wait(frees_room) -> has_freed => has_freed }
        });
        let behind = park(tx.send(1));
        assert!(waiting.ready());
        assert_eq!((behind.woken(), rx.try_recv()), (Ok(()), Ok(1)));
    });
}

#[test]
fn two_reserves_of_one_select_take_one_unit_between_them() {
    on_pairs(BOUNDED, |(a_tx, a_rx), (b_tx, b_rx)| {
        let held = [reserve_all(&a_tx), reserve_all(&b_tx)];
        let waiting = park(async {
            select! {
                reserve(a_tx) -> permit => permit,
                reserve(a_tx) -> permit => permit,
                reserve(b_tx) -> permit => permit,
            }
        });
        drop(held);
        waiting.woken().unwrap().send(1).unwrap();
        assert_eq!(drain(&a_rx), [1]);
        assert_idle(&a_tx, &a_rx);
        assert_idle(&b_tx, &b_rx);
    });
}

#[test]
fn a_rendezvous_says_so_at_once() {
    in_each_way(WAYS, RENDEZVOUS, |way, (tx, rx), (_other_tx, other)| {
        let mut receive = park(rx.recv());
        assert!(matches!(now(reserve(way, &tx, &other)), Left(Err(ReserveError::Rendezvous))));
        receive.assert_pending();
        tx.close();
        assert!(matches!(now(reserve(way, &tx, &other)), Left(Err(ReserveError::Rendezvous))));
    });
}

#[test]
fn a_close_ends_it_at_once_or_while_it_waits() {
    in_each_way(WAYS, BOUNDED, |way, (tx, rx), (_other_tx, other)| {
        fill(&tx);
        let reserved = way.wait(reserve(way, &tx, &other), &other, || _ = rx.close());
        assert!(matches!(reserved, Left(Err(ReserveError::Closed))));
    });
    in_each_way(WAYS, BUFFERED, |way, (tx, rx), (_other_tx, other)| {
        drop(rx);
        assert!(matches!(now(reserve(way, &tx, &other)), Left(Err(ReserveError::Closed))));
    });
}

#[test]
fn a_permit_that_was_granted_before_a_close_fails_to_send() {
    in_each_way(WAYS, BOUNDED, |way, (tx, rx), (_other_tx, other)| {
        let held = reserve_all(&tx);
        let reserved = way.wait(reserve(way, &tx, &other), &other, || {
            drop(held);
            rx.close();
        });
        assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
        assert_eq!(permit(reserved).send(1), Err(SendError(1)));
    });
}

#[test]
fn default_runs_only_without_room_and_leaves_no_trace() {
    on(BOUNDED, |tx, rx| {
        let attempt = || select! { reserve(tx) -> permit => permit.ok(), default => None };
        let held: Vec<_> = std::iter::from_fn(attempt).take(4).collect();
        assert_eq!((Some(held.len()), tx.parked_senders()), (tx.capacity(), 0));
        drop(held);
        assert_idle(&tx, &rx);
    });
}

#[cfg(feature = "std")]
#[test]
fn a_timeout_leaves_no_trace() {
    on(BOUNDED, |tx, rx| {
        let held = reserve_all(&tx);
        let limit = std::time::Duration::ZERO;
        assert!(fairchan::select_blocking! { reserve(tx) -> _ => false, default(limit) => true });
        drop(held);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn the_permit_outlives_a_temporary_reference_or_option() {
    let (tx, rx) = fairchan::bounded(2);
    let optional = Some(tx.clone());
    let first = select! { reserve(&tx) -> permit => permit.ok(), default => None };
    let second = select! { reserve(optional.as_ref()) -> permit => permit.ok(), default => None };
    second.unwrap().send(2).unwrap();
    first.unwrap().send(1).unwrap();
    assert_eq!(drain(&rx), [2, 1]);
}
