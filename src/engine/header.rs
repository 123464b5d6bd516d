//! The part of a channel that is outside its lock, and the same for every flavor.

use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};

use super::hint::Hint;
use crate::flavor::Flavor;
use crate::raw::{Capacity, Level, MessageLayout, Side};
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, AtomicPtr, AtomicUsize, Identity, Tracker};

#[repr(C)] // What the fast path reads is a cache line away from what is written often.
pub(crate) struct Header {
    /// Keeps the block before this one, often a busy task, off the cache line of `rings`.
    _margin: MaybeUninit<[usize; 6]>,
    /// For `Flavor::Ring`, the ring that each [`Side`] uses without the lock. Otherwise null.
    rings: [AtomicPtr<()>; 2],
    pub(crate) layout: MessageLayout,
    pub(crate) capacity: Capacity,
    pub(crate) flavor: Flavor,
    is_over: AtomicBool,
    /// One for all senders, one for all receivers, and one for each weak reference.
    pub(crate) references: Count,
    /// In the order of [`Side`].
    handles: [Count; 2],
    pub(crate) settlements: Settlements,
    pub(crate) identity: Identity,
    /// Read by every call, and written when the channel is freed.
    pub(crate) liveness: Tracker,
    /// Counts the holds of the lock that have published a hint. It wraps.
    lock_count: AtomicUsize,
    /// A [`Hint`]. The lock follows it.
    hint: AtomicUsize,
}

impl Header {
    /// Counts one sender and one receiver.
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

    /// The hint, for a caller who reads the holds before it, and perhaps again after it.
    #[inline]
    pub(super) fn hint_after_lock_count(&self) -> Hint {
        // Ordering: pairs with the store in `amend_hint`, so that the caller then sees that hold begun.
        Hint(self.hint.load(Acquire))
    }

    /// Ends a hold of the lock.
    #[inline]
    pub(super) fn publish(&self, hint: Hint) {
        self.amend_hint(hint);
        // Ordering: only the lock's holder stores. That pairs with the load in `lock_count`.
        self.lock_count.store(self.lock_count.load(Relaxed).wrapping_add(1), Release);
    }

    /// Ends a hold of the lock that has made neither side ready, which therefore need not be counted.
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
        // Ordering: it guards no data.
        self.is_over.store(true, Relaxed);
    }

    pub(crate) fn is_known_to_be_over(&self) -> bool {
        // Ordering: see `set_over`.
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
        // Ordering: as in `increment`.
        self.0.fetch_sub(1, Relaxed);
        panic!("a channel has too many handles");
    }

    pub(crate) fn increment_unless_zero(&self) -> bool {
        loop {
            let count = self.get();
            assert!(count <= isize::MAX as usize, "a channel has too many handles");
            // Ordering: as in `get`.
            if count == 0 || self.0.compare_exchange(count, count + 1, Relaxed, Relaxed).is_ok() {
                return count > 0;
            }
        }
    }

    /// Returns whether that was the last.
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

/// Counts the receives that have let go of a message they were handed, and holds the closed flag.
///
/// `Closed` is final once no receive holds a message that it could give back. Hand-overs are
/// counted under the lock, in a [`HandOvers`], and the difference is the number of holders. A receive
/// thus finishes with one addition and no lock, unless the channel is closed.
#[repr(align(16))] // What a hand-over writes starts here, and so is off the lines that are only read.
pub(crate) struct Settlements(AtomicUsize);

/// How many messages were handed to receives that could give them back. Wraps.
#[derive(Clone, Copy)]
pub(crate) struct HandOvers(usize);

impl HandOvers {
    /// Just below the wrap, so that every test crosses it.
    pub(super) const START: Self = Self(0usize.wrapping_sub(2 * ONE));

    pub(crate) fn add(&mut self, messages: usize) {
        self.0 = self.0.wrapping_add(messages.wrapping_mul(ONE));
    }
}

impl Settlements {
    /// Records that a holder let go. If this returns `true`, the channel is closed, and the caller
    /// has to see under the lock whether that was the last holder.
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

    /// Whether the channel is closed and every handed message was let go.
    pub(super) fn is_closed_and_all_settled(&self, hand_overs: HandOvers) -> bool {
        // Ordering: called under the lock, which a holder of a closed channel takes after adding.
        self.0.load(Relaxed) == hand_overs.0 | CLOSED
    }
}
