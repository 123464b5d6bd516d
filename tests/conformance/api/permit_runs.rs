//! `reserve_many` and `try_reserve_many`.

use std::mem;

use fairchan::{ReserveManyError, TryReserveManyError};

use crate::harness::Capacity::{Bounded, Unbounded};
use crate::harness::*;

const THREE: Capacities = &[Bounded(3)];

/// Checks that both forms fail at once with these errors.
#[track_caller]
fn assert_refused(tx: &Sender<i32>, count: usize, errors: (ReserveManyError, TryReserveManyError)) {
    let room = tx.room();
    assert_eq!(now(tx.reserve_many(count)).err(), Some(errors.0));
    assert_eq!(tx.try_reserve_many(count).err(), Some(errors.1));
    assert_eq!((tx.room(), tx.parked_senders()), (room, 0));
}

#[test]
fn a_run_has_exactly_its_permits() {
    on(ROOMY, |tx, rx| {
        for waits in [true, false] {
            let mut run = match waits {
                true => now(tx.reserve_many(3)).unwrap(),
                false => tx.try_reserve_many(3).unwrap(),
            };
            assert_eq!((tx.len(), tx.is_full()), (0, tx.capacity().is_some()));
            for left in [3, 2, 1] {
                assert_eq!((run.len(), run.size_hint()), (left, (left, Some(left))));
                run.next().unwrap().send(left as i32).unwrap();
            }
            assert!(run.next().is_none() && run.next().is_none());
            drop(run);
            assert_eq!(drain(&rx), [3, 2, 1]);
            assert_idle(&tx, &rx);
        }
    });
}

