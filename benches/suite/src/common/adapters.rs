//! One face for every channel. Each adapter returns the library's own future, so none adds a
//! state machine, a box or a dynamic call.

use std::future::ready;
use std::sync::mpsc as std_mpsc;

use crossfire::mpmc::{Array, List};
use futures::StreamExt;
use tokio::sync::mpsc as tokio_mpsc;

use super::message::Message;

/// What a send or receive gives: a value, or word that the channel is closed.
pub trait Outcome<T>: Send {
    fn unless_closed(self) -> Option<T>;
}

impl<T: Send, E: Send> Outcome<T> for Result<T, E> {
    #[inline(always)]
    fn unless_closed(self) -> Option<T> {
        self.ok()
    }
}

impl<T: Send> Outcome<T> for Option<T> {
    #[inline(always)]
    fn unless_closed(self) -> Option<T> {
        self
    }
}

/// A sending end.
pub trait Tx<T>: Clone + Send + 'static {
    fn send(&self, message: T) -> impl Future<Output: Outcome<()>> + Send;
}

/// A receiving end.
pub trait Rx<T>: Sized + Send + 'static {
    fn recv(&mut self) -> impl Future<Output: Outcome<T>> + Send;

    /// A second receiver, if the channel allows one.
    fn share(&self) -> Option<Self> {
        None
    }
}

/// A fairchan end that is used through its blocking calls.
#[derive(Clone)]
pub struct Blocking<End>(pub End);

/// A fairchan receiver that is used as a stream.
pub struct Streaming<T>(pub fairchan::Receiver<T>);

macro_rules! senders {
    (|$tx:ident, $message:ident| $($($sender:ty),+ => $send:expr;)+) => {$($(
        impl<T: Message> Tx<T> for $sender {
            #[inline(always)]
            fn send(&self, $message: T) -> impl Future<Output: Outcome<()>> + Send {
                let $tx = self;
                $send
            }
        }
    )+)+};
}

senders! { |tx, message|
    fairchan::Sender<T>,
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
    Blocking<fairchan::Sender<T>> => ready(tx.0.send_blocking(message));
}

macro_rules! receivers {
    (|$rx:ident| $($($receiver:ty),+ => $recv:expr, $share:expr;)+) => {$($(
        impl<T: Message> Rx<T> for $receiver {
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
    fairchan::Receiver<T>,
    kanal::AsyncReceiver<T>,
    rapidfire::Receiver<T>,
    async_channel::Receiver<T> => Self::recv(rx), cloned;
    flume::Receiver<T> => rx.recv_async(), cloned;
    crossfire::MAsyncRx<Array<T>>,
    crossfire::MAsyncRx<List<T>> => crossfire::AsyncRx::recv(rx), cloned;
    tokio_mpsc::Receiver<T>,
    tokio_mpsc::UnboundedReceiver<T>,
    tachyonix::Receiver<T> => Self::recv(rx), sole;
    Streaming<T> => rx.0.next(), sole;

    // These block, so their task needs a thread of its own.
    crossbeam_channel::Receiver<T> => ready(Self::recv(rx)), cloned;
    std_mpsc::Receiver<T> => ready(Self::recv(rx)), sole;
    Blocking<fairchan::Receiver<T>> => ready(rx.0.recv_blocking()), cloned;
}

fn cloned<R: Clone>(rx: &R) -> Option<R> {
    Some(rx.clone())
}

fn sole<R>(_: &R) -> Option<R> {
    None
}
