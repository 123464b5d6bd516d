//! The channels under comparison, and what each offers.

use std::fmt;

use crate::capacity::Capacity;

#[derive(Clone, Copy, PartialEq)]
pub enum Contender {
    /// `fairchan::bounded` and `fairchan::unbounded`.
    Fairchan,
    /// The same, built with the `tokio` feature.
    FairchanTokio,
    Mutex,
    Ring,
    Segmented,
    /// `bounded` and `unbounded` in another build, which the user has given this name.
    Beside(&'static str),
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
    pub const DEFAULTS: [Self; 2] = [Self::Fairchan, Self::FairchanTokio];
    pub const FLAVORS: [Self; 3] = [Self::Mutex, Self::Ring, Self::Segmented];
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

    /// All but those of other builds.
    pub fn all() -> Vec<Self> {
        [&Self::DEFAULTS[..], &Self::FLAVORS, &Self::ASYNC_PEERS, &Self::BLOCKING_PEERS].concat()
    }

    pub fn is_ours(self) -> bool {
        Self::DEFAULTS.contains(&self) || Self::FLAVORS.contains(&self)
    }

    pub fn is_peer(self) -> bool {
        Self::ASYNC_PEERS.contains(&self) || Self::BLOCKING_PEERS.contains(&self)
    }

    pub fn is_named(self, name: &str) -> bool {
        self.to_string().eq_ignore_ascii_case(name)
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
}

/// A peer displays as the name of its crate.
impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fairchan => "fairchan",
            Self::FairchanTokio => "fairchan+tokio",
            Self::Mutex => "Mutex",
            Self::Ring => "Ring",
            Self::Segmented => "Segmented",
            Self::Beside(name) => name,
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
