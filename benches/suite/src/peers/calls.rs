//! The peers' calls beyond plain sends and receives. Only bounded channels run these rows.

use tokio::sync::{mpsc as tokio_mpsc, oneshot};

use super::channels::*;
use crate::capacity::Capacity;
use crate::channel::{BatchRx, BatchTx, Channel, Oneshot, Outcome, ReservingTx, TryRx};
use crate::contender::Contender;
use crate::executor::Executor;
use crate::workloads::calls::{self, Call, Past, Shape};
use crate::workloads::{CLOSED_EARLY, Sample};

/// Evaluates `$run` with `$open` bound to a function that opens `$peer`'s channel. The listed
/// names are those of a contender and of its bounded type of channel.
macro_rules! on_peer {
    ($peer:ident, $capacity:ident, [$($name:ident)+], |$open:ident| $run:expr) => {
        match $peer {
            $(Contender::$name => {
                let $open = || $name.open($capacity);
                $run
            })+
            _ => panic!("{} cannot run this row", $peer),
        }
    };
}

#[inline] // As in `peers::run`.
pub fn run(peer: Contender, call: Call, on: Executor, capacity: Capacity, count: u64) -> Sample {
    match call {
        Call::Select(shape) => on_peer!(
            peer,
            capacity,
            [Crossfire CrossfireMpsc Rapidfire RapidfireMpsc Fibre FibreMpsc Asyncband
                AsyncbandMpsc Flume Loole AsyncChannel Tokio Tachyonix],
            |open| calls::select(shape, on, open, calls::tokio_select, count)
        ),
        Call::RecvUnderTokioSelect => run(peer, Call::Select(Shape::OneBusy), on, capacity, count),
        Call::SendMany if matches!(peer, Contender::Fibre | Contender::FibreMpsc) => {
            on_peer!(peer, capacity, [Fibre FibreMpsc], |open| calls::send_many(on, open(), count))
        }
        Call::RecvMany | Call::SendMany => on_peer!(
            peer,
            capacity,
            [Kanal RapidfireMpsc Fibre FibreMpsc Tokio],
            |open| calls::recv_many(on, open(), count)
        ),
        Call::Reserve => on_peer!(
            peer,
            capacity,
            [Asyncband AsyncbandMpsc Tokio],
            |open| calls::reserve(on, open(), count)
        ),
        Call::Request => on_peer!(
            peer,
            capacity,
            [Kanal Tokio],
            |open| calls::request::<TokioOneshot, _>(on, open(), count)
        ),
    }
}

#[inline] // As in `peers::run`.
pub fn idle_try_recv(peer: Contender, past: Past, capacity: Capacity, count: u64) -> Sample {
    on_peer!(
        peer,
        capacity,
        [Kanal Crossfire CrossfireMpsc Rapidfire RapidfireMpsc Fibre FibreMpsc Asyncband
            AsyncbandMpsc Flume Loole AsyncChannel Tokio Tachyonix],
        |open| calls::idle_try_recv(past, open(), capacity, count)
    )
}

macro_rules! try_receivers {
    (|$rx:ident| $($($receiver:ty),+ => $try_recv:expr;)+) => {$($(
        impl TryRx for $receiver {
            #[inline(always)]
            fn try_recv(&mut self) -> Option<u64> {
                let $rx = self;
                $try_recv
            }
        }
    )+)+};
}

try_receivers! { |rx|
    kanal::AsyncReceiver<u64> => Self::try_recv(rx).ok().flatten();
    crossfire::MAsyncRx<crossfire::mpmc::Array<u64>> => crossfire::AsyncRx::try_recv(rx).ok();
    crossfire::AsyncRx<crossfire::mpsc::Array<u64>>,
    rapidfire::Receiver<u64>,
    rapidfire::mpsc::Receiver<u64>,
    fibre::mpmc::AsyncReceiver<u64>,
    fibre::mpsc::BoundedAsyncReceiver<u64>,
    asyncband::mpmc::BoundedReceiver<u64>,
    asyncband::mpsc::BoundedReceiver<u64>,
    flume::Receiver<u64>,
    loole::Receiver<u64>,
    async_channel::Receiver<u64>,
    tokio_mpsc::Receiver<u64>,
    tachyonix::Receiver<u64> => Self::try_recv(rx).ok();
}

macro_rules! batch_receivers {
    ($($receiver:ty => $call:ident;)+) => {$(
        impl BatchRx for $receiver {
            #[inline(always)]
            fn recv_many<'a>(
                &'a mut self,
                batch: &'a mut Vec<u64>,
                limit: usize,
            ) -> impl Future + Send {
                Self::$call(self, batch, limit)
            }
        }
    )+};
}

batch_receivers! {
    tokio_mpsc::Receiver<u64> => recv_many;
    rapidfire::mpsc::Receiver<u64> => recv_many;
    fibre::mpmc::AsyncReceiver<u64> => recv_batch_mut;
    fibre::mpsc::BoundedAsyncReceiver<u64> => recv_batch_mut;
}

/// kanal's `drain_into` does not wait, and takes no limit.
impl BatchRx for kanal::AsyncReceiver<u64> {
    #[inline(always)]
    fn recv_many<'a>(&'a mut self, batch: &'a mut Vec<u64>, _: usize) -> impl Future + Send {
        async move {
            if self.drain_into(batch).is_ok() && batch.is_empty() {
                batch.extend(Self::recv(self).await);
            }
        }
    }
}

macro_rules! batch_senders {
    ($($sender:ty),+) => {$(
        impl BatchTx for $sender {
            type Batch = Vec<u64>;
            type Sent = usize;

            #[inline(always)]
            fn send_many<'a>(
                &'a self,
                batch: &'a mut Vec<u64>,
            ) -> impl Future<Output: Outcome<usize>> + Send {
                self.send_batch_mut(batch)
            }
        }
    )+};
}

batch_senders!(fibre::mpmc::AsyncSender<u64>, fibre::mpsc::BoundedAsyncSender<u64>);

macro_rules! reserving_senders {
    ($($sender:ty => $($library:ident)::+;)+) => {$(
        impl ReservingTx for $sender {
            type Permit<'a> = $($library)::+::Permit<'a, u64>;

            #[inline(always)]
            fn reserve(&self) -> impl Future<Output: Outcome<Self::Permit<'_>>> + Send {
                Self::reserve(self)
            }

            /// A send that fails shows in the tally.
            #[inline(always)]
            fn send_with(permit: Self::Permit<'_>, message: u64) {
                let _outcome = permit.send(message);
            }
        }
    )+};
}

reserving_senders! {
    tokio_mpsc::Sender<u64> => tokio_mpsc;
    asyncband::mpmc::BoundedSender<u64> => asyncband::mpmc;
    asyncband::mpsc::BoundedSender<u64> => asyncband::mpsc;
}

struct TokioOneshot;

impl Oneshot for TokioOneshot {
    type Tx = oneshot::Sender<u64>;
    type Rx = oneshot::Receiver<u64>;

    #[inline(always)]
    fn open() -> (Self::Tx, Self::Rx) {
        oneshot::channel()
    }

    #[inline(always)]
    fn send(tx: Self::Tx, reply: u64) {
        tx.send(reply).expect(CLOSED_EARLY);
    }
}
