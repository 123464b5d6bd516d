//! Each scenario makes one call on a busy channel, and fails each of that call's allocations in
//! turn. The call may unwind with its work half done, and a message that it owned may be dropped.
//! But afterwards the channel works, each waiter is woken to an outcome or can be dropped, and no
//! message that was admitted before is lost or dropped twice.

#![feature(alloc_error_hook)]

mod batches;
mod faulty_heap;
#[allow(dead_code)]
#[path = "../../support/drops.rs"]
mod drops;
#[allow(dead_code)]
#[path = "../../support/wakers.rs"]
mod wakers;
#[allow(dead_code)]
#[path = "../../support/watchdog.rs"]
mod watchdog;

use std::collections::VecDeque;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};

use drops::{DropLedger, Tracked};
use fairchan::select::{self, Select};
use fairchan::{Flavor, Receiver, Sender};
use faulty_heap::{Outcome, assert_freed_memory_untouched, fail_after};
use wakers::WakeCounter;

/// More waiters than a first segment has cells, or a call has wakers on its stack.
const CROWD: usize = 67;

/// What a waiter's call came to.
enum Ending {
    Sent,
    Received(Tracked),
    Other,
}

struct Waiter<'a> {
    future: Pin<Box<dyn Future<Output = Ending> + 'a>>,
    counter: WakeCounter,
    /// The id of the message that it sends.
    sends: Option<usize>,
}

impl Waiter<'_> {
    fn poll(&mut self) -> Poll<Ending> {
        self.future.as_mut().poll(&mut self.counter.context())
    }
}

/// A channel with its waiters, and an account of the messages.
struct Scene<'a> {
    tx: &'a Sender<Tracked>,
    rx: &'a Receiver<Tracked>,
    ledger: &'a DropLedger,
    waiters: Vec<Waiter<'a>>,
    /// The ids of the messages that are known to be admitted, and so must be received.
    admitted: Vec<usize>,
    /// Has room to spare, so that keeping a message allocates nothing.
    received: Vec<Tracked>,
    /// Messages that are made in advance, for the call to send.
    supply: VecDeque<Tracked>,
}

impl<'a> Scene<'a> {
    fn park(&mut self, sends: Option<usize>, future: impl Future<Output = Ending> + 'a) {
        let mut waiter = Waiter { future: Box::pin(future), counter: WakeCounter::new(), sends };
        assert!(waiter.poll().is_pending());
        self.waiters.push(waiter);
    }

    fn park_receives(&mut self) {
        let rx = self.rx;
        for _ in 0..CROWD {
            self.park(None, async { rx.recv().await.map_or(Ending::Other, Ending::Received) });
        }
    }

    fn park_onlookers(&mut self) {
        for _ in 0..CROWD {
            let (tx, mut stream) = (self.tx, self.rx.clone());
            self.park(None, async {
                tx.closed().await;
                Ending::Other
            });
            let next = std::future::poll_fn(move |cx| stream.poll_recv(cx));
            self.park(None, async { next.await.map_or(Ending::Other, Ending::Received) });
        }
    }

    /// Fills the channel, or queues a backlog if it is unbounded.
    fn fill(&mut self) {
        (0..self.tx.capacity().unwrap_or(CROWD)).for_each(|_| self.admit());
    }

    fn park_sends(&mut self) {
        for _ in 0..self.tx.capacity().map_or(0, |_| CROWD) {
            let (tx, message) = (self.tx, self.ledger.track());
            self.park(Some(message.id()), async {
                tx.send(message).await.map_or(Ending::Other, |()| Ending::Sent)
            });
        }
    }

    fn admit(&mut self) {
        let message = self.ledger.track();
        self.admitted.push(message.id());
        self.tx.try_send(message).unwrap();
    }

    /// Sends the supply with `send`, which says whether a message was admitted.
    fn send_supply(&mut self, send: impl Fn(&Sender<Tracked>, Tracked) -> bool) {
        while let Some(message) = self.supply.pop_front() {
            let id = message.id();
            self.admitted.extend(send(self.tx, message).then_some(id));
        }
    }

