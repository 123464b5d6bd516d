//! The cell in which one send meets one receive.
//!
//! A cell has room for a message and for one waker, and an atomic word of flags that says what is
//! there. Each step below is one compare-and-swap on that word, so of two steps that compete, such
//! as a commit and a withdrawal, exactly one wins. Only this module changes the word.
//!
//! ```text
//!                       commit, with room
//!           .------------------------------------------.
//!           |  commit, no room              admit      v       receive
//!         Empty ---------------> Parked ----------> Message -------------> taken
//!           | |                    | withdraw, close
//!           | |      poison        v
//!           | '----------------> Dead      everyone passes it by
//!           |                      ^
//!           |  a receive waits     | withdraw, end of channel
//!           '------------------> Awaited ---------> Held ----> taken, or given back
//!                                          commit
//! ```
//!
//! The flags also say who owns the cell's contents, which is what the `unsafe` code here rests on:
//!
//! - The message's bytes belong to the sender that has claimed the cell, until it commits. They then
//!   belong to the receiver that claims the cell. If the cell dies, they go back to the sender.
//! - A stored waker belongs to whoever clears the `WAKER` flag.
//! - While that flag is clear, the waker's space belongs to the cell's waiter, or to a receiver that
//!   has claimed the cell and then found it undecided. A send may still park there after that. But
//!   such a send sees the receiver's claim when it looks for room again, and so is admitted before
//!   it would store a waker of its own.

use alloc::boxed::Box;
use core::ops::Range;
use core::ptr;
use core::task::Waker;

use super::segment::{CellContents, MAX_CELLS, Segment};
use crate::raw::{BoxedMessage, SlotRef, Ticket, Wakers, box_with};
use crate::sync::AtomicPtr;
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};

/// Some of the flags in a [`CellState`].
#[derive(Clone, Copy)]
pub(super) struct CellFlags(usize);

/// A sender has committed its message. The flag stays when the message is taken.
pub(super) const MESSAGE: CellFlags = CellFlags(1);
/// That message is not admitted yet, so its send waits for room.
pub(super) const PARKED: CellFlags = CellFlags(1 << 1);
/// The cell was poisoned, or its wait was withdrawn or has failed. It will deliver no message.
pub(super) const DEAD: CellFlags = CellFlags(1 << 2);
/// The future of a send points to this cell.
pub(super) const SENDER: CellFlags = CellFlags(1 << 3);
/// The future of a receive points to this cell.
pub(super) const RECEIVER: CellFlags = CellFlags(1 << 4);
/// The cell holds that future's waker.
const WAKER: CellFlags = CellFlags(1 << 5);
/// The channel was closed while a receive pointed here. Only the lock's holder may still commit, and
/// the engine counts a message here among those that could be given back.
pub(super) const CLOSED: CellFlags = CellFlags(1 << 6);
/// The segment's [check for waiters](super::list::SegmentList::check_for_waiters) has stopped at
/// this cell. The cell's waiter continues it when it leaves. If no waiter ever comes, the cell's
/// receiver continues it.
pub(super) const WATCHED: CellFlags = CellFlags(1 << 7);

/// The value of a cell's word: its flags, in the low bits of a pointer. The rest of that pointer is
/// null, unless the message is in a [`BoxedCommit`].
#[derive(Clone, Copy)]
pub(super) struct CellState(*mut ());

impl CellState {
    pub(super) fn has(self, flag: CellFlags) -> bool {
        self.0.addr() & flag.0 != 0
    }

    fn with(self, flags: CellFlags) -> Self {
        Self(self.0.map_addr(|bits| bits | flags.0))
    }

    fn without(self, flags: CellFlags) -> Self {
        Self(self.0.map_addr(|bits| bits & !flags.0))
    }

    /// Whether the cell has a message or is dead. It is then too late to commit there.
    pub(super) fn is_decided(self) -> bool {
        self.has(MESSAGE) || self.has(DEAD)
    }

    /// Whether the cell neither has an admitted message nor is dead. Each of those is final, so a
    /// wait in this cell lasts exactly as long as the cell is pending.
    pub(super) fn is_pending(self) -> bool {
        !self.is_decided() || self.has(PARKED)
    }
}

/// A message that is committed by storing its address in the cell's word. That takes one step and no
/// claim to the cell's own bytes, so a sender can take over a cell that another has claimed.
#[repr(align(256))] // The flags need the low eight bits of its address.
struct BoxedCommit {
    message: BoxedMessage,
    /// The message's place among the others, if it was given back.
    age: Option<Ticket>,
}

