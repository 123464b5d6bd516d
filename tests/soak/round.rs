//! The life of one channel, from its first message to its close.

use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering};
use std::thread;

use fairchan::{Receiver, Sender};
use fastrand::Rng;
use tokio::sync::Barrier;
use tokio::task::JoinSet;

use crate::allocator::live_bytes;
use crate::ledger::{Ledger, Message, Totals};
use crate::support::Setup;
use crate::traffic::{Consumer, Producer};

const WORKERS: usize = 2;

/// Senders hold back while the channel is longer than this, so its content stays bounded.
pub const BACKLOG: usize = 500;

/// How far the heap's peak, or its floor, may rise within a round. It leaves room for the backlog
/// and the waiters to differ, and is a few bytes per message in the long form.
const SLACK_WITHIN_ROUND: isize = 1 << 20;
const MESSAGES_PER_SAMPLE: usize = 64;

/// Who uses the channel. Half of them send and half receive.
#[derive(Clone, Copy, Debug)]
pub struct Crowd {
    pub tasks: usize,
    pub threads: usize,
    /// How far the heap may rise above where it stood before the channel was made.
    pub most_bytes: isize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// The senders run out of messages and drop their handles.
    SendersLeave,
    /// A sender calls `close` in full traffic.
    Close,
    /// The receivers drop their handles in full traffic.
    ReceiversLeave,
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub setup: Setup,
    pub crowd: Crowd,
    pub ending: Ending,
    pub messages: usize,
    pub seed: u64,
}

pub struct Report {
    pub totals: Totals,
    /// Above where the heap stood before the channel was made.
    pub peak_bytes: isize,
}

/// What everyone in a round shares.
pub struct Round {
    pub ledger: Arc<Ledger>,
    /// A channel that stays open and silent, on which selects lose again and again.
    pub idle: (Sender<()>, Receiver<()>),
    plan: Plan,
    /// The message at which an early ending begins.
    last_call: usize,
    /// The heap's peak in each half of the round.
    peaks: [AtomicIsize; 2],
    /// Its low point in each quarter.
    floors: [AtomicIsize; 4],
}

impl Round {
    /// The next message to send on `tx`, if any is left.
    pub fn next_message(&self, tx: &Sender<Message>) -> Option<Message> {
        let message = self.ledger.issue()?;
        if message.id() % MESSAGES_PER_SAMPLE == 0 {
            let (quarter, live) = (4 * message.id() / self.plan.messages, live_bytes());
            self.peaks[quarter / 2].fetch_max(live, Ordering::Relaxed);
            self.floors[quarter].fetch_min(live, Ordering::Relaxed);
        }
        if self.plan.ending == Ending::Close && message.id() == self.last_call {
            assert!(tx.close(), "the channel closed by itself");
        }
        Some(message)
    }

    pub fn receivers_should_leave(&self) -> bool {
        self.plan.ending == Ending::ReceiversLeave && self.ledger.issued() > self.last_call
    }
}

pub fn run(plan: Plan) -> Report {
    let mut rng = Rng::with_seed(plan.seed);
    let round = Arc::new(Round {
        ledger: Ledger::new(plan.messages),
        idle: plan.setup.channel(),
        plan,
        last_call: rng.usize(plan.messages * 3 / 4..plan.messages),
        peaks: Default::default(),
        floors: [isize::MAX; 4].map(AtomicIsize::new),
    });
    let before = live_bytes();
    run_traffic(&round, rng);

    let totals = round.ledger.audit();
    // With every receiver gone the channel drops its buffer and what was given back to it.
    let may_discard = match plan.ending {
        Ending::ReceiversLeave => {
            let holders = plan.crowd.tasks + plan.crowd.threads;
            plan.setup.capacity.limit().map_or(usize::MAX, |limit| limit + holders)
        }
        Ending::SendersLeave | Ending::Close => 0,
    };
    assert!(totals.discarded <= may_discard, "{plan:?} lost some: {totals:?}");
    let [early, late] = [0, 1].map(|half| round.peaks[half].load(Ordering::Relaxed));
    let peak_bytes = early.max(late) - before;
    assert!(peak_bytes <= plan.crowd.most_bytes, "the heap rose by {peak_bytes} bytes in {plan:?}");
    assert!(
        late <= early + SLACK_WITHIN_ROUND,
        "the heap's peak grew from {early} to {late} bytes during {plan:?}"
    );
    // The first quarter starts cold, and the last may be cut short.
    let [second, third] = [1, 2].map(|quarter| round.floors[quarter].load(Ordering::Relaxed));
    assert!(
        third <= second + SLACK_WITHIN_ROUND,
        "the heap's floor rose from {second} to {third} bytes during {plan:?}"
    );
    Report { totals, peak_bytes }
}

fn run_traffic(round: &Arc<Round>, mut rng: Rng) {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(WORKERS)
        .enable_time()
        .build()
        .expect("the runtime should start");
    let Plan { setup, crowd, .. } = round.plan;
    let (tx, rx) = setup.channel();
    let mut pair = || {
        let producer = Producer::new(tx.clone(), round.clone(), rng.fork());
        (producer, Consumer::new(rx.clone(), round.clone(), rng.fork()))
    };

    // No message moves until every task exists, so the first sample of the heap includes them.
    let start = Arc::new(Barrier::new(crowd.tasks / 2 + 1));
    let mut tasks = JoinSet::new();
    for _ in 0..crowd.tasks / 2 {
        let ((producer, consumer), start) = (pair(), start.clone());
        let produce = async move {
            start.wait().await;
            producer.run().await;
        };
        tasks.spawn_on(produce, runtime.handle());
        tasks.spawn_on(consumer.run(), runtime.handle());
    }
    let for_threads: Vec<_> = (0..crowd.threads / 2).map(|_| pair()).collect();
    drop((tx, rx));
    runtime.block_on(start.wait());

    let threads_start = std::sync::Barrier::new(crowd.threads);
    thread::scope(|scope| {
        for (producer, consumer) in for_threads {
            scope.spawn(|| {
                threads_start.wait();
                producer.run_blocking();
            });
            scope.spawn(|| {
                threads_start.wait();
                consumer.run_blocking();
            });
        }
        runtime.block_on(tasks.join_all());
    });
}