#[test]
fn a_permit_outlives_its_run() {
    on(THREE, |tx, rx| {
        let permit = tx.try_reserve_many(3).unwrap().nth(1).unwrap();
        assert_eq!(tx.room(), Some(2));
        permit.send(1).unwrap();
        assert_eq!(drain(&rx), [1]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_try_takes_all_of_the_room_or_none() {
    on(THREE, |tx, rx| {
        tx.try_send(1).unwrap();
        assert_eq!(tx.try_reserve_many(3).err(), Some(TryReserveManyError::Full));
        assert_eq!(tx.room(), Some(2));
        assert_eq!(tx.try_reserve_many(2).unwrap().count(), 2);
        assert_eq!(drain(&rx), [1]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_run_of_none_never_waits() {
    on(BUFFERED, |tx, rx| {
        fill(&tx);
        let send = offer(&tx, 1);
        assert_eq!(now(tx.reserve_many(0)).unwrap().count(), 0);
        assert_eq!(tx.try_reserve_many(0).unwrap().count(), 0);
        assert_eq!(send.wakes(), 0);
        assert_eq!(drain(&rx), behind_filler(&tx, &[1]));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn more_than_the_capacity_is_an_error_at_once() {
    on(BOUNDED, |tx, rx| {
        for _open_then_closed in 0..2 {
            for count in [tx.capacity().unwrap() + 1, usize::MAX] {
                let errors =
                    (ReserveManyError::ExceedsCapacity, TryReserveManyError::ExceedsCapacity);
                assert_refused(&tx, count, errors);
            }
            rx.close();
        }
    });
}

#[test]
fn a_rendezvous_refuses_a_run_of_any_length() {
    on(RENDEZVOUS, |tx, rx| {
        let _parked = park(rx.recv());
        for _open_then_closed in 0..2 {
            for count in [0, 1, usize::MAX] {
                let errors = (ReserveManyError::Rendezvous, TryReserveManyError::Rendezvous);
                assert_refused(&tx, count, errors);
            }
            rx.close();
        }
    });
}

#[test]
fn a_closed_channel_grants_no_run() {
    on(BUFFERED, |tx, rx| {
        fill(&tx);
        rx.close();
        for count in [0, 1] {
            assert_refused(&tx, count, (ReserveManyError::Closed, TryReserveManyError::Closed));
        }
    });
}

/// Any step for each permit would hang here, and a sum of the unbounded runs would overflow.
#[test]
fn a_huge_run_costs_no_more_than_a_small_one() {
    on(&[Unbounded], |tx, rx| {
        let mut runs = [(); 3].map(|()| now(tx.reserve_many(usize::MAX)).unwrap());
        runs[2].next().unwrap().send(1).unwrap();
        tx.try_send(2).unwrap();
        assert_eq!(runs.each_ref().map(|run| usize::MAX - run.len()), [0, 0, 1]);
        drop(runs);
        assert_eq!(drain(&rx), [1, 2]);
        assert_idle(&tx, &rx);
    });
    on_setups(&[Bounded(usize::MAX), Bounded(usize::MAX / 2), Bounded(1 << 30)], |setup| {
        let (tx, rx) = setup.channel();
        let capacity = tx.capacity().unwrap();
        tx.try_send(1).unwrap();
        let waiting = park(tx.reserve_many(capacity));
        assert_eq!((tx.room(), tx.try_send(2)), (Some(0), Err(TrySendError::Full(2))));
        assert_eq!(rx.try_recv(), Ok(1));
        let run = waiting.woken().unwrap();
        let send = park(tx.send(3));
        drop(run);
        assert_eq!((send.woken(), tx.room()), (Ok(()), Some(capacity - 1)));
    });
}

#[test]
fn a_waiting_run_gathers_room_and_is_woken_when_it_has_all() {
    on(THREE, |tx, rx| {
        (1..=2).for_each(|message| tx.try_send(message).unwrap());
        let mut waiting = park(tx.reserve_many(3));
        for message in 1..=2 {
            assert_eq!((waiting.wakes(), tx.room(), tx.is_full()), (0, Some(0), true));
            assert_eq!(tx.try_send(9), Err(TrySendError::Full(9)));
            assert_eq!(tx.try_reserve().err(), Some(TryReserveError::Full));
            assert_eq!(tx.force_send(9), Ok(Some(9)));
            waiting.assert_pending();
            assert_eq!(rx.try_recv(), Ok(message));
        }
        assert_eq!(waiting.woken().unwrap().len(), 3);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn sends_that_keep_coming_do_not_starve_a_run() {
    on(THREE, |tx, rx| {
        fill(&tx);
        let ahead = park(tx.send(0));
        let waiting = park(tx.reserve_many(3));
        let mut behind = Vec::new();
        for (message, expected) in (1..).zip(behind_filler(&tx, &[0])) {
            assert_eq!(waiting.wakes(), 0);
            behind.push(park(tx.send(message)));
            assert_eq!(rx.try_recv(), Ok(expected));
        }
        assert_eq!(ahead.woken(), Ok(()));
        assert!(behind.iter().all(|send| send.wakes() == 0));
        (10..).zip(waiting.woken().unwrap()).for_each(|(m, permit)| permit.send(m).unwrap());
        assert_eq!(drain(&rx), [10, 11, 12, 1, 2, 3, 4]);
    });
}

/// If both gathered, each could end up with a part and wait for the other.
#[test]
fn only_the_first_of_two_runs_gathers() {
    on(THREE, |tx, rx| {
        fill(&tx);
        let [first, second] = [3, 2].map(|count| park(tx.reserve_many(count)));
        drain(&rx);
        let mut run = first.woken().unwrap();
        drop(run.next());
        assert_eq!((second.wakes(), tx.room()), (0, Some(0)));
        drop(run);
        assert_eq!((second.wakes(), tx.room()), (1, Some(1)));
        drop(second);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn messages_pass_a_waiting_run_as_on_a_rendezvous() {
    on(THREE, |tx, rx| {
        let permit = tx.try_reserve().unwrap();
        let waiting = park(tx.reserve_many(3));
        pass_through(&tx, &rx, 1);
        let recv = park(rx.recv());
        assert_eq!((tx.try_send(2), recv.woken(), waiting.wakes()), (Ok(()), Ok(2), 0));
        drop(permit);
        assert_eq!(waiting.woken().unwrap().len(), 3);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_dropped_wait_passes_on_what_it_had_gathered() {
    on(THREE, |tx, rx| {
        for gathered in 0..=3 {
            fill(&tx);
            let waiting = park(tx.reserve_many(3));
            let behind = [1, 2, 3, 4].map(|message| park(tx.send(message)));
            (0..gathered).for_each(|_| assert_eq!(rx.try_recv(), Ok(FILLER)));
            drop(waiting);
            assert_eq!(behind.iter().map(Task::wakes).sum::<usize>(), gathered);
            assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2, 3, 4])[gathered..]);
            assert_idle(&tx, &rx);
        }
    });
}

#[test]
fn a_dropped_wait_passes_its_room_to_the_next_run() {
    on(THREE, |tx, rx| {
        tx.try_send(1).unwrap();
        let [first, middle, last] = [(); 3].map(|()| park(tx.reserve_many(3)));
        drop((middle, first));
        assert_eq!((last.wakes(), tx.room()), (0, Some(0)));
        assert_eq!(rx.try_recv(), Ok(1));
        assert_eq!(last.woken().unwrap().len(), 3);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn unused_permits_go_down_the_line() {
    on(THREE, |tx, rx| {
        let mut run = tx.try_reserve_many(3).unwrap();
        let (send, reserve, last) = (park(tx.send(2)), park(tx.reserve()), park(tx.send(3)));
        run.next().unwrap().send(1).unwrap();
        drop(run);
        assert_eq!([send.wakes(), reserve.wakes(), last.wakes()], [1, 1, 0]);
        drop(reserve);
        assert_eq!(drain(&rx), [1, 2, 3]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_close_fails_a_waiting_run_and_frees_its_room_for_nobody() {
    on(THREE, |tx, rx| {
        tx.try_send(1).unwrap();
        let (waiting, behind) = (park(tx.reserve_many(3)), park(tx.send(2)));
        rx.close();
        assert_eq!(tx.room(), Some(2));
        assert_eq!(waiting.woken().err(), Some(ReserveManyError::Closed));
        assert_eq!((behind.woken(), tx.room()), (Err(SendError(2)), Some(2)));
        assert_eq!([rx.try_recv(), rx.try_recv()], [Ok(1), Err(TryRecvError::Closed)]);
    });
}

#[test]
fn a_run_that_is_held_across_a_close_hands_its_messages_back() {
    on(ROOMY, |tx, rx| {
        let (run, recv) = (tx.try_reserve_many(2).unwrap(), park(rx.recv()));
        tx.close();
        assert_eq!(recv.woken(), Err(RecvError));
        run.for_each(|permit| assert_eq!(permit.send(1), Err(SendError(1))));
        assert_eq!(tx.room(), tx.capacity());
    });
}

#[test]
fn a_forgotten_run_keeps_its_room_and_nothing_else() {
    on(THREE, |tx, rx| {
        mem::forget(tx.try_reserve_many(2).unwrap());
        assert_eq!((tx.try_send(1), tx.try_send(2)), (Ok(()), Err(TrySendError::Full(2))));
        drop(tx);
        assert_eq!([rx.try_recv(), rx.try_recv()], [Ok(1), Err(TryRecvError::Closed)]);
    });
}

#[test]
fn runs_conserve_room_across_laps_and_segments() {
    on_setups(&[Bounded(2), Bounded(7), Bounded(100)], |setup| {
        let (tx, rx) = setup.channel();
        let capacity = tx.capacity().unwrap();
        for round in 0..20 {
            let count = capacity - round % capacity;
            fill(&tx);
            let waiting = park(tx.reserve_many(count));
            assert_eq!(drain(&rx).len(), capacity);
            let used = waiting.woken().unwrap().take(count / 2);
            (0..).zip(used).for_each(|(message, permit)| permit.send(message).unwrap());
            assert!(drain(&rx).into_iter().eq(0..count as i32 / 2));
            assert_eq!(tx.room(), Some(capacity));
        }
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_run_races_the_receives_that_make_its_room() {
    on_setups(THREE, |setup| {
        let channels = race_channels(setup);
        channels.iter().for_each(|(tx, _)| fill(tx));
        let rounds = channels.iter().map(|(tx, rx)| (tx.reserve_many(3), rx));
        for (run, received) in race(rounds, start, drain) {
            assert_eq!((run.finish().unwrap().len(), received.len()), (3, 3));
        }
        channels.iter().for_each(|(tx, rx)| assert_idle(tx, rx));
    });
}

#[test]
fn a_dropped_wait_races_the_receives_that_make_its_room() {
    on_setups(THREE, |setup| {
        let channels = race_channels(setup);
        channels.iter().for_each(|(tx, _)| fill(tx));
        race(channels.iter().map(|(tx, rx)| (park(tx.reserve_many(3)), rx)), drop, drain);
        channels.iter().for_each(|(tx, rx)| assert_idle(tx, rx));
    });
}
