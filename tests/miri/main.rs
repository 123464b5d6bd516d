//! Tests that are sized for Miri, which `scripts/miri.sh` runs: seeded races in `races`, and a short
//! tour of the crate's `unsafe` code in the other modules.
//!
//! Messages own heap memory, so that a lost provenance, a stale copy or a leak shows. Under plain
//! `cargo test` the assertions still check order and drops.
#![cfg(all(feature = "std", not(any(fairchan_loom, fairchan_shuttle))))]

#[path = "../support/mod.rs"]
mod support;

mod batches;
mod messages;
mod oneshot;
mod races;
mod selects;
mod threads;
mod waiters;

use std::collections::VecDeque;
use std::fmt::Debug;
use std::future::pending;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::task::{Poll, RawWaker, RawWakerVTable, Wake, Waker};
use std::thread;
use std::time::Duration;

use fairchan::select::{self, Select};
use fairchan::{Flavor, Receiver, RecvError, RecvTimeoutError, SendError, Sender, TryRecvError};
use futures::executor::block_on;
use futures::{SinkExt, StreamExt};
use support::{Capacity, DropLedger, Setup, Task, WakeCounter, now, park, watchdog};

type Message = Box<usize>;

fn on(capacities: &'static [Capacity], test: fn(Setup)) {
    watchdog(move || Setup::each(capacities).for_each(test));
}

const ALL: &[Capacity] = &[Capacity::Rendezvous, Capacity::Bounded(2), Capacity::Unbounded];
const BUFFERED: &[Capacity] = &[Capacity::Bounded(2), Capacity::Unbounded];
const LIMITED: &[Capacity] = &[Capacity::Rendezvous, Capacity::Bounded(1)];

/// A channel on which the next send has to wait. Its buffer holds zeroes.
fn full(setup: Setup) -> (Sender<Message>, Receiver<Message>) {
    let (tx, rx) = setup.channel();
    while tx.try_send(Box::new(0)).is_ok() {}
    (tx, rx)
}

/// What can be received now, apart from the zeroes of [`full`].
fn rest(rx: &Receiver<Message>) -> Vec<usize> {
    rx.try_iter().map(|message| *message).filter(|&number| number > 0).collect()
}

/// Returns `Pending` once.
async fn yield_now() {
    let mut has_yielded = false;
    std::future::poll_fn(|cx| {
        cx.waker().wake_by_ref();
        if std::mem::replace(&mut has_yielded, true) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}
