//! A channel of one flavor: its algorithm, its lock, and the calls that never wait.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::handles::Handles;
use super::patience::Patience;
use crate::error::{TryRecvError, TrySendError};
use crate::lines::{Algorithm, Capacity, Gated, Holders, Lines, Missed, Side, Turn};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Lock};
use crate::waiter::Wakeups;

/// Per-side arrays are in the order of [`Side`].
pub(crate) struct Engine<T, A: Algorithm<T>> {
    pub(super) algorithm: A,
    lines: Lock<Lines<T, A::Guarded>>,
    pub(super) holders: Holders,
    /// Whether a call looked like finishing under the lock, when that was last released.
    outlook: [AtomicBool; 2],
    pub(super) patience: [Patience; 2],
    pub(super) capacity: Capacity,
    pub(super) handles: [Handles; 2],
}

/// A channel's lock, whatever its message type. A select holds several at once.
pub(crate) trait Lockable {
    fn acquire(&self, wakeups: &mut Wakeups);

    /// # Safety
    /// The caller has acquired the lock, and no turn is under way.
    unsafe fn release(&self);

    fn patience(&self, side: Side) -> &Patience;
}

impl<T, A: Algorithm<T>> Lockable for Engine<T, A> {
    #[inline]
    fn acquire(&self, wakeups: &mut Wakeups) {
        self.lines.acquire();
        // SAFETY: just acquired.
        self.algorithm.enter(unsafe { &mut self.lines.value().guarded }, wakeups);
    }

    #[inline]
    unsafe fn release(&self) {
        // SAFETY: the caller holds the lock, and has no other reference into it.
        let lines = unsafe { self.lines.value() };
        let gates = lines.gates();
        self.algorithm.set_gates(&mut lines.guarded, gates);
        let buffered = A::guarded_len(&lines.guarded);
        for side in [Side::Send, Side::Receive] {
            // Ordering: a hint, which guards no data.
            self.outlook[side as usize].store(lines.looks_ready(side, buffered), Relaxed);
        }
        // SAFETY: as above, and `lines` is not used again.
        unsafe { self.lines.release() };
    }

    fn patience(&self, side: Side) -> &Patience {
        &self.patience[side as usize]
    }
}

impl<T, A: Algorithm<T>> Engine<T, A> {
    pub(super) fn new(capacity: Capacity) -> Self {
        let (algorithm, guarded) = A::new(capacity);
        Self {
            algorithm,
            lines: Lock::new(Lines::new(capacity, guarded)),
            holders: Holders::new(),
            outlook: [AtomicBool::new(true), AtomicBool::new(false)],
            patience: [Patience::new(), Patience::new()],
            capacity,
            handles: [Handles::one(), Handles::one()],
        }
    }

    /// Takes a turn under the lock, and then wakes those whom it served.
    #[inline]
    pub(super) fn locked<R>(&self, act: impl FnOnce(&mut Turn<'_, T, A>) -> R) -> R {
        Wakeups::after(|wakeups| self.locked_with(wakeups, act))
    }

    /// Takes a turn under the lock, and leaves the waking to the caller.
    #[inline]
    pub(super) fn locked_with<R>(
        &self,
        wakeups: &mut Wakeups,
        act: impl FnOnce(&mut Turn<'_, T, A>) -> R,
    ) -> R {
        struct Held<'a, L: Lockable>(&'a L);

        impl<L: Lockable> Drop for Held<'_, L> {
            #[inline]
            fn drop(&mut self) {
                // SAFETY: made after acquiring, and dropped after the turn.
                unsafe { self.0.release() }
            }
        }

        self.acquire(wakeups);
        let _held = Held(self);
        // SAFETY: just acquired.
        act(&mut unsafe { self.turn(wakeups) })
    }

    /// # Safety
    /// The caller holds the lock for as long as the turn lives, and has no other turn.
    #[inline]
    pub(super) unsafe fn turn<'a>(&'a self, wakeups: &'a mut Wakeups) -> Turn<'a, T, A> {
        // SAFETY: the caller's promise.
        let lines = unsafe { self.lines.value() };
        Turn { algorithm: &self.algorithm, holders: &self.holders, lines, wakeups }
    }

    #[inline]
    pub(super) fn looks_ready(&self, side: Side) -> bool {
        // Ordering: see `release`.
        self.outlook[side as usize].load(Relaxed)
    }

    #[inline(never)]
    pub(super) fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        self.send_if(message, || true)
    }

    #[inline(never)]
    pub(super) fn try_recv(&self) -> Result<T, TryRecvError> {
        self.recv_if(|| true)
    }

    /// Tries to send. At a shut gate it answers `Full` unless the lock `is_worth_it`.
    #[inline]
    pub(super) fn send_if(
        &self,
        message: T,
        is_worth_it: impl FnOnce() -> bool,
    ) -> Result<(), TrySendError<T>> {
        match self.algorithm.send_unlocked(message) {
            Ok(()) => Ok(()),
            Err((Missed::Gated, message)) if is_worth_it() => {
                self.locked(|turn| turn.send(message))
            }
            Err((_, message)) => Err(TrySendError::Full(message)),
        }
    }

    /// Tries to receive. At a shut gate it answers `Empty` unless the lock `is_worth_it`.
    #[inline]
    pub(super) fn recv_if(&self, is_worth_it: impl FnOnce() -> bool) -> Result<T, TryRecvError> {
        match self.algorithm.recv_unlocked() {
            Ok(message) => Ok(message),
            Err(Missed::Gated) if is_worth_it() => self.locked(|turn| turn.recv()),
            Err(_) => Err(TryRecvError::Empty),
        }
    }

    pub(super) fn send_ready(&self, messages: &mut VecDeque<T>) {
        let Err(Gated) = self.algorithm.send_burst(messages) else {
            return;
        };
        self.locked(|turn| {
            while let Some(message) = messages.pop_front() {
                if let Err(refused) = turn.send(message) {
                    return messages.push_front(refused.into_inner());
                }
            }
        });
    }

    pub(super) fn recv_ready(&self, into: &mut Vec<T>, up_to: usize) {
        let Err(Gated) = self.algorithm.recv_burst(into, up_to) else {
            return;
        };
        let wanted = up_to - into.len();
        self.locked(|turn| into.extend(core::iter::from_fn(|| turn.recv().ok()).take(wanted)));
    }

    pub(super) fn len(&self) -> usize {
        self.algorithm.len_unlocked().unwrap_or_else(|Gated| self.locked(|turn| turn.len()))
    }

    pub(super) fn is_full(&self) -> bool {
        // With the gates open there are no permits and no given-back messages.
        self.capacity.limit().is_some_and(|capacity| match self.algorithm.len_unlocked() {
            Ok(len) => len >= capacity,
            Err(Gated) => !self.locked(|turn| turn.has_room()),
        })
    }
}
