//! The part of a channel that is outside its lock, and the same for every flavor.
//!
//! The header has what never changes, the reference counts, and what the lock's holder publishes
//! for the calls that take no lock: the rings' addresses, the [`Hint`] and the lock count. Only the
//! lock's holder writes those three.

use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};

use super::hint::Hint;
use crate::flavor::Flavor;
use crate::raw::{Capacity, Level, MessageLayout, Side};
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, AtomicPtr, AtomicUsize, Identity, Tracker};

#[repr(C)] // What the fast path reads is a cache line away from what is written often.
pub(crate) struct Header {
    /// This keeps the allocation before the channel, often a busy task, off the cache line of
    /// `rings`.
    _margin: MaybeUninit<[usize; 6]>,
    /// For `Flavor::Ring`, the ring that each [`Side`] uses without the lock. Both are null while
    /// there is no ring.
    rings: [AtomicPtr<()>; 2],
    pub(crate) layout: MessageLayout,
    pub(crate) capacity: Capacity,
    pub(crate) flavor: Flavor,
    is_over: AtomicBool,
    /// This counts one for all senders, one for all receivers, and one for each weak reference.
    pub(crate) references: Count,
    /// The numbers of senders and of receivers, in the order of [`Side`].
    handles: [Count; 2],
    pub(crate) settlements: Settlements,
    pub(crate) identity: Identity,
    /// Every call reads this, and freeing the channel writes it, so that loom sees a use after the
    /// free.
    pub(crate) liveness: Tracker,
    /// The *lock count*: how often the lock has been released through [`Self::publish`]. It wraps.
    lock_count: AtomicUsize,
    /// The bits of the last [`Hint`]. This field is last, so that it lies next to the lock.
    hint: AtomicUsize,
}

impl Header {
    /// Makes a header that counts one sender and one receiver.
    pub(super) fn new(flavor: Flavor, layout: MessageLayout, capacity: Capacity) -> Self {
        let hint = match flavor {
            Flavor::Mutex | Flavor::Ring => Hint::of_level(Level::of(0, capacity.most())),
            Flavor::Segmented => Hint::of_gates(false),
        };
        Self {
            _margin: MaybeUninit::uninit(),
            rings: [AtomicPtr::new(ptr::null_mut()), AtomicPtr::new(ptr::null_mut())],
            layout,
            capacity,
            flavor,
            is_over: AtomicBool::new(false),
            references: Count::new(2),
            handles: [Count::new(1), Count::new(1)],
            settlements: Settlements(AtomicUsize::new(HandOvers::START.0)),
            identity: Identity::new(),
            liveness: Tracker::new(),
            lock_count: AtomicUsize::new(usize::MAX),
            hint: AtomicUsize::new(hint.0),
        }
    }

    #[inline]
    pub(crate) fn ring_address(&self, side: Side) -> Option<NonNull<()>> {
        // Ordering: pairs with the store in `set_ring_address`.
        NonNull::new(self.rings[side as usize].load(Acquire))
    }

    /// # Safety
    /// The caller holds the lock. `ring` was made with this channel's layout, and lives as long as it.
    pub(crate) unsafe fn set_ring_address(&self, side: Side, ring: NonNull<()>) {
        // Ordering: only the lock's holder stores. That pairs with the load in `ring_address`.
        if self.rings[side as usize].load(Relaxed) != ring.as_ptr() {
            self.rings[side as usize].store(ring.as_ptr(), Release);
        }
    }

    /// The hint, for a caller who takes it as a guess.
    #[inline]
    pub(crate) fn hint(&self) -> Hint {
        // Ordering: a guess guards no data.
        Hint(self.hint.load(Relaxed))
    }

    #[inline]
    pub(super) fn lock_count(&self) -> usize {
        // Ordering: pairs with the store in `publish`.
        self.lock_count.load(Acquire)
    }

    /// The hint, for a caller who reads the lock count before it, and perhaps again after it.
    #[inline]
    pub(super) fn hint_after_lock_count(&self) -> Hint {
        // Ordering: pairs with the store in `amend_hint`, so that the caller then sees that the
        // hint's writer has taken the lock.
        Hint(self.hint.load(Acquire))
    }

    /// Stores the hint and raises the lock count, just before the unlock.
    #[inline]
    pub(super) fn publish(&self, hint: Hint) {
        self.amend_hint(hint);
        // Ordering: only the lock's holder stores. That pairs with the load in `lock_count`.
        self.lock_count.store(self.lock_count.load(Relaxed).wrapping_add(1), Release);
    }

    /// Stores the hint without raising the lock count. By itself, that is right only for a critical
    /// section that has made neither side ready.
    #[inline]
    pub(super) fn amend_hint(&self, Hint(bits): Hint) {
        // Ordering: pairs with the load in `hint_after_lock_count`.
        self.hint.store(bits, Release);
    }

