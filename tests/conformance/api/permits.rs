//! `reserve`, `try_reserve` and their owned forms.

use fairchan::TryReserveOwnedError;

use crate::harness::*;

#[test]
fn a_rendezvous_says_at_once_that_it_has_no_room() {
    on(RENDEZVOUS, |tx, rx| {
        let _parked = park(rx.recv());
        for _open_then_closed in 0..2 {
            assert_eq!(tx.try_reserve().err(), Some(TryReserveError::Rendezvous));
            assert_eq!(now(tx.reserve()).err(), Some(ReserveError::Rendezvous));
            assert_eq!(now(tx.clone().reserve_owned()).err(), Some(ReserveError::Rendezvous));
            tx.close();
        }
    });
}

#[test]
fn a_closed_channel_grants_nothing() {
    on(BUFFERED, |tx, rx| {
        rx.close();
        assert_eq!(tx.try_reserve().err(), Some(TryReserveError::Closed));
        assert_eq!(now(tx.reserve()).err(), Some(ReserveError::Closed));
        assert_eq!(now(tx.reserve_owned()).err(), Some(ReserveError::Closed));
    });
}

#[test]
fn permits_hold_room_but_are_not_messages() {
    on(BOUNDED, |tx, rx| {
        let permits = reserve_all(&tx);
        assert_eq!((tx.len(), tx.is_empty(), tx.is_full()), (0, true, true));
        assert_eq!(tx.try_reserve().err(), Some(TryReserveError::Full));
        assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        drop(permits);
        assert!(!tx.is_full());
        assert_idle(&tx, &rx);
    });
}

#[test]
fn an_unbounded_channel_has_permits_without_end() {
    on(&[Capacity::Unbounded], |tx, rx| {
        let permits: Vec<_> = (0..70).map(|_| now(tx.reserve()).unwrap()).collect();
        assert!(!tx.is_full());
        (0..).zip(permits).for_each(|(message, permit)| permit.send(message).unwrap());
        assert!(drain(&rx).into_iter().eq(0..70));
    });
}

