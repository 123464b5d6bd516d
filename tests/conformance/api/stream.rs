//! `Receiver` as a stream, and `poll_recv`.

use futures::StreamExt;
use futures::stream::FusedStream;

use crate::harness::*;

#[test]
fn a_stream_yields_the_messages_and_then_ends_for_good() {
    on(ANY, |tx, mut rx| {
        give_back(&tx, &rx, [1]);
        let send = offer(&tx, 2);
        assert_eq!([now(rx.next()), now(rx.next())], [Some(1), Some(2)]);
        drop(send);
        let waiting = park(rx.next());
        drop(tx);
        assert_eq!(waiting.woken(), None);
        assert_eq!(now(rx.next()), None);
    });
}

#[test]
fn a_stream_is_terminated_when_closed_is_final() {
    on(ANY, |tx, rx| {
        assert!(!rx.is_terminated());
        let holder = park(rx.recv());
        tx.try_send(1).unwrap();
        tx.close();
        assert!(!rx.is_terminated());
        drop(holder);
        assert!(!rx.is_terminated());
        assert_eq!(drain(&rx), [1]);
        assert!(rx.is_terminated());
    });
    on(BUFFERED, |tx, rx| {
        tx.try_send(1).unwrap();
        drop(tx);
        assert_eq!((rx.is_terminated(), rx.len()), (false, 1));
    });
}

#[test]
fn a_polled_stream_is_terminated_only_once_it_has_yielded_the_end() {
    on(ANY, |tx, rx| {
        let [mut served, mut waiting] = [(); 2].map(|()| rx.clone());
        drop(park(next(&mut waiting)));
        give_back(&tx, &rx, [1]);
        assert_eq!(now(served.next()), Some(1));
        drop(tx);
        for stream in [&mut served, &mut waiting] {
            assert!(!stream.is_terminated() && stream.clone().is_terminated());
            assert_eq!(now(stream.next()), None);
            assert!(stream.is_terminated());
        }
    });
}

#[test]
fn a_waiting_stream_does_not_count_as_parked() {
    on(RENDEZVOUS, |tx, mut rx| {
        let waiting = park(next(&mut rx));
        assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
        let send = park(tx.send(2));
        assert_eq!((waiting.woken(), send.woken()), (Some(2), Ok(())));
    });
}

#[test]
fn an_abandoned_next_strands_no_message_and_swallows_no_wake() {
    on(ANY, |tx, rx| {
        let (mut abandoned, mut active) = (rx.clone(), rx.clone());
        drop(park(next(&mut abandoned)));
        let (stream, recv) = (park(next(&mut active)), park(rx.recv()));
        tx.try_send(1).unwrap();
        assert_eq!((recv.woken(), stream.wakes()), (Ok(1), 0));
        let _send = offer(&tx, 2);
        assert_eq!(stream.woken(), Some(2));
    });
}

#[test]
fn all_streams_are_woken_once_and_the_losers_can_wait_again() {
    on(ANY, |tx, rx| {
        let mut streams = [(); 3].map(|()| rx.clone());
        let mut waiting = streams.each_mut().map(|stream| park(next(stream)));
        for round in 1..=2 {
            pass_through(&tx, &rx, 1);
            pass_through(&tx, &rx, 2);
            assert_eq!(waiting.each_ref().map(Task::wakes), [round; 3]);
            waiting.iter_mut().for_each(Task::assert_pending);
        }
    });
}

#[test]
fn every_source_of_a_message_wakes_a_stream() {
    type Source = fn(&Sender<i32>, &Receiver<i32>);
    const SOURCES: [Source; 4] = [
        |tx, rx| give_back(tx, rx, [1]),
        |tx, _| tx.try_reserve().unwrap().send(1).unwrap(),
        |tx, _| assert_eq!(tx.force_send(1), Ok(None)),
        |tx, _| now(tx.send_many(&mut VecDeque::from([1]))).unwrap(),
    ];
    on(BUFFERED, |tx, rx| {
        let mut stream = rx.clone();
        for source in SOURCES {
            let waiting = park(next(&mut stream));
            source(&tx, &rx);
            assert_eq!(waiting.woken(), Some(1));
        }
    });
}

#[test]
fn a_stream_does_not_end_while_a_message_can_come_back() {
    on(ANY, |tx, rx| {
        let (mut stream, holder) = (rx.clone(), park(rx.recv()));
        tx.try_send(1).unwrap();
        let waiting = park(next(&mut stream));
        drop(tx);
        assert_eq!(waiting.wakes(), 0);
        assert_eq!(holder.woken(), Ok(1));
        assert_eq!(waiting.woken(), None);
    });
}

#[test]
fn a_clone_of_a_waiting_stream_waits_on_its_own() {
    on(ANY, |tx, mut rx| {
        let counter = WakeCounter::new();
        assert!(rx.poll_recv(&mut counter.context()).is_pending());
        drop(park(next(&mut rx.clone())));
        // The handle is `Unpin`, so it may move while it waits.
        let mut moved = Box::new(rx);
        let _send = offer(&tx, 1);
        assert_eq!(counter.wakes(), 1);
        assert_eq!(now(next(&mut moved)), Some(1));
    });
}

#[test]
fn a_streams_first_poll_races_a_send() {
    on_setups(ANY, |setup| {
        let mut channels = race_channels(setup);
        let rounds = channels.iter_mut().map(|(tx, rx)| (tx.send(1), next(rx)));
        for (send, item) in race(rounds, start, start) {
            assert_eq!((item.finish(), send.finish()), (Some(1), Ok(())));
        }
    });
}
