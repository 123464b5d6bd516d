//! Every row that is measured. On a timed row, the counts make a fast contender's run last about a
//! millisecond on one thread, and a few milliseconds on several.

use std::fmt::Display;
use std::time::Duration;

use crate::capacity::Capacity::{self, Bounded, Unbounded};
use crate::contender::Contender;
use crate::executor::Executor::{self, AsyncStd, OneThread, OwnThreads, TwoWorkers};
use crate::job::{AsyncJob, BlockingJob, Job, MessageType};
use crate::row::{Gauge, Row, Section};
use crate::workloads::actors::Actors;
use crate::workloads::calls::{Call, Past, Shape};
use crate::workloads::flow::Flow;
use crate::workloads::paced::Paced;
use crate::workloads::select::{FanIn, Width};
use crate::workloads::{burst, fairness, held_lock, stopped};

pub const PROGRAMS: &str = "programs";
pub const HEADLINE: &str = "headline";
pub const CALLS: &str = "calls";
pub const LOW_RATES: &str = "low-rates";
pub const LOW_RATES_BLOCKING: &str = "low-rates-blocking";
pub const STOPPED: &str = "stopped";
pub const HELD_LOCK: &str = "held-lock";
pub const SMALL_MESSAGES: &str = "small-messages";
pub const LARGE_MESSAGES: &str = "large-messages";
pub const BLOCKING: &str = "blocking";
pub const BATCHES: &str = "batches";
pub const SELECT: &str = "select";
pub const CREATION: &str = "creation";
pub const IDLE: &str = "idle";

pub const BATCH_LENGTH: usize = 64;

const ROOMY: [Capacity; 2] = [Bounded(100), Unbounded];
const EVERY_KIND: [Capacity; 4] = [Bounded(0), Bounded(1), Bounded(100), Unbounded];

pub fn all() -> Vec<Section> {
    vec![
        programs(),
        headline(),
        calls(),
        low_rates(LOW_RATES, |paced| Job::Async(AsyncJob::Paced(paced))),
        low_rates(LOW_RATES_BLOCKING, |paced| Job::Blocking(BlockingJob::Paced(paced))),
        late_timer(),
        stopped_threads(),
        held_lock(),
        timed("async-std", ping_pong_rows(AsyncStd)),
        small_messages(),
        large_messages(),
        with_work(),
        eight_threads(),
        blocking(),
        stream(),
        batches(),
        select(),
        creation(),
        idle(),
        fairness(),
    ]
}

fn timed(name: &'static str, rows: impl IntoIterator<Item = Row>) -> Section {
    Section { name, gauge: Gauge::Time, rows: rows.into_iter().collect() }
}

fn async_row(label: impl Display, job: AsyncJob, capacity: Capacity, count: u64) -> Row {
    Row::new(label, Job::Async(job), capacity, count)
}

fn flow(producers: u64, consumers: u64, executor: Executor) -> Flow {
    Flow { producers, consumers, executor }
}

/// Runs are shorter where most messages park a task, and shorter still if that is a thread.
fn messages(flow: Flow, capacity: Capacity) -> u64 {
    match (flow.executor, capacity) {
        (OwnThreads, Bounded(0 | 1)) => 2_000,
        (OneThread, _) | (OwnThreads, Bounded(_)) | (_, Bounded(0 | 1)) => 50_000,
        _ => 160_000,
    }
}

fn flow_row(flow: Flow, capacity: Capacity) -> Row {
    async_row(flow, AsyncJob::Flow(flow, MessageType::U64), capacity, messages(flow, capacity))
}

fn flow_row_of(name: &str, message: MessageType, flow: Flow, capacity: Capacity) -> Row {
    let count = messages(flow, capacity) / 2;
    async_row(format!("{name}, {flow}"), AsyncJob::Flow(flow, message), capacity, count)
}

