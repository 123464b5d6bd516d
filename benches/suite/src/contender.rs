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
    CrossfireMpsc,
    Rapidfire,
    RapidfireMpsc,
    Fibre,
    FibreMpsc,
    Asyncband,
    AsyncbandMpsc,
    Flume,
    Loole,
    AsyncChannel,
    Tokio,
    Tachyonix,
    Crossbeam,
    Std,
    /// No channel, but the work that any channel has to do in the row.
    Limit,
}

impl Contender {
    pub const DEFAULTS: [Self; 2] = [Self::Fairchan, Self::FairchanTokio];
    pub const FLAVORS: [Self; 3] = [Self::Mutex, Self::Ring, Self::Segmented];
    pub const ASYNC_PEERS: [Self; 14] = [
        Self::Kanal,
        Self::Crossfire,
        Self::CrossfireMpsc,
        Self::Rapidfire,
        Self::RapidfireMpsc,
        Self::Fibre,
        Self::FibreMpsc,
        Self::Asyncband,
        Self::AsyncbandMpsc,
        Self::Flume,
        Self::Loole,
        Self::AsyncChannel,
        Self::Tokio,
        Self::Tachyonix,
    ];
    pub const BLOCKING_PEERS: [Self; 2] = [Self::Crossbeam, Self::Std];

    /// All but those of other builds.
    pub fn all() -> Vec<Self> {
        let peers = [&Self::ASYNC_PEERS[..], &Self::BLOCKING_PEERS].concat();
        [&Self::DEFAULTS[..], &Self::FLAVORS, &peers, &[Self::Limit]].concat()
    }

    pub fn is_ours(self) -> bool {
        Self::DEFAULTS.contains(&self) || Self::FLAVORS.contains(&self)
    }

    pub fn is_peer(self) -> bool {
        Self::ASYNC_PEERS.contains(&self) || Self::BLOCKING_PEERS.contains(&self)
    }

    /// Whether this is the single-consumer type of a library that has an MPMC type too.
    pub fn is_second_type(self) -> bool {
        use Contender::{AsyncbandMpsc, CrossfireMpsc, FibreMpsc, RapidfireMpsc};

        matches!(self, CrossfireMpsc | RapidfireMpsc | FibreMpsc | AsyncbandMpsc)
    }

    pub fn is_named(self, name: &str) -> bool {
        self.to_string().eq_ignore_ascii_case(name)
    }

    pub fn offers(self, capacity: Capacity) -> bool {
        match self {
            Self::Tachyonix => matches!(capacity, Capacity::Bounded(1..)),
            // Given a capacity of 0, these panic or quietly use 1.
            Self::Crossfire
            | Self::CrossfireMpsc
            | Self::Rapidfire
            | Self::RapidfireMpsc
            | Self::Asyncband
            | Self::AsyncbandMpsc
            | Self::AsyncChannel
            | Self::Tokio => capacity != Capacity::RENDEZVOUS,
            _ => true,
        }
    }

    pub fn offers_many_receivers(self) -> bool {
        !self.is_second_type() && !matches!(self, Self::Tokio | Self::Tachyonix | Self::Std)
    }

    /// Whether a receive can lose a `tokio::select!` without losing a message.
    pub fn can_cancel_a_receive(self) -> bool {
        self != Self::Kanal
    }
}

/// A peer displays as the name of its crate, with `-mpsc` for that crate's second type.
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
            Self::CrossfireMpsc => "crossfire-mpsc",
            Self::RapidfireMpsc => "rapidfire-mpsc",
            Self::Fibre => "fibre",
            Self::FibreMpsc => "fibre-mpsc",
            Self::Asyncband => "asyncband",
            Self::AsyncbandMpsc => "asyncband-mpsc",
            Self::Flume => "flume",
            Self::Loole => "loole",
            Self::AsyncChannel => "async-channel",
            Self::Tokio => "tokio",
            Self::Tachyonix => "tachyonix",
            Self::Crossbeam => "crossbeam-channel",
            Self::Std => "std",
            Self::Limit => "limit",
        })
    }
}
