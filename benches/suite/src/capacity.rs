//! How many messages a channel buffers.

use std::fmt;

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

    /// For a type of channel that is always bounded.
    #[inline(always)]
    pub fn size(self) -> usize {
        self.open(|size| size, || panic!("this channel cannot be unbounded"))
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
