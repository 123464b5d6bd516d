//! The lap-counter ring itself.
//!
//! An operation compares its counter's lap with the slot's. If they agree it claims the slot by
//! advancing the counter, moves the message, and advances the slot's lap. The gate bit is in the
//! counter, so the same compare-and-swap that claims a slot fails once the gate is shut.
//!
//! A counter names its ring. An outgrown ring stays allocated, because a thread with a stale
//! counter may still look at it; that thread's claim then fails.

use alloc::boxed::Box;
use core::mem::MaybeUninit;

use crossbeam_utils::CachePadded;

use super::counter::{Counter, Lap, MAX_SLOTS, RINGS, SHUT};
use crate::lines::{Gated, Side};
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicU64, Backoff, UnsafeCell};

pub(super) struct Slot<T> {
    /// The counter whose turn it is.
    lap: AtomicU64,
    /// Belongs to whoever claimed the slot on its current lap. Initialized on odd laps.
    message: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Slot<T> {
    fn ring(number: usize, slots: usize) -> Box<[Self]> {
        assert!(slots <= MAX_SLOTS);
        let first = Counter::start(number, Lap::FIRST).opened();
        let slot = |index| Self {
            lap: AtomicU64::new(first.plus(index).0),
            message: UnsafeCell::new(MaybeUninit::uninit()),
        };
        (0..slots).map(slot).collect()
    }

    #[inline]
    fn is_on(&self, turn: Counter) -> bool {
        // Ordering: pairs with the store in `pass_on`.
        self.lap.load(Acquire) == turn.0
    }

    #[cold]
    fn wait_for(&self, turn: Counter) {
        let mut backoff = Backoff::new();
        while !self.is_on(turn) {
            backoff.wait();
        }
    }

    #[inline]
    fn pass_on(&self, turn: Counter) {
        // Ordering: pairs with the load in `is_on`, and hands over the message cell.
        self.lap.store(turn.on_next_lap().0, Release);
    }

    /// # Safety
    /// The caller claimed this slot for writing at `turn`, and saw that turn come.
    #[inline]
    unsafe fn write(&self, turn: Counter, message: T) {
        // SAFETY: the claim gives the only access.
        self.message.with_mut(|cell| unsafe { (*cell).write(message) });
        self.pass_on(turn);
    }

    /// # Safety
    /// The caller claimed this slot for reading at `turn`, and saw that turn come.
    #[inline]
    unsafe fn read(&self, turn: Counter) -> T {
        // SAFETY: the claim gives the only access, and on an odd lap a message is there.
        let message = self.message.with_mut(|cell| unsafe { (*cell).assume_init_read() });
        self.pass_on(turn);
        message
    }
}

/// The right to shut, open and pass the gates of the [`Laps`] that it was made with. It lives
/// inside the channel's lock, and remembers the gates so that nobody has to load the counters.
pub(super) struct Key {
    shut: [bool; 2],
}

/// Messages still inside are not dropped: the channel's last receiver has taken them all.
pub(super) struct Laps<T> {
    /// The tail, then the head, as [`Side`] numbers them.
    counters: [CachePadded<AtomicU64>; 2],
    /// Each is written at most once, before any counter names it.
    rings: [UnsafeCell<Box<[Slot<T>]>>; RINGS],
    /// Whether the first ring is the whole buffer, so that a full ring is a full channel.
    pub(super) is_fixed: bool,
}

// SAFETY: a message is only ever accessed by the one thread that claimed its slot.
unsafe impl<T: Send> Sync for Laps<T> {}

impl<T> Laps<T> {
    /// Starts with both gates shut, and with no slots unless their number is `fixed`.
    pub(super) fn new(fixed: Option<usize>) -> (Self, Key) {
        let slots = fixed.unwrap_or(0);
        let counter = |lap| CachePadded::new(AtomicU64::new(Counter::start(0, lap).0));
        let ring =
            |number| UnsafeCell::new(Slot::ring(number, if number == 0 { slots } else { 0 }));
        let laps = Self {
            counters: [counter(Lap::FIRST), counter(Lap::FIRST.next())],
            rings: core::array::from_fn(ring),
            is_fixed: fixed.is_some(),
        };
        (laps, Key { shut: [true; 2] })
    }

    #[inline]
    pub(super) fn counter(&self, side: Side) -> Counter {
        // Ordering: acquires the ring that the counter names, from `set`. Loads, claims and
        // shuttings of both counters are in one total order, which makes "full" and "empty" true.
        Counter(self.counters[side as usize].load(SeqCst))
    }

