//! `room`, `parked_senders`, `parked_receivers`, and the gauges of weak handles.

use fairchan::{PollSender, select};
use futures::SinkExt;

use crate::harness::*;

/// The senders and the receivers that are parked, on which both ends must agree.
#[track_caller]
fn parked(tx: &Sender<i32>, rx: &Receiver<i32>) -> (usize, usize) {
    let counts = (tx.parked_senders(), tx.parked_receivers());
    assert_eq!((rx.parked_senders(), rx.parked_receivers()), counts);
    counts
}

#[test]
fn room_is_the_number_of_sends_that_fit() {
    on(LIMITED, |tx, rx| {
        for room in (0..=tx.capacity().unwrap()).rev() {
            assert_eq!((tx.room(), rx.room(), tx.is_full()), (Some(room), Some(room), room == 0));
            assert_eq!(tx.try_send(1).is_ok(), room > 0);
        }
        for room in 1..=tx.capacity().unwrap() {
            rx.try_recv().unwrap();
            assert_eq!(tx.room(), Some(room));
        }
    });
}

#[test]
fn an_unbounded_channel_has_no_figure_for_its_room() {
    on(&[Capacity::Unbounded], |tx, rx| {
        tx.try_send(1).unwrap();
        assert_eq!((tx.room(), rx.room()), (None, None));
    });
}

#[test]
fn permits_take_room_and_held_or_given_back_messages_do_not() {
    on(ANY, |tx, rx| {
        let holder = park(rx.recv());
        assert_eq!(tx.room(), tx.capacity());
        tx.try_send(1).unwrap();
        assert_eq!(tx.room(), tx.capacity());
        drop(holder);
        assert_eq!((tx.room(), tx.len()), (tx.capacity(), 1));
        let _permit = tx.try_reserve();
        assert_eq!(tx.room(), tx.capacity().map(|capacity| capacity.saturating_sub(1)));
    });
}

#[test]
fn room_ignores_a_close() {
    on(&[Capacity::Bounded(3), Capacity::Bounded(usize::MAX)], |tx, rx| {
        tx.try_send(1).unwrap();
        tx.close();
        assert_eq!(tx.room(), tx.capacity().map(|capacity| capacity - 1));
        drop(rx);
        assert_eq!(tx.room(), tx.capacity());
    });
}

#[test]
fn every_kind_of_sender_counts_while_it_is_parked() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        let (mut batch, mut slot) = (VecDeque::from([1, 2]), Some(1));
        let (mut sink, mut polling) = (tx.clone().into_sink(), PollSender::new(tx.clone()));
        let waits: [Wait<'_>; 10] = [
            Box::pin(async { _ = tx.send(1).await }),
            Box::pin(async { _ = tx.clone().into_send(1).await }),
            Box::pin(async { _ = tx.send_until(1, pending::<()>()).await }),
            Box::pin(async { _ = tx.send_many(&mut batch).await }),
            Box::pin(async { _ = sink.send(1).await }),
            Box::pin(async {
                select! { send(tx, &mut slot) -> _ => () }
            }),
            Box::pin(async { _ = tx.reserve().await }),
            Box::pin(async { _ = tx.clone().reserve_owned().await }),
            Box::pin(async { _ = tx.reserve_many(tx.capacity().unwrap()).await }),
            Box::pin(async { _ = std::future::poll_fn(|cx| polling.poll_reserve(cx)).await }),
        ];
        let mut line = Vec::new();
        for wait in waits {
            line.push(park(wait));
            line.iter_mut().for_each(Task::assert_pending);
            assert_eq!(parked(&tx, &rx), (line.len(), 0));
        }
        tx.close();
        assert_eq!(parked(&tx, &rx), (0, 0));
    });
}

