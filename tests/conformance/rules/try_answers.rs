//! Rule 6: `Empty` and `Full` are true.

use crate::harness::*;

#[test]
fn a_channel_takes_exactly_its_capacity() {
    on(ANY, |tx, rx| assert_idle(&tx, &rx));
    on_setups(RENDEZVOUS, |Setup { flavor, .. }| {
        for capacity in [2, 4, 5, 31, 32, 33, 63, 64, 65, 100] {
            let (tx, rx) = flavor.bounded(capacity);
            assert_idle(&tx, &rx);
            assert_idle(&tx, &rx);
        }
    });
}

#[test]
fn failed_tries_leave_no_trace() {
    on(LIMITED, |tx, rx| {
        (0..70).for_each(|_| assert_eq!(rx.try_recv(), Err(TryRecvError::Empty)));
        fill(&tx);
        (0..70)
            .for_each(|message| assert_eq!(tx.try_send(message), Err(TrySendError::Full(message))));
        assert_eq!(drain(&rx), behind_filler(&tx, &[]));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn on_a_rendezvous_try_send_needs_a_parked_receive() {
    on(RENDEZVOUS, |tx, rx| {
        let unpolled = rx.recv();
        assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
        let parked = park(unpolled);
        assert!(tx.is_full());
        assert_eq!(tx.try_send(2), Ok(()));
        assert_eq!(tx.try_send(3), Err(TrySendError::Full(3)));
        assert_eq!(parked.woken(), Ok(2));
    });
}

#[test]
fn on_a_rendezvous_try_recv_needs_a_parked_send() {
    on(RENDEZVOUS, |tx, rx| {
        let unpolled = tx.send(1);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        let parked = park(unpolled);
        assert_eq!((rx.len(), rx.is_empty()), (0, true));
        assert_eq!(drain(&rx), [1]);
        assert_eq!(parked.woken(), Ok(()));
    });
}

/// Each thread sends and then receives, so there is always room for it, and then a message.
#[test]
fn contention_causes_neither_full_nor_empty() {
    on_setups(&[Capacity::Bounded(2), Capacity::Unbounded], |setup| {
        let channel = setup.channel();
        let cycle =
            |(tx, rx): &Ends| (0..4).all(|_| tx.try_send(1).is_ok() && rx.try_recv().is_ok());
        let outcomes = race(vec![(&channel, &channel); 200], cycle, cycle);
        assert!(outcomes.iter().all(|&both| both == (true, true)));
    });
}

#[test]
fn racing_try_sends_each_find_a_parked_receive() {
    on_setups(RENDEZVOUS, |setup| {
        let (tx, rx) = setup.channel();
        let _line: Vec<_> = (0..200).map(|_| park(rx.recv())).collect();
        let send = |tx: &Sender<i32>| tx.try_send(1);
        assert_eq!(race(vec![(&tx, &tx); 100], send, send), [(Ok(()), Ok(())); 100]);
        assert_idle(&tx, &rx);
    });
}