    #[inline]
    fn claim(&self, side: Side, from: Counter, to: Counter) -> bool {
        // Ordering: see `counter`. The slot's lap orders the message.
        self.counters[side as usize].compare_exchange(from.0, to.0, SeqCst, Relaxed).is_ok()
    }

    /// Overwrites a counter whose gate is shut, which nobody else can change.
    #[inline]
    fn set(&self, _: &mut Key, side: Side, counter: Counter) {
        // Ordering: pairs with the load in `counter`.
        self.counters[side as usize].store(counter.0, Release);
    }

    #[inline]
    fn ring(&self, counter: Counter) -> &[Slot<T>] {
        // SAFETY: a ring is not written again once a counter names it.
        self.rings[counter.ring()].with(|ring| unsafe { &**ring })
    }

    /// The size of the ring that `counter` is in.
    #[inline]
    pub(super) fn slots(&self, counter: Counter) -> usize {
        self.ring(counter).len()
    }

    /// Claims the slot at `counter` if it is ready.
    #[inline]
    fn claim_one(&self, side: Side, counter: Counter) -> Option<&Slot<T>> {
        let ring = self.ring(counter);
        let slot = ring.get(counter.index())?;
        let claim = || self.claim(side, counter, counter.advanced(1, ring.len()));
        (slot.is_on(counter.opened()) && claim()).then_some(slot)
    }

    /// One attempt through an open gate.
    #[inline]
    pub(super) fn try_push(&self, message: T) -> Result<(), T> {
        let tail = self.counter(Side::Send);
        if tail.is_shut() {
            return Err(message);
        }
        let Some(slot) = self.claim_one(Side::Send, tail) else {
            return Err(message);
        };
        // SAFETY: just claimed on this lap.
        unsafe { slot.write(tail, message) };
        Ok(())
    }

    /// One attempt through an open gate.
    #[inline]
    pub(super) fn try_pop(&self) -> Option<T> {
        let head = self.counter(Side::Receive);
        if head.is_shut() {
            return None;
        }
        let slot = self.claim_one(Side::Receive, head)?;
        // SAFETY: just claimed on this lap.
        Some(unsafe { slot.read(head) })
    }

    /// Claims, in one step, the ready slots up to `most` and up to the end of the lap. `prepare`
    /// hears their number first.
    fn claim_run(
        &self,
        side: Side,
        most: usize,
        mut prepare: impl FnMut(usize),
    ) -> Result<(&[Slot<T>], Counter), Gated> {
        let mut backoff = Backoff::new();
        loop {
            let counter = self.counter(side);
            if counter.is_shut() {
                return Err(Gated);
            }
            let ring = self.ring(counter);
            let rest = &ring[counter.index()..];
            let ready = rest
                .iter()
                .take(most)
                .enumerate()
                .take_while(|(step, slot)| slot.is_on(counter.plus(*step)))
                .count();
            prepare(ready);
            if ready == 0 || self.claim(side, counter, counter.advanced(ready, ring.len())) {
                return Ok((&rest[..ready], counter));
            }
            backoff.spin();
        }
    }

    /// Moves a run of messages in with one claim, and says how many.
    pub(super) fn push_run(
        &self,
        messages: &mut alloc::collections::VecDeque<T>,
    ) -> Result<usize, Gated> {
        let (run, first) = self.claim_run(Side::Send, messages.len(), |_| {})?;
        let messages = core::iter::from_fn(|| messages.pop_front());
        for (step, (slot, message)) in run.iter().zip(messages).enumerate() {
            // SAFETY: just claimed on this lap.
            unsafe { slot.write(first.plus(step), message) };
        }
        Ok(run.len())
    }

    /// Moves a run of at most `most` messages out with one claim, and says how many.
    pub(super) fn pop_run(
        &self,
        into: &mut alloc::vec::Vec<T>,
        most: usize,
    ) -> Result<usize, Gated> {
        let (run, first) = self.claim_run(Side::Receive, most, |ready| into.reserve(ready))?;
        // SAFETY: just claimed on this lap.
        into.extend(
            run.iter().enumerate().map(|(step, slot)| unsafe { slot.read(first.plus(step)) }),
        );
        Ok(run.len())
    }

    #[inline]
    pub(super) fn shut(&self, key: &mut Key, side: Side) {
        if !key.shut[side as usize] {
            key.shut[side as usize] = true;
            // Ordering: see `counter`.
            self.counters[side as usize].fetch_or(SHUT, SeqCst);
        }
    }