#[test]
fn every_kind_of_receiver_counts_while_it_is_parked() {
    on(ANY, |tx, rx| {
        let waits: [Wait<'_>; 6] = [
            Box::pin(async { _ = rx.recv().await }),
            Box::pin(async { _ = rx.clone().into_recv().await }),
            Box::pin(async { _ = rx.recv_until(pending::<()>()).await }),
            Box::pin(async { _ = rx.recv_many(&mut Vec::new(), 2).await }),
            Box::pin(async { _ = rx.peek().await }),
            Box::pin(async {
                select! { recv(rx) -> _ => () }
            }),
        ];
        let mut line = Vec::new();
        for wait in waits {
            line.push(park(wait));
            line.iter_mut().for_each(Task::assert_pending);
            assert_eq!(parked(&tx, &rx), (0, line.len()));
        }
        tx.close();
        assert_eq!(parked(&tx, &rx), (0, 0));
    });
}

#[test]
fn streams_watchers_and_unpolled_futures_do_not_count() {
    on(ANY, |tx, rx| {
        let mut stream = rx.clone();
        let _waits = (park(next(&mut stream)), park(tx.closed()), park(rx.closed()));
        let _unpolled = (tx.send(1), rx.recv());
        assert_eq!(parked(&tx, &rx), (0, 0));
    });
}

#[test]
fn a_wait_stops_counting_when_it_is_served_or_dropped() {
    const LINE: usize = 150;
    on(LIMITED, |tx, rx| {
        let mut receives: Vec<_> = (0..LINE).map(|_| Some(park(rx.recv()))).collect();
        receives.iter_mut().skip(1).step_by(2).for_each(|receive| *receive = None);
        for left in (1..=LINE / 2).rev() {
            assert_eq!(parked(&tx, &rx), (0, left));
            tx.try_send(1).unwrap();
        }
        fill(&tx);
        let mut sends: Vec<_> = (0..LINE).map(|_| Some(park(tx.send(2)))).collect();
        sends.iter_mut().step_by(2).for_each(|send| *send = None);
        for left in (1..=LINE / 2).rev() {
            assert_eq!(parked(&tx, &rx), (left, 0));
            rx.try_recv().unwrap();
        }
        assert_eq!(parked(&tx, &rx), (0, 0));
    });
}

#[test]
fn a_select_counts_for_each_case_until_it_is_decided() {
    on_pairs(RENDEZVOUS, |(tx, rx), (other_tx, other_rx)| {
        let _waiting = park(async {
            let mut slot = Some(1);
            select! {
                send(tx, &mut slot) -> _ => (),
                recv(rx) -> _ => (),
                recv(rx) -> _ => (),
                recv(other_rx) -> _ => (),
            }
        });
        assert_eq!((parked(&tx, &rx), parked(&other_tx, &other_rx)), ((1, 2), (0, 1)));
        other_tx.try_send(2).unwrap();
        assert_eq!((parked(&tx, &rx), parked(&other_tx, &other_rx)), ((0, 0), (0, 0)));
    });
}

#[test]
fn weak_handles_watch_a_channel_empty_after_its_close() {
    on(ANY, |tx, rx| {
        let (weak_tx, weak_rx, capacity) = (tx.downgrade(), rx.downgrade(), tx.capacity());
        let read = || {
            macro_rules! gauges {
                ($weak:ident) => {{
                    assert_eq!($weak.capacity(), capacity);
                    ($weak.len(), $weak.is_closed(), $weak.sender_count(), $weak.receiver_count())
                }};
            }
            assert_eq!(gauges!(weak_tx), gauges!(weak_rx));
            gauges!(weak_tx)
        };
        let second = tx.clone();
        assert_eq!(read(), (0, false, 2, 1));
        give_back(&tx, &rx, [1, 2]);
        fill(&tx);
        let len = 2 + capacity.unwrap_or(0);
        assert_eq!(read(), (len, false, 2, 1));
        drop((tx, second));
        assert_eq!(read(), (len, true, 0, 1));
        assert_eq!(rx.try_recv(), Ok(1));
        assert_eq!(read(), (len - 1, true, 0, 1));
        drop(rx);
        assert_eq!(read(), (0, true, 0, 0));
    });
}
