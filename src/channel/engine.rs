//! A channel of one flavor: its algorithm, its lock, and the calls that never wait.

use core::task::Waker;

use super::handles::Handles;
use crate::error::{TryRecvError, TrySendError};
use crate::lines::{
    Algorithm, Capacity, Gated, Holders, Line, Lines, Missed, Outlook, PlainTurn, Present, Side,
    Turn,
};
use crate::runtime::patience;
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicU8, AtomicUsize, Lock};
use crate::waiter::Wakeups;

#[repr(C)] // What every turn writes stays together, away from what lock-free calls read.
pub(crate) struct Engine<T, A: Algorithm<T>> {
    pub(super) algorithm: A,
    pub(super) holders: Holders,
    /// The thread that last woke somebody.
    waking_thread: AtomicUsize,
    /// What was [`Present`] when the lock was last released.
    last_present: AtomicU8,
    lines: Lock<Lines<T, A::Guarded>>,
    pub(super) capacity: Capacity,
    /// In the order of [`Side`].
    pub(super) handles: [Handles; 2],
}

/// A channel's lock, whatever its message type. A select holds several at once.
pub(crate) trait Lockable {
    fn acquire(&self, wakeups: &mut Wakeups);

    /// # Safety
    /// The caller has acquired the lock, and no turn is under way.
    unsafe fn release(&self);

    /// A guess, made without the lock, at whether a call on `side` would finish.
    fn looks_ready(&self, side: Side) -> bool;
}

impl<T, A: Algorithm<T>> Lockable for Engine<T, A> {
    #[inline(always)]
    fn acquire(&self, wakeups: &mut Wakeups) {
        self.lines.acquire();
        // SAFETY: just acquired.
        self.algorithm.enter(unsafe { &mut self.lines.value().guarded }, wakeups);
    }

    #[inline(always)]
    unsafe fn release(&self) {
        // SAFETY: the caller holds the lock, and has no other reference into it.
        let lines = unsafe { self.lines.value() };
        self.algorithm.set_gates(&mut lines.guarded, lines.present);
        self.publish(lines.present);
        // SAFETY: as above, and `lines` is not used again.
        unsafe { self.lines.release() };
    }

    #[inline(always)]
    fn looks_ready(&self, side: Side) -> bool {
        self.last_present().finishes(side) || self.algorithm.looks_ready(side)
    }
}

impl<T, A: Algorithm<T>> Engine<T, A> {
    pub(super) fn new(capacity: Capacity) -> Self {
        let (algorithm, guarded) = A::new(capacity);
        Self {
            algorithm,
            holders: Holders::new(),
            waking_thread: AtomicUsize::new(0),
            last_present: AtomicU8::new(Present::NOTHING.0),
            lines: Lock::new(Lines::new(capacity, guarded)),
            capacity,
            handles: [Handles::one(), Handles::one()],
        }
    }