    /// Shuts the gates that are `wanted` shut, and opens the others.
    #[inline(always)]
    pub(super) fn set_gates(&self, key: &mut Key, wanted: [bool; 2]) {
        if key.shut[0] != wanted[0] || key.shut[1] != wanted[1] {
            self.move_gates(key, wanted);
        }
    }

    #[inline(never)]
    fn move_gates(&self, key: &mut Key, wanted: [bool; 2]) {
        for side in [Side::Send, Side::Receive] {
            if wanted[side as usize] {
                self.shut(key, side);
            } else if core::mem::take(&mut key.shut[side as usize]) {
                self.set(key, side, self.counter(side).opened());
            }
        }
    }

    /// Whether the slot at `side`'s counter was ready for it.
    #[inline(always)]
    pub(super) fn is_ready(&self, side: Side) -> bool {
        let counter = self.counter(side);
        self.ring(counter).get(counter.index()).is_some_and(|slot| slot.is_on(counter.opened()))
    }

    /// The number of messages and of slots. Shuts the tail, so the first can only fall.
    #[inline]
    pub(super) fn fill(&self, key: &mut Key) -> (usize, usize) {
        self.shut(key, Side::Send);
        let tail = self.counter(Side::Send);
        let slots = self.slots(tail);
        let count = tail.ahead_of(self.counter(Side::Receive), slots);
        (count.expect("the head stays within a lap of a shut tail"), slots)
    }

    /// Adds `count` messages from `next` past the shut gate. The ring must have free slots for them all.
    #[inline]
    pub(super) fn push_locked(
        &self,
        key: &mut Key,
        mut count: usize,
        mut next: impl FnMut() -> Option<T>,
    ) {
        self.shut(key, Side::Send);
        let mut tail = self.counter(Side::Send);
        let ring = self.ring(tail);
        while count > 0 {
            let rest = &ring[tail.index()..];
            let run = &rest[..rest.len().min(count)];
            for (step, slot) in run.iter().enumerate() {
                let turn = tail.opened().plus(step);
                // A receiver may have claimed the slot's last message and still be moving it out.
                if !slot.is_on(turn) {
                    slot.wait_for(turn);
                }
                let message = next().expect("as many messages as were announced");
                // SAFETY: with the gate shut, the key's holder is the only writer.
                unsafe { slot.write(turn, message) };
            }
            tail = tail.advanced(run.len(), ring.len());
            count -= run.len();
        }
        self.set(key, Side::Send, tail);
    }

    /// Takes the front message, whatever the gate. `None` leaves the tail shut and the ring empty.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pop_locked(&self, key: &mut Key) -> Option<T> {
        let is_drained = key.shut[Side::Send as usize] && self.is_empty(key);
        if is_drained { None } else { self.pop_or_shut(key) }
    }

    /// Shuts the tail, so that a "yes" stays true.
    #[inline(always)]
    pub(super) fn is_empty(&self, key: &mut Key) -> bool {
        self.shut(key, Side::Send);
        self.counter(Side::Send).is_level_with(self.counter(Side::Receive))
    }

    #[inline(never)]
    fn pop_or_shut(&self, key: &mut Key) -> Option<T> {
        let mut backoff = Backoff::new();
        loop {
            let head = self.counter(Side::Receive);
            if let Some(slot) = self.claim_one(Side::Receive, head) {
                // SAFETY: just claimed on this lap.
                return Some(unsafe { slot.read(head.opened()) });
            }
            if self.fill(key).0 == 0 {
                return None;
            }
            backoff.wait();
        }
    }

    /// Moves from the current ring, which must be empty, to a new one. `slots` gets its number.
    pub(super) fn grow(&self, key: &mut Key, slots: impl FnOnce(usize) -> usize) {
        let current = self.counter(Side::Send);
        let number = current.ring() + 1;
        let Some(unused) = self.rings.get(number) else {
            return;
        };
        let slots = slots(number);
        if slots <= self.slots(current) {
            return;
        }
        self.shut(key, Side::Send);
        self.shut(key, Side::Receive);
        // SAFETY: no counter has named this ring yet, and the key keeps other growers out.
        unused.with_mut(|ring| unsafe { *ring = Slot::ring(number, slots) });
        self.set(key, Side::Send, Counter::start(number, Lap::FIRST));
        self.set(key, Side::Receive, Counter::start(number, Lap::FIRST.next()));
    }
}
