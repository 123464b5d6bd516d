//! Steps that many scenarios share.

use std::future::poll_fn;
use std::iter;

use fairchan::{Permit, Receiver, SendFuture, Sender, TryRecvError, TrySendError};

use crate::support::{Task, park};

/// The message that [`fill`] uses.
pub const FILLER: i32 = -1;

/// Uses up the room of an empty channel. An unbounded one is left as it is.
#[track_caller]
pub fn fill_with<T>(tx: &Sender<T>, mut message: impl FnMut() -> T) {
    for _ in 0..tx.capacity().unwrap_or(0) {
        tx.try_send(message()).unwrap();
    }
}

#[track_caller]
pub fn fill(tx: &Sender<i32>) {
    fill_with(tx, || FILLER);
}

/// What [`fill`] sends, followed by `messages`.
pub fn behind_filler(tx: &Sender<i32>, messages: &[i32]) -> Vec<i32> {
    [&vec![FILLER; tx.capacity().unwrap_or(0)], messages].concat()
}

/// Takes all the room of an empty, limited channel as permits.
pub fn reserve_all<T>(tx: &Sender<T>) -> Vec<Permit<'_, T>> {
    (0..tx.capacity().unwrap()).map(|_| tx.try_reserve().unwrap()).collect()
}

/// Everything that can be received without waiting.
pub fn drain<T>(rx: &Receiver<T>) -> Vec<T> {
    iter::from_fn(|| rx.try_recv().ok()).collect()
}

/// Makes `message` available at any capacity: the send has finished, or is parked while it is kept.
pub fn offer<T>(tx: &Sender<T>, message: T) -> Task<SendFuture<'_, T>> {
    let mut send = Task::new(tx.send(message));
    let _ = send.poll();
    send
}

/// Hands each message to a parked receive of an empty channel, then drops those receives.
#[track_caller]
pub fn give_back<T>(tx: &Sender<T>, rx: &Receiver<T>, messages: impl IntoIterator<Item = T>) {
    let mut holders = Vec::new();
    for message in messages {
        holders.push(park(rx.recv()));
        tx.try_send(message).unwrap();
    }
}

/// Sends one message through an empty channel and checks that it comes out.
#[track_caller]
pub fn pass_through(tx: &Sender<i32>, rx: &Receiver<i32>, message: i32) {
    let _send = offer(tx, message);
    assert_eq!(rx.try_recv(), Ok(message));
}

/// The next item of a receiver used as a stream.
pub fn next<T>(rx: &mut Receiver<T>) -> impl Future<Output = Option<T>> {
    poll_fn(|cx| rx.poll_recv(cx))
}

/// Checks that an open channel is as good as new: no message, no waiter, and exactly its room.
#[track_caller]
pub fn assert_idle_with<T>(tx: &Sender<T>, rx: &Receiver<T>, mut message: impl FnMut() -> T) {
    assert_eq!(rx.try_recv().err(), Some(TryRecvError::Empty));
    assert_eq!(rx.len(), 0);
    let room = tx.capacity().unwrap_or(1);
    for _ in 0..room {
        assert!(tx.try_send(message()).is_ok(), "room was lost");
    }
    if tx.capacity().is_some() {
        let extra = tx.try_send(message());
        assert!(matches!(extra, Err(TrySendError::Full(_))), "room was made");
    }
    assert_eq!(drain(rx).len(), room, "a stale receive took a message");
}

#[track_caller]
pub fn assert_idle(tx: &Sender<i32>, rx: &Receiver<i32>) {
    assert_idle_with(tx, rx, || FILLER);
}