    /// Ends the waiters, by their wake-ups or by dropping them, and settles the account.
    fn wind_up(mut self, end: End) {
        if end == End::Drop {
            self.waiters.clear();
            self.received.extend(self.rx.try_iter());
            if !self.tx.is_closed() {
                self.fill();
                assert!(self.tx.is_full() || self.tx.capacity().is_none(), "room was made");
            }
        }
        self.tx.close();
        // A waiter hears of the close only when those that hold a message have taken it.
        while !self.waiters.is_empty() {
            self.received.extend(self.rx.try_iter());
            let woken = self.waiters.iter().position(|waiter| waiter.counter.wakes() > 0);
            let mut waiter = self.waiters.remove(woken.expect("a waiter was never woken"));
            waiter.counter = WakeCounter::new();
            match waiter.poll() {
                Poll::Ready(Ending::Sent) => self.admitted.extend(waiter.sends),
                Poll::Ready(Ending::Received(message)) => self.received.push(message),
                Poll::Ready(Ending::Other) => {}
                Poll::Pending => self.waiters.push(waiter),
            }
        }
        self.received.extend(self.rx.try_iter());
        assert!(self.rx.try_recv().unwrap_err().is_closed(), "the channel never ends");
        for id in self.admitted {
            assert!(self.received.iter().any(|message| message.id() == id), "{id} was lost");
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum End {
    Poll,
    Drop,
}

fn poll_once<F: Future>(future: F) -> Poll<F::Output> {
    pin!(future).poll(&mut Context::from_waker(Waker::noop()))
}

/// It hangs if it is dropped under the channel's lock.
fn waker_whose_drop_locks(tx: &Sender<Tracked>) -> Waker {
    static VTABLE: RawWakerVTable = RawWakerVTable::new(
        |tx| RawWaker::new(tx, &VTABLE),
        drop,
        drop,
        // SAFETY: the scene keeps its sender for longer than any waker.
        |tx| _ = unsafe { &*tx.cast::<Sender<Tracked>>() }.parked_senders(),
    );
    // SAFETY: the vtable only reads the sender, which is `Sync`.
    unsafe { Waker::new(std::ptr::from_ref(tx).cast(), &VTABLE) }
}

type Step = fn(&mut Scene<'_>);

const EMPTY: Step = |_| ();
const AWAITED: Step = |scene| {
    scene.park_receives();
    scene.park_onlookers();
};
const WATCHED: Step = |scene| scene.park_onlookers();
const OVERFULL: Step = |scene| {
    scene.fill();
    scene.park_sends();
};
/// Enough for a backlog behind a default channel's ring.
const STOCKED: Step = |scene| scene.supply.extend((0..4 * CROWD).map(|_| scene.ledger.track()));
const HELD: Step = |scene| {
    scene.park_receives();
    (0..CROWD).for_each(|_| scene.admit());
};

/// A name, how the channel is prepared, and the call that is disturbed.
const SCENARIOS: &[(&str, Step, Step)] = &[
    ("close on parked receives", AWAITED, |scene| _ = scene.tx.close()),
    ("close on parked sends", OVERFULL, |scene| _ = scene.rx.close()),
    ("try_send into the buffer", WATCHED, |scene| {
        scene.send_supply(|tx, message| tx.try_send(message).is_ok())
    }),
    ("send, and withdraw", EMPTY, |scene| {
        scene.send_supply(|tx, message| poll_once(tx.send(message)).is_ready())
    }),
    ("send with a permit", EMPTY, |scene| {
        scene.send_supply(|tx, message| tx.try_reserve().is_ok_and(|room| room.send(message).is_ok()))
    }),
    ("select that sends", EMPTY, |scene| {
        scene.send_supply(|tx, message| {
            let mut slot = Some(message);
            fairchan::select! { send(tx, &mut slot) -> sent => sent.is_ok(), default => false }
        })
    }),
    ("send_many to parked receives", AWAITED, |scene| {
        _ = poll_once(scene.tx.send_many(&mut scene.supply))
    }),
    ("try_recv that admits sends", OVERFULL, |scene| {
        while let Ok(message) = scene.rx.try_recv() {
            scene.received.push(message);
        }
    }),
    ("recv_many that admits sends", OVERFULL, |scene| {
        _ = poll_once(scene.rx.recv_many(&mut scene.received, 3 * CROWD))
    }),
    ("drain that admits sends", OVERFULL, |scene| scene.received.extend(scene.rx.drain())),
    ("recv, and withdraw", EMPTY, |scene| {
        (0..3 * CROWD).for_each(|_| assert!(poll_once(scene.rx.recv()).is_pending()))
    }),
    ("drop receives that hold messages", HELD, |scene| {
        // A message for which there is no memory to go back to is dropped with its receive.
        while let Some(holder) = scene.waiters.pop() {
            let held = scene.admitted.remove(scene.waiters.len());
            drop(holder);
            scene.admitted.push(held);
        }
    }),
    // Sooner or later, taking the lock for the withdrawal has to allocate.
    ("drop closed() after a send", STOCKED, |scene| {
        while let Some(message) = scene.supply.pop_front() {
            let mut closed = Box::pin(scene.tx.closed());
            assert!(poll_once(&mut closed).is_pending());
            let id = message.id();
            scene.admitted.extend(scene.tx.try_send(message).is_ok().then_some(id));
        }
    }),
    // The permit keeps the gates shut, so that it is the waiter's ticket which needs a new segment.
    ("park closed() after a send", STOCKED, |scene| {
        let _permit = scene.tx.try_reserve();
        let waker = waker_whose_drop_locks(scene.tx);
        while let Some(message) = scene.supply.pop_front() {
            let id = message.id();
            scene.admitted.extend(scene.tx.try_send(message).is_ok().then_some(id));
            assert!(pin!(scene.tx.closed()).poll(&mut Context::from_waker(&waker)).is_pending());
        }
    }),
    ("drop a select that holds a message", EMPTY, |scene| {
        let cases = [select::recv(scene.rx), select::recv(scene.rx)];
        let mut choice = Box::pin(Select::new(select::any(cases)).biased());
        assert!(poll_once(&mut choice).is_pending());
        scene.tx.try_send(scene.supply.pop_front().unwrap()).unwrap();
    }),
    ("recv_many into a growing vector", OVERFULL, |scene| {
        scene.received = Vec::with_capacity(1);
        _ = poll_once(scene.rx.recv_many(&mut scene.received, 3 * CROWD))
    }),
    ("drop peeked messages", EMPTY, |scene| {
        scene.send_supply(|tx, message| tx.try_send(message).is_ok());
        if let Ok(guard) = scene.rx.try_peek() {
            let held = scene.admitted.remove(0);
            drop(guard);
            scene.admitted.push(held);
        }
    }),
];

/// `None` stands for `fairchan::bounded` and `fairchan::unbounded`.
fn channel<T>(flavor: Option<Flavor>, limit: Option<usize>) -> (Sender<T>, Receiver<T>) {
    match (flavor, limit) {
        (Some(flavor), Some(limit)) => flavor.bounded(limit),
        (Some(flavor), None) => flavor.unbounded(),
        (None, Some(limit)) => fairchan::bounded(limit),
        (None, None) => fairchan::unbounded(),
    }
}

fn play(
    (tx, rx): (Sender<Tracked>, Receiver<Tracked>),
    [prepare, call]: [Step; 2],
    successes: usize,
    end: End,
) -> Outcome {
    let ledger = DropLedger::new();
    let mut scene = Scene {
        tx: &tx,
        rx: &rx,
        ledger: &ledger,
        waiters: Vec::new(),
        admitted: Vec::with_capacity(8 * CROWD),
        received: Vec::with_capacity(8 * CROWD),
        supply: (0..2 * CROWD).map(|_| ledger.track()).collect(),
    };
    prepare(&mut scene);
    let outcome = fail_after(successes, || call(&mut scene));
    scene.wind_up(end);
    drop((tx, rx));
    ledger.assert_each_dropped_once();
    assert_freed_memory_untouched();
    outcome
}

/// Has `play` fail each allocation in turn, on each flavor. Returns how many calls unwound.
fn fail_each(
    name: &str,
    play: impl Fn(Option<Flavor>, usize) -> Outcome + Copy + Send + 'static,
) -> usize {
    let mut unwound = 0;
    for flavor in Flavor::ALL.iter().copied().map(Some).chain([None]) {
        for successes in 0.. {
            println!("{name}: {flavor:?}, allocation {successes}");
            match watchdog::watchdog(move || play(flavor, successes)) {
                Outcome::Undisturbed => break,
                Outcome::Coped => {}
                Outcome::Unwound => unwound += 1,
            }
        }
    }
    unwound
}

fn main() {
    let in_batches = batches::play_all();
    let mut unwound = in_batches;
    assert_ne!(in_batches, 0, "no allocation failed in a batch");
    for &(name, prepare, call) in SCENARIOS {
        for limit in [Some(0), Some(1), Some(CROWD), None] {
            for end in [End::Poll, End::Drop] {
                unwound += fail_each(&format!("{name}, {limit:?}, {end:?}"), move |flavor, successes| {
                    play(channel(flavor, limit), [prepare, call], successes, end)
                });
            }
        }
    }
    assert_ne!(unwound, in_batches, "no allocation failed");
    println!("{unwound} calls unwound");
}
