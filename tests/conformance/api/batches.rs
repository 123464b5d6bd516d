//! `recv_many`, `poll_recv_many` and `send_many`.

use futures::stream::FusedStream;

use crate::harness::*;

#[test]
fn recv_many_appends_what_is_ready_up_to_the_limit() {
    on(ANY, |tx, rx| {
        give_back(&tx, &rx, [1]);
        let sends = [2, 3, 4, 5, 6].map(|message| offer(&tx, message));
        let mut batch = vec![0];
        assert_eq!(now(rx.recv_many(&mut batch, 1)), Ok(1));
        assert_eq!(now(rx.recv_many(&mut batch, 2)), Ok(2));
        assert_eq!(now(rx.recv_many(&mut batch, usize::MAX)), Ok(3));
        assert_eq!(batch, [0, 1, 2, 3, 4, 5, 6]);
        let parked = 5usize.saturating_sub(tx.capacity().unwrap_or(5));
        assert_eq!(sends.iter().map(Task::wakes).sum::<usize>(), parked);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn recv_many_waits_for_one_message_and_takes_those_that_followed() {
    on(ANY, |tx, rx| {
        let mut batch = Vec::new();
        let waiting = park(rx.recv_many(&mut batch, 3));
        let _sends = [1, 2, 3, 4].map(|message| offer(&tx, message));
        assert_eq!(waiting.woken(), Ok(3));
        assert_eq!((batch, drain(&rx)), (vec![1, 2, 3], vec![4]));
    });
}

#[test]
fn recv_many_passes_on_exactly_the_room_that_it_makes() {
    on(&[Capacity::Bounded(3)], |tx, rx| {
        fill(&tx);
        let line = [1, 2, 3].map(|message| park(tx.send(message)));
        assert_eq!(now(rx.recv_many(&mut Vec::new(), 2)), Ok(2));
        assert_eq!(line.each_ref().map(Task::wakes), [1, 1, 0]);
    });
}

#[test]
fn recv_many_takes_a_long_backlog_whole_with_the_sends_behind_it() {
    on(&[Capacity::Bounded(3000)], |tx, rx| {
        fill(&tx);
        let _line = [1, 2].map(|message| park(tx.send(message)));
        assert_eq!(now(rx.recv_many(&mut Vec::new(), usize::MAX)), Ok(3002));
    });
}

#[test]
fn recv_many_grows_its_vector_only_for_a_message() {
    on(&[Capacity::Bounded(8), Capacity::Unbounded], |tx, rx| {
        let mut batch = Vec::with_capacity(4);
        let room = batch.capacity();
        (0..4).for_each(|message| tx.try_send(message).unwrap());
        assert_eq!(now(rx.recv_many(&mut batch, 100)), Ok(4));
        assert_eq!(batch.capacity(), room);

        batch.clear();
        (0..4).for_each(|message| tx.try_send(message).unwrap());
        drop(tx);
        assert_eq!(now(rx.recv_many(&mut batch, 100)), Ok(4));
        assert_eq!(batch.capacity(), room);
    });
}

/// Each wake-up of this sender parks its next send, so there is always another message.
#[test]
fn recv_many_ends_although_a_sender_keeps_up() {
    use std::sync::{Arc, Mutex};
    use std::task::{Context, Wake, Waker};

    struct Refill(Sender<i32>, Mutex<Option<fairchan::OwnedSendFuture<i32>>>);

    impl Wake for Refill {
        fn wake(self: Arc<Self>) {
            let mut send = self.0.clone().into_send(0);
            let waker = Waker::from(self.clone());
            if std::pin::Pin::new(&mut send).poll(&mut Context::from_waker(&waker)).is_pending() {
                *self.1.lock().unwrap() = Some(send);
            }
        }
    }

    on(RENDEZVOUS, |tx, rx| {
        let refill = Arc::new(Refill(tx, Mutex::new(None)));
        refill.clone().wake();
        let received = now(rx.recv_many(&mut Vec::new(), 100_000)).unwrap();
        assert!((1..10_000).contains(&received), "{received}");
        rx.close();
    });
}

#[test]
fn a_dropped_recv_many_gives_its_message_back() {
    on(ANY, |tx, rx| {
        let mut batch = Vec::new();
        let holder = park(rx.recv_many(&mut batch, 9));
        let _sends = [1, 2].map(|message| offer(&tx, message));
        drop(holder);
        assert_eq!((batch, drain(&rx)), (vec![], vec![1, 2]));
    });
}

#[test]
fn a_limit_of_zero_takes_nothing_whatever_the_channel_holds() {
    on(ANY, |tx, rx| {
        let mut batch = Vec::new();
        assert_eq!(now(rx.recv_many(&mut batch, 0)), Ok(0));
        give_back(&tx, &rx, [1]);
        assert_eq!(now(rx.recv_many(&mut batch, 0)), Ok(0));
        tx.close();
        assert_eq!(now(rx.recv_many(&mut batch, 9)), Ok(1));
        assert_eq!(now(rx.recv_many(&mut batch, 0)), Ok(0));
        assert_eq!(now(rx.recv_many(&mut batch, 9)), Err(RecvError));
        assert_eq!(batch, [1]);
    });
}

#[test]
fn poll_recv_many_appends_what_is_ready_up_to_the_limit() {
    on(ANY, |tx, mut rx| {
        give_back(&tx, &rx, [1]);
        let _sends = [2, 3, 4, 5, 6].map(|message| offer(&tx, message));
        let (mut batch, counter) = (vec![0], WakeCounter::new());
        let polls = [0, 1, 2, usize::MAX, 0]
            .map(|limit| rx.poll_recv_many(&mut counter.context(), &mut batch, limit));
        assert_eq!(polls, [0, 1, 2, 3, 0].map(|count| Poll::Ready(Ok(count))));
        assert_eq!(batch, [0, 1, 2, 3, 4, 5, 6]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn poll_recv_many_waits_as_a_stream_does() {
    on(ANY, |tx, rx| {
        let (mut stream, mut batch, counter) = (rx.clone(), Vec::new(), WakeCounter::new());
        assert!(stream.poll_recv_many(&mut counter.context(), &mut batch, 9).is_pending());
        assert_eq!(rx.parked_receivers(), 0);
        pass_through(&tx, &rx, 1);
        assert!(stream.poll_recv_many(&mut counter.context(), &mut batch, 9).is_pending());
        let _sends = [2, 3].map(|message| offer(&tx, message));
        assert_eq!(counter.wakes(), 2);
        let poll = stream.poll_recv_many(&mut counter.context(), &mut batch, 9);
        assert_eq!((poll, batch), (Poll::Ready(Ok(2)), vec![2, 3]));
    });
}

#[test]
fn poll_recv_many_terminates_the_stream_only_by_reporting_the_end() {
    on(ANY, |tx, mut rx| {
        give_back(&tx, &rx, [1]);
        drop(tx);
        let (mut batch, counter) = (Vec::new(), WakeCounter::new());
        for (limit, result, is_terminated) in
            [(9, Ok(1), false), (0, Ok(0), false), (9, Err(RecvError), true), (0, Ok(0), true)]
        {
            let poll = rx.poll_recv_many(&mut counter.context(), &mut batch, limit);
            assert_eq!((poll, rx.is_terminated()), (Poll::Ready(result), is_terminated));
        }
        assert_eq!(batch, [1]);
    });
}

#[test]
fn send_many_serves_parked_receives_first() {
    on(BUFFERED, |tx, rx| {
        let line = [(); 2].map(|()| park(rx.recv()));
        let mut batch = VecDeque::from([1, 2, 3]);
        assert_eq!(now(tx.send_many(&mut batch)), Ok(()));
        assert_eq!(line.map(Task::woken), [Ok(1), Ok(2)]);
        assert_eq!((drain(&rx), batch.len()), (vec![3], 0));
    });
}

#[test]
fn send_many_does_not_overtake_a_parked_send() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut batch = VecDeque::from([2]);
        let _line = (park(tx.send(1)), park(tx.send_many(&mut batch)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2]));
    });
}

#[test]
fn batches_keep_their_order_across_laps_and_segments() {
    use Capacity::{Bounded, Rendezvous, Unbounded};
    on_setups(&[Rendezvous, Bounded(1), Bounded(7), Bounded(100), Unbounded], |setup| {
        let (tx, rx) = setup.channel();
        // Wrapped around the end of its own storage.
        let mut batch: VecDeque<i32> = (100..300).collect();
        (0..100).rev().for_each(|message| batch.push_front(message));
        let (mut send, mut seen) = (Task::new(tx.send_many(&mut batch)), Vec::new());
        while send.poll().is_pending() {
            assert!(now(rx.recv_many(&mut seen, 45)).unwrap() <= 45);
        }
        while !rx.is_empty() {
            let expected = rx.len().min(45);
            assert_eq!(now(rx.recv_many(&mut seen, 45)), Ok(expected));
        }
        assert!(seen.into_iter().eq(0..300));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_dropped_send_many_keeps_exactly_what_was_not_admitted() {
    on(LIMITED, |tx, rx| {
        for received in 0..2 {
            let mut batch: VecDeque<i32> = (0..6).collect();
            let send = park(tx.send_many(&mut batch));
            let mut seen: Vec<_> = (0..received).map(|_| rx.try_recv().unwrap()).collect();
            drop(send);
            assert_eq!(batch.len(), 6 - received - tx.capacity().unwrap());
            seen.extend(drain(&rx).into_iter().chain(batch));
            assert_eq!(seen, [0, 1, 2, 3, 4, 5]);
        }
    });
}

#[test]
fn a_close_leaves_the_rest_in_the_deque() {
    on(LIMITED, |tx, rx| {
        let mut batch: VecDeque<i32> = (0..6).collect();
        let send = park(tx.send_many(&mut batch));
        rx.close();
        assert_eq!(send.woken(), Err(SendError(())));
        assert_eq!(now(tx.send_many(&mut batch)), Err(SendError(())));
        assert!(drain(&rx).into_iter().chain(batch).eq(0..6));
    });
}

#[test]
fn an_empty_batch_always_succeeds() {
    on(ANY, |tx, rx| {
        fill(&tx);
        assert_eq!(now(tx.send_many(&mut VecDeque::new())), Ok(()));
        drop(rx);
        assert_eq!(now(tx.send_many(&mut VecDeque::new())), Ok(()));
    });
}

#[test]
fn racing_batches_lose_nothing() {
    on_setups(ROOMY, |setup| {
        let channels = race_channels(setup);
        let send = |tx: &Sender<i32>| now(tx.send_many(&mut VecDeque::from([1, 2, 3])));
        let receive = |rx: &Receiver<i32>| {
            let mut seen = Vec::new();
            let _ = Task::new(rx.recv_many(&mut seen, 9)).poll();
            seen
        };
        let outcomes = race(channels.iter().map(|(tx, rx)| (tx, rx)), send, receive);
        for ((sent, seen), (_, rx)) in outcomes.into_iter().zip(&channels) {
            assert_eq!((sent, [seen, drain(rx)].concat()), (Ok(()), vec![1, 2, 3]));
        }
    });
}

#[test]
fn recv_many_takes_given_back_messages_and_goes_on_to_the_buffer() {
    on(BUFFERED, |tx, rx| {
        give_back(&tx, &rx, [1, 2, 3]);
        tx.try_send(4).unwrap();
        let mut batch = Vec::new();
        assert_eq!(now(rx.recv_many(&mut batch, 9)), Ok(4));
        assert_eq!(batch, [1, 2, 3, 4]);
    });
}
