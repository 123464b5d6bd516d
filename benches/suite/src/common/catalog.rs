//! Every row that is measured. The message counts make a typical run last tens of milliseconds.

use super::adapters::Streaming;
use super::contender::Capacity::{self, Bounded, Unbounded};
use super::contender::Contender;
use super::executor::Executor::{self, AsyncStd, OneThread, OwnThreads, TwoWorkers};
use super::message::{Large, Message};
use super::row::{Gauge, Rival, Row, Section};
use super::workloads::burst::{self, Burst};
use super::workloads::fairness::{self, Saturation};
use super::workloads::flow::Flow;
use super::workloads::footprint::{CreateAndDrop, IdleBytes};
use super::workloads::ping_pong::PingPong;
use super::workloads::select::{FanIn, Width};
use super::workloads::{Workload, batch};

pub const HEADLINE: &str = "headline";
pub const SMALL_MESSAGES: &str = "small-messages";
pub const BATCHES: &str = "batches";
pub const SELECT: &str = "select";
pub const IDLE: &str = "idle";

const ROOMY: [Capacity; 2] = [Bounded(100), Unbounded];
const EVERY_KIND: [Capacity; 4] = [Bounded(0), Bounded(1), Bounded(100), Unbounded];

fn timed(name: &'static str, rows: Vec<Row>) -> Section {
    Section { name, gauge: Gauge::Time, rows }
}

fn flow(producers: u64, consumers: u64, executor: Executor) -> Flow {
    Flow { producers, consumers, executor }
}

impl<const WORK: bool> Flow<WORK> {
    fn label(self) -> String {
        format!("{} to {}, {}", self.producers, self.consumers, self.executor)
    }

    /// Runs are shorter where most messages park a task, and shorter still if that is a thread.
    fn messages(self, capacity: Capacity) -> u64 {
        match (self.executor, capacity) {
            (OwnThreads, Bounded(0 | 1)) => 4_000,
            (OwnThreads, Bounded(_)) | (_, Bounded(0 | 1)) => 100_000,
            _ => 400_000,
        }
    }

    fn row(self, capacity: Capacity) -> Row {
        Row::of_async::<u64>(self.label(), self, capacity, self.messages(capacity))
    }

    fn row_of<T: Message>(self, message: &str, capacity: Capacity) -> Row {
        let label = format!("{message}, {}", self.label());
        Row::of_async::<T>(label, self, capacity, self.messages(capacity) / 2)
    }
}

fn ping_pong_rows(executor: Executor) -> [Row; 3] {
    let messages = if matches!(executor, AsyncStd) { 20_000 } else { 100_000 };
    [Bounded(0), Bounded(1), Unbounded].map(|capacity| {
        Row::of_async(format!("ping-pong, {executor}"), PingPong(executor), capacity, messages)
    })
}

pub fn headline() -> Section {
    let bursts = format!("bursts of {}, one task", burst::LENGTH);
    let mut rows = Vec::new();
    rows.extend(ROOMY.map(|capacity| Row::of_async(&bursts, Burst, capacity, 500_000)));
    rows.extend(ping_pong_rows(OneThread));
    rows.extend(ping_pong_rows(TwoWorkers));
    for (producers, consumers) in [(1, 1), (4, 1), (4, 4)] {
        let flow = flow(producers, consumers, TwoWorkers);
        rows.extend(EVERY_KIND.map(|capacity| flow.row(capacity)));
    }
    rows.extend(ROOMY.map(|capacity| flow(1, 1, OwnThreads).row(capacity)));
    let crowd = flow(1000, 1000, TwoWorkers);
    rows.extend([Bounded(0), Bounded(100)].map(|capacity| crowd.row(capacity)));
    timed(HEADLINE, rows)
}

pub fn ping_pong(name: &'static str, executor: Executor) -> Section {
    timed(name, ping_pong_rows(executor).into())
}

pub fn small_messages() -> Section {
    let pair = flow(1, 1, TwoWorkers);
    let rows = [
        ROOMY.map(|capacity| pair.row_of::<i32>("i32", capacity)),
        ROOMY.map(|capacity| pair.row_of::<bool>("bool", capacity)),
        ROOMY.map(|capacity| pair.row_of::<()>("unit", capacity)),
    ];
    timed(SMALL_MESSAGES, rows.into_iter().flatten().collect())
}

pub fn large_messages() -> Section {
    let shapes = [(1, Bounded(100)), (4, Bounded(100)), (4, Unbounded)]
        .map(|(tasks, capacity)| (flow(tasks, tasks, TwoWorkers), capacity));
    let rows = [
        shapes.map(|(flow, capacity)| flow.row_of::<Large>("256 bytes", capacity)),
        shapes.map(|(flow, capacity)| flow.row_of::<Box<u64>>("boxed", capacity)),
    ];
    timed("large-messages", rows.into_iter().flatten().collect())
}

