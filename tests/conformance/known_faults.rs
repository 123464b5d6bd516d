//! Faults that other channels have shipped, one test each.
//!
//! Those that need more than this binary are elsewhere: memory after a burst and under endless
//! cancellation in `tests/memory`, starvation on one thread in `tests/executors`, and `Rc`
//! messages in `tests/ui`. Boxes and references over every path are in `rules::message_types`.
//! A sender is stopped in mid-write in `tests/loom/models/lock_freedom.rs`.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

use fairchan::select;
use futures::executor::block_on;
use futures::future::join;

use crate::harness::*;

#[test]
fn two_sends_wake_two_parked_receives() {
    on(ANY, |tx, rx| {
        let (first, second) = (park(rx.recv()), park(rx.recv()));
        assert_eq!((now(tx.send(1)), now(tx.send(2))), (Ok(()), Ok(())));
        assert_eq!((first.woken(), second.woken()), (Ok(1), Ok(2)));
    });
}

#[test]
fn a_dropped_receive_passes_its_message_to_the_next() {
    on(ANY, |tx, rx| {
        let [first, second] = [(); 2].map(|()| park(rx.recv()));
        tx.try_send(1).unwrap();
        assert_eq!(second.wakes(), 0);
        drop(first);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        assert_eq!(second.woken(), Ok(1));
    });
}

#[test]
fn the_first_receive_races_the_first_send() {
    on_setups(ANY, |setup| {
        let channels = race_channels(setup);
        let ends = channels.iter().map(|(tx, rx)| (tx.send(1), rx.recv()));
        for (send, recv) in race(ends, start, start) {
            assert_eq!((send.finish(), recv.finish()), (Ok(()), Ok(1)));
        }
    });
}

#[test]
fn a_new_waker_keeps_the_place_in_line() {
    on(ANY, |tx, rx| {
        let (mut first, second) = (park(rx.recv()), park(rx.recv()));
        let latest = WakeCounter::new();
        assert!(first.poll_with(latest.waker()).is_pending());
        tx.try_send(1).unwrap();
        assert_eq!((first.wakes(), latest.wakes(), second.wakes()), (0, 1, 0));
        assert_eq!(first.ready(), Ok(1));
    });
}

#[test]
fn a_new_waker_races_being_served() {
    on_setups(ANY, |setup| {
        let channels = race_channels(setup);
        let mut parked: Vec<_> = channels.iter().map(|(_, rx)| park(rx.recv())).collect();
        let repolls = parked.iter_mut().map(Task::future);
        let senders = channels.iter().map(|(tx, _)| tx);
        for (sent, recv) in race(senders.zip(repolls), |tx| tx.try_send(1), start) {
            assert_eq!((sent, recv.finish()), (Ok(()), Ok(1)));
        }
    });
}

#[test]
fn a_given_back_message_stays_ahead_of_later_ones() {
    on(ANY, |tx, rx| {
        let holder = park(rx.recv());
        let _sends = (offer(&tx, 1), offer(&tx, 2));
        drop(holder);
        assert_eq!(drain(&rx), [1, 2]);
    });
}

#[test]
fn a_rendezvous_keeps_the_message_of_a_dropped_receive() {
    on(RENDEZVOUS, |tx, rx| {
        give_back(&tx, &rx, [1]);
        assert_eq!(now(rx.recv()), Ok(1));
    });
}

#[test]
fn a_send_that_nobody_polls_holds_nobody_up() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let _neglected = park(tx.send(1));
        let consume = async {
            let mut seen = Vec::new();
            while seen.last() != Some(&2) {
                seen.push(rx.recv().await.unwrap());
            }
            seen
        };
        let outcome = block_on(join(tx.send(2), consume));
        assert_eq!(outcome, (Ok(()), behind_filler(&tx, &[1, 2])));
    });
}

#[test]
fn parked_sends_arrive_in_order_however_they_are_polled() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let [first, mut second, mut third] = [1, 2, 3].map(|message| park(tx.send(message)));
        let mut seen = vec![rx.try_recv().unwrap()];
        assert_eq!(tx.try_send(4), Err(TrySendError::Full(4)));
        third.assert_pending();
        second.assert_pending();
        seen.extend(drain(&rx));
        assert_eq!(seen, behind_filler(&tx, &[1, 2, 3]));
        assert_eq!([third, second, first].map(Task::woken), [Ok(()); 3]);
    });
}

#[test]
fn threads_that_loop_on_try_recv_cannot_rob_a_parked_receive() {
    on_setups(ANY, |setup| {
        let (tx, rx) = setup.channel();
        let parked = park(rx.recv());
        let (looping, sent) = (AtomicUsize::new(0), AtomicBool::new(false));
        let thief = || {
            looping.fetch_add(1, Ordering::SeqCst);
            spin_until(|| {
                let last_try = sent.load(Ordering::SeqCst);
                (0..20).for_each(|_| assert_eq!(rx.try_recv(), Err(TryRecvError::Empty)));
                last_try
            });
        };
        thread::scope(|scope| {
            let thieves = [scope.spawn(thief), scope.spawn(thief)];
            spin_until(|| looping.load(Ordering::SeqCst) == thieves.len());
            let outcome = tx.try_send(1);
            sent.store(true, Ordering::SeqCst);
            assert_eq!(outcome, Ok(()));
        });
        assert_eq!(parked.woken(), Ok(1));
    });
}

#[test]
fn cloning_the_sender_makes_no_room() {
    on_setups(&[Capacity::Bounded(4)], |setup| {
        let (tx, rx) = setup.channel();
        for message in 0..1000 {
            drop(offer(&tx.clone(), message));
        }
        assert_eq!(rx.len(), 4);
        assert_eq!(drain(&rx), [0, 1, 2, 3]);
    });
}

