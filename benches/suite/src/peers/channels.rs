//! The other libraries' channels, behind the traits for plain sends and receives.

use std::future::ready;
use std::sync::mpsc as std_mpsc;

use crossfire::{mpmc, mpsc};
use tokio::sync::mpsc as tokio_mpsc;

use crate::capacity::Capacity;
use crate::channel::{Channel, Outcome, Payload, Rx, Tx};

macro_rules! senders {
    (|$tx:ident, $message:ident| $($($sender:ty),+ => $send:expr;)+) => {$($(
        impl<T: Payload> Tx<T> for $sender {
            #[inline(always)]
            fn send_shared(&self, $message: T) -> impl Future<Output: Outcome<()>> + Send {
                let $tx = self;
                $send
            }
        }
    )+)+};
}

senders! { |tx, message|
    kanal::AsyncSender<T>,
    rapidfire::Sender<T>,
    fibre::mpmc::AsyncSender<T>,
    fibre::mpmc::RendezvousAsyncSender<T>,
    fibre::mpsc::BoundedAsyncSender<T>,
    fibre::mpsc::RendezvousAsyncSender<T>,
    asyncband::mpmc::BoundedSender<T>,
    asyncband::mpsc::BoundedSender<T>,
    async_channel::Sender<T>,
    tokio_mpsc::Sender<T>,
    tachyonix::Sender<T> => Self::send(tx, message);
    flume::Sender<T>,
    loole::Sender<T> => tx.send_async(message);
    crossfire::MAsyncTx<mpmc::Array<T>>,
    crossfire::MAsyncTx<mpsc::Array<T>> => crossfire::AsyncTx::send(tx, message);

    // These unbounded senders never wait, so they have no async call.
    asyncband::mpmc::UnboundedSender<T>,
    asyncband::mpsc::UnboundedSender<T>,
    tokio_mpsc::UnboundedSender<T> => ready(Self::send(tx, message));
    crossfire::MTx<mpmc::List<T>>,
    crossfire::MTx<mpsc::List<T>> => ready(crossfire::Tx::send(tx, message));

    // These block, so their task needs a thread of its own.
    crossbeam_channel::Sender<T>,
    std_mpsc::Sender<T>,
    std_mpsc::SyncSender<T> => ready(Self::send(tx, message));
}

/// These senders need `&mut self`, so a task that shares one has to clone it for each message.
macro_rules! exclusive_senders {
    ($($sender:ty),+) => {$(
        impl<T: Payload> Tx<T> for $sender {
            fn send_shared(&self, message: T) -> impl Future<Output: Outcome<()>> + Send {
                let mut own = self.clone();
                async move { Self::send(&mut own, message).await }
            }

            #[inline(always)]
            fn send(&mut self, message: T) -> impl Future<Output: Outcome<()>> + Send {
                Self::send(self, message)
            }
        }
    )+};
}

