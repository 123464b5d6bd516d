//! Four senders and one consumer that select, move batches, reserve or reply.

use std::fmt;
use std::hint::black_box;
use std::ops::Range;
use std::pin::pin;
use std::time::Duration;

use futures::executor::block_on;

use super::flow::{consumer, producer, share};
use super::{CLOSED_EARLY, Sample, time_delivery, time_per};
use crate::capacity::Capacity;
use crate::catalog::BATCH_LENGTH;
use crate::channel::{BatchRx, BatchTx, Oneshot, Outcome, ReservingTx, Rx, TryRx, Tx};
use crate::contender::Contender;
use crate::executor::{Elapsed, Executor, Task};
use crate::message::Tally;

const SENDERS: u64 = 4;
/// The timer beside a select, which never fires in a run.
pub const LONG_TIME: Duration = Duration::from_secs(3600);
pub const QUIET: &str = "a quiet case happened";

#[derive(Clone, Copy, PartialEq)]
pub enum Call {
    /// fairchan's `select!`, and `tokio::select!` for a peer.
    Select(Shape),
    /// [`Shape::OneBusy`] under `tokio::select!`, for fairchan too.
    RecvUnderTokioSelect,
    /// Single sends into `recv_many`.
    RecvMany,
    /// `send_many` into `recv_many`. A peer with no batch send makes single sends.
    SendMany,
    Reserve,
    /// Each message is a request that carries a oneshot for its reply.
    Request,
}

/// The cases of a select.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// One channel has all the senders, and two are quiet.
    OneBusy,
    /// The same, top down with the quiet channels first.
    Biased,
    /// Four channels have a sender each.
    FourBusy,
    /// `OneBusy`, and a timer that outlives the selects.
    WithTimer,
}

/// What an idle channel has been through. Some channels change their layout under traffic.
#[derive(Clone, Copy)]
pub enum Past {
    Unused,
    Busy,
}

impl Call {
    /// The peers that have this call.
    pub fn peers(self) -> Vec<Contender> {
        use Contender::{Asyncband, AsyncbandMpsc, Fibre, FibreMpsc, Kanal, RapidfireMpsc, Tokio};

        match self {
            Self::Select(_) | Self::RecvUnderTokioSelect => {
                let peers = Contender::ASYNC_PEERS.into_iter();
                peers.filter(|peer| peer.can_cancel_a_receive()).collect()
            }
            Self::RecvMany | Self::SendMany => vec![Kanal, RapidfireMpsc, Fibre, FibreMpsc, Tokio],
            Self::Reserve => vec![Asyncband, AsyncbandMpsc, Tokio],
            Self::Request => vec![Kanal, Tokio],
        }
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Select(Shape::OneBusy) => "select, one busy",
            Self::Select(Shape::Biased) => "select, biased",
            Self::Select(Shape::FourBusy) => "select, four busy",
            Self::Select(Shape::WithTimer) => "select, with a timer",
            Self::RecvUnderTokioSelect => "recv under tokio select",
            Self::RecvMany => "send into recv_many",
            Self::SendMany => "send_many into recv_many",
            Self::Reserve => "reserve then send",
            Self::Request => "oneshot replies",
        })
    }
}

/// The consumer, and a task for each sender's share of the messages. `sender` gets its index too.
fn with_senders(
    consumer: Task,
    messages: u64,
    sender: impl Fn(usize, Range<u64>) -> Task,
) -> Vec<Task> {
    let senders = (0..SENDERS).map(|index| sender(index as usize, share(index, SENDERS, messages)));
    [consumer].into_iter().chain(senders).collect()
}

/// Times four tasks that send through clones of `tx`, and a consumer that ends with the close.
fn time_fan_in<S: Clone>(
    executor: Executor,
    (tx, consumer): (S, Task),
    sender: fn(S, Range<u64>) -> Task,
    messages: u64,
) -> Sample {
    let tasks = with_senders(consumer, messages, |_, serials| sender(tx.clone(), serials));
    drop(tx);
    time_delivery::<u64>(executor, tasks, messages)
}

/// `consumer` gets four receivers. Unless all are busy, the first is, and the last is not used.
pub fn select<S: Tx<u64>, R>(
    shape: Shape,
    executor: Executor,
    open: impl Fn() -> (S, R),
    consumer: fn(Shape, [R; 4], u64) -> Task,
    messages: u64,
) -> Sample {
    let [a, b, c, d] = [(); 4].map(|()| open());
    // `senders` outlives the run, since a closed channel's case would always be ready.
    let senders = [a.0, b.0, c.0, d.0];
    let consumer = consumer(shape, [a.1, b.1, c.1, d.1], messages);
    let tasks = with_senders(consumer, messages, |index, serials| {
        producer(senders[if shape == Shape::FourBusy { index } else { 0 }].clone(), serials)
    });
    let (received, elapsed) = match shape {
        Shape::WithTimer => executor.run_with_timers(tasks),
        _ => executor.run(tasks),
    };
    received.check::<u64>(messages);
    time_per(messages, elapsed)
}

/// A task that runs the `let`, if there is one, and then evaluates `$receive` for each message.
#[macro_export]
macro_rules! receiving_task {
    ($messages:ident, let $kept:ident = $value:expr; $receive:expr) => {
        Box::pin(async move {
            #[allow(unused_mut, reason = "only a timer needs it")]
            let mut $kept = $value;
            let mut tally = $crate::message::Tally::default();
            for _ in 0..$messages {
                let message = $crate::channel::Outcome::unless_closed($receive);
                tally.record(&message.expect($crate::workloads::CLOSED_EARLY));
            }
            tally
        })
    };
    ($messages:ident, $receive:expr) => {
        $crate::receiving_task!($messages, let _nothing = (); $receive)
    };
}