#[test]
fn one_message_causes_one_wake_then_silence() {
    on(ANY, |tx, rx| {
        let [first, mut second, mut third] = [(); 3].map(|()| park(rx.recv()));
        tx.try_send(1).unwrap();
        assert_eq!(first.woken(), Ok(1));
        second.assert_pending();
        third.assert_pending();
        assert_eq!((second.wakes(), third.wakes()), (0, 0));
    });
}

/// Counters start just below their wrap, so this crosses it, along with laps and segment edges.
#[test]
fn order_and_counts_hold_across_laps_segments_the_wrap_and_a_close() {
    use Capacity::{Bounded, Unbounded};
    const CAPACITIES: Capacities = &[Bounded(1), Bounded(2), Bounded(7), Bounded(65), Unbounded];
    on_setups(CAPACITIES, |setup| {
        let (tx, rx) = setup.channel();
        let limit = setup.capacity.limit();
        let check = |len: i32| {
            let len = len as usize;
            let expected = (len, len == 0, Some(len) == limit);
            assert_eq!((tx.len(), tx.is_empty(), tx.is_full()), expected);
            assert_eq!((rx.len(), rx.is_empty(), rx.is_full()), expected);
        };
        let (mut sent, mut received) = (0, 0);
        let mut random = fastrand::Rng::with_seed(1);
        while !(tx.is_closed() && sent == received) {
            for _ in 0..random.usize(1..90) {
                sent += i32::from(tx.try_send(sent).is_ok());
                check(sent - received);
                if tx.is_full() {
                    break;
                }
            }
            if sent > 800 {
                tx.close();
            }
            for _ in 0..random.i32(1..90).min(sent - received) {
                assert_eq!(rx.try_recv(), Ok(received));
                received += 1;
                check(sent - received);
            }
        }
    });
}

#[test]
fn len_stays_in_range_during_traffic() {
    on_setups(BUFFERED, |setup| {
        let (tx, rx) = setup.channel();
        let cycle = |(tx, rx): (&Sender<i32>, &Receiver<i32>)| {
            let sent = tx.try_send(1).is_ok();
            let len = rx.len();
            assert!(!sent || rx.try_recv().is_ok());
            len.max(tx.len())
        };
        let rounds = 200;
        let limit = setup.capacity.limit().unwrap_or(2 * rounds);
        for (left, right) in race(vec![((&tx, &rx), (&tx, &rx)); rounds], cycle, cycle) {
            assert!(left <= limit && right <= limit, "len was {left}, {right}");
        }
        assert_idle(&tx, &rx);
    });
}

#[test]
fn send_then_drop_races_try_recv() {
    on_setups(BUFFERED, |setup| {
        let send_and_drop = |tx: Sender<i32>| tx.try_send(1).unwrap();
        let look = |rx: Receiver<i32>| ([(); 4].map(|()| rx.try_recv()), rx);
        for ((), (during, rx)) in race(race_channels(setup), send_and_drop, look) {
            let mut answers = during.to_vec();
            answers.extend([rx.try_recv(), rx.try_recv()]);
            answers.retain(|answer| *answer != Err(TryRecvError::Empty));
            answers.dedup_by(|a, b| a.is_err() && b.is_err());
            assert_eq!(answers, [Ok(1), Err(TryRecvError::Closed)]);
        }
    });
}

#[test]
fn a_queued_request_releases_its_reply_channel() {
    on_setups(BUFFERED, |setup| {
        let (requests, server) = setup.channel();
        let (reply_to, replies) = setup.channel::<i32>();
        requests.try_send(OnDrop::new(|| drop(reply_to))).unwrap();
        let reply = park(replies.recv());
        drop(server);
        assert_eq!(reply.woken(), Err(RecvError));
        assert!(requests.is_closed());
    });
}

#[test]
fn the_first_send_races_the_last_receivers_drop() {
    on_setups(ANY, |setup| {
        let ledger = DropLedger::new();
        let rounds = race_channels(setup).into_iter();
        let rounds = rounds.map(|(tx, rx)| ((tx, ledger.track()), rx));
        let send = |(tx, message): (Sender<Tracked>, Tracked)| {
            drop(tx.try_send(message));
            tx
        };
        let _living_senders = race(rounds, send, drop);
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn cancelling_a_receive_races_send_and_drop() {
    on_setups(ANY, |setup| {
        let ledger = DropLedger::new();
        let (senders, receivers): (Vec<_>, Vec<_>) = race_channels(setup).into_iter().unzip();
        let sends = senders.into_iter().map(|tx| (tx, ledger.track()));
        let parked = receivers.iter().map(|rx| park(rx.recv()));
        let send = |(tx, message): (Sender<Tracked>, Tracked)| tx.try_send(message).is_ok();
        for ((sent, ()), rx) in race(sends.zip(parked), send, drop).into_iter().zip(&receivers) {
            assert_eq!(drain(rx).len(), usize::from(sent));
            assert_eq!(rx.try_recv().err(), Some(TryRecvError::Closed));
        }
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_select_never_pairs_with_itself() {
    on(RENDEZVOUS, |tx, rx| {
        let mut slot = Some(1);
        let mut both_ways = park(async {
            select! {
                send(tx, &mut slot) -> sent => sent.is_ok(),
                recv(rx) -> _ => false,
            }
        });
        both_ways.assert_pending();
        assert_eq!(both_ways.wakes(), 0);
        assert_eq!(rx.try_recv(), Ok(1));
        assert!(both_ways.woken());
        assert_idle(&tx, &rx);
    });
}
