//! fairchan's channels behind the workloads' traits.

use std::future::ready;

use fairchan::{Flavor, Receiver, Sender};
use fairchan_bench::capacity::Capacity;
use fairchan_bench::channel::{Channel, Outcome, Payload, Rx, Tx};
use fairchan_bench::contender::Contender;
use futures::StreamExt;

/// A flavor, or `None` for the default constructors.
#[derive(Clone, Copy)]
pub struct Ours(Option<Flavor>);

/// An end that is used through `send` or `recv`.
#[derive(Clone)]
pub struct Async<End>(pub End);

/// An end, or a type of channel, that is used through its blocking calls.
#[derive(Clone, Copy)]
pub struct Blocking<End>(pub End);

/// A receiver that is used as a stream.
pub struct Streaming<T>(pub Receiver<T>);

impl Ours {
    /// The contender that `bounded` and `unbounded` are in this build.
    pub const DEFAULT: Contender =
        if cfg!(feature = "tokio") { Contender::FairchanTokio } else { Contender::Fairchan };

    pub fn of(contender: Contender) -> Self {
        Self(match contender {
            Contender::Mutex => Some(Flavor::Mutex),
            Contender::Ring => Some(Flavor::Ring),
            Contender::Segmented => Some(Flavor::Segmented),
            // `compare --beside` asks any build for its `fairchan`.
            _ if contender == Self::DEFAULT || contender == Contender::Fairchan => None,
            _ => panic!("{contender} is not in this build"),
        })
    }

    #[inline]
    pub fn ends<T>(self, capacity: Capacity) -> (Sender<T>, Receiver<T>) {
        match self.0 {
            None => capacity.open(fairchan::bounded, fairchan::unbounded),
            Some(flavor) => capacity.open(|size| flavor.bounded(size), || flavor.unbounded()),
        }
    }
}

macro_rules! adapter {
    ($channel:ty, $end:ident, |$this:ident| $ours:expr,
     |$tx:ident, $message:ident| $send:expr, |$rx:ident| $recv:expr) => {
        impl Channel for $channel {
            type Tx<T: Payload> = $end<Sender<T>>;
            type Rx<T: Payload> = $end<Receiver<T>>;
            type Bounded = Self;

            #[inline(always)]
            fn open<T: Payload>(self, capacity: Capacity) -> (Self::Tx<T>, Self::Rx<T>) {
                let $this = self;
                let (tx, rx) = $ours.ends(capacity);
                ($end(tx), $end(rx))
            }

            fn bounded(self) -> Self {
                self
            }
        }

        impl<T: Payload> Tx<T> for $end<Sender<T>> {
            #[inline(always)]
            fn send_shared(&self, $message: T) -> impl Future<Output: Outcome<()>> + Send {
                let $tx = &self.0;
                $send
            }
        }

        impl<T: Payload> Rx<T> for $end<Receiver<T>> {
            #[inline(always)]
            fn recv(&mut self) -> impl Future<Output: Outcome<T>> + Send {
                let $rx = &self.0;
                $recv
            }

            fn share(&self) -> Option<Self> {
                Some(self.clone())
            }
        }
    };
}

adapter!(Ours, Async, |ours| ours, |tx, message| tx.send(message), |rx| rx.recv());
adapter!(
    Blocking<Ours>,
    Blocking,
    |blocking| blocking.0,
    |tx, message| ready(tx.send_blocking(message)),
    |rx| ready(rx.recv_blocking())
);

impl<T: Payload> Rx<T> for Streaming<T> {
    #[inline(always)]
    fn recv(&mut self) -> impl Future<Output: Outcome<T>> + Send {
        self.0.next()
    }
}
