//! The oneshot: each call of the sender against each call of the receiver.
//!
//! A block that is leaked, freed twice or freed during a use fails a model, as a leaked waker does.

use std::task::Poll;
use std::time::Duration;

use fairchan::oneshot::{Receiver, Sender, channel};
use fairchan::{Flavor, RecvError, RecvTimeoutError, TryRecvError};

use crate::harness::{Message, Setup, Task, Threads, Wakes, explore, race};

fn check(model: impl Fn(Sender<Message>, Receiver<Message>) + Send + Sync + 'static) {
    // The harness names a channel in its reports. No model here makes one.
    let setup = Setup { flavor: Flavor::Mutex, capacity: Some(1) };
    explore(setup, Threads::Two, move || {
        let (tx, rx) = channel();
        model(tx, rx);
    });
}

type EndSender = Box<dyn FnOnce()>;

/// Runs `model` with a sender that sends message 1, and with one that is only dropped. Its last
/// argument is what the receiver must get.
fn check_both_endings(model: fn(EndSender, Receiver<Message>, Option<u8>)) {
    check(move |tx, rx| model(Box::new(|| tx.send(Message::new(1)).unwrap()), rx, Some(1)));
    check(move |tx, rx| model(Box::new(|| drop(tx)), rx, None));
}

fn id<E>(result: Result<Message, E>) -> Option<u8> {
    result.ok().map(|message| message.id())
}

#[test]
fn a_waiting_receiver_is_woken() {
    check_both_endings(|end, rx, expected| {
        let ((), received) = race(end, || id(Task::new(rx, Wakes::Once).wait()));
        assert_eq!(received, expected);
    });
}

#[test]
fn the_latest_waker_is_woken() {
    check_both_endings(|end, rx, expected| {
        let mut receive = Task::parked(rx);
        let ((), poll) = race(end, || receive.poll().map(id));
        let poll = if poll.is_ready() { poll } else { receive.settle().map(id) };
        assert_eq!(poll, Poll::Ready(expected));
    });
}

#[test]
fn try_recv_gets_the_message_or_leaves_it() {
    check_both_endings(|end, mut rx, expected| {
        let ((), tried) = race(end, || rx.try_recv().map(|message| message.id()));
        let received =
            if tried == Err(TryRecvError::Empty) { id(rx.try_recv()) } else { tried.ok() };
        assert_eq!(received, expected);
    });
}

#[test]
fn a_blocked_thread_is_woken() {
    check_both_endings(|end, rx, expected| {
        assert_eq!(race(end, || id(rx.recv_blocking())).1, expected);
    });
}

#[test]
fn a_timeout_loses_nothing() {
    check_both_endings(|end, mut rx, expected| {
        let ((), result) = race(end, || rx.recv_blocking_timeout(Duration::ZERO).map(|it| it.id()));
        let has_timed_out = result == Err(RecvTimeoutError::Timeout);
        assert_eq!(if has_timed_out { id(rx.try_recv()) } else { result.ok() }, expected);
    });
}

#[test]
fn a_close_leaves_the_message_with_exactly_one_end() {
    check(|tx, mut rx| {
        let give_up = move || {
            rx.close();
            rx.try_recv().map(|message| message.id())
        };
        match race(|| tx.send(Message::new(1)).map_err(|unsent| unsent.id()), give_up) {
            (Ok(()), Ok(1)) | (Err(1), Err(TryRecvError::Closed)) => {}
            other => panic!("{other:?}"),
        }
    });
}

#[test]
fn a_dropped_receiver_frees_everything_once() {
    for sends in [false, true] {
        for is_parked in [false, true] {
            check(move |tx, rx| {
                let receive = if is_parked { Task::parked(rx) } else { Task::new(rx, Wakes::Once) };
                race(move || drop(sends.then(|| tx.send(Message::new(1)))), || drop(receive));
            });
        }
    }
}

#[test]
fn a_waiting_sender_is_woken_by_a_drop() {
    check(|mut tx, rx| {
        let receive = Task::parked(rx);
        let wait = move || {
            Task::new(tx.closed(), Wakes::Once).wait();
            assert!(tx.send(Message::new(1)).is_err());
        };
        race(wait, || drop(receive));
    });
}

#[test]
fn a_cancelled_wait_of_the_sender_races_with_a_close() {
    check(|mut tx, mut rx| {
        let closed = Task::parked(tx.closed());
        race(|| drop(closed), || rx.close());
        assert!(tx.is_closed());
        assert_eq!(Task::new(rx, Wakes::Once).wait().err(), Some(RecvError));
    });
}

/// Rule 8 has the same promise for the other channels.
#[test]
fn what_a_dropped_sender_wrote_is_visible() {
    check(|tx, rx| {
        let written = Message::new(2);
        let write_and_drop = || {
            written.id();
            drop(tx);
        };
        race(write_and_drop, || {
            assert!(Task::new(rx, Wakes::Once).wait().is_err());
            written.id();
        });
    });
}
