//! The oneshot: each way for the sender to end, racing with each way for the receiver to.

use fairchan::oneshot::{self, Receiver, Sender};

use super::*;

/// Each says whether it sent the message.
const SENDERS: [fn(Sender<Message>) -> bool; 4] = [
    |tx| tx.send(Box::new(1)).is_ok(),
    |_| false,
    |mut tx| {
        _ = Task::new(tx.closed()).poll();
        tx.send(Box::new(1)).is_ok()
    },
    |mut tx| {
        let mut closed = Task::new(tx.closed());
        if closed.poll().is_pending() {
            _ = closed.poll_with(WakeCounter::new().waker());
        }
        false
    },
];

/// A receiver's result, or `None` if it went without one.
type Outcome = Option<Option<Message>>;

const RECEIVERS: [fn(Receiver<Message>) -> Outcome; 6] = [
    |rx| Some(block_on(rx).ok()),
    |rx| Some(rx.recv_blocking().ok()),
    |mut rx| {
        let timed = rx.recv_blocking_timeout(Duration::ZERO);
        rx.close();
        Some(timed.ok().or_else(|| rx.try_recv().ok()))
    },
    |mut rx| match Task::new(&mut rx).poll() {
        Poll::Ready(result) => Some(result.ok()),
        Poll::Pending => Some(block_on(rx).ok()),
    },
    |rx| match Task::new(rx).poll() {
        Poll::Ready(result) => Some(result.ok()),
        Poll::Pending => None,
    },
    |_| None,
];

/// The yields vary how far the sender has got when the receiver starts.
#[test]
fn the_ends_race() {
    watchdog(|| {
        for (send, receive) in SENDERS.iter().flat_map(|&send| RECEIVERS.map(|it| (send, it))) {
            for yields in 0..3 {
                let (tx, rx) = oneshot::channel();
                let sender = thread::spawn(move || send(tx));
                (0..yields).for_each(|_| thread::yield_now());
                let received = receive(rx);
                let sent = sender.join().unwrap().then(|| Box::new(1));
                assert!(received.is_none_or(|received| received == sent));
            }
        }
    });
}
