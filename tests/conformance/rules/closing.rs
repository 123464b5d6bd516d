//! Rules 7 and 8: closing, and the finality of `Closed`.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::harness::*;

#[test]
fn only_the_first_close_says_so() {
    on(ANY, |tx, rx| {
        assert!(!tx.is_closed() && !rx.is_closed());
        assert_eq!([tx.close(), tx.close(), rx.close()], [true, false, false]);
        assert!(tx.is_closed() && rx.is_closed());
    });
    on(ANY, |tx, rx| assert_eq!([rx.close(), tx.close()], [true, false]));
}

#[test]
fn of_two_racing_closes_one_says_so() {
    on_setups(ANY, |setup| {
        let channels = race_channels::<i32>(setup);
        let ends = channels.iter().map(|(tx, rx)| (tx, rx));
        for (sender_won, receiver_won) in race(ends, Sender::close, Receiver::close) {
            assert_ne!(sender_won, receiver_won);
        }
    });
}

#[test]
fn dropping_the_last_sender_closes() {
    on(ANY, |tx, rx| {
        let (last, line) = (tx.clone(), [(); 3].map(|()| park(rx.recv())));
        drop(tx);
        assert!(!rx.is_closed());
        drop(last);
        assert_eq!(line.map(Task::woken), [Err(RecvError); 3]);
        assert_eq!(now(rx.recv()), Err(RecvError));
    });
}

#[test]
fn dropping_the_last_receiver_closes() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let (last, line) = (rx.clone(), [1, 2].map(|message| park(tx.send(message))));
        drop(rx);
        assert!(!tx.is_closed());
        drop(last);
        assert_eq!(line.map(Task::woken), [Err(SendError(1)), Err(SendError(2))]);
        assert_eq!(tx.try_send(3), Err(TrySendError::Closed(3)));
    });
}

#[test]
fn a_close_ends_every_kind_of_wait() {
    on_every_waiter(|scene| {
        let line = [(); 2].map(|()| park(scene.wait()));
        scene.rx.close();
        line.into_iter().for_each(Task::woken);
        now(scene.wait());
    });
}

#[test]
fn a_close_reaches_the_end_of_a_long_line_with_gaps() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut line: Vec<_> = (0..150).map(|m| (m, park(tx.send(m)))).collect();
        line.retain(|(message, _)| !(20..90).contains(message));
        tx.close();
        line.into_iter().for_each(|(m, send)| assert_eq!(send.woken(), Err(SendError(m))));
        assert_eq!(drain(&rx), behind_filler(&tx, &[]));
    });
    on(ANY, |tx, rx| {
        let mut line: Vec<_> = (0..150).map(|_| park(rx.recv())).collect();
        line.drain(20..90);
        tx.close();
        assert!(line.into_iter().all(|recv| recv.woken().is_err()));
    });
}

#[test]
fn a_send_admitted_before_the_close_succeeds() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let [admitted, rejected] = [1, 2].map(|message| park(tx.send(message)));
        let mut seen = vec![rx.try_recv().unwrap()];
        rx.close();
        seen.extend(drain(&rx));
        assert_eq!(seen, behind_filler(&tx, &[1]));
        assert_eq!((admitted.woken(), rejected.woken()), (Ok(()), Err(SendError(2))));
        assert_eq!((rx.len(), rx.try_recv()), (0, Err(TryRecvError::Closed)));
    });
}

#[test]
fn the_last_receiver_drops_the_messages_while_senders_live() {
    on_tracked(ANY, |tx, rx, ledger| {
        give_back(&tx, &rx, [ledger.track(), ledger.track()]);
        drop(tx.try_send(ledger.track()));
        let admitted = rx.len();
        tx.close();
        drop(rx.clone());
        assert_eq!(ledger.alive().len(), admitted);
        drop(rx);
        ledger.assert_each_dropped_once();
        assert!(tx.is_empty());
    });
}

#[test]
fn closed_waits_until_a_held_message_is_taken() {
    on(ANY, |tx, rx| {
        let [first, second, early] = [(); 3].map(|()| park(rx.recv()));
        (1..=2).for_each(|message| tx.try_send(message).unwrap());
        drop(tx);
        let late = park(rx.recv());
        assert_eq!(second.woken(), Ok(2));
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        assert_eq!((early.wakes(), late.wakes()), (0, 0));
        assert_eq!(first.woken(), Ok(1));
        assert_eq!([early, late].map(Task::woken), [Err(RecvError); 2]);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    });
}

#[test]
fn a_message_given_back_after_the_close_goes_down_the_line() {
    on(ANY, |tx, rx| {
        let [holder, early] = [(); 2].map(|()| park(rx.recv()));
        tx.try_send(1).unwrap();
        tx.close();
        let [late, last] = [(); 2].map(|()| park(rx.recv()));
        drop(holder);
        assert_eq!((early.wakes(), late.wakes()), (1, 0));
        drop(early);
        assert_eq!(last.wakes(), 0);
        assert_eq!([late, last].map(Task::woken), [Ok(1), Err(RecvError)]);
    });
}

#[test]
fn a_message_given_back_after_the_close_comes_before_closed() {
    on(ANY, |tx, rx| {
        let holder = park(rx.recv());
        tx.try_send(1).unwrap();
        drop(tx);
        drop(park(rx.recv()));
        drop(holder);
        assert_eq!([rx.try_recv(), rx.try_recv()], [Ok(1), Err(TryRecvError::Closed)]);
    });
}

#[test]
fn a_send_racing_a_close_is_delivered_or_returned() {
    on_setups(ANY, |setup| {
        let channels = race_channels(setup);
        let rounds = channels.iter().map(|(tx, rx)| (tx.send(1), rx));
        let outcomes = race(rounds, start, Receiver::close);
        for ((send, _), (_, rx)) in outcomes.into_iter().zip(&channels) {
            let mut seen = drain(rx);
            seen.extend(send.finish().err().map(SendError::into_inner));
            assert_eq!(seen, [1]);
        }
    });
}

#[test]
fn a_receive_racing_the_last_senders_drop_hears_closed_and_sees_its_writes() {
    on_setups(ANY, |setup| {
        let (senders, receivers): (Vec<_>, Vec<_>) = race_channels(setup).into_iter().unzip();
        let flags: Vec<_> = senders.iter().map(|_| AtomicBool::new(false)).collect();
        let rounds = senders.into_iter().zip(&flags).zip(receivers.iter().zip(&flags));
        let write = |(_tx, flag): (Sender<i32>, &AtomicBool)| flag.store(true, Ordering::Relaxed);
        for ((), recv) in race(rounds, write, |(rx, flag)| {
            start(async { (rx.recv().await, flag.load(Ordering::Relaxed)) })
        }) {
            assert_eq!(recv.finish(), (Err(RecvError), true));
        }
    });
}
