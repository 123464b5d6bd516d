//! `recv_until`: an exact receive with any future as its deadline.

use fairchan::RecvTimeoutError;
use futures::channel::oneshot;

use crate::harness::*;

#[test]
fn a_message_or_the_end_beats_a_deadline_that_has_passed() {
    on(ANY, |tx, rx| {
        let _send = offer(&tx, 1);
        assert_eq!(now(rx.recv_until(ready(()))), Ok(1));
        give_back(&tx, &rx, [2]);
        tx.close();
        assert_eq!(now(rx.recv_until(ready(()))), Ok(2));
        assert_eq!(now(rx.recv_until(ready(()))), Err(RecvTimeoutError::Closed));
    });
}

#[test]
fn the_deadline_takes_the_receive_out_of_the_line() {
    on(ANY, |tx, rx| {
        assert_eq!(now(rx.recv_until(ready(()))), Err(RecvTimeoutError::Timeout));
        let (expire, deadline) = oneshot::channel::<()>();
        let mut recv = park(rx.recv_until(deadline));
        drop(expire);
        assert_eq!((recv.wakes(), recv.ready()), (1, Err(RecvTimeoutError::Timeout)));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_message_handed_over_before_the_next_poll_is_received() {
    on(ANY, |tx, rx| {
        let (expire, deadline) = oneshot::channel::<()>();
        let mut recv = park(rx.recv_until(deadline));
        drop(expire);
        tx.try_send(1).unwrap();
        assert_eq!(recv.ready(), Ok(1));
    });
}

#[test]
fn what_happens_while_the_deadline_is_polled_counts() {
    on(ANY, |tx, rx| {
        assert_eq!(now(rx.recv_until(async { tx.try_send(1).unwrap() })), Ok(1));
        assert_eq!(now(rx.recv_until(async { tx.close() })), Err(RecvTimeoutError::Closed));
    });
}

#[test]
fn it_times_out_on_a_closed_channel_while_a_message_can_come_back() {
    on(ANY, |tx, rx| {
        let holder = park(rx.recv());
        tx.try_send(1).unwrap();
        drop(tx);
        assert_eq!(now(rx.recv_until(ready(()))), Err(RecvTimeoutError::Timeout));
        let recv = park(rx.recv_until(pending::<()>()));
        assert_eq!((holder.woken(), recv.woken()), (Ok(1), Err(RecvTimeoutError::Closed)));
    });
}

#[test]
fn dropping_it_or_a_panic_in_the_deadline_loses_nothing() {
    on(ANY, |tx, rx| {
        let recv = park(rx.recv_until(pending::<()>()));
        tx.try_send(1).unwrap();
        drop(recv);
        assert_eq!(drain(&rx), [1]);
        let deadline = async {
            tx.try_send(2).unwrap();
            detonate(1);
        };
        assert_eq!(catch(|| _ = now(rx.recv_until(deadline))), Some(Deliberate(1)));
        assert_eq!(drain(&rx), [2]);
        assert_idle(&tx, &rx);
    });
}
