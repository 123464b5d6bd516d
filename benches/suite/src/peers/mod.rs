//! How a row is run on each of the other libraries' channels.

mod calls;
mod channels;

use self::channels::*;
use crate::capacity::Capacity::{self, Bounded, Unbounded};
use crate::channel::{Channel, Visitor};
use crate::contender::Contender;
use crate::executor::Executor;
use crate::job::{AsyncJob, Job};
use crate::select_consumer;
use crate::workloads::{Sample, held_lock, limits};

/// Runs `visitor` on a peer's async channel of this capacity.
pub fn visit<V: Visitor>(peer: Contender, capacity: Capacity, visitor: V) -> V::Output {
    match (peer, capacity) {
        (Contender::Kanal, _) => visitor.visit(Kanal),
        (Contender::Crossfire, Bounded(_)) => visitor.visit(Crossfire),
        (Contender::Crossfire, Unbounded) => visitor.visit(CrossfireUnbounded),
        (Contender::Rapidfire, _) => visitor.visit(Rapidfire),
        (Contender::CrossfireMpsc, Bounded(_)) => visitor.visit(CrossfireMpsc),
        (Contender::CrossfireMpsc, Unbounded) => visitor.visit(CrossfireMpscUnbounded),
        (Contender::RapidfireMpsc, _) => visitor.visit(RapidfireMpsc),
        (Contender::Fibre, Bounded(0)) => visitor.visit(FibreRendezvous),
        (Contender::Fibre, Bounded(_)) => visitor.visit(Fibre),
        (Contender::Fibre, Unbounded) => visitor.visit(FibreUnbounded),
        (Contender::FibreMpsc, Bounded(0)) => visitor.visit(FibreMpscRendezvous),
        (Contender::FibreMpsc, Bounded(_)) => visitor.visit(FibreMpsc),
        (Contender::FibreMpsc, Unbounded) => visitor.visit(FibreMpscUnbounded),
        (Contender::Asyncband, Bounded(_)) => visitor.visit(Asyncband),
        (Contender::Asyncband, Unbounded) => visitor.visit(AsyncbandUnbounded),
        (Contender::AsyncbandMpsc, Bounded(_)) => visitor.visit(AsyncbandMpsc),
        (Contender::AsyncbandMpsc, Unbounded) => visitor.visit(AsyncbandMpscUnbounded),
        (Contender::Loole, _) => visitor.visit(Loole),
        (Contender::Flume, _) => visitor.visit(Flume),
        (Contender::AsyncChannel, _) => visitor.visit(AsyncChannel),
        (Contender::Tokio, Bounded(_)) => visitor.visit(Tokio),
        (Contender::Tokio, Unbounded) => visitor.visit(TokioUnbounded),
        (Contender::Tachyonix, Bounded(_)) => visitor.visit(Tachyonix),
        _ => panic!("{peer} has no such async channel: {capacity}"),
    }
}

struct Run(AsyncJob, Capacity, u64);

impl Visitor for Run {
    type Output = Sample;

    fn visit(self, channel: impl Channel) -> Sample {
        let Self(job, capacity, messages) = self;
        job.run(channel, capacity, messages)
    }
}

macro_rules! tokio_select {
    ($($rx:ident)+) => { tokio::select! { $(result = $rx.recv() => result,)+ } };
}

macro_rules! crossbeam_select {
    ($($rx:ident)+) => { crossbeam_channel::select! { $(recv($rx) -> result => result,)+ } };
}

/// Does one run. Panics if its messages do not all arrive.
// Every workload is compiled for every peer here, which takes minutes. `inline` leaves that to the
// programs that call this, and spares the others that use this library.
#[inline]
pub fn run(peer: Contender, job: Job, capacity: Capacity, messages: u64) -> Sample {
    // crossfire's docs ask for this call at start-up.
    crossfire::detect_backoff_cfg();
    match (job, peer, capacity) {
        (Job::Async(AsyncJob::Burst), Contender::Limit, _) => limits::two_locked_updates(messages),
        (Job::Async(AsyncJob::PingPong(executor)), Contender::Limit, _) => {
            limits::executor_alone(executor, messages)
        }
        (Job::Call(call, executor), ..) => calls::run(peer, call, executor, capacity, messages),
        (Job::IdleTryRecv(past), ..) => calls::idle_try_recv(peer, past, capacity, messages),
        (Job::HeldLock, Contender::Kanal, _) => held_lock::run(Kanal.open(capacity), messages),
        (Job::HeldLock, Contender::Flume, _) => held_lock::run(Flume.open(capacity), messages),
        (Job::Async(job), ..) => visit(peer, capacity, Run(job, capacity, messages)),
        (Job::Blocking(job), Contender::Crossbeam, _) => job.run(Crossbeam, capacity, messages),
        (Job::Blocking(job), Contender::Std, Bounded(_)) => job.run(Std, capacity, messages),
        (Job::Blocking(job), Contender::Std, _) => job.run(StdUnbounded, capacity, messages),
        (Job::Select(fan_in), Contender::AsyncChannel, _) => {
            let open = || AsyncChannel.open(capacity);
            fan_in.run(Executor::TwoWorkers, open, select_consumer!(tokio_select), messages)
        }
        (Job::BlockingSelect(fan_in), Contender::Crossbeam, _) => {
            let open = || Crossbeam.open(capacity);
            fan_in.run(Executor::OwnThreads, open, select_consumer!(crossbeam_select), messages)
        }
        _ => panic!("{peer} cannot run this row"),
    }
}
