//! The cell where one send meets one receive. Every step is one compare-and-swap on its state.
//!
//! Who owns what:
//! - The message's bytes are the claiming sender's until it commits. Then they are the receiver's,
//!   unless the cell dies, which returns them to the sender.
//! - The waker belongs to whoever clears `WAKER`. While that flag is clear the space is the
//!   waiter's, or that of a receiver that has claimed the cell and then found it undecided. A send
//!   that parks there after all sees that claim, and is admitted before it would register.

use alloc::boxed::Box;
use core::ops::Range;
use core::ptr;
use core::task::Waker;

use super::segment::{Contents, MAX_CELLS, Marks, Segment};
use crate::raw::{BoxedMessage, SlotRef, Ticket, Wakers, box_with};
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicPtr, is_sabotaged};

#[derive(Clone, Copy)]
pub(super) struct Flags(usize);

/// A sender has committed its message.
pub(super) const MESSAGE: Flags = Flags(1);
/// That message is not admitted yet.
pub(super) const PARKED: Flags = Flags(1 << 1);
/// Poisoned, withdrawn or failed: everyone passes it by.
pub(super) const DEAD: Flags = Flags(1 << 2);
/// A future of that side points here.
pub(super) const SENDER: Flags = Flags(1 << 3);
pub(super) const RECEIVER: Flags = Flags(1 << 4);
const WAKER: Flags = Flags(1 << 5);
/// The channel has closed on this receiver. Only the lock's holder may still commit, and a message
/// here is counted among those that could be given back.
pub(super) const CLOSED: Flags = Flags(1 << 6);
/// The segment's check for waiters has stopped here. The waiter continues it when it leaves, or else
/// the receiver, when it finds neither a waiter nor a reason to wait.
pub(super) const WATCHED: Flags = Flags(1 << 7);

/// Flags, in the low bits of a pointer that is null unless the message is [`Indirect`].
#[derive(Clone, Copy)]
pub(super) struct State(*mut ());

impl State {
    pub(super) fn has(self, flag: Flags) -> bool {
        self.0.addr() & flag.0 != 0
    }

    fn with(self, flags: Flags) -> Self {
        Self(self.0.map_addr(|bits| bits | flags.0))
    }

    fn without(self, flags: Flags) -> Self {
        Self(self.0.map_addr(|bits| bits & !flags.0))
    }

    /// Whether it is too late to commit.
    pub(super) fn is_decided(self) -> bool {
        self.has(MESSAGE) || self.has(DEAD)
    }

    /// Whether the cell has yet to be admitted or to die. Those two are final.
    pub(super) fn is_pending(self) -> bool {
        !self.is_decided() || self.has(PARKED)
    }
}

/// A message that is committed by its address, which needs no claim to the cell's own bytes.
#[repr(align(256))]
struct Indirect(BoxedMessage, Option<Ticket>);

#[derive(Clone, Copy)]
pub(super) enum Commit {
    Admit,
    /// Parks the send, unless a receiver waits in the cell.
    Park,
    /// By the lock's holder, for a message that was given back.
    GiveBack {
        age: Ticket,
        is_closed: bool,
    },
}

/// A pointer to a cell, under the invariant of its [`Segment`]. Its index is below that one's length.
///
/// A step that takes `wakers` may push one, for which the caller has reserved room.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) segment: Segment,
    pub(super) index: usize,
}