fn ping_pong_rows(executor: Executor) -> [Row; 3] {
    let count = if executor == TwoWorkers { 30_000 } else { 10_000 };
    [Bounded(0), Bounded(1), Unbounded].map(|capacity| {
        async_row(format!("ping-pong, {executor}"), AsyncJob::PingPong(executor), capacity, count)
    })
}

/// Each of the six programs has four rows, so all weigh the same in the mean.
fn programs() -> Section {
    let actors = |(actors, tokens, capacity)| {
        let label = format!("actors, {actors} with {tokens} tokens");
        async_row(label, AsyncJob::Actors(Actors { actors, tokens }), capacity, 80_000)
    };
    let many_channels = |(channels, senders, capacity, count)| {
        let label = format!("many channels, {channels} with {senders} senders each");
        async_row(label, AsyncJob::ManyChannels { channels, senders }, capacity, count)
    };
    let pipeline = |(stages, capacity, count)| {
        let label = format!("pipeline, {stages} stages");
        async_row(label, AsyncJob::Pipeline { stages }, capacity, count)
    };
    let requests = |(clients, capacity)| {
        let label = format!("requests, {clients} to 1");
        async_row(label, AsyncJob::Requests { clients }, capacity, 12_000)
    };
    let short_lived = |(messages_each, capacity)| {
        let label = format!("short-lived, {messages_each} messages");
        async_row(label, AsyncJob::ShortLived { messages_each }, capacity, 5_000 * messages_each)
    };
    let busy_cores = |(busy_threads, capacity)| {
        let flow = flow(4, 4, TwoWorkers);
        let label = format!("busy cores, 4 to 4 beside {busy_threads} threads");
        let job = AsyncJob::BusyCores { flow, busy_threads };
        // A run has to span several of the scheduler's time slices.
        async_row(label, job, capacity, 2 * messages(flow, capacity))
    };
    let rows = [
        [
            (100, 4, Bounded(16)),
            (100, 400, Bounded(1024)),
            (1000, 16, Unbounded),
            (1000, 4000, Unbounded),
        ]
        .map(actors),
        [
            (16, 4, Bounded(1), 40_000),
            (256, 4, Bounded(16), 150_000),
            (16, 8, Bounded(1024), 160_000),
            (256, 4, Unbounded, 160_000),
        ]
        .map(many_channels),
        [
            (4, Bounded(1), 40_000),
            (16, Bounded(16), 160_000),
            (4, Bounded(256), 160_000),
            (16, Unbounded, 160_000),
        ]
        .map(pipeline),
        [(1, Bounded(16)), (16, Bounded(1)), (16, Unbounded), (256, Bounded(64))].map(requests),
        [(2, Bounded(4)), (8, Bounded(16)), (4, Bounded(1024)), (4, Unbounded)].map(short_lived),
        [(2, Bounded(1)), (2, Bounded(100)), (4, Bounded(100)), (2, Unbounded)].map(busy_cores),
    ];
    timed(PROGRAMS, rows.into_iter().flatten())
}

/// One or two channels that are never idle.
fn headline() -> Section {
    let bursts = format!("bursts of {}, one task", burst::LENGTH);
    let mut rows = Vec::new();
    rows.extend(ROOMY.map(|capacity| async_row(&bursts, AsyncJob::Burst, capacity, 60_000)));
    rows.extend(ping_pong_rows(OneThread));
    rows.extend(ping_pong_rows(TwoWorkers));
    for (producers, consumers) in [(1, 1), (4, 1), (4, 4)] {
        let flow = flow(producers, consumers, TwoWorkers);
        rows.extend(EVERY_KIND.map(|capacity| flow_row(flow, capacity)));
    }
    rows.extend(ROOMY.map(|capacity| flow_row(flow(1, 1, OwnThreads), capacity)));
    let crowd = flow(1000, 1000, TwoWorkers);
    rows.extend([Bounded(0), Bounded(100)].map(|capacity| flow_row(crowd, capacity)));
    timed(HEADLINE, rows)
}