impl BoxedCommit {
    /// Moves the message to `slot`, and returns its age.
    ///
    /// # Safety
    /// `address` is from [`CellRef::commit_boxed`], and the caller owns the box and gives it up.
    /// `slot` fits the channel.
    #[cold]
    unsafe fn unbox(address: *mut Self, slot: SlotRef<'_>) -> Option<Ticket> {
        // SAFETY: `commit_boxed` made the box, and the caller owns it.
        let Self { message, age } = *unsafe { Box::from_raw(address) };
        // SAFETY: the message came from a slot that fits the channel, as the caller's does.
        unsafe { message.move_to(slot) };
        age
    }
}

/// What a commit does with its message.
#[derive(Clone, Copy)]
pub(super) enum Commit {
    /// Admits it, since there is room.
    Admit,
    /// Parks its send, unless a receive waits in the cell.
    Park,
    /// Hands a given-back message to the receive that waits in the cell. Only the lock's holder does
    /// this, and may do so after a close.
    GiveBack { age: Ticket, is_closed: bool },
}

/// What a waiter takes with it when it leaves its cell.
pub(super) struct Departure {
    /// The cell's state just before.
    pub(super) state: CellState,
    /// The age of the message that it has received, if that had been given back.
    pub(super) age: Option<Ticket>,
    /// Its own waker, if nobody has taken that to wake it.
    pub(super) _unused_waker: Option<Waker>,
}

/// A cell whose segment is kept alive for `'a`.
///
/// A step that takes `wakers` may push one waker. The caller should reserve room for that first, so
/// that a failed allocation loses no wake-up.
#[derive(Clone, Copy)]
pub(super) struct CellRef<'a> {
    segment: Segment<'a>,
    /// Each constructor sees to it that this is below the segment's length.
    index: usize,
}

impl<'a> CellRef<'a> {
    /// Returns `None` if `index` is past the last cell.
    pub(super) fn at(segment: Segment<'a>, index: usize) -> Option<Self> {
        (index < segment.len).then_some(Self { segment, index })
    }

    /// The cells in `range`, as far as the segment goes.
    pub(super) fn range(
        segment: Segment<'a>,
        range: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Self> {
        (range.start..range.end.min(segment.len)).map(move |index| Self { segment, index })
    }

    /// Detaches the cell from whatever has kept its segment alive so far.
    ///
    /// # Safety
    /// Something else keeps the segment alive for as long as the result is used.
    pub(super) unsafe fn extend(self) -> CellRef<'static> {
        // SAFETY: the caller keeps the segment alive.
        CellRef { segment: unsafe { self.segment.as_ptr().as_ref() }, index: self.index }
    }