impl Cell {
    /// The cells in `range`, as far as the segment goes.
    pub(super) fn range(
        segment: Segment,
        range: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Self> {
        (range.start..range.end.min(segment.len)).map(move |index| Self { segment, index })
    }

    /// `None` past the last cell.
    pub(super) fn at(segment: Segment, index: usize) -> Option<Self> {
        (index < segment.len).then_some(Self { segment, index })
    }

    pub(super) fn position(self) -> u64 {
        self.segment.start + self.index as u64
    }

    pub(super) fn is_known_to_have_room(self) -> bool {
        // Ordering: pairs with `note_room`, so a commit follows the receives that made its room.
        self.index < self.segment.room.load(Acquire)
    }

    /// Notes that this many cells have room, from this one on.
    pub(super) fn note_room(self, cells: usize) {
        if cells > 1 {
            // Ordering: see `is_known_to_have_room`. Every value that is ever stored stays true.
            self.segment.room.store(self.index + cells.min(MAX_CELLS), Release);
        }
    }

    fn word(&self) -> &AtomicPtr<()> {
        // SAFETY: the segment is alive, and has initialized this cell.
        unsafe { &*self.segment.state(self.index) }
    }

    fn contents(&self) -> &Contents {
        // SAFETY: as in `word`.
        unsafe { &*self.segment.contents(self.index) }
    }

    fn bytes(self) -> *mut u8 {
        self.contents().message.write();
        self.segment.bytes(self.index)
    }

    pub(super) fn state(self) -> State {
        // Ordering: acquires the message or waker from `update`. States and cursors are in one
        // total order, so a send that parks and a receive that makes room cannot miss each other.
        State(self.word().load(SeqCst))
    }

    /// Applies `step` until it sticks (`Ok`) or declines (`Err`). Returns the state that it saw.
    fn update(self, step: impl Fn(State) -> Option<State>) -> Result<State, State> {
        let mut old = self.state();
        // Ordering: see `state`.
        while let Err(now) =
            self.word().compare_exchange(old.0, step(old).ok_or(old)?.0, SeqCst, SeqCst)
        {
            old = State(now);
        }
        Ok(old)
    }

    /// Like [`Self::update`], for a step that ends the wait of any waiter here.
    #[inline(always)]
    fn wake(self, wakers: &Wakers, step: impl Fn(State) -> Option<State>) -> Result<State, State> {
        let old = self.update(|state| Some(step(state)?.without(WAKER)))?;
        if old.has(WAKER) {
            // SAFETY: this thread has cleared the flag.
            wakers.push(unsafe { self.take_waker() });
        }
        Ok(old)
    }

    /// Stores `waker`, and sets `flags` with it if `still_waits`. Otherwise it gives the waker back.
    ///
    /// # Safety
    /// The waker's space is the caller's, and is empty.
    unsafe fn publish(
        self,
        waker: Waker,
        flags: Flags,
        still_waits: fn(State) -> bool,
    ) -> Option<Waker> {
        // SAFETY: nobody else uses the space.
        self.contents().waker.with_mut(|space| _ = unsafe { (*space).write(waker) });
        let published = self.update(|old| still_waits(old).then(|| old.with(flags).with(WAKER)));
        // SAFETY: the flag was never set, so the waker is still this thread's.
        published.is_err().then(|| unsafe { self.take_waker() })
    }

    /// # Safety
    /// A waker is here, and is the caller's.
    unsafe fn take_waker(self) -> Waker {
        // SAFETY: nobody else uses the space, which is initialized.
        self.contents().waker.with_mut(|space| unsafe { (*space).assume_init_read() })
    }

    /// Moves the message to `slot`. Returns its age if it had been given back.
    ///
    /// # Safety
    /// The message that `state` describes is the caller's, and `slot` fits the channel.
    unsafe fn take_message(self, state: State, slot: SlotRef<'_>) -> Option<Ticket> {
        let indirect = state.without(Flags(align_of::<Indirect>() - 1)).0.cast::<Indirect>();
        // SAFETY: `commit` has put the message in that box, or else in the cell.
        unsafe {
            if !indirect.is_null() {
                return Indirect::unbox(indirect, slot);
            }
            slot.move_in(self.bytes(), self.segment.message);
        }
        None
    }

    /// Publishes the message, and returns the state before. `None` if the cell was decided first,
    /// which leaves the message in `slot`.
    ///
    /// # Safety
    /// `has_claimed` is true once at most, for the thread that moved the tail past this cell.
    /// `slot` fits the channel.
    #[inline(always)]
    pub(super) unsafe fn commit(
        self,
        slot: SlotRef<'_>,
        has_claimed: bool,
        commit: Commit,
        wakers: &Wakers,
    ) -> Option<State> {
        if !has_claimed || matches!(commit, Commit::GiveBack { .. }) {
            // SAFETY: the caller says that the slot fits.
            return unsafe { self.commit_boxed(slot, commit, wakers) };
        }
        // SAFETY: the claim makes the bytes this thread's.
        unsafe { slot.move_out(self.bytes(), self.segment.message) };
        // SAFETY: the message has just moved from the slot to the cell's bytes.
        unsafe { self.decide(State(ptr::null_mut()), slot, commit, wakers) }
    }

    /// # Safety
    /// `slot` fits the channel.
    #[cold]
    unsafe fn commit_boxed(
        self,
        slot: SlotRef<'_>,
        commit: Commit,
        wakers: &Wakers,
    ) -> Option<State> {
        let age = if let Commit::GiveBack { age, .. } = commit { Some(age) } else { None };
        // SAFETY: the slot fits, and its message moves to the box that `decide` is given.
        unsafe {
            let boxed = box_with(|| Indirect(BoxedMessage::new(slot, self.segment.message), age));
            self.decide(State(Box::into_raw(boxed).cast()), slot, commit, wakers)
        }
    }

    /// The step of a commit.
    ///
    /// # Safety
    /// `message` describes a message that has just left `slot`, which fits the channel.
    #[inline(always)]
    unsafe fn decide(
        self,
        message: State,
        slot: SlotRef<'_>,
        commit: Commit,
        wakers: &Wakers,
    ) -> Option<State> {
        let committed = self.wake(wakers, |old| {
            let new = message.with(Flags(old.0.addr())).with(MESSAGE);
            match commit {
                _ if old.is_decided() => None,
                Commit::GiveBack { is_closed: true, .. } => Some(new.with(CLOSED)),
                _ if old.has(CLOSED) => None,
                Commit::Park if !old.has(RECEIVER) => Some(new.with(PARKED).with(SENDER)),
                _ => Some(new),
            }
        });
        // SAFETY: after a failure the message was never published.
        committed.map_err(|_| unsafe { self.take_message(message, slot) }).ok()
    }

    /// Waits here, with `waker` if there is one. Returns `false` if the cell was decided first,
    /// which leaves the waker to the caller.
    ///
    /// # Safety
    /// Called once, by the thread that moved the head past this cell.
    pub(super) unsafe fn wait(self, waker: &mut Option<Waker>) -> bool {
        let is_open = |state: State| !state.is_decided();
        if let Some(own) = waker.take_if(|_| is_open(self.state())) {
            // SAFETY: this receiver has claimed the cell, and then found it undecided.
            *waker = unsafe { self.publish(own, RECEIVER, is_open) };
            return waker.is_none();
        }
        self.update(|old| is_open(old).then(|| old.with(RECEIVER))).is_ok()
    }

    /// Moves the message to `slot`, unless the cell is dead. A parked send is admitted first.
    ///
    /// # Safety
    /// Called once, by the thread that moved the head past this cell, with a `state` in which it has
    /// seen that decided. It has not waited here. `slot` fits the channel.
    #[inline(always)]
    pub(super) unsafe fn receive(self, state: State, slot: SlotRef<'_>, wakers: &Wakers) -> bool {
        let state = if state.has(PARKED) { self.admit(wakers) } else { state };
        if !state.has(DEAD) {
            // SAFETY: an admitted message is its cell's one receiver's.
            unsafe { self.take_message(state, slot) };
        }
        !state.has(DEAD)
    }

    /// Admits the parked send. The state that it returns is `DEAD` if that withdrew first.
    pub(super) fn admit(self, wakers: &Wakers) -> State {
        self.wake(wakers, |old| old.has(PARKED).then(|| old.without(PARKED)))
            .unwrap_or_else(|it| it)
    }

    /// Kills an undecided cell, unless a receiver waits in it and would lose its place.
    pub(super) fn poison(self) -> bool {
        self.segment.note_death();
        self.update(|old| (!old.is_decided() && !old.has(RECEIVER)).then(|| old.with(DEAD))).is_ok()
    }

    /// Kills a pending cell. Without `wakers`, as for the waiter itself, the waker stays there.
    pub(super) fn kill(self, wakers: Option<&Wakers>) -> bool {
        self.segment.note_death();
        let kill = |old: State| old.is_pending().then(|| old.without(PARKED).with(DEAD));
        wakers.map_or_else(|| self.update(kill), |wakers| self.wake(wakers, kill)).is_ok()
    }

    /// Marks a receiver's cell as `CLOSED`. Returns whether the receiver holds a message.
    pub(super) fn close(self) -> bool {
        self.update(|old| old.has(RECEIVER).then(|| old.with(CLOSED)))
            .is_ok_and(|it| it.has(MESSAGE))
    }

    /// Marks the cell as `WATCHED` if a future points here, or a receiver on its way may yet wait.
    pub(super) fn watch(self) -> bool {
        let is_in_use = |state: State| {
            ((state.has(SENDER) || state.has(RECEIVER)) && !is_sabotaged("keep-for-waiters"))
                || (!state.is_decided() && !is_sabotaged("keep-for-late-receivers"))
        };
        self.update(|old| is_in_use(old).then(|| old.with(WATCHED))).is_ok()
    }

    /// Has `waker` woken when the wait ends. Returns `false` if it has ended.
    ///
    /// # Safety
    /// The caller waits here. If it is a send, it has looked for room since it parked.
    pub(super) unsafe fn register(self, waker: &Waker) -> bool {
        let waker = waker.clone();
        let cleared =
            self.update(|old| (old.is_pending() && old.has(WAKER)).then(|| old.without(WAKER)));
        // SAFETY: this thread has cleared the flag. It drops the waker once the cell is in order.
        let _replaced = cleared.is_ok().then(|| unsafe { self.take_waker() });
        // SAFETY: the flag was clear while the wait went on, so the space is the waiter's.
        cleared.unwrap_or_else(|it| it).is_pending()
            && unsafe { self.publish(waker, WAKER, State::is_pending) }.is_none()
    }

    /// Moves to `slot` what was received, or was not sent, and lets go of the cell. Returns the last
    /// state, the age of a message that had been given back, and a waker that is left.
    ///
    /// # Safety
    /// The caller waits here, and its wait has ended. It does not use the cell again. `slot` fits
    /// the channel.
    pub(super) unsafe fn leave(self, slot: SlotRef<'_>) -> (State, Option<Ticket>, Option<Waker>) {
        let state = self.state();
        let is_own = state.has(MESSAGE) && state.has(RECEIVER) != state.has(DEAD);
        // SAFETY: a served receive and a failed send own the message.
        let age = if is_own { unsafe { self.take_message(state, slot) } } else { None };
        // SAFETY: only the waiter's own withdrawal leaves a waker behind.
        let waker = state.has(WAKER).then(|| unsafe { self.take_waker() });
        let own = Flags(SENDER.0 | RECEIVER.0 | WAKER.0 | WATCHED.0);
        (self.update(|old| Some(old.without(own))).unwrap_or(state), age, waker)
    }
}

/// How many of the cells below `index` are not dead. None of them may be pending.
pub(super) fn messages_below(segment: Segment, index: usize) -> usize {
    if !segment.marks().has(Marks::HAS_DEAD) {
        return index;
    }
    Cell::range(segment, 0..index).filter(|cell| !cell.state().has(DEAD)).count()
}

/// How many messages the channel has admitted before the cell at `index`, wrapping.
pub(super) fn rank(segment: Segment, index: usize) -> usize {
    // Ordering: published by the end cursor's move to the segment.
    segment.rank.load(Relaxed).wrapping_add(messages_below(segment, index))
}

impl Indirect {
    /// # Safety
    /// `address` is from [`Cell::commit_boxed`], and is not used again. `slot` is of its message's type.
    #[cold]
    unsafe fn unbox(address: *mut Self, slot: SlotRef<'_>) -> Option<Ticket> {
        // SAFETY: the box is initialized, and is the caller's.
        let Self(message, age) = *unsafe { Box::from_raw(address) };
        // SAFETY: the caller says that the slot fits.
        unsafe { message.move_to(slot) };
        age
    }
}