    pub(crate) fn handles(&self, side: Side) -> &Count {
        &self.handles[side as usize]
    }

    /// Notes that a receive would hear `Closed`, which stays so.
    pub(super) fn set_over(&self) {
        // Ordering: the flag guards no data.
        self.is_over.store(true, Relaxed);
    }

    pub(crate) fn is_known_to_be_over(&self) -> bool {
        // Ordering: the flag guards no data.
        self.is_over.load(Relaxed)
    }
}

/// A reference count.
pub(crate) struct Count(AtomicUsize);

impl Count {
    pub(crate) fn new(count: usize) -> Self {
        Self(AtomicUsize::new(count))
    }

    pub(crate) fn get(&self) -> usize {
        // Ordering: the number guards no data.
        self.0.load(Relaxed)
    }

    /// Counts a copy of something that is counted already.
    #[inline]
    pub(crate) fn increment(&self) {
        // Ordering: the original keeps the count above zero.
        if self.0.fetch_add(1, Relaxed) > isize::MAX as usize {
            self.overflow();
        }
    }

    /// Only `mem::forget` gets this far. The other half of the range is for threads that race here.
    #[cold]
    fn overflow(&self) -> ! {
        // Ordering: this only undoes an increment, and the original keeps the count above zero.
        self.0.fetch_sub(1, Relaxed);
        panic!("a channel has too many handles");
    }

    pub(crate) fn increment_unless_zero(&self) -> bool {
        loop {
            let count = self.get();
            assert!(count <= isize::MAX as usize, "a channel has too many handles");
            // Ordering: the number guards no data, and the caller's weak reference keeps the
            // channel alive.
            if count == 0 || self.0.compare_exchange(count, count + 1, Relaxed, Relaxed).is_ok() {
                return count > 0;
            }
        }
    }

    /// Takes one off the count, and returns whether that was the last.
    ///
    /// # Safety
    /// The caller gives up something that is counted here. The counts decide when a channel is freed.
    pub(crate) unsafe fn decrement(&self) -> bool {
        // Ordering: pairs with itself, so the last sees what the others wrote. The last handle's
        // close passes that on through the lock.
        self.0.fetch_sub(1, AcqRel) == 1
    }

    /// Like [`Self::decrement`], for a count that only those who are counted can raise.
    ///
    /// # Safety
    /// The caller gives up something that is counted here.
    pub(crate) unsafe fn decrement_unless_sole(&self) -> bool {
        // Ordering: pairs with `decrement`.
        // SAFETY: the caller gives up what it had counted.
        self.0.load(Acquire) == 1 || unsafe { self.decrement() }
    }
}

const CLOSED: usize = 1;
const ONE: usize = 2;

/// Counts the hand-overs that are settled, in one word with the closed flag.
///
/// A *hand-over* gives a message to a parked receive or to a peek, which may yet give it back. The
/// hand-over is *settled* once that call has kept the message or given it back. `Closed` is final
/// only when all are settled. Hand-overs are counted under the lock, in a [`HandOvers`], and the
/// two counts are compared there. A receive thus finishes with one addition and no lock, unless the
/// channel is closed.
#[repr(align(16))] // What a hand-over writes starts here, and so is off the lines that are only read.
pub(crate) struct Settlements(AtomicUsize);

/// How many messages were handed to receives that could give them back. The count wraps.
#[derive(Clone, Copy)]
pub(crate) struct HandOvers(usize);

impl HandOvers {
    /// The count starts just below the wrap, so that every test crosses it.
    pub(super) const START: Self = Self(0usize.wrapping_sub(2 * ONE));

    pub(crate) fn add(&mut self, messages: usize) {
        self.0 = self.0.wrapping_add(messages.wrapping_mul(ONE));
    }
}

impl Settlements {
    /// Records that a hand-over is settled. If this returns `true`, the channel is closed, and the
    /// caller has to check under the lock whether that was the last one.
    #[must_use]
    pub(crate) fn record(&self) -> bool {
        // Ordering: either this sees the flag or `close` sees this addition, as both update one
        // word. The lock orders the rest.
        self.0.fetch_add(ONE, Relaxed) & CLOSED != 0
    }

    pub(super) fn close(&self) {
        // Ordering: pairs with `is_closed`, so that whoever sees the flag finds the gates shut.
        self.0.fetch_or(CLOSED, Release);
    }

    pub(crate) fn is_closed(&self) -> bool {
        // Ordering: pairs with `close`.
        self.0.load(Acquire) & CLOSED != 0
    }

    /// Whether the channel is closed, and all of `hand_overs` are settled.
    pub(super) fn is_closed_and_all_settled(&self, hand_overs: HandOvers) -> bool {
        // Ordering: the caller holds the lock. Whoever settles on a closed channel takes that lock
        // afterwards.
        self.0.load(Relaxed) == hand_overs.0 | CLOSED
    }
}