/// Selects, batches, permits and replies.
fn calls() -> Section {
    const CAPACITIES: [Capacity; 2] = [Bounded(16), Bounded(1024)];

    let mut rows = Vec::new();
    let selects = [Shape::OneBusy, Shape::Biased, Shape::FourBusy, Shape::WithTimer];
    let others =
        [Call::RecvUnderTokioSelect, Call::RecvMany, Call::SendMany, Call::Reserve, Call::Request];
    for call in selects.map(Call::Select).into_iter().chain(others) {
        for executor in [OneThread, TwoWorkers] {
            let on_one_thread = match call {
                Call::Request => 8_000,
                Call::RecvMany | Call::SendMany => 60_000,
                _ => 20_000,
            };
            let count = if executor == OneThread { on_one_thread } else { 2 * on_one_thread };
            let (label, job) = (format!("{call}, {executor}"), Job::Call(call, executor));
            rows.extend(CAPACITIES.map(|capacity| Row::new(&label, job, capacity, count)));
        }
    }
    for (name, past) in [("never used", Past::Unused), ("once busy", Past::Busy)] {
        let (label, job) = (format!("idle try_recv, {name}"), Job::IdleTryRecv(past));
        rows.extend(CAPACITIES.map(|capacity| Row::new(&label, job, capacity, 200_000)));
    }
    timed(CALLS, rows)
}

fn paced_row(gap_micros: u64, run_millis: u64, job: impl Fn(Paced) -> Job) -> Row {
    let job = job(Paced { gap: Duration::from_micros(gap_micros) });
    Row::new(format!("every {gap_micros} µs"), job, Bounded(1024), run_millis * 1000 / gap_micros)
}

fn low_rates(name: &'static str, job: fn(Paced) -> Job) -> Section {
    let rows = [2, 10, 50, 500].map(|gap_micros| paced_row(gap_micros, 40, job));
    Section { name, gauge: Gauge::ReceiverLoad, rows: rows.into() }
}

fn late_timer() -> Section {
    let row = paced_row(30, 100, |paced| Job::Async(AsyncJob::LateTimer(paced)));
    Section { name: "timer", gauge: Gauge::TimerLateness, rows: vec![row] }
}

/// No row is unbounded, since allocating for a growing backlog would add delays of its own.
fn stopped_threads() -> Section {
    const STOPS: u64 = 20;

    let shape = format!("{0} to {0}", stopped::THREADS_A_SIDE);
    let (on_async, on_blocking) =
        (Job::Async(AsyncJob::StoppedThreads), Job::Blocking(BlockingJob::StoppedThreads));
    let rows = vec![
        Row::new(format!("async, {shape}"), on_async, Bounded(1024), STOPS),
        Row::new(format!("async, {shape}"), on_async, Bounded(16), STOPS),
        Row::new(format!("blocking, {shape}"), on_blocking, Bounded(1024), STOPS),
    ];
    Section { name: STOPPED, gauge: Gauge::Stalls, rows }
}

/// `Segmented` is left out, because its sends take no lock.
fn held_lock() -> Section {
    const STOP_MILLIS: u64 = 300;

    let label = format!("{} senders, a stop of {STOP_MILLIS} ms", held_lock::WAITERS);
    let mut row = Row::new(label, Job::HeldLock, Unbounded, STOP_MILLIS);
    row.contenders.retain(|&contender| contender != Contender::Segmented);
    Section { name: HELD_LOCK, gauge: Gauge::HeldLock, rows: vec![row] }
}

fn small_messages() -> Section {
    let types =
        [("i32", MessageType::I32), ("bool", MessageType::Bool), ("unit", MessageType::Unit)];
    let rows = |(name, message)| {
        ROOMY.map(|capacity| flow_row_of(name, message, flow(1, 1, TwoWorkers), capacity))
    };
    timed(SMALL_MESSAGES, types.into_iter().flat_map(rows))
}