#[test]
fn a_permit_takes_its_place_among_the_messages_when_it_sends() {
    on(ROOMY, |tx, rx| {
        let (early, late) = (tx.try_reserve().unwrap(), tx.try_reserve().unwrap());
        pass_through(&tx, &rx, 0);
        tx.try_send(1).unwrap();
        assert_eq!((late.send(2), early.send(3)), (Ok(()), Ok(())));
        assert_eq!((tx.len(), tx.is_full()), (3, tx.capacity().is_some()));
        assert_eq!(drain(&rx), [1, 2, 3]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_permit_sends_ahead_of_parked_sends() {
    on(BOUNDED, |tx, rx| {
        let mut permits = reserve_all(&tx);
        let parked = [2, 3].map(|message| park(tx.send(message)));
        permits.pop().unwrap().send(1).unwrap();
        assert_eq!((parked[0].wakes(), rx.len()), (0, 1));
        assert_eq!(drain(&rx), [1, 2, 3]);
        drop(permits);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_permit_that_sends_to_a_parked_receive_passes_its_room_on() {
    on(BOUNDED, |tx, rx| {
        let mut permits = reserve_all(&tx);
        let (reserve, recv) = (park(tx.reserve()), park(rx.recv()));
        permits.pop().unwrap().send(1).unwrap();
        assert_eq!(recv.woken(), Ok(1));
        assert!(tx.is_full());
        drop((reserve.woken().unwrap(), permits));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_channel_whose_room_is_all_reserved_acts_as_a_rendezvous() {
    on(BOUNDED, |tx, rx| {
        let permits = reserve_all(&tx);
        let reserve = park(tx.reserve());
        let send = park(tx.send(1));
        assert_eq!((rx.try_recv(), send.woken()), (Ok(1), Ok(())));
        let recv = park(rx.recv());
        assert_eq!((tx.try_send(2), recv.woken()), (Ok(()), Ok(2)));
        assert_eq!((reserve.wakes(), tx.is_full()), (0, true));
        drop((reserve, permits));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn sends_and_reserves_get_room_in_order_of_parking() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        let (first, second) = (park(tx.reserve()), park(tx.send(1)));
        let (third, fourth) = (park(tx.reserve()), park(tx.send(2)));
        let wakes = || [first.wakes(), second.wakes(), third.wakes(), fourth.wakes()];
        rx.try_recv().unwrap();
        assert_eq!(wakes(), [1, 0, 0, 0]);
        assert_eq!(tx.try_reserve().err(), Some(TryReserveError::Full));
        drop(first);
        assert_eq!([second.wakes(), third.wakes(), fourth.wakes()], [1, 0, 0]);
        rx.try_recv().unwrap();
        assert_eq!(fourth.wakes(), 0);
        drop(third.woken().unwrap());
        assert_eq!(fourth.woken(), Ok(()));
        drain(&rx);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn room_skips_a_reserve_that_left_the_line() {
    on(BOUNDED, |tx, rx| {
        let mut permits = reserve_all(&tx);
        let [gone, waiting] = [(); 2].map(|()| park(tx.reserve()));
        drop(gone);
        assert_eq!((waiting.wakes(), tx.is_full()), (0, true));
        permits.pop();
        waiting.woken().unwrap().send(1).unwrap();
        assert_eq!(drain(&rx), [1]);
    });
}

#[test]
fn a_close_fails_parked_reserves_and_the_sends_of_granted_ones() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        let [granted, parked] = [(); 2].map(|()| park(tx.reserve()));
        rx.try_recv().unwrap();
        rx.close();
        assert_eq!(parked.woken().err(), Some(ReserveError::Closed));
        assert_eq!(granted.woken().unwrap().send(1), Err(SendError(1)));
        assert!(!tx.is_full());
    });
}

#[test]
fn a_permit_does_not_delay_closed() {
    on(BUFFERED, |tx, rx| {
        let (permit, recv) = (tx.try_reserve().unwrap(), park(rx.recv()));
        tx.close();
        assert_eq!(recv.woken(), Err(RecvError));
        assert_eq!(permit.send(1), Err(SendError(1)));
        assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    });
}

#[test]
fn an_owned_permit_is_a_sender_until_it_sends() {
    on(BUFFERED, |tx, rx| {
        let permit = now(tx.reserve_owned()).unwrap();
        assert_eq!((rx.sender_count(), rx.is_closed()), (1, false));
        assert_eq!(rx.is_full(), rx.capacity() == Some(1));
        assert_eq!(permit.send(1), Ok(()));
        assert_eq!((drain(&rx), rx.is_closed()), (vec![1], true));
    });
}

#[test]
fn an_owned_permit_frees_its_room_once() {
    on(BUFFERED, |tx, rx| {
        let reserve = || now(tx.clone().reserve_owned()).unwrap();
        drop(reserve());
        reserve().send(1).unwrap();
        assert_eq!((drain(&rx), tx.sender_count()), (vec![1], 1));
        assert_idle(&tx, &rx);
        let permit = reserve();
        drop(rx);
        assert_eq!(permit.send(2), Err(SendError(2)));
    });
}

#[test]
fn try_reserve_owned_grants_a_permit_that_is_a_sender() {
    on(BUFFERED, |tx, rx| {
        let permit = tx.try_reserve_owned().unwrap();
        assert_eq!((rx.sender_count(), rx.room()), (1, rx.capacity().map(|all| all - 1)));
        assert_eq!(permit.send(1), Ok(()));
        assert_eq!((drain(&rx), rx.is_closed()), (vec![1], true));
    });
}

#[test]
fn try_reserve_owned_hands_the_sender_back_when_it_fails() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        let Err(TryReserveOwnedError::Full(tx)) = tx.try_reserve_owned() else {
            panic!("the channel should be full");
        };
        assert!(rx.close(), "the only sender was dropped on the way");
        let Err(TryReserveOwnedError::Closed(tx)) = tx.try_reserve_owned() else {
            panic!("the channel should be closed");
        };
        let tx = tx.try_reserve_owned().unwrap_err().into_inner();
        assert_eq!((tx.sender_count(), Some(tx.len())), (1, rx.capacity()));
    });
    on(RENDEZVOUS, |mut tx, rx| {
        for is_open in [true, false] {
            let refusal = tx.try_reserve_owned().unwrap_err();
            assert!(matches!(refusal, TryReserveOwnedError::Rendezvous(_)));
            tx = refusal.into_inner();
            assert_eq!(rx.close(), is_open);
        }
    });
}

#[test]
fn release_passes_the_room_on_and_hands_the_sender_back() {
    on(BUFFERED, |tx, rx| {
        let tx = now(tx.reserve_owned()).unwrap().release();
        assert_eq!((tx.sender_count(), tx.is_closed()), (1, false));
        assert_idle(&tx, &rx);
    });
    on(BOUNDED, |tx, rx| {
        let mut permits: Vec<_> =
            std::iter::from_fn(|| tx.clone().try_reserve_owned().ok()).collect();
        let line = [1, 2].map(|message| park(tx.send(message)));
        assert!(permits.pop().unwrap().release().same_channel(&tx));
        assert_eq!(line.each_ref().map(Task::wakes), [1, 0]);
        rx.close();
        permits.into_iter().for_each(|permit| assert!(permit.release().is_closed()));
        assert_eq!((drain(&rx), tx.room()), (vec![1], tx.capacity()));
    });
}

#[test]
fn room_is_conserved_across_laps_and_segments() {
    on_setups(BOUNDED, |setup| {
        let (tx, rx) = setup.channel();
        for message in 0..100 {
            let mut permits = reserve_all(&tx);
            let waiting = park(tx.reserve());
            permits.pop().unwrap().send(message).unwrap();
            assert_eq!(rx.try_recv(), Ok(message));
            drop(waiting.woken().unwrap());
        }
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_reserve_races_a_permits_drop() {
    on_setups(BOUNDED, |setup| {
        let channels = race_channels::<i32>(setup);
        let rounds = channels.iter().map(|(tx, _)| (tx.reserve(), reserve_all(tx)));
        for (reserve, ()) in race(rounds, start, drop) {
            assert!(reserve.finish().is_ok());
        }
        channels.iter().for_each(|(tx, rx)| assert_idle(tx, rx));
    });
}

#[cfg(feature = "std")]
#[test]
fn a_thread_reserves_as_a_task_does() {
    on(BUFFERED, |tx, rx| {
        let mut permits: Vec<_> =
            (0..tx.capacity().unwrap_or(1)).map(|_| tx.reserve_blocking().unwrap()).collect();
        let own = tx.clone();
        let waiting = std::thread::spawn(move || own.reserve_owned_blocking().unwrap().send(1));
        permits.pop();
        assert_eq!((waiting.join().unwrap(), drain(&rx)), (Ok(()), vec![1]));
        rx.close();
        assert_eq!(tx.reserve_blocking().err(), Some(ReserveError::Closed));
    });
    on(RENDEZVOUS, |tx, _rx| {
        assert_eq!(tx.reserve_owned_blocking().err(), Some(ReserveError::Rendezvous));
    });
}
