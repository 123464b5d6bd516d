//! The flavor and capacity combinations that tests run on.

use fairchan::{Flavor, Receiver, Sender};

/// The three kinds of capacity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capacity {
    Rendezvous,
    /// Room for this many messages, at least one.
    Bounded(usize),
    Unbounded,
}

impl Capacity {
    /// What `capacity()` reports on such a channel.
    pub fn limit(self) -> Option<usize> {
        match self {
            Self::Rendezvous => Some(0),
            Self::Bounded(limit) => Some(limit),
            Self::Unbounded => None,
        }
    }

    /// A channel for which no flavor is named.
    pub fn default_channel<T>(self) -> (Sender<T>, Receiver<T>) {
        self.limit().map_or_else(fairchan::unbounded, fairchan::bounded)
    }
}

/// A recipe for a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setup {
    pub flavor: Flavor,
    pub capacity: Capacity,
}

impl Setup {
    /// Every flavor with each of `capacities`.
    pub fn each(capacities: &[Capacity]) -> impl Iterator<Item = Self> {
        Flavor::ALL.iter().flat_map(move |&flavor| {
            capacities.iter().map(move |&capacity| Self { flavor, capacity })
        })
    }

    /// Every flavor with every kind of capacity.
    pub fn nine() -> impl Iterator<Item = Self> {
        Self::each(&[Capacity::Rendezvous, Capacity::Bounded(3), Capacity::Unbounded])
    }

    pub fn channel<T>(self) -> (Sender<T>, Receiver<T>) {
        match self.capacity.limit() {
            Some(limit) => self.flavor.bounded(limit),
            None => self.flavor.unbounded(),
        }
    }

    /// [`channel`](Self::channel), and also the default channel of this capacity if it has this
    /// flavor. A default channel starts without a buffer, where a named one may not.
    pub fn channels<T>(self) -> impl Iterator<Item = (Sender<T>, Receiver<T>)> {
        let default = self.capacity.default_channel();
        let is_this_flavor = default.0.flavor() == self.flavor;
        [self.channel()].into_iter().chain(is_this_flavor.then_some(default))
    }
}