    /// Runs `serve`, and then wakes those whom it served.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn waking<R>(&self, serve: impl FnOnce(&mut Wakeups) -> R) -> R {
        Wakeups::after(|wakeups| {
            let result = serve(wakeups);
            if self.algorithm.seats().is_some() && wakeups.owes_a_turn() {
                self.locked_rarely(wakeups, |_| {});
            }
            if !wakeups.is_empty() {
                self.note_waking();
            }
            result
        })
    }

    #[inline(always)]
    pub(super) fn wake(&self, waker: Option<Waker>) {
        if let Some(waker) = waker {
            self.note_waking();
            waker.wake();
        }
    }

    #[inline(always)]
    fn note_waking(&self) {
        if let Some(thread) = patience::this_thread() {
            // Ordering: a heuristic, which guards no data.
            self.waking_thread.store(thread, Relaxed);
        }
    }

    /// Learns from a wait of the task behind `waker`, which has just ended.
    #[inline(always)]
    pub(super) fn note_wait(&self, waker: &Waker) {
        if patience::this_thread().is_some() {
            // Ordering: see `note_waking`.
            patience::note_wait(waker, self.waking_thread.load(Relaxed));
        }
    }

    /// Takes a turn under the lock, and then wakes those whom it served.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn locked<R>(&self, act: impl FnOnce(&mut Turn<'_, T, A>) -> R) -> R {
        self.waking(|wakeups| self.locked_with(wakeups, act))
    }

    /// For a flavor without seats. `act` sets the gates, and the caller does the waking.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn locked_plainly<R>(&self, act: impl FnOnce(&mut PlainTurn<'_, T, A>) -> R) -> R {
        let mut lines = self.lines.lock();
        let result = act(&mut PlainTurn { algorithm: &self.algorithm, lines: &mut lines });
        self.publish(lines.present);
        result
    }

    /// Takes a turn under the lock, out of the way of the common paths. The caller does the waking.
    #[cold]
    #[inline(never)]
    pub(super) fn locked_rarely<R>(
        &self,
        wakeups: &mut Wakeups,
        act: impl FnOnce(&mut Turn<'_, T, A>) -> R,
    ) -> R {
        self.locked_with(wakeups, act)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn locked_with<R>(
        &self,
        wakeups: &mut Wakeups,
        act: impl FnOnce(&mut Turn<'_, T, A>) -> R,
    ) -> R {
        /// Releases the lock if a queue outgrows the address space and panics.
        struct Held<'a, L: Lockable>(&'a L);

        impl<L: Lockable> Drop for Held<'_, L> {
            fn drop(&mut self) {
                // SAFETY: made after acquiring, and dropped only if the turn unwinds.
                unsafe { self.0.release() }
            }
        }

        self.acquire(wakeups);
        let held = Held(self);
        // SAFETY: just acquired, and the turn has ended before the release.
        unsafe {
            let result = act(&mut self.turn(wakeups));
            core::mem::forget(held);
            self.release();
            result
        }
    }

    /// # Safety
    /// The caller holds the lock for as long as the turn lives, and has no other turn.
    #[inline(always)]
    pub(super) unsafe fn turn<'a>(&'a self, wakeups: &'a mut Wakeups) -> Turn<'a, T, A> {
        // SAFETY: the caller's promise.
        let lines = unsafe { self.lines.value() };
        Turn { algorithm: &self.algorithm, holders: &self.holders, lines, wakeups }
    }

    /// A guess at whether calls on `side` are parked.
    #[inline(always)]
    pub(super) fn has_line(&self, side: Side) -> bool {
        self.last_present().any(Present::waiters(Line::plain(side)))
            || self.algorithm.seats().is_some_and(|seats| seats.looks_seated(side))
    }

    #[inline(always)]
    pub(super) fn outlook(&self, side: Side) -> Outlook {
        if self.algorithm.seats().is_none() && self.last_present().finishes(side) {
            return Outlook::Ready;
        }
        self.algorithm.outlook(side)
    }

    #[inline(always)]
    fn publish(&self, present: Present) {
        // Ordering: a hint, which guards no data.
        self.last_present.store(present.0, Relaxed);
    }

    #[inline(always)]
    fn last_present(&self) -> Present {
        // Ordering: see `publish`.
        Present(self.last_present.load(Relaxed))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn send_unlocked(&self, message: T) -> Result<(), (Missed, T)> {
        self.waking(|wakeups| self.algorithm.send_unlocked(message, wakeups))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn recv_unlocked(&self) -> Result<T, Missed> {
        self.waking(|wakeups| self.algorithm.recv_unlocked(wakeups))
    }

    #[inline(never)]
    pub(super) fn try_send(&self, mut message: T) -> Result<(), TrySendError<T>> {
        if self.outlook(Side::Send) == Outlook::Ready {
            let Err(returned) = self.send_plainly(message) else { return Ok(()) };
            message = returned;
        }
        self.send_unlocked(message).or_else(|(missed, message)| match missed {
            Missed::NotReady => Err(TrySendError::Full(message)),
            Missed::Gated => self.locked(|turn| turn.send(message)),
        })
    }

    #[inline(never)]
    pub(super) fn try_recv(&self) -> Result<T, TryRecvError> {
        let mut received = Err(TryRecvError::Empty);
        if self.outlook(Side::Receive) == Outlook::Ready
            && self.recv_plainly(|message| received = Ok(message))
        {
            return received;
        }
        self.recv_unlocked().or_else(|missed| match missed {
            Missed::NotReady => Err(TryRecvError::Empty),
            Missed::Gated => self.locked(|turn| turn.recv()),
        })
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
