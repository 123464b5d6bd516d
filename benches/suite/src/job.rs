//! A workload with its settings, as plain data. Only the programs that run a job compile its code.

use crate::capacity::Capacity;
use crate::channel::Channel;
use crate::contender::Contender;
use crate::executor::Executor;
use crate::message::Large;
use crate::workloads::actors::Actors;
use crate::workloads::calls::{Call, Past};
use crate::workloads::flow::Flow;
use crate::workloads::paced::Paced;
use crate::workloads::select::FanIn;
use crate::workloads::{
    Sample, burst, busy_cores, fairness, footprint, many_channels, ping_pong, pipeline, requests,
    short_lived, stopped,
};

#[derive(Clone, Copy)]
pub enum Job {
    Async(AsyncJob),
    Blocking(BlockingJob),
    Select(FanIn),
    BlockingSelect(FanIn),
    /// A flow whose consumer uses the receiver as a stream.
    Stream(Flow),
    /// One producer and one consumer that use `send_many` and `recv_many`.
    Batches(Executor),
    /// Four senders and one consumer, with a call other than plain `send` and `recv`.
    Call(Call, Executor),
    /// `try_recv` on an empty channel.
    IdleTryRecv(Past),
    /// Threads send while the thread that holds the channel's lock is stopped.
    HeldLock,
}

#[derive(Clone, Copy)]
pub enum AsyncJob {
    Burst,
    PingPong(Executor),
    Flow(Flow, MessageType),
    FlowWithWork(Flow),
    Actors(Actors),
    ManyChannels { channels: u64, senders: u64 },
    Pipeline { stages: u64 },
    Requests { clients: u64 },
    ShortLived { messages_each: u64 },
    BusyCores { flow: Flow, busy_threads: usize },
    Paced(Paced),
    LateTimer(Paced),
    StoppedThreads,
    CreateAndDrop,
    IdleBytes,
    Fairness(Executor),
}

#[derive(Clone, Copy)]
pub enum BlockingJob {
    Flow(Flow),
    Paced(Paced),
    StoppedThreads,
}

#[derive(Clone, Copy)]
pub enum MessageType {
    U64,
    I32,
    Bool,
    Unit,
    Large,
    Boxed,
}

impl Job {
    /// The peers that have the calls for this job.
    pub fn peers(self) -> Vec<Contender> {
        let (peers, many_receivers): (&[_], _) = match self {
            Self::Async(job) => (&Contender::ASYNC_PEERS, job.needs_many_receivers()),
            Self::Blocking(job) => (&Contender::BLOCKING_PEERS, job.needs_many_receivers()),
            Self::Select(_) => (&[Contender::AsyncChannel], false),
            Self::BlockingSelect(_) => (&[Contender::Crossbeam], false),
            Self::Stream(_) | Self::Batches(_) => (&[], false),
            Self::Call(call, _) => return call.peers(),
            Self::IdleTryRecv(_) => (&Contender::ASYNC_PEERS, false),
            Self::HeldLock => (&[Contender::Kanal, Contender::Flume], false),
        };
        let is_able = |peer: &Contender| !many_receivers || peer.offers_many_receivers();
        peers.iter().copied().filter(is_able).collect()
    }

    /// Whether [`Contender::Limit`] can run this job.
    pub fn has_limit(self) -> bool {
        matches!(self, Self::Async(AsyncJob::Burst | AsyncJob::PingPong(_)))
    }

    pub fn is_single_threaded(self) -> bool {
        use AsyncJob::{Burst, CreateAndDrop, PingPong, ShortLived};

        match self {
            Self::Async(Burst | ShortLived { .. } | CreateAndDrop) | Self::IdleTryRecv(_) => true,
            Self::Async(PingPong(executor) | AsyncJob::Flow(Flow { executor, .. }, _))
            | Self::Stream(Flow { executor, .. })
            | Self::Batches(executor)
            | Self::Call(_, executor) => executor == Executor::OneThread,
            _ => false,
        }
    }
}

impl AsyncJob {
    fn needs_many_receivers(self) -> bool {
        match self {
            Self::Flow(flow, _) | Self::FlowWithWork(flow) | Self::BusyCores { flow, .. } => {
                flow.consumers > 1
            }
            _ => matches!(self, Self::StoppedThreads),
        }
    }

    pub fn run(self, channel: impl Channel, capacity: Capacity, count: u64) -> Sample {
        let open = || channel.open::<u64>(capacity);
        match self {
            Self::Burst => burst::run(open(), count),
            Self::PingPong(executor) => ping_pong::run(executor, open, count),
            Self::Flow(flow, message) => match message {
                MessageType::U64 => flow.run(open(), count),
                MessageType::I32 => flow.run(channel.open::<i32>(capacity), count),
                MessageType::Bool => flow.run(channel.open::<bool>(capacity), count),
                MessageType::Unit => flow.run(channel.open::<()>(capacity), count),
                MessageType::Large => flow.run(channel.open::<Large>(capacity), count),
                MessageType::Boxed => flow.run(channel.open::<Box<u64>>(capacity), count),
            },
            Self::FlowWithWork(flow) => flow.run_with_work(open(), count),
            Self::Actors(actors) => actors.run(open, count),
            Self::ManyChannels { channels, senders } => {
                many_channels::run(channels, senders, open, count)
            }
            Self::Pipeline { stages } => pipeline::run(stages, open, count),
            Self::Requests { clients } => requests::run(clients, channel, capacity, count),
            Self::ShortLived { messages_each } => {
                short_lived::run(messages_each, channel, capacity, count)
            }
            Self::BusyCores { flow, busy_threads } => {
                busy_cores::beside(busy_threads, count, || flow.run(open(), count))
            }
            Self::Paced(paced) => paced.run(Executor::OneThread, open(), count),
            Self::LateTimer(paced) => paced.run_beside_timer(open(), count),
            Self::StoppedThreads => stopped::run(open(), count),
            Self::CreateAndDrop => footprint::create_and_drop(open, count),
            Self::IdleBytes => footprint::idle_bytes(open, count),
            Self::Fairness(executor) => fairness::run(executor, open(), count),
        }
    }
}

impl BlockingJob {
    fn needs_many_receivers(self) -> bool {
        match self {
            Self::Flow(flow) => flow.consumers > 1,
            Self::Paced(_) => false,
            Self::StoppedThreads => true,
        }
    }

    pub fn run(self, channel: impl Channel, capacity: Capacity, count: u64) -> Sample {
        let ends = channel.open::<u64>(capacity);
        match self {
            Self::Flow(flow) => flow.run(ends, count),
            Self::Paced(paced) => paced.run(Executor::OwnThreads, ends, count),
            Self::StoppedThreads => stopped::run(ends, count),
        }
    }
}
