//! The names of the algorithms.

use core::fmt;

/// The algorithm behind a channel. It changes speed and memory, never behaviour.
///
/// [`bounded`](crate::bounded) and [`unbounded`](crate::unbounded) choose one for you.
///
/// ```
/// use fairchan::Flavor;
///
/// let (tx, _rx) = Flavor::Segmented.unbounded::<u8>();
/// assert_eq!(tx.flavor().to_string(), "Segmented");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flavor {
    /// One lock over a queue and the lines of waiters. The simplest, and the smallest.
    Mutex,
    /// A ring of slots with lap counters. Takes no lock unless somebody waits, a permit is out, or
    /// the channel holds more than its ring. An unbounded or a default one starts without a ring.
    Ring,
    /// A lock-free queue of segments. Plain sends and receives never wait for another thread,
    /// unless a select, stream, peek or reserve waits, a permit is out, a message is given back, or
    /// the channel is closed.
    Segmented,
}

impl Flavor {
    /// Every flavor.
    ///
    /// ```
    /// for flavor in fairchan::Flavor::ALL {
    ///     assert_eq!(flavor.bounded::<u8>(1).0.flavor(), *flavor);
    /// }
    /// ```
    pub const ALL: &'static [Self] = &[Self::Mutex, Self::Ring, Self::Segmented];
}

impl fmt::Display for Flavor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mutex => "Mutex",
            Self::Ring => "Ring",
            Self::Segmented => "Segmented",
        })
    }
}
