//! The interface between the public API and the flavors. Nothing above it asks which flavor it has.

mod burst;
mod engine;
mod flavor;
mod handles;
mod held;
mod place;
mod plain;
mod room;
mod sit;
mod spin;
mod start;
mod wait;

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use crate::error::{SendError, TryRecvError, TryReserveError, TrySendError};
use crate::flavors::{Mutex, Ring, Segmented};
use crate::lines::Algorithm;
pub(crate) use crate::lines::{Capacity, Line, Side};
use crate::sync::Arc;
use engine::Engine;
pub(crate) use engine::Lockable;
pub use flavor::Flavor;
pub(crate) use place::Place;
pub(crate) use wait::{Wait, wait_future};

/// A shared reference to a channel. It keeps the memory alive, and is no sender or receiver.
pub(crate) enum Channel<T> {
    Ring(Arc<Engine<T, Ring<T>>>),
    Mutex(Arc<Engine<T, Mutex>>),
    Segmented(Arc<Engine<T, Segmented<T>>>),
}

/// Evaluates the expression with `$engine` bound to the channel's engine, whatever its flavor.
macro_rules! with_engine {
    ($channel:expr, $engine:ident => $call:expr) => {
        match $channel {
            $crate::channel::Channel::Ring($engine) => $call,
            $crate::channel::Channel::Mutex($engine) => $call,
            $crate::channel::Channel::Segmented($engine) => $call,
        }
    };
}
use with_engine;

impl<T> Channel<T> {
    /// Makes a channel that counts one sender and one receiver.
    pub(crate) fn new(flavor: Flavor, capacity: Capacity) -> Self {
        match flavor {
            Flavor::Mutex => Self::Mutex(Arc::new(Engine::new(capacity))),
            Flavor::Ring => Self::Ring(Arc::new(Engine::new(capacity))),
            Flavor::Segmented => Self::Segmented(Arc::new(Engine::new(capacity))),
        }
    }

    pub(crate) fn flavor(&self) -> Flavor {
        match self {
            Self::Mutex(_) => Flavor::Mutex,
            Self::Ring(_) => Flavor::Ring,
            Self::Segmented(_) => Flavor::Segmented,
        }
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        core::ptr::addr_eq(self.lockable(), other.lockable())
    }

    pub(crate) fn lockable(&self) -> &dyn Lockable {
        with_engine!(self, engine => &**engine)
    }

    /// The few instructions that are worth inlining. May fail for any reason.
    #[inline]
    pub(crate) fn send_quickly(&self, message: T) -> Result<(), T> {
        with_engine!(self, engine => engine.algorithm.send_quickly(message))
    }

    /// See [`Self::send_quickly`].
    #[inline]
    pub(crate) fn recv_quickly(&self) -> Option<T> {
        with_engine!(self, engine => engine.algorithm.recv_quickly())
    }

    #[inline]
    pub(crate) fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        self.send_quickly(message)
            .or_else(|message| with_engine!(self, engine => engine.try_send(message)))
    }

    #[inline]
    pub(crate) fn try_recv(&self) -> Result<T, TryRecvError> {
        match self.recv_quickly() {
            Some(message) => Ok(message),
            None => with_engine!(self, engine => engine.try_recv()),
        }
    }

    /// Sends from the front of `messages` as far as it can without waiting.
    pub(crate) fn send_ready(&self, messages: &mut VecDeque<T>) {
        with_engine!(self, engine => engine.send_ready(messages));
    }

    /// Appends the messages that are ready to `into`, until that has `up_to` elements.
    pub(crate) fn recv_ready(&self, into: &mut Vec<T>, up_to: usize) {
        with_engine!(self, engine => engine.recv_ready(into, up_to));
    }

    pub(crate) fn force_send(&self, message: T) -> Result<Option<T>, SendError<T>> {
        match self.try_send(message) {
            Ok(()) => Ok(None),
            Err(refused) => {
                with_engine!(self, engine => engine.locked(|turn| turn.force_send(refused.into_inner())))
            }
        }
    }

    pub(crate) fn try_reserve(&self) -> Result<(), TryReserveError> {
        with_engine!(self, engine => engine.try_reserve())
    }

    /// Uses up a permit.
    pub(crate) fn send_reserved(&self, message: T) -> Result<(), SendError<T>> {
        with_engine!(self, engine => engine.locked(|turn| turn.send_reserved(message)))
    }

    pub(crate) fn release_permit(&self) {
        with_engine!(self, engine => engine.locked(|turn| turn.release_permit()));
    }

    pub(crate) fn close(&self) -> bool {
        !self.is_closed() && with_engine!(self, engine => engine.locked(|turn| turn.close()))
    }

    pub(crate) fn is_closed(&self) -> bool {
        with_engine!(self, engine => engine.holders.is_closed())
    }

    /// Whether a receive would hear `Closed`.
    pub(crate) fn is_over(&self) -> bool {
        self.is_closed() && with_engine!(self, engine => engine.locked(|turn| turn.is_over()))
    }

    pub(crate) fn len(&self) -> usize {
        with_engine!(self, engine => engine.len())
    }

    pub(crate) fn is_full(&self) -> bool {
        with_engine!(self, engine => engine.is_full())
    }

    pub(crate) fn capacity(&self) -> Capacity {
        with_engine!(self, engine => engine.capacity)
    }

    pub(crate) fn handles(&self, side: Side) -> &handles::Handles {
        with_engine!(self, engine => &engine.handles[side as usize])
    }
}

impl<T> Clone for Channel<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Mutex(engine) => Self::Mutex(Arc::clone(engine)),
            Self::Ring(engine) => Self::Ring(Arc::clone(engine)),
            Self::Segmented(engine) => Self::Segmented(Arc::clone(engine)),
        }
    }
}

// SAFETY: a channel moves messages between threads and never shares one. The fields would give the
// same bounds, but by a proof that uses up much of the compiler's recursion limit.
unsafe impl<T: Send> Send for Channel<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for Channel<T> {}

// Users' code never runs while a channel is in a broken state, so a panic cannot expose one.
impl<T> core::panic::UnwindSafe for Channel<T> {}
impl<T> core::panic::RefUnwindSafe for Channel<T> {}
// Messages are never pinned.
impl<T> Unpin for Channel<T> {}