exclusive_senders!(fibre::mpmc::UnboundedAsyncSender<T>, fibre::mpsc::UnboundedAsyncSender<T>);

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
    fibre::mpmc::AsyncReceiver<T>,
    fibre::mpmc::RendezvousAsyncReceiver<T>,
    fibre::mpmc::UnboundedAsyncReceiver<T>,
    asyncband::mpmc::BoundedReceiver<T>,
    asyncband::mpmc::UnboundedReceiver<T>,
    async_channel::Receiver<T> => Self::recv(rx), cloned;
    flume::Receiver<T>,
    loole::Receiver<T> => rx.recv_async(), cloned;
    crossfire::MAsyncRx<mpmc::Array<T>>,
    crossfire::MAsyncRx<mpmc::List<T>> => crossfire::AsyncRx::recv(rx), cloned;
    crossfire::AsyncRx<mpsc::Array<T>>,
    crossfire::AsyncRx<mpsc::List<T>>,
    rapidfire::mpsc::Receiver<T>,
    fibre::mpsc::BoundedAsyncReceiver<T>,
    fibre::mpsc::RendezvousAsyncReceiver<T>,
    fibre::mpsc::UnboundedAsyncReceiver<T>,
    asyncband::mpsc::BoundedReceiver<T>,
    asyncband::mpsc::UnboundedReceiver<T>,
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
        pub struct $name;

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
    Crossfire, Crossfire:
        crossfire::MAsyncTx<mpmc::Array<T>>, crossfire::MAsyncRx<mpmc::Array<T>> =
        |capacity| mpmc::bounded_async(capacity.size());
    CrossfireUnbounded, Crossfire:
        crossfire::MTx<mpmc::List<T>>, crossfire::MAsyncRx<mpmc::List<T>> =
        |_| mpmc::unbounded_async();
    CrossfireMpsc, CrossfireMpsc:
        crossfire::MAsyncTx<mpsc::Array<T>>, crossfire::AsyncRx<mpsc::Array<T>> =
        |capacity| mpsc::bounded_async(capacity.size());
    CrossfireMpscUnbounded, CrossfireMpsc:
        crossfire::MTx<mpsc::List<T>>, crossfire::AsyncRx<mpsc::List<T>> =
        |_| mpsc::unbounded_async();
    Rapidfire, Rapidfire: rapidfire::Sender<T>, rapidfire::Receiver<T> =
        |capacity| capacity.open(rapidfire::bounded, rapidfire::unbounded);
    RapidfireMpsc, RapidfireMpsc: rapidfire::Sender<T>, rapidfire::mpsc::Receiver<T> =
        |capacity| capacity.open(rapidfire::mpsc::bounded, rapidfire::mpsc::unbounded);
    Fibre, Fibre: fibre::mpmc::AsyncSender<T>, fibre::mpmc::AsyncReceiver<T> =
        |capacity| fibre::mpmc::bounded_async(capacity.size());
    FibreRendezvous, Fibre:
        fibre::mpmc::RendezvousAsyncSender<T>, fibre::mpmc::RendezvousAsyncReceiver<T> =
        |_| fibre::mpmc::rendezvous::rendezvous_async();
    FibreUnbounded, Fibre:
        fibre::mpmc::UnboundedAsyncSender<T>, fibre::mpmc::UnboundedAsyncReceiver<T> =
        |_| fibre::mpmc::unbounded_async();
    FibreMpsc, FibreMpsc: fibre::mpsc::BoundedAsyncSender<T>, fibre::mpsc::BoundedAsyncReceiver<T> =
        |capacity| fibre::mpsc::bounded_async(capacity.size());
    FibreMpscRendezvous, FibreMpsc:
        fibre::mpsc::RendezvousAsyncSender<T>, fibre::mpsc::RendezvousAsyncReceiver<T> =
        |_| fibre::mpsc::rendezvous::rendezvous_async();
    FibreMpscUnbounded, FibreMpsc:
        fibre::mpsc::UnboundedAsyncSender<T>, fibre::mpsc::UnboundedAsyncReceiver<T> =
        |_| fibre::mpsc::unbounded_async();
    Asyncband, Asyncband: asyncband::mpmc::BoundedSender<T>, asyncband::mpmc::BoundedReceiver<T> =
        |capacity| asyncband::mpmc::bounded(capacity.size());
    AsyncbandUnbounded, Asyncband:
        asyncband::mpmc::UnboundedSender<T>, asyncband::mpmc::UnboundedReceiver<T> =
        |_| asyncband::mpmc::unbounded();
    AsyncbandMpsc, AsyncbandMpsc:
        asyncband::mpsc::BoundedSender<T>, asyncband::mpsc::BoundedReceiver<T> =
        |capacity| asyncband::mpsc::bounded(capacity.size());
    AsyncbandMpscUnbounded, AsyncbandMpsc:
        asyncband::mpsc::UnboundedSender<T>, asyncband::mpsc::UnboundedReceiver<T> =
        |_| asyncband::mpsc::unbounded();
    Loole, Loole: loole::Sender<T>, loole::Receiver<T> =
        |capacity| capacity.open(loole::bounded, loole::unbounded);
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