/// The consumer that receives under `tokio::select!`.
pub fn tokio_select<R: Rx<u64>>(shape: Shape, receivers: [R; 4], messages: u64) -> Task {
    let [mut a, mut b, mut c, mut d] = receivers;
    match shape {
        Shape::OneBusy => receiving_task!(
            messages,
            tokio::select! {
                message = a.recv() => message.unless_closed(),
                _ = b.recv() => panic!("{QUIET}"),
                _ = c.recv() => panic!("{QUIET}"),
            }
        ),
        Shape::Biased => receiving_task!(
            messages,
            tokio::select! {
                biased;
                _ = b.recv() => panic!("{QUIET}"),
                _ = c.recv() => panic!("{QUIET}"),
                message = a.recv() => message.unless_closed(),
            }
        ),
        Shape::FourBusy => receiving_task!(
            messages,
            tokio::select! {
                message = a.recv() => message.unless_closed(),
                message = b.recv() => message.unless_closed(),
                message = c.recv() => message.unless_closed(),
                message = d.recv() => message.unless_closed(),
            }
        ),
        Shape::WithTimer => receiving_task!(
            messages,
            let timer = pin!(tokio::time::sleep(LONG_TIME));
            tokio::select! {
                message = a.recv() => message.unless_closed(),
                _ = b.recv() => panic!("{QUIET}"),
                _ = c.recv() => panic!("{QUIET}"),
                () = &mut timer => panic!("{QUIET}"),
            }
        ),
    }
}

pub fn recv_many(executor: Executor, ends: (impl Tx<u64>, impl BatchRx), messages: u64) -> Sample {
    time_fan_in(executor, (ends.0, batch_consumer(ends.1)), producer, messages)
}

pub fn send_many(executor: Executor, ends: (impl BatchTx, impl BatchRx), messages: u64) -> Sample {
    time_fan_in(executor, (ends.0, batch_consumer(ends.1)), batch_producer, messages)
}

pub fn batch_consumer(mut rx: impl BatchRx) -> Task {
    Box::pin(async move {
        let (mut tally, mut batch) = (Tally::default(), Vec::with_capacity(BATCH_LENGTH));
        loop {
            rx.recv_many(&mut batch, BATCH_LENGTH).await;
            if batch.is_empty() {
                return tally;
            }
            batch.drain(..).for_each(|message| tally.record(&message));
        }
    })
}

pub fn batch_producer<S: BatchTx>(tx: S, serials: Range<u64>) -> Task {
    Box::pin(async move {
        let mut batch = S::Batch::default();
        for first in serials.clone().step_by(BATCH_LENGTH) {
            batch.extend(first..serials.end.min(first + BATCH_LENGTH as u64));
            tx.send_many(&mut batch).await.unless_closed().expect(CLOSED_EARLY);
        }
        Tally::default()
    })
}

pub fn reserve<S: ReservingTx, R: Rx<u64>>(
    executor: Executor,
    (tx, rx): (S, R),
    messages: u64,
) -> Sample {
    let sender = |tx: S, serials: Range<u64>| -> Task {
        Box::pin(async move {
            for serial in serials {
                S::send_with(tx.reserve().await.unless_closed().expect(CLOSED_EARLY), serial);
            }
            Tally::default()
        })
    };
    time_fan_in(executor, (tx, consumer::<u64, R, false>(rx)), sender, messages)
}

/// A number, and where to send it back.
pub type Request<O> = (u64, <O as Oneshot>::Tx);

/// The figures are for a request and its reply together.
pub fn request<O: Oneshot, S: Tx<Request<O>>>(
    executor: Executor,
    (tx, mut rx): (S, impl Rx<Request<O>>),
    requests: u64,
) -> Sample {
    let server = Box::pin(async move {
        while let Some((serial, reply)) = rx.recv().await.unless_closed() {
            O::send(reply, serial);
        }
        Tally::default()
    });
    let client = |mut tx: S, serials: Range<u64>| -> Task {
        Box::pin(async move {
            let mut tally = Tally::default();
            for serial in serials {
                let (reply, replied) = O::open();
                tx.send((serial, reply)).await.unless_closed().expect(CLOSED_EARLY);
                tally.record(&replied.await.unless_closed().expect(CLOSED_EARLY));
            }
            tally
        })
    };
    time_fan_in(executor, (tx, server), client, requests)
}

/// The figures are for one call.
pub fn idle_try_recv(
    past: Past,
    (mut tx, mut rx): (impl Tx<u64>, impl TryRx),
    capacity: Capacity,
    calls: u64,
) -> Sample {
    const FILLINGS: usize = 8;

    if let Past::Busy = past {
        let serials = 0..capacity.size() as u64;
        for _ in 0..FILLINGS {
            for serial in serials.clone() {
                block_on(tx.send(serial)).unless_closed().expect(CLOSED_EARLY);
            }
            assert!(std::iter::from_fn(|| rx.try_recv()).eq(serials.clone()));
        }
    }
    let ask = || (0..calls).for_each(|_| assert!(black_box(&mut rx).try_recv().is_none()));
    time_per(calls, Elapsed::during(ask))
}