fn large_messages() -> Section {
    let types = [("256 bytes", MessageType::Large), ("boxed", MessageType::Boxed)];
    let rows = |(name, message)| {
        [(1, Bounded(100)), (4, Bounded(100)), (4, Unbounded)].map(|(tasks, capacity)| {
            flow_row_of(name, message, flow(tasks, tasks, TwoWorkers), capacity)
        })
    };
    timed(LARGE_MESSAGES, types.into_iter().flat_map(rows))
}

fn with_work() -> Section {
    let flow = flow(4, 4, TwoWorkers);
    let label = format!("1 µs of work, {flow}");
    let row = |capacity| async_row(&label, AsyncJob::FlowWithWork(flow), capacity, 8_000);
    timed("work", [Bounded(1), Bounded(100), Unbounded].map(row))
}

fn eight_threads() -> Section {
    let row = |capacity| flow_row(flow(4, 4, OwnThreads), capacity);
    timed("eight-threads", [Bounded(1), Bounded(100), Unbounded].map(row))
}

fn blocking() -> Section {
    let rows = |flow| {
        let (label, job) = (format!("blocking, {flow}"), Job::Blocking(BlockingJob::Flow(flow)));
        EVERY_KIND.map(|capacity| Row::new(&label, job, capacity, messages(flow, capacity)))
    };
    timed(BLOCKING, [flow(1, 1, OwnThreads), flow(4, 4, OwnThreads)].into_iter().flat_map(rows))
}

/// Pairs of rows: one producer and one consumer with plain calls, and then with `variant`.
fn beside_plain_calls(name: &str, variant: impl Fn(Flow) -> Job) -> Vec<Row> {
    let mut rows = Vec::new();
    for pair in [flow(1, 1, OneThread), flow(1, 1, TwoWorkers)] {
        for capacity in ROOMY {
            let (job, count) = (AsyncJob::Flow(pair, MessageType::U64), messages(pair, capacity));
            let mut plain = async_row(format!("send and recv, {pair}"), job, capacity, count);
            plain.contenders.retain(|contender| contender.is_ours());
            let mut varied = Row::new(format!("{name}, {pair}"), variant(pair), capacity, count);
            varied.has_baseline = true;
            rows.extend([plain, varied]);
        }
    }
    rows
}

fn stream() -> Section {
    timed("stream", beside_plain_calls("stream", Job::Stream))
}

fn batches() -> Section {
    let name = format!("batches of {BATCH_LENGTH}");
    timed(BATCHES, beside_plain_calls(&name, |pair| Job::Batches(pair.executor)))
}

fn select() -> Section {
    let rows = |form, job: fn(FanIn) -> Job| {
        [Width::Two, Width::Eight].map(|width| {
            let label = format!("{form} select, {} channels", width as usize);
            Row::new(label, job(FanIn(width)), Bounded(100), 40_000)
        })
    };
    let rows = [rows("async", Job::Select), rows("blocking", Job::BlockingSelect)];
    timed(SELECT, rows.into_iter().flatten())
}

fn creation() -> Section {
    let row = |capacity| async_row("create and drop", AsyncJob::CreateAndDrop, capacity, 10_000);
    timed(CREATION, [Bounded(0), Bounded(1), Bounded(100), Bounded(1024), Unbounded].map(row))
}

fn idle() -> Section {
    let row = |capacity| async_row("idle", AsyncJob::IdleBytes, capacity, 20);
    let rows = [Bounded(0), Bounded(1), Bounded(100), Bounded(65_536), Unbounded].map(row);
    Section { name: IDLE, gauge: Gauge::Memory, rows: rows.into() }
}

fn fairness() -> Section {
    let row = |(executor, capacity, count)| {
        let label = format!("{} to 1, {executor}", fairness::PRODUCERS);
        async_row(label, AsyncJob::Fairness(executor), capacity, count)
    };
    let settings = [
        (TwoWorkers, Bounded(1), 10_000),
        (TwoWorkers, Bounded(100), 10_000),
        (OwnThreads, Bounded(100), 5_000),
    ];
    Section { name: "fairness", gauge: Gauge::Fairness, rows: settings.map(row).into() }
}
