//! `into_send` and `into_recv`, and `FusedFuture` on all send and receive futures.

use std::mem;

use fairchan::{OwnedRecvFuture, OwnedSendFuture};
use futures::FutureExt;
use futures::future::FusedFuture;

use crate::harness::*;

#[test]
fn they_do_nothing_until_they_are_polled() {
    on_tracked(ANY, |tx, rx, ledger| {
        let futures = (tx.clone().into_send(ledger.track()), rx.clone().into_recv());
        assert_idle_with(&tx, &rx, || ledger.track());
        assert_eq!(ledger.alive(), [0]);
        drop(futures);
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn they_stand_in_line_with_the_borrowing_futures() {
    on(LIMITED, |tx, rx| {
        let line = (park(rx.recv()), park(rx.clone().into_recv()), park(rx.recv()));
        (1..=3).for_each(|message| now(tx.clone().into_send(message)).unwrap());
        assert_eq!([line.0.woken(), line.1.woken(), line.2.woken()], [Ok(1), Ok(2), Ok(3)]);
        fill(&tx);
        let line = (park(tx.send(1)), park(tx.clone().into_send(2)), park(tx.send(3)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2, 3]));
        assert_eq!(line.1.woken(), Ok(()));
    });
}

#[test]
fn they_can_be_fields_and_move_while_they_are_parked() {
    struct Fields {
        send: OwnedSendFuture<i32>,
        recv: OwnedRecvFuture<i32>,
    }
    on_pairs(LIMITED, |(tx, rx), (other_tx, other_rx)| {
        fill(&tx);
        let expected = behind_filler(&tx, &[1]);
        let mut fields = Box::new(Fields { send: tx.into_send(1), recv: other_rx.into_recv() });
        let counter = WakeCounter::new();
        assert!(fields.send.poll_unpin(&mut counter.context()).is_pending());
        assert!(fields.recv.poll_unpin(&mut counter.context()).is_pending());
        let Fields { send, recv } = *{ fields };
        other_tx.try_send(2).unwrap();
        assert_eq!((drain(&rx), counter.wakes()), (expected, 2));
        assert_eq!((now(send), now(recv)), (Ok(()), Ok(2)));
    });
}

#[test]
fn they_count_as_handles_until_they_are_dropped() {
    on(ANY, |tx, rx| {
        let (watcher, mut recv) = (tx.downgrade(), park(rx.into_recv()));
        let mut send = Task::new(tx.into_send(1));
        assert_eq!((send.ready(), recv.ready()), (Ok(()), Ok(1)));
        let tx = watcher.upgrade().unwrap();
        assert_eq!((tx.sender_count(), tx.receiver_count()), (2, 1));
        drop(send);
        assert_eq!((tx.sender_count(), tx.is_closed()), (1, false));
        drop(recv);
        assert!(tx.is_closed());
    });
}

#[test]
fn a_close_ends_them() {
    on(LIMITED, |tx, rx| {
        let recv = park(rx.clone().into_recv());
        drop(tx);
        assert_eq!((recv.woken(), now(rx.into_recv())), (Err(RecvError), Err(RecvError)));
    });
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let send = park(tx.clone().into_send(1));
        drop(rx);
        assert_eq!((send.woken(), now(tx.into_send(2))), (Err(SendError(1)), Err(SendError(2))));
    });
}

#[test]
fn cancel_is_exact() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut sends = [1, 2, 3].map(|message| tx.clone().into_send(message));
        sends[..2].iter_mut().for_each(|send| drop(park(send)));
        rx.try_recv().unwrap();
        assert_eq!(sends.each_mut().map(OwnedSendFuture::cancel), [None, Some(2), Some(3)]);
        assert_eq!(sends.each_mut().map(OwnedSendFuture::cancel), [None; 3]);
        assert!(sends[1].is_terminated() && sends[2].is_terminated());
        assert_eq!(drain(&rx), behind_filler(&tx, &[1])[1..]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn dropping_the_last_sender_withdraws_its_parked_send() {
    on_tracked(LIMITED, |tx, rx, ledger| {
        fill_with(&tx, || ledger.track());
        drop(park(tx.into_send(ledger.track())));
        assert_eq!(Some(ledger.alive().len()), rx.capacity());
        assert_eq!(Some(drain(&rx).len()), rx.capacity());
        assert_eq!(rx.try_recv().err(), Some(TryRecvError::Closed));
    });
}

#[test]
fn a_dropped_receive_gives_its_message_back_or_drops_it_if_it_is_the_last() {
    on_tracked(ANY, |tx, rx, ledger| {
        let (first, last) = (park(rx.clone().into_recv()), park(rx.into_recv()));
        tx.try_send(ledger.track()).unwrap();
        drop(first);
        assert_eq!((last.wakes(), ledger.alive()), (1, vec![0]));
        drop(last);
        ledger.assert_each_dropped_once();
        assert!(tx.is_closed());
    });
}

#[test]
fn forgotten_ones_stay_in_line() {
    on(LIMITED, |tx, rx| {
        let mut recv = rx.clone().into_recv();
        drop(park(&mut recv));
        mem::forget(recv);
        tx.try_send(1).unwrap();
        fill(&tx);
        let mut send = tx.clone().into_send(2);
        drop(park(&mut send));
        mem::forget(send);
        assert_eq!(drain(&rx), behind_filler(&tx, &[2]));
        assert_idle(&tx, &rx);
    });
}

/// Checks that `future` is terminated just when it has returned. `serve` ends its wait, if any.
#[track_caller]
fn assert_fused(future: impl FusedFuture, serve: impl FnOnce()) {
    let mut task = Task::new(future);
    assert!(!task.future().is_terminated());
    if task.poll().is_pending() {
        assert!(!task.future().is_terminated());
        serve();
        assert!(!task.future().is_terminated(), "its result would never be collected");
        task.ready();
    }
    assert!(task.future().is_terminated());
}

#[test]
fn a_future_is_terminated_once_it_has_returned() {
    on(ANY, |tx, rx| {
        let (send, recv) = (|| tx.try_send(1).unwrap(), || _ = rx.try_recv());
        assert_fused(rx.recv(), send);
        assert_fused(rx.clone().into_recv(), send);
        for _enough_to_fill in 0..3 {
            assert_fused(tx.send(1), recv);
            assert_fused(tx.clone().into_send(1), recv);
        }
        for _messages_then_closed in 0..4 {
            assert_fused(rx.recv(), || _ = tx.close());
            assert_fused(rx.clone().into_recv(), || _ = tx.close());
        }
        assert_fused(tx.send(1), || unreachable!("the channel is closed"));
        assert_fused(tx.clone().into_send(1), || unreachable!("the channel is closed"));
    });
}

#[test]
fn a_withdrawn_send_is_terminated() {
    on(LIMITED, |tx, _rx| {
        fill(&tx);
        let mut send = park(tx.send(1));
        assert_eq!(send.future().cancel(), Some(1));
        assert!(send.future().is_terminated());
    });
}
