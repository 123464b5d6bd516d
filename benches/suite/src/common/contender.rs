//! The channels under comparison, what each offers, and how each is opened.

use std::fmt;
use std::sync::mpsc as std_mpsc;

use fairchan::Flavor;
use tokio::sync::mpsc as tokio_mpsc;

use super::adapters::{Blocking, Rx, Tx};
use super::message::Message;

#[derive(Clone, Copy, PartialEq)]
pub enum Capacity {
    Bounded(usize),
    Unbounded,
}

impl Capacity {
    pub const RENDEZVOUS: Self = Self::Bounded(0);

    /// Calls whichever of a library's two constructors gives this capacity.
    #[inline(always)]
    pub fn open<C>(self, bounded: impl Fn(usize) -> C, unbounded: impl Fn() -> C) -> C {
        match self {
            Self::Bounded(size) => bounded(size),
            Self::Unbounded => unbounded(),
        }
    }
}

impl fmt::Display for Capacity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bounded(size) => write!(f, "capacity {size}"),
            Self::Unbounded => f.write_str("unbounded"),
        }
    }
}

/// Code that is compiled once for each kind of channel, and opens as many as it needs.
pub trait Visitor<T> {
    type Output;

    fn visit<S: Tx<T>, R: Rx<T>>(self, open: impl Fn() -> (S, R)) -> Self::Output;
}

#[derive(Clone, Copy, PartialEq)]
pub enum Contender {
    /// `fairchan::bounded` and `fairchan::unbounded`.
    Fairchan,
    Flavor(Flavor),
    Kanal,
    Crossfire,
    Rapidfire,
    Flume,
    AsyncChannel,
    Tokio,
    Tachyonix,
    Crossbeam,
    Std,
}

impl Contender {
    pub const ASYNC_PEERS: [Self; 7] = [
        Self::Kanal,
        Self::Crossfire,
        Self::Rapidfire,
        Self::Flume,
        Self::AsyncChannel,
        Self::Tokio,
        Self::Tachyonix,
    ];
    pub const BLOCKING_PEERS: [Self; 2] = [Self::Crossbeam, Self::Std];

    /// The default constructors, then each flavor, then `peers`.
    pub fn ours_and(peers: &[Self]) -> Vec<Self> {
        let mut contenders = vec![Self::Fairchan];
        contenders.extend(Flavor::ALL.iter().copied().map(Self::Flavor));
        contenders.extend(peers);
        contenders
    }

    pub fn all() -> Vec<Self> {
        Self::ours_and(&[&Self::ASYNC_PEERS[..], &Self::BLOCKING_PEERS].concat())
    }

    pub fn is_ours(self) -> bool {
        matches!(self, Self::Fairchan | Self::Flavor(_))
    }

    pub fn offers(self, capacity: Capacity) -> bool {
        match self {
            Self::Tachyonix => matches!(capacity, Capacity::Bounded(1..)),
            // Given a capacity of 0, these panic or quietly use 1.
            Self::Crossfire | Self::Rapidfire | Self::AsyncChannel | Self::Tokio => {
                capacity != Capacity::RENDEZVOUS
            }
            _ => true,
        }
    }

    pub fn offers_many_receivers(self) -> bool {
        !matches!(self, Self::Tokio | Self::Tachyonix | Self::Std)
    }

    /// Opens one of our own channels.
    #[inline]
    pub fn open_ours<T>(self, capacity: Capacity) -> (fairchan::Sender<T>, fairchan::Receiver<T>) {
        match self {
            Self::Fairchan => capacity.open(fairchan::bounded, fairchan::unbounded),
            Self::Flavor(flavor) => capacity.open(|n| flavor.bounded(n), || flavor.unbounded()),
            _ => panic!("{self} is a peer"),
        }
    }

    /// Runs `visitor` on this contender's async channel: the MPMC type, where there is one.
    pub fn visit_async<T: Message, V: Visitor<T>>(
        self,
        capacity: Capacity,
        visitor: V,
    ) -> V::Output {
        use Capacity::{Bounded, Unbounded};

        if self == Self::Crossfire {
            // Its docs ask for this call at start-up.
            crossfire::detect_backoff_cfg();
        }
        match (self, capacity) {
            (Self::Fairchan | Self::Flavor(_), _) => visitor.visit(|| self.open_ours(capacity)),
            (Self::Kanal, _) => {
                visitor.visit(|| capacity.open(kanal::bounded_async, kanal::unbounded_async))
            }
            (Self::Crossfire, Bounded(n)) => visitor.visit(|| crossfire::mpmc::bounded_async(n)),
            (Self::Crossfire, Unbounded) => visitor.visit(crossfire::mpmc::unbounded_async),
            (Self::Rapidfire, _) => {
                visitor.visit(|| capacity.open(rapidfire::bounded, rapidfire::unbounded))
            }
            (Self::Flume, _) => visitor.visit(|| capacity.open(flume::bounded, flume::unbounded)),
            (Self::AsyncChannel, _) => {
                visitor.visit(|| capacity.open(async_channel::bounded, async_channel::unbounded))
            }
            (Self::Tokio, Bounded(n)) => visitor.visit(|| tokio_mpsc::channel(n)),
            (Self::Tokio, Unbounded) => visitor.visit(tokio_mpsc::unbounded_channel),
            (Self::Tachyonix, Bounded(n)) => visitor.visit(|| tachyonix::channel(n)),
            _ => panic!("{self} has no such async channel: {capacity}"),
        }
    }

    /// Runs `visitor` on this contender's blocking calls.
    pub fn visit_blocking<V: Visitor<u64>>(self, capacity: Capacity, visitor: V) -> V::Output {
        match (self, capacity) {
            (Self::Crossbeam, _) => visitor.visit(|| open_crossbeam(capacity)),
            (Self::Std, Capacity::Bounded(n)) => visitor.visit(|| std_mpsc::sync_channel(n)),
            (Self::Std, Capacity::Unbounded) => visitor.visit(std_mpsc::channel),
            _ => visitor.visit(|| self.open_ours_blocking(capacity)),
        }
    }

    pub fn open_ours_blocking(
        self,
        capacity: Capacity,
    ) -> (Blocking<fairchan::Sender<u64>>, Blocking<fairchan::Receiver<u64>>) {
        let (tx, rx) = self.open_ours(capacity);
        (Blocking(tx), Blocking(rx))
    }
}

pub fn open_crossbeam(
    capacity: Capacity,
) -> (crossbeam_channel::Sender<u64>, crossbeam_channel::Receiver<u64>) {
    capacity.open(crossbeam_channel::bounded, crossbeam_channel::unbounded)
}

/// A peer displays as the name of its crate.
impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fairchan => "fairchan",
            Self::Flavor(flavor) => return write!(f, "{flavor}"),
            Self::Kanal => "kanal",
            Self::Crossfire => "crossfire",
            Self::Rapidfire => "rapidfire",
            Self::Flume => "flume",
            Self::AsyncChannel => "async-channel",
            Self::Tokio => "tokio",
            Self::Tachyonix => "tachyonix",
            Self::Crossbeam => "crossbeam-channel",
            Self::Std => "std",
        })
    }
}