    pub(super) fn segment(self) -> Segment<'a> {
        self.segment
    }

    pub(super) fn index(self) -> usize {
        self.index
    }

    /// How many cells the channel has had before this one.
    pub(super) fn position(self) -> u64 {
        self.segment.start + self.index as u64
    }

    /// Whether an earlier send has found that a message in this cell would fit in the buffer.
    pub(super) fn is_known_to_have_room(self) -> bool {
        // Ordering: pairs with `note_room`, so a commit comes after the receives that made its room.
        self.index < self.segment.known_room.load(Acquire)
    }

    /// Notes that this many cells have room, from this one on, so that later sends need not look.
    pub(super) fn note_room(self, cells: usize) {
        if cells > 1 {
            // Ordering: pairs with `is_known_to_have_room`. A slow thread may overwrite a newer note
            // with an older one, which is still true.
            self.segment.known_room.store(self.index + cells.min(MAX_CELLS), Release);
        }
    }

    fn word(&self) -> &AtomicPtr<()> {
        // SAFETY: the segment is alive for `'a` and the index is within it, so this is a state that
        // `SegmentPtr::allocate` has initialized.
        unsafe { &*self.segment.state(self.index) }
    }

    fn contents(&self) -> &CellContents {
        // SAFETY: the segment is alive for `'a` and the index is within it, so these are contents
        // that `SegmentPtr::allocate` has initialized.
        unsafe { &*self.segment.contents(self.index) }
    }

    fn message_bytes(self) -> *mut u8 {
        self.contents().message.write();
        self.segment.message_bytes(self.index)
    }

    pub(super) fn state(self) -> CellState {
        // Ordering: acquires the message or the waker from `update`. States and cursors are in one
        // total order, so a send that parks and a receive that makes room cannot miss each other.
        CellState(self.word().load(SeqCst))
    }

    /// Replaces the state with what `step` makes of it, and tries again if another thread was faster.
    /// Returns the state that `step` saw last: in `Ok` if it gave a new one, and in `Err` if it did not.
    fn update(self, step: impl Fn(CellState) -> Option<CellState>) -> Result<CellState, CellState> {
        let mut old = self.state();
        // Ordering: pairs with `state` and with itself.
        while let Err(now) =
            self.word().compare_exchange(old.0, step(old).ok_or(old)?.0, SeqCst, SeqCst)
        {
            old = CellState(now);
        }
        Ok(old)
    }

    /// Like [`Self::update`], for a step that ends any wait here. It moves the waker to `wakers`.
    #[inline(always)]
    fn update_and_wake(
        self,
        wakers: &Wakers,
        step: impl Fn(CellState) -> Option<CellState>,
    ) -> Result<CellState, CellState> {
        let old = self.update(|state| Some(step(state)?.without(WAKER)))?;
        if old.has(WAKER) {
            // SAFETY: this thread has just cleared the flag, which makes the waker its own.
            wakers.push(unsafe { self.take_waker() });
        }
        Ok(old)
    }

    /// Stores `waker`, and sets `flags` along with `WAKER`. If `still_waits` says that the wait is
    /// over, it changes no flag and returns the waker.
    ///
    /// # Safety
    /// The waker's space belongs to the caller, and is empty.
    unsafe fn store_waker(
        self,
        waker: Waker,
        flags: CellFlags,
        still_waits: fn(CellState) -> bool,
    ) -> Option<Waker> {
        // SAFETY: the caller says that nobody else uses the space.
        self.contents().waker.with_mut(|space| _ = unsafe { (*space).write(waker) });
        let published = self.update(|old| still_waits(old).then(|| old.with(flags).with(WAKER)));
        // SAFETY: after a failure the flag was never set, so the waker is still this thread's.
        published.is_err().then(|| unsafe { self.take_waker() })
    }

    /// # Safety
    /// The cell holds a waker, which belongs to the caller.
    unsafe fn take_waker(self) -> Waker {
        // SAFETY: the caller says that the space is initialized, and that nobody else uses it.
        self.contents().waker.with_mut(|space| unsafe { (*space).assume_init_read() })
    }

    /// Moves the message to `slot`. Returns its age if it had been given back.
    ///
    /// # Safety
    /// The caller owns a message: the one in the box that `state` points to, or if there is no box,
    /// the one in the cell's bytes. `slot` fits the channel.
    unsafe fn take_message(self, state: CellState, slot: SlotRef<'_>) -> Option<Ticket> {
        let all_flags = CellFlags(align_of::<BoxedCommit>() - 1);
        let boxed = state.without(all_flags).0.cast::<BoxedCommit>();
        // SAFETY: the caller owns the message in whichever place it is, and says that the slot fits.
        unsafe {
            if !boxed.is_null() {
                return BoxedCommit::unbox(boxed, slot);
            }
            slot.move_in(self.message_bytes(), self.segment.message);
        }
        None
    }

    /// Moves the message from `slot` to the cell, and returns the state before. If the cell was decided
    /// first, or is closed, this returns `None` and the message is back in `slot`.
    ///
    /// # Safety
    /// `slot` fits the channel, and the tail has moved past this cell. If `has_claimed` is true, the
    /// caller made that move and has not committed here before. After [`Commit::Park`] has parked the
    /// send, only that send acts as the cell's waiter.
    #[inline(always)]
    pub(super) unsafe fn commit(
        self,
        slot: SlotRef<'_>,
        has_claimed: bool,
        commit: Commit,
        wakers: &Wakers,
    ) -> Option<CellState> {
        if !has_claimed || matches!(commit, Commit::GiveBack { .. }) {
            // SAFETY: the caller says that the slot fits.
            return unsafe { self.commit_boxed(slot, commit, wakers) };
        }
        // SAFETY: the caller's claim makes the bytes its own, and its slot fits.
        unsafe { slot.move_out(self.message_bytes(), self.segment.message) };
        // SAFETY: the message has just moved from the slot to the cell's bytes.
        unsafe { self.publish_message(CellState(ptr::null_mut()), slot, commit, wakers) }
    }

    /// # Safety
    /// `slot` fits the channel.
    #[cold]
    unsafe fn commit_boxed(
        self,
        slot: SlotRef<'_>,
        commit: Commit,
        wakers: &Wakers,
    ) -> Option<CellState> {
        let age = if let Commit::GiveBack { age, .. } = commit { Some(age) } else { None };
        let layout = self.segment.message;
        // SAFETY: the caller says that the slot fits. Its message moves to the box that is published.
        unsafe {
            let boxed = box_with(|| BoxedCommit { message: BoxedMessage::new(slot, layout), age });
            self.publish_message(CellState(Box::into_raw(boxed).cast()), slot, commit, wakers)
        }
    }

    /// The compare-and-swap of a commit.
    ///
    /// # Safety
    /// `slot` fits the channel. Its message has just moved to the box that `message` points to, or if
    /// that is null, to the cell's bytes.
    #[inline(always)]
    unsafe fn publish_message(
        self,
        message: CellState,
        slot: SlotRef<'_>,
        commit: Commit,
        wakers: &Wakers,
    ) -> Option<CellState> {
        let committed = self.update_and_wake(wakers, |old| {
            let new = message.with(CellFlags(old.0.addr())).with(MESSAGE);
            match commit {
                _ if old.is_decided() => None,
                Commit::GiveBack { is_closed: true, .. } => Some(new.with(CLOSED)),
                _ if old.has(CLOSED) => None,
                Commit::Park if !old.has(RECEIVER) => Some(new.with(PARKED).with(SENDER)),
                _ => Some(new),
            }
        });
        // SAFETY: after a failure no other thread has seen the message, so it is still the caller's.
        committed.map_err(|_| unsafe { self.take_message(message, slot) }).ok()
    }

    /// Makes the caller the cell's waiter, and stores `waker` if there is one. If the cell was decided
    /// first, this returns `false` and leaves the waker to the caller.
    ///
    /// # Safety
    /// The caller has moved the head past this cell, and has done nothing here since.
    pub(super) unsafe fn park_receiver(self, waker: &mut Option<Waker>) -> bool {
        let is_open = |state: CellState| !state.is_decided();
        if let Some(own) = waker.take_if(|_| is_open(self.state())) {
            // SAFETY: the caller has claimed the cell and this has then found it undecided, which by
            // the module's last rule makes the waker's space the caller's.
            *waker = unsafe { self.store_waker(own, RECEIVER, is_open) };
            return waker.is_none();
        }
        self.update(|old| is_open(old).then(|| old.with(RECEIVER))).is_ok()
    }

    /// Moves the message to `slot`, and first admits its send if that is parked. Returns `false` if the
    /// cell is dead.
    ///
    /// # Safety
    /// The caller has moved the head past this cell, and has neither received nor parked here. `state`
    /// was read from this cell, and is decided. `slot` fits the channel.
    #[inline(always)]
    pub(super) unsafe fn receive(
        self,
        state: CellState,
        slot: SlotRef<'_>,
        wakers: &Wakers,
    ) -> bool {
        let state = if state.has(PARKED) { self.admit(wakers) } else { state };
        if !state.has(DEAD) {
            // SAFETY: the message is admitted, so it belongs to the cell's one receiver, the caller.
            unsafe { self.take_message(state, slot) };
        }
        !state.has(DEAD)
    }

    /// Admits the send that is parked here, if there still is one. The state that this returns has
    /// `DEAD` if the send withdrew first.
    pub(super) fn admit(self, wakers: &Wakers) -> CellState {
        self.update_and_wake(wakers, |old| old.has(PARKED).then(|| old.without(PARKED)))
            .unwrap_or_else(|unchanged| unchanged)
    }

    /// Kills an undecided cell, so that the sender that has claimed it has to start again. This does
    /// nothing where a receive waits, since that would lose its place. Returns whether it has killed.
    pub(super) fn poison(self) -> bool {
        self.segment.expect_dead_cell();
        self.update(|old| (!old.is_decided() && !old.has(RECEIVER)).then(|| old.with(DEAD))).is_ok()
    }

    /// Ends the wait as failed, on behalf of the waiter itself, and so wakes nobody. Returns `false` if
    /// it had ended already.
    pub(super) fn withdraw(self) -> bool {
        self.segment.expect_dead_cell();
        self.update(killed).is_ok()
    }

    /// Ends the wait as failed, and has its waiter woken.
    pub(super) fn fail(self, wakers: &Wakers) {
        self.segment.expect_dead_cell();
        _ = self.update_and_wake(wakers, killed);
    }

    /// Sets `CLOSED` if a receive points here. Returns whether that receive holds a message.
    pub(super) fn close(self) -> bool {
        self.update(|old| old.has(RECEIVER).then(|| old.with(CLOSED)))
            .is_ok_and(|old| old.has(MESSAGE))
    }

    /// Sets `WATCHED` if a future points here, or if a receiver may still come and wait here. Returns
    /// whether it has.
    ///
    /// # Safety
    /// The caller is running the segment's check for waiters, and has passed all later cells. If this
    /// returns `true`, the check is no longer the caller's, and no longer keeps the segment alive.
    pub(super) unsafe fn watch(self) -> bool {
        let is_in_use = |state: CellState| {
            let has_waiter = state.has(SENDER) || state.has(RECEIVER);
            has_waiter || !state.is_decided()
        };
        self.update(|old| is_in_use(old).then(|| old.with(WATCHED))).is_ok()
    }

    /// Has `waker` woken when the wait ends. Returns `false` if it has ended already.
    ///
    /// # Safety
    /// The caller is the cell's waiter. If it is a send, it has looked for room since it parked.
    pub(super) unsafe fn register(self, waker: &Waker) -> bool {
        let waker = waker.clone();
        let cleared =
            self.update(|old| (old.is_pending() && old.has(WAKER)).then(|| old.without(WAKER)));
        // The old waker is dropped last, when the cell is in order again, since that may panic.
        // SAFETY: if the update has succeeded, this thread has cleared the flag and owns that waker.
        let _replaced = cleared.is_ok().then(|| unsafe { self.take_waker() });
        // SAFETY: the flag was clear while the wait went on, so the space is empty and the waiter's.
        // No receiver is using it, because a send that has seen its claim is no longer pending.
        cleared.unwrap_or_else(|unchanged| unchanged).is_pending()
            && unsafe { self.store_waker(waker, WAKER, CellState::is_pending) }.is_none()
    }

    /// Lets go of the cell. A message that the waiter has received, or has failed to send, moves to
    /// `slot`.
    ///
    /// # Safety
    /// The caller is the cell's waiter, its wait has ended, and `slot` fits the channel. Afterwards the
    /// wait no longer keeps the segment alive. If the state that is returned has `WATCHED`, the check
    /// for waiters is now the caller's, and does.
    pub(super) unsafe fn leave(self, slot: SlotRef<'_>) -> Departure {
        let state = self.state();
        let owns_message = state.has(MESSAGE) && state.has(RECEIVER) != state.has(DEAD);
        // SAFETY: a receive that was served owns the message, and so does a send whose cell has died.
        let age = if owns_message { unsafe { self.take_message(state, slot) } } else { None };
        // SAFETY: every other thread that ends a wait takes the waker in the same step. If the flag is
        // still set, the waiter has withdrawn, and nobody else will take the waker.
        let _unused_waker = state.has(WAKER).then(|| unsafe { self.take_waker() });
        let own = CellFlags(SENDER.0 | RECEIVER.0 | WAKER.0 | WATCHED.0);
        let state = self.update(|old| Some(old.without(own))).unwrap_or(state);
        Departure { state, age, _unused_waker }
    }

    /// How many messages the channel has admitted before this cell. The count wraps. It is right only
    /// if the end cursor has reached this segment, and no earlier cell is pending.
    pub(super) fn messages_before(self) -> usize {
        messages_before(self.segment, self.index)
    }
}

/// The step that kills a pending cell.
fn killed(old: CellState) -> Option<CellState> {
    old.is_pending().then(|| old.without(PARKED).with(DEAD))
}

/// How many of the segment's cells below `index` are not dead. If none of them is pending, that is
/// how many messages they have admitted.
pub(super) fn live_cells_below(segment: Segment<'_>, index: usize) -> usize {
    if !segment.may_have_dead_cells() {
        return index;
    }
    CellRef::range(segment, 0..index).filter(|cell| !cell.state().has(DEAD)).count()
}

/// Like [`CellRef::messages_before`], but `index` may be the segment's length.
pub(super) fn messages_before(segment: Segment<'_>, index: usize) -> usize {
    // Ordering: the end cursor's move to the segment has published the count.
    segment.messages_before.load(Relaxed).wrapping_add(live_cells_below(segment, index))
}
