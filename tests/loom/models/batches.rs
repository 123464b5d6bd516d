//! `send_many` and the forms of `recv_many`, which take effect a few messages at a time.

use std::collections::VecDeque;
use std::future::poll_fn;

use fairchan::Receiver;

use crate::harness::{ANY, BUFFERED, Message, TIGHT, Task, Threads, Wakes, drain, explore, race};

pub(super) fn batch(ids: &[u8]) -> VecDeque<Message> {
    ids.iter().copied().map(Message::new).collect()
}

pub(super) fn ids(messages: impl IntoIterator<Item = Message>) -> Vec<u8> {
    messages.into_iter().map(|message| message.id()).collect()
}

pub(super) fn block_on<F: Future>(future: F) -> F::Output {
    Task::new(future, Wakes::Repeatedly).wait()
}

/// Sleeps until there is a message.
pub(super) fn receive_up_to(rx: &Receiver<Message>, limit: usize) -> Vec<u8> {
    let mut messages = Vec::new();
    let count = block_on(rx.recv_many(&mut messages, limit)).unwrap();
    assert!(count == messages.len() && (1..=limit).contains(&count));
    ids(messages)
}

on_every_flavor! {
    arrive_in_order(setup in &[Some(0), Some(2), None]) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            race(
                || block_on(tx.send_many(&mut batch(&[1, 2, 3]))).unwrap(),
                || {
                    let mut received = Vec::new();
                    while received.len() < 3 {
                        received.extend(receive_up_to(&rx, 3));
                    }
                    assert_eq!(received, [1, 2, 3]);
                },
            );
        });
    }

    two_senders_keep_their_own_order(setup in &[Some(4), None]) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            let send = |ids| block_on(tx.send_many(&mut batch(ids))).unwrap();
            race(|| send(&[1, 2]), || send(&[3, 4]));
            let (first, second): (Vec<_>, Vec<_>) = drain(&rx).into_iter().partition(|&id| id < 3);
            assert_eq!([first, second], [[1, 2], [3, 4]]);
        });
    }

    two_receivers_share_the_messages(setup in &[Some(1), Some(4), None]) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            let mut sends = [1, 2, 3].map(|id| Task::new(tx.send(Message::new(id)), Wakes::Once));
            sends.iter_mut().for_each(|send| drop(send.poll()));
            let (first, second) = race(|| receive_up_to(&rx, 2), || receive_up_to(&rx, 2));
            assert!(first.is_sorted() && second.is_sorted());
            let mut all = [first, second, drain(&rx)].concat();
            all.sort_unstable();
            assert_eq!(all, [1, 2, 3]);
        });
    }

    close_leaves_the_rest_in_the_deque(setup in BUFFERED) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            let send = || {
                let mut messages = batch(&[1, 2, 3]);
                let result = block_on(tx.send_many(&mut messages));
                assert_eq!(result.is_ok(), messages.is_empty());
                ids(messages)
            };
            let (rest, _) = race(send, || rx.close());
            assert_eq!([drain(&rx), rest].concat(), [1, 2, 3]);
        });
    }

    a_drop_leaves_the_rest_in_the_deque(setup in TIGHT) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            let mut messages = batch(&[1, 2, 3]);
            let send = Task::parked(tx.send_many(&mut messages));
            let ((), first) = race(|| drop(send), || ids(rx.try_recv()));
            assert_eq!([first, drain(&rx), ids(messages)].concat(), [1, 2, 3]);
        });
    }

    a_dropped_receive_loses_nothing(setup in ANY) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            let (mut messages, mut received) = (batch(&[1, 2]), Vec::new());
            let receive = Task::parked(rx.recv_many(&mut received, 2));
            race(|| drop(receive), || _ = Task::new(tx.send_many(&mut messages), Wakes::Once).poll());
            assert_eq!([ids(received), drain(&rx), ids(messages)].concat(), [1, 2]);
        });
    }

    a_thread_and_a_poll_wait_for_a_batch(setup in &[None]) {
        type Receive<R> = fn(&mut Receiver<Message>, &mut Vec<Message>) -> R;
        let receives: [Receive<_>; 2] = [
            |rx, messages| rx.recv_many_blocking(messages, 2),
            |rx, messages| block_on(poll_fn(|cx| rx.poll_recv_many(cx, messages, 2))),
        ];
        for receive in receives {
            explore(setup, Threads::Two, move || {
                let ((tx, mut rx), mut received) = (setup.channel(), Vec::new());
                let send = || [1, 2].map(|id| tx.try_send(Message::new(id)).unwrap());
                let (count, _) = race(|| receive(&mut rx, &mut received), send);
                assert!(count == Ok(received.len()) && !received.is_empty());
                assert_eq!([ids(received), drain(&rx)].concat(), [1, 2]);
            });
        }
    }
}
