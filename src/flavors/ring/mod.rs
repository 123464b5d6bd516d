//! `Flavor::Ring`: a lap-counter ring, made fair by a gate bit in its head and its tail.
//!
//! A capacity that fits in [`FIXED_BYTES`] gets one ring of exactly that size. Larger and unbounded
//! channels start with none. What their ring cannot hold *spills* into a queue under the lock, and
//! the tail stays shut. When the ring runs empty it is refilled in bulk, after a move to a larger
//! ring while there is one. A rendezvous has no slots, and is served by the waiter lists alone.

mod counter;
mod laps;

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use crate::flavors::backlog::Backlog;
use crate::lines::{Algorithm, Capacity, Gated, Missed, Outlook, Present, Side};
use crate::sync::{Backoff, TINY};
use crate::waiter::Wakeups;
use counter::RINGS;
use laps::{Key, Laps, Slot};

/// The most that is allocated up front.
const FIXED_BYTES: usize = 1 << 20;
/// The size of the last ring of a growing channel. Each one before it is an eighth of the next.
const GROWN_BYTES: usize = 64 << 10;

pub(crate) struct Ring<T> {
    laps: Laps<T>,
}

pub(crate) struct Guarded<T> {
    key: Key,
    /// Messages behind those in the ring.
    spill: Backlog<T>,
    has_slots: bool,
}

impl<T> Ring<T> {
    const MAX_FIXED: usize = if TINY { 4 } else { FIXED_BYTES / size_of::<Slot<T>>() };

    /// The slots of a growing channel's ring `number`: never more than such a channel's capacity.
    fn grown_slots(number: usize) -> usize {
        let (last, growth) = if TINY { (4, 1) } else { (GROWN_BYTES / size_of::<Slot<T>>(), 3) };
        (last >> (growth * (RINGS - 1 - number))).max(number.min(last)).max(1)
    }

    /// Adds to the ring, or starts a spill.
    #[inline(never)]
    fn push_to_ring(&self, guarded: &mut Guarded<T>, message: T) {
        if !guarded.has_slots {
            self.refill(guarded);
        }
        let (count, slots) = self.laps.fill(&mut guarded.key);
        if count < slots {
            let mut message = Some(message);
            self.laps.push_locked(&mut guarded.key, 1, || message.take());
        } else {
            guarded.spill.push(message);
        }
    }

    /// Moves spilled messages into the ring, which is empty.
    #[cold]
    fn refill(&self, guarded: &mut Guarded<T>) {
        let Guarded { key, spill, has_slots } = guarded;
        self.laps.grow(key, Self::grown_slots);
        *has_slots = true;
        let (_, slots) = self.laps.fill(key);
        let count = slots.min(spill.len());
        spill.pop_many(|queue| self.laps.push_locked(key, count, || queue.pop_front()));
    }

    /// How many messages the ring held at some instant since `side`'s counter was read, at least
    /// (`Send`) or at most (`Receive`), and its size. `None` if the counters moved too far to tell.
    #[inline]
    fn observe(&self, side: Side) -> Result<Option<(usize, usize)>, Gated> {
        let own = self.laps.counter(side);
        if own.is_shut() {
            return Err(Gated);
        }
        let (tail, head) = match side {
            Side::Send => (own, self.laps.counter(Side::Receive)),
            Side::Receive => (self.laps.counter(Side::Send), own),
        };
        if tail.is_shut() {
            return Err(Gated);
        }
        let slots = self.laps.slots(tail);
        Ok(tail.ahead_of(head, slots).map(|count| (count, slots)))
    }
}

/// What follows a failed quick attempt.
impl<T> Ring<T> {
    #[inline(never)]
    fn send_through_open_gate(&self, mut message: T) -> Result<(), (Missed, T)> {
        let mut backoff = Backoff::brisk();
        loop {
            match self.observe(Side::Send) {
                Err(Gated) => return Err((Missed::Gated, message)),
                Ok(Some((count, slots))) if count == slots => {
                    let missed = if self.laps.is_fixed { Missed::NotReady } else { Missed::Gated };
                    return Err((missed, message));
                }
                // Another sender won the slot, or a receiver is still moving its message out.
                Ok(_) => backoff.wait(),
            }
            match self.laps.try_push(message) {
                Ok(()) => return Ok(()),
                Err(returned) => message = returned,
            }
        }
    }

    #[inline(never)]
    fn recv_through_open_gate(&self) -> Result<T, Missed> {
        let mut backoff = Backoff::brisk();
        loop {
            match self.observe(Side::Receive)? {
                Some((0, _)) => return Err(Missed::NotReady),
                // Another receiver won the slot, or a sender is still moving its message in.
                _ => backoff.wait(),
            }
            if let Some(message) = self.laps.try_pop() {
                return Ok(message);
            }
        }
    }
}

impl<T> Algorithm<T> for Ring<T> {
    type Guarded = Guarded<T>;

