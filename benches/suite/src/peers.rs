//! The other libraries' channels, and how a row is run on each.

use std::future::ready;
use std::sync::mpsc as std_mpsc;

use crossfire::mpmc::{Array, List};
use tokio::sync::mpsc as tokio_mpsc;

use crate::capacity::Capacity::{self, Bounded, Unbounded};
use crate::channel::{Channel, Outcome, Payload, Rx, Tx, Visitor};
use crate::contender::Contender;
use crate::executor::Executor;
use crate::job::{AsyncJob, Job};
use crate::select_consumer;
use crate::workloads::Sample;

macro_rules! senders {
    (|$tx:ident, $message:ident| $($($sender:ty),+ => $send:expr;)+) => {$($(
        impl<T: Payload> Tx<T> for $sender {
            #[inline(always)]
            fn send(&self, $message: T) -> impl Future<Output: Outcome<()>> + Send {
                let $tx = self;
                $send
            }
        }
    )+)+};
}

senders! { |tx, message|
    kanal::AsyncSender<T>,
    rapidfire::Sender<T>,
    async_channel::Sender<T>,
    tokio_mpsc::Sender<T>,
    tachyonix::Sender<T> => Self::send(tx, message);
    flume::Sender<T> => tx.send_async(message);
    crossfire::MAsyncTx<Array<T>> => crossfire::AsyncTx::send(tx, message);

    // These unbounded senders never wait, so they have no async call.
    tokio_mpsc::UnboundedSender<T> => ready(Self::send(tx, message));
    crossfire::MTx<List<T>> => ready(crossfire::Tx::send(tx, message));

    // These block, so their task needs a thread of its own.
    crossbeam_channel::Sender<T>,
    std_mpsc::Sender<T>,
    std_mpsc::SyncSender<T> => ready(Self::send(tx, message));
}

macro_rules! receivers {
    (|$rx:ident| $($($receiver:ty),+ => $recv:expr, $share:expr;)+) => {$($(
        impl<T: Payload> Rx<T> for $receiver {
            #[inline(always)]
            fn recv(&mut self) -> impl Future<Output: Outcome<T>> + Send {
                let $rx = self;
                $recv
            }

            fn share(&self) -> Option<Self> {
                $share(self)
            }
        }
    )+)+};
}

receivers! { |rx|
    kanal::AsyncReceiver<T>,
    rapidfire::Receiver<T>,
    async_channel::Receiver<T> => Self::recv(rx), cloned;
    flume::Receiver<T> => rx.recv_async(), cloned;
    crossfire::MAsyncRx<Array<T>>,
    crossfire::MAsyncRx<List<T>> => crossfire::AsyncRx::recv(rx), cloned;
    tokio_mpsc::Receiver<T>,
    tokio_mpsc::UnboundedReceiver<T>,
    tachyonix::Receiver<T> => Self::recv(rx), sole;

    // These block, so their task needs a thread of its own.
    crossbeam_channel::Receiver<T> => ready(Self::recv(rx)), cloned;
    std_mpsc::Receiver<T> => ready(Self::recv(rx)), sole;
}

fn cloned<R: Clone>(rx: &R) -> Option<R> {
    Some(rx.clone())
}

fn sole<R>(_: &R) -> Option<R> {
    None
}

/// Each entry is a type of channel, its library's bounded type, its ends, and how it is opened.
macro_rules! channels {
    ($($name:ident, $bounded:ident: $tx:ty, $rx:ty = |$capacity:pat_param| $open:expr;)+) => {$(
        #[derive(Clone, Copy)]
        struct $name;

        impl Channel for $name {
            type Tx<T: Payload> = $tx;
            type Rx<T: Payload> = $rx;
            type Bounded = $bounded;

            #[inline(always)]
            fn open<T: Payload>(self, $capacity: Capacity) -> ($tx, $rx) {
                $open
            }

            fn bounded(self) -> $bounded {
                $bounded
            }
        }
    )+};
}

channels! {
    Kanal, Kanal: kanal::AsyncSender<T>, kanal::AsyncReceiver<T> =
        |capacity| capacity.open(kanal::bounded_async, kanal::unbounded_async);
    Crossfire, Crossfire: crossfire::MAsyncTx<Array<T>>, crossfire::MAsyncRx<Array<T>> =
        |capacity| crossfire::mpmc::bounded_async(capacity.size());
    CrossfireUnbounded, Crossfire: crossfire::MTx<List<T>>, crossfire::MAsyncRx<List<T>> =
        |_| crossfire::mpmc::unbounded_async();
    Rapidfire, Rapidfire: rapidfire::Sender<T>, rapidfire::Receiver<T> =
        |capacity| capacity.open(rapidfire::bounded, rapidfire::unbounded);
    Flume, Flume: flume::Sender<T>, flume::Receiver<T> =
        |capacity| capacity.open(flume::bounded, flume::unbounded);
    AsyncChannel, AsyncChannel: async_channel::Sender<T>, async_channel::Receiver<T> =
        |capacity| capacity.open(async_channel::bounded, async_channel::unbounded);
    Tokio, Tokio: tokio_mpsc::Sender<T>, tokio_mpsc::Receiver<T> =
        |capacity| tokio_mpsc::channel(capacity.size());
    TokioUnbounded, Tokio: tokio_mpsc::UnboundedSender<T>, tokio_mpsc::UnboundedReceiver<T> =
        |_| tokio_mpsc::unbounded_channel();
    Tachyonix, Tachyonix: tachyonix::Sender<T>, tachyonix::Receiver<T> =
        |capacity| tachyonix::channel(capacity.size());
    Crossbeam, Crossbeam: crossbeam_channel::Sender<T>, crossbeam_channel::Receiver<T> =
        |capacity| capacity.open(crossbeam_channel::bounded, crossbeam_channel::unbounded);
    Std, Std: std_mpsc::SyncSender<T>, std_mpsc::Receiver<T> =
        |capacity| std_mpsc::sync_channel(capacity.size());
    StdUnbounded, Std: std_mpsc::Sender<T>, std_mpsc::Receiver<T> = |_| std_mpsc::channel();
}

/// Runs `visitor` on a peer's async channel of this capacity: the MPMC type, where there is one.
pub fn visit<V: Visitor>(peer: Contender, capacity: Capacity, visitor: V) -> V::Output {
    if peer == Contender::Crossfire {
        // Its docs ask for this call at start-up.
        crossfire::detect_backoff_cfg();
    }
    match (peer, capacity) {
        (Contender::Kanal, _) => visitor.visit(Kanal),
        (Contender::Crossfire, Bounded(_)) => visitor.visit(Crossfire),
        (Contender::Crossfire, Unbounded) => visitor.visit(CrossfireUnbounded),
        (Contender::Rapidfire, _) => visitor.visit(Rapidfire),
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
pub fn run(peer: Contender, job: Job, capacity: Capacity, messages: u64) -> Sample {
    match (job, peer, capacity) {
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