pub fn with_work() -> Section {
    let busy = Flow::<true> { producers: 4, consumers: 4, executor: TwoWorkers };
    let label = format!("1 µs of work, {}", busy.label());
    let row = |capacity| Row::of_async::<u64>(&label, busy, capacity, 25_000);
    timed("work", [Bounded(1), Bounded(100), Unbounded].map(row).into())
}

pub fn eight_threads() -> Section {
    let row = |capacity| flow(4, 4, OwnThreads).row(capacity);
    timed("eight-threads", [Bounded(1), Bounded(100), Unbounded].map(row).into())
}

pub fn blocking() -> Section {
    let mut rows = Vec::new();
    for flow in [flow(1, 1, OwnThreads), flow(4, 4, OwnThreads)] {
        let label = format!("blocking, {}", flow.label());
        let row = |capacity| Row::of_blocking(&label, flow, capacity, flow.messages(capacity));
        rows.extend(EVERY_KIND.map(row));
    }
    timed("blocking", rows)
}

/// Pairs of rows: one producer and one consumer with plain calls, and then with `variant`.
fn beside_plain_calls(variant: impl Fn(Flow, Capacity) -> Row) -> Vec<Row> {
    let mut rows = Vec::new();
    for pair in [flow(1, 1, OneThread), flow(1, 1, TwoWorkers)] {
        for capacity in ROOMY {
            let label = format!("send and recv, {}", pair.label());
            let run = move |ours: Contender, messages| {
                pair.run(|| ours.open_ours::<u64>(capacity), messages)
            };
            let plain = Row::new(label, capacity, &[], pair.messages(capacity), run);
            let variant = variant(pair, capacity).against(Rival::OwnRow(plain.label.clone()));
            rows.extend([plain, variant]);
        }
    }
    rows
}

pub fn stream() -> Section {
    let rows = beside_plain_calls(|pair, capacity| {
        let run = move |ours: Contender, messages| {
            let open = || {
                let (tx, rx) = ours.open_ours::<u64>(capacity);
                (tx, Streaming(rx))
            };
            pair.run(open, messages)
        };
        Row::new(format!("stream, {}", pair.label()), capacity, &[], pair.messages(capacity), run)
    });
    timed("stream", rows)
}

pub fn batches() -> Section {
    let rows = beside_plain_calls(|pair, capacity| {
        let label = format!("batches of {}, {}", batch::LENGTH, pair.label());
        Row::new(label, capacity, &[], pair.messages(capacity), move |ours, messages| {
            batch::run(ours.open_ours(capacity), pair.executor, messages)
        })
    });
    timed(BATCHES, rows)
}

pub fn select() -> Section {
    let capacity = Bounded(100);
    let row = |form, peer, run: fn(FanIn, Contender, u64) -> _, width| {
        let label = format!("{form}, {} channels", width as usize);
        Row::new(label, capacity, &[peer], 100_000, move |contender, messages| {
            run(FanIn { width, capacity }, contender, messages)
        })
    };
    let widths = [Width::Two, Width::Eight];
    let rows = [
        widths.map(|width| row("async select", Contender::AsyncChannel, FanIn::run_async, width)),
        widths
            .map(|width| row("blocking select", Contender::Crossbeam, FanIn::run_blocking, width)),
    ];
    timed(SELECT, rows.into_iter().flatten().collect())
}

pub fn creation() -> Section {
    let row = |capacity| Row::of_async("create and drop", CreateAndDrop, capacity, 20_000);
    timed("creation", EVERY_KIND.map(row).into())
}

pub fn idle() -> Section {
    let row = |capacity| Row::of_async("idle", IdleBytes, capacity, 100).against(Rival::Nobody);
    Section { name: IDLE, gauge: Gauge::Memory, rows: EVERY_KIND.map(row).into() }
}

pub fn fairness() -> Section {
    let row = |(executor, capacity)| {
        let label = format!("{} to 1, {executor}", fairness::PRODUCERS);
        let messages = if matches!(executor, OwnThreads) { 5_000 } else { 20_000 };
        Row::of_async(label, Saturation(executor), capacity, messages).against(Rival::Nobody)
    };
    let settings =
        [(TwoWorkers, Bounded(1)), (TwoWorkers, Bounded(100)), (OwnThreads, Bounded(100))];
    Section { name: "fairness", gauge: Gauge::Fairness, rows: settings.map(row).into() }
}