    fn new(capacity: Capacity) -> (Self, Guarded<T>) {
        let fixed = capacity.limit().filter(|&limit| limit <= Self::MAX_FIXED);
        let (laps, key) = Laps::new(fixed);
        let ring = Self { laps };
        let has_slots = fixed.is_some_and(|slots| slots > 0);
        let mut guarded = Guarded { key, spill: Backlog::new(capacity), has_slots };
        ring.set_gates(&mut guarded, Present::NOTHING);
        (ring, guarded)
    }

    #[inline]
    fn send_quickly(&self, message: T) -> Result<(), T> {
        self.laps.try_push(message)
    }

    #[inline]
    fn recv_quickly(&self) -> Option<T> {
        self.laps.try_pop()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send_unlocked(&self, message: T, _: &mut Wakeups) -> Result<(), (Missed, T)> {
        if self.laps.counter(Side::Send).is_shut() {
            return Err((Missed::Gated, message));
        }
        self.send_through_open_gate(message)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn recv_unlocked(&self, _: &mut Wakeups) -> Result<T, Missed> {
        // The head first: if the tail is level with it later, the ring was empty then.
        let head = self.laps.counter(Side::Receive);
        let tail = self.laps.counter(Side::Send);
        if head.is_shut() || tail.is_shut() {
            Err(Missed::Gated)
        } else if tail.is_level_with(head) {
            Err(Missed::NotReady)
        } else {
            self.recv_through_open_gate()
        }
    }

    fn send_burst(&self, messages: &mut VecDeque<T>, _: &mut Wakeups) -> Result<(), Gated> {
        while !messages.is_empty() && self.laps.push_run(messages)? > 0 {}
        Ok(())
    }

    fn recv_burst(&self, into: &mut Vec<T>, up_to: usize, _: &mut Wakeups) -> Result<(), Gated> {
        // Two runs cover all that the ring held at the start, and a fast sender cannot add more.
        for _ in 0..2 {
            self.laps.pop_run(into, up_to - into.len())?;
            if into.len() == up_to {
                return Ok(());
            }
        }
        if self.laps.counter(Side::Send).is_shut() { Err(Gated) } else { Ok(()) }
    }

    fn len_unlocked(&self) -> Result<usize, Gated> {
        self.observe(Side::Receive)?.map(|(count, _)| count).ok_or(Gated)
    }

    #[inline(always)]
    fn set_gates(&self, guarded: &mut Guarded<T>, present: Present) {
        // Without slots the gates stay shut, as they start.
        if guarded.has_slots {
            let send = !guarded.spill.is_empty() || present.shuts(Side::Send);
            self.laps.set_gates(&mut guarded.key, [send, present.shuts(Side::Receive)]);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push_and_set_gates(&self, guarded: &mut Guarded<T>, message: T, present: Present) {
        if guarded.spill.is_empty() {
            self.push_to_ring(guarded, message);
            self.set_gates(guarded, present);
        } else {
            // A longer spill calls for the same gates.
            guarded.spill.push(message);
        }
    }

    fn shut_for_close(&self, guarded: &mut Guarded<T>) {
        self.laps.shut(&mut guarded.key, Side::Send);
    }

    #[inline]
    fn len(&self, guarded: &mut Guarded<T>) -> usize {
        self.laps.fill(&mut guarded.key).0 + guarded.spill.len()
    }

    #[inline(always)]
    fn looks_ready(&self, side: Side) -> bool {
        (side == Side::Send && !self.laps.is_fixed) || self.laps.is_ready(side)
    }

    #[inline(always)]
    fn outlook(&self, side: Side) -> Outlook {
        let tail = self.laps.counter(Side::Send);
        match side {
            _ if !tail.is_shut() => Outlook::Unlocked,
            Side::Send => Outlook::locked(self.looks_ready(side)),
            Side::Receive => Outlook::locked(!tail.is_level_with(self.laps.counter(side))),
        }
    }

    #[inline(always)]
    fn is_empty(&self, guarded: &mut Guarded<T>) -> bool {
        guarded.spill.is_empty() && self.laps.is_empty(&mut guarded.key)
    }

    #[inline]
    fn has_fewer_than(&self, guarded: &mut Guarded<T>, limit: usize) -> bool {
        // With the tail shut a "yes" stays true. A "no" needs the head shut as well.
        self.len(guarded) < limit || {
            self.laps.shut(&mut guarded.key, Side::Receive);
            self.len(guarded) < limit
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push(&self, guarded: &mut Guarded<T>, message: T) {
        if guarded.spill.is_empty() {
            self.push_to_ring(guarded, message);
        } else {
            guarded.spill.push(message);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pop(&self, guarded: &mut Guarded<T>) -> Option<T> {
        while guarded.has_slots {
            if let Some(message) = self.laps.pop_locked(&mut guarded.key) {
                return Some(message);
            }
            if guarded.spill.is_empty() {
                break;
            }
            self.refill(guarded);
        }
        None
    }
}
