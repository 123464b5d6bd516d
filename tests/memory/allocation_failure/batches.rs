//! Batches and permits, in which each allocation fails in turn.
//!
//! These are held to more than the other scenarios. Whatever the call has done by then, every message
//! is still there in its order, and nobody waits for room that is free.

use std::collections::VecDeque;
use std::future::pending;
use std::pin::Pin;
use std::task::Poll;

use fairchan::select::{Select, send};
use fairchan::{Flavor, Receiver, Sender};

use crate::drops::{DropLedger, Tracked};
use crate::faulty_heap::{Outcome, assert_freed_memory_untouched, fail_after};
use crate::wakers::WakeCounter;
use crate::{CROWD, channel, fail_each, poll_once};

/// A large message, so that a short queue is large enough to shrink.
type Message = (Tracked, [u8; 8 << 10]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Line {
    Sends,
    Selects,
    Reserves,
    Receives,
}

/// How a channel stands before the call.
#[derive(Clone, Copy, Debug)]
struct Start {
    capacity: Option<usize>,
    /// It has held this many messages, of which `buffered` are left. If anyone waits for room,
    /// permits hold the rest of it.
    peak: usize,
    buffered: usize,
    line: Line,
    /// So many of the permits are used once the line has formed.
    late: usize,
}

impl Start {
    const fn full(capacity: usize, line: Line) -> Self {
        Self { capacity: Some(capacity), peak: capacity, buffered: capacity, line, late: 0 }
    }

    const fn awaited(capacity: Option<usize>) -> Self {
        Self { capacity, peak: 0, buffered: 0, line: Line::Receives, late: 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Call {
    RecvMany,
    Drain,
    SendMany,
    /// Sends with each of the permits.
    UsePermits,
}

/// Taking any of these messages leaves the queue sparse enough to shrink.
const SPARSE: Start = Start { peak: 40, buffered: 9, ..Start::full(200, Line::Sends) };
/// The permits' messages use up the memory that a ring's backlog had set aside for the line.
const OVERTAKEN: Start = Start { peak: 9, buffered: 9, late: 30, ..Start::full(200, Line::Sends) };
const RESERVED: Start = Start { peak: 0, buffered: 0, ..Start::full(40, Line::Reserves) };

const RECEIVING: &[Call] = &[Call::RecvMany, Call::Drain];
const SCENARIOS: &[(Start, &[Call])] = &[
    (Start::full(0, Line::Sends), RECEIVING),
    (Start::full(1, Line::Sends), RECEIVING),
    (Start::full(100, Line::Sends), RECEIVING),
    // More than a ring may hold.
    (Start::full(140, Line::Sends), RECEIVING),
    (Start::full(140, Line::Selects), RECEIVING),
    (Start::full(140, Line::Reserves), RECEIVING),
    (SPARSE, RECEIVING),
    (OVERTAKEN, RECEIVING),
    (Start::awaited(Some(0)), &[Call::SendMany]),
    (Start::awaited(Some(40)), &[Call::SendMany]),
    (Start::awaited(None), &[Call::SendMany]),
    (RESERVED, &[Call::UsePermits]),
];

type Waiter<'a> = (Pin<Box<dyn Future<Output = Option<Message>> + 'a>>, WakeCounter);

fn park<'a>(
    (tx, rx): &'a (Sender<Message>, Receiver<Message>),
    line: Line,
    message: impl FnOnce() -> Message,
) -> Waiter<'a> {
    let mut slot = matches!(line, Line::Sends | Line::Selects).then(message).map(Box::new);
    let mut future: Pin<Box<dyn Future<Output = _>>> = Box::pin(async move {
        match line {
            Line::Sends => drop(tx.send(*slot.take().unwrap()).await),
            Line::Selects => {
                let mut slot = slot.map(|message| *message);
                fairchan::select! {
                    send(tx, &mut slot) -> _ => (),
                    wait(pending::<()>()) -> _ => (),
                }
            }
            Line::Reserves => drop(tx.reserve().await),
            Line::Receives => return rx.recv().await.ok(),
        }
        None
    });
    let counter = WakeCounter::new();
    assert!(future.as_mut().poll(&mut counter.context()).is_pending());
    (future, counter)
}

fn play(flavor: Option<Flavor>, start: Start, call: Call, successes: usize) -> Outcome {
    let (ledger, ends) = (DropLedger::new(), channel(flavor, start.capacity));
    let (message, (tx, rx)) = (|| (ledger.track(), [0; 8 << 10]), &ends);
    (0..start.peak).for_each(|_| assert!(tx.try_send(message()).is_ok()));
    (start.buffered..start.peak).for_each(|_| assert!(rx.try_recv().is_ok()));
    let mut permits = Vec::new();
    if start.line != Line::Receives {
        permits.extend(std::iter::from_fn(|| tx.try_reserve().ok()));
    }
    let late: Vec<_> = (0..start.late).map(|_| message()).collect();
    let mut waiters: Vec<_> = (0..CROWD).map(|_| park(&ends, start.line, message)).collect();
    late.into_iter().for_each(|message| assert!(permits.pop().unwrap().send(message).is_ok()));
    let supply = if RECEIVING.contains(&call) { 0 } else { 2 * CROWD };
    let mut unsent: VecDeque<_> = (0..supply).map(|_| message()).collect();
    let (mut expected, mut received) = (ledger.alive(), Vec::new());

    let outcome = fail_after(successes, || match call {
        Call::RecvMany => _ = poll_once(rx.recv_many(&mut received, usize::MAX)),
        Call::Drain => received = rx.drain(),
        Call::SendMany => _ = poll_once(tx.send_many(&mut unsent)),
        Call::UsePermits => {
            while let Some(permit) = permits.pop() {
                assert!(permit.send(unsent.pop_front().unwrap()).is_ok());
            }
        }
    });

    // Asking for the room admits a send that `Segmented` has overlooked, which shows as a wake-up.
    let wakes = || waiters.iter().map(|(_, counter)| counter.wakes()).sum::<usize>();
    let (before, room) = (wakes(), tx.room());
    assert_eq!(wakes(), before, "a waiter was left asleep");
    assert!(room == Some(0) || tx.parked_senders() == 0, "a waiter was left with room");
    if start.line == Line::Receives {
        for (future, counter) in waiters.iter_mut().filter(|(_, counter)| counter.wakes() > 0) {
            let Poll::Ready(handed) = future.as_mut().poll(&mut counter.context()) else {
                panic!("a receive was woken for nothing");
            };
            received.extend(handed);
        }
    }
    received.extend(rx.try_iter().chain(unsent));
    // A permit's send may drop the message that it has in hand.
    if call == Call::UsePermits && outcome == Outcome::Unwound && received.len() < expected.len() {
        expected.remove(start.capacity.unwrap() - permits.len() - 1);
    }
    assert_eq!(received.iter().map(|message| message.0.id()).collect::<Vec<_>>(), expected);
    drop((waiters, permits, received));
    assert_eq!(tx.room(), start.capacity, "room was lost or made");
    drop(ends);
    ledger.assert_each_dropped_once();
    assert_freed_memory_untouched();
    outcome
}

/// The first drain leaves `Segmented` with many messages outside its cells. The second takes them
/// all, and frees their memory.
fn drain_twice(flavor: Option<Flavor>, successes: usize) -> Outcome {
    const CAPACITY: usize = 300;

    let (tx, rx) = channel(flavor, Some(CAPACITY));
    (0..CAPACITY).for_each(|_| tx.try_send(0).unwrap());
    let mut slots: Vec<_> = (0..CAPACITY).map(Some).collect();
    let mut selects: Vec<_> =
        slots.iter_mut().map(|slot| Box::pin(Select::new(send(&tx, slot)))).collect();
    selects.iter_mut().for_each(|select| assert!(poll_once(select).is_pending()));
    assert_eq!(rx.drain().len(), CAPACITY);

    let mut received = Vec::new();
    let outcome = fail_after(successes, || received = rx.drain());
    assert!(received.into_iter().chain(rx.try_iter()).eq(0..CAPACITY), "messages were lost");
    outcome
}

/// Returns how many calls unwound.
pub fn play_all() -> usize {
    let mut unwound = fail_each("a second drain", drain_twice);
    for &(start, calls) in SCENARIOS {
        for &call in calls {
            let name = format!("{call:?} from {start:?}");
            unwound +=
                fail_each(&name, move |flavor, successes| play(flavor, start, call, successes));
        }
    }
    unwound
}
