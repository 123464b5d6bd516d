//! How the two ends of a oneshot close it, wait for each other and free it. Nothing here knows the
//! message type.
//!
//! One atomic byte orders everything. A oneshot is *closed* once, by whichever end comes first: the
//! sender by sending or being dropped, the receiver by `close` or being dropped. That is the only
//! event that either end waits for. An end has *left* once it will not touch the block again, and
//! the second end to leave frees the block.
//!
//! Each end has a cell for a waker, and a flag that says that it waits. What must stay true:
//!
//! - While an end's flag is clear, its cell holds no waker, and only that end uses the cell.
//! - While the flag is set on an open oneshot, the cell holds a waker and nobody writes to it.
//! - The update that closes the oneshot gives the closing end the wakers whose flags it finds set.
//!   A flag that is set or cleared after that moves no waker.

use core::alloc::Layout;
use core::mem::MaybeUninit;
use core::ptr::NonNull;
use core::task::{Poll, Waker};

use crate::raw::{Side, Wakers};
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{AtomicU8, Tracker, UnsafeCell, dealloc};

/// A value of the atomic byte.
#[derive(Clone, Copy)]
pub(super) struct State(u8);

impl State {
    const SENDER_WAITS: u8 = 1;
    const RECEIVER_WAITS: u8 = 1 << 1;
    const CLOSED: u8 = 1 << 2;
    /// The sender closed the oneshot with a message.
    const SENT: u8 = 1 << 3;
    /// One end has left. This is the highest flag, so that the second end can add it again.
    const LEFT: u8 = 1 << 4;

    #[inline]
    fn waits_flag(side: Side) -> u8 {
        if side == Side::Send { Self::SENDER_WAITS } else { Self::RECEIVER_WAITS }
    }

    #[inline]
    fn has_any(self, flags: u8) -> bool {
        self.0 & flags != 0
    }

    #[inline]
    pub(super) fn is_closed(self) -> bool {
        self.has_any(Self::CLOSED)
    }

    #[inline]
    pub(super) fn is_sent(self) -> bool {
        self.has_any(Self::SENT)
    }

    #[inline]
    pub(super) fn is_waiting(self, side: Side) -> bool {
        self.has_any(Self::waits_flag(side))
    }
}

/// The start of a oneshot's block. The message follows it.
pub(super) struct Signal {
    state: AtomicU8,
    sender_waker: UnsafeCell<MaybeUninit<Waker>>,
    receiver_waker: UnsafeCell<MaybeUninit<Waker>>,
    /// Stands for the message's bytes in a model.
    pub(super) message: Tracker,
}

impl Signal {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            state: AtomicU8::new(0),
            sender_waker: UnsafeCell::new(MaybeUninit::uninit()),
            receiver_waker: UnsafeCell::new(MaybeUninit::uninit()),
            message: Tracker::new(),
        }
    }
}

/// One end's access to the signal, until that end leaves.
///
/// It holds a pointer, because the other end may free the block while the call that leaves is still
/// returning, and a reference in that call's arguments would have to outlive it.
pub(super) struct SignalRef {
    signal: NonNull<Signal>,
    side: Side,
}

impl SignalRef {
    /// # Safety
    /// `signal` starts a block from [`crate::sync::alloc`], which the end of `side` has not left.
    /// While the result lives, any other `SignalRef` for that side only calls [`Self::load`].
    #[inline]
    pub(super) unsafe fn new(signal: NonNull<Signal>, side: Side) -> Self {
        Self { signal, side }
    }

    #[inline]
    fn state(&self) -> &AtomicU8 {
        // SAFETY: the caller of `new` promised that this end has not left, so the block is live.
        unsafe { &(*self.signal.as_ptr()).state }
    }

    #[inline]
    fn cell(&self, side: Side) -> &UnsafeCell<MaybeUninit<Waker>> {
        // SAFETY: the block is live, as in `state`.
        let signal = unsafe { self.signal.as_ref() };
        if side == Side::Send { &signal.sender_waker } else { &signal.receiver_waker }
    }

    /// # Safety
    /// The cell of `side` holds a waker that belongs to the caller.
    #[inline]
    unsafe fn take_waker(&self, side: Side) -> Waker {
        // SAFETY: the caller owns the waker. The other end may be reading it too, but not writing.
        self.cell(side).with(|cell| unsafe { (*cell).assume_init_read() })
    }

    #[inline]
    pub(super) fn load(&self) -> State {
        // Ordering: pairs with the updates in `close_with` and `leave`. Whoever sees the close sees
        // the message, and whoever sees that the other end has left may free the block.
        State(self.state().load(Acquire))
    }

    /// Has `waker` woken by the close, unless that has happened.
    pub(super) fn wait(&mut self, waker: &Waker) -> Poll<()> {
        let (state, cell) = (self.load(), self.cell(self.side));
        if state.is_closed() {
            return Poll::Ready(());
        }
        if state.is_waiting(self.side) {
            // SAFETY: the flag was set on an open oneshot, so the cell has the bytes of a waker, and
            // only this end writes them. The other end may take the waker meanwhile, which is
            // harmless, since `will_wake` only compares addresses.
            if cell.with(|old| unsafe { (*old).assume_init_ref() }.will_wake(waker)) {
                return Poll::Pending;
            }
            return self.replace_waker(waker);
        }
        let waker = waker.clone();
        // SAFETY: this end's flag is clear, so the cell is its own and is empty.
        cell.with_mut(|cell| unsafe { cell.write(MaybeUninit::new(waker)) });
        // Ordering: publishes the waker to the update in `close_with`. An end that sees the close
        // here calls `load` before it acts on it.
        if !State(self.state().fetch_add(State::waits_flag(self.side), Release)).is_closed() {
            return Poll::Pending;
        }
        // SAFETY: the close came before the flag was set, so it has not taken the waker.
        drop(unsafe { self.take_waker(self.side) });
        Poll::Ready(())
    }

    /// The old waker is dropped last, so that a panic in its destructor leaves the new one in place.
    #[cold]
    fn replace_waker(&mut self, waker: &Waker) -> Poll<()> {
        let Some(_old) = self.stop_waiting() else { return Poll::Ready(()) };
        self.wait(waker)
    }

    /// Takes back this end's waker, unless it has none or the close has taken it.
    pub(super) fn stop_waiting(&mut self) -> Option<Waker> {
        if !self.load().is_waiting(self.side) {
            return None;
        }
        // Ordering: this only decides who has the waker. If it comes before the close, the other
        // end has not touched the cell.
        let before = State(self.state().fetch_sub(State::waits_flag(self.side), Relaxed));
        // SAFETY: the flag was cleared before any close, so the waker is this end's again.
        (!before.is_closed()).then(|| unsafe { self.take_waker(self.side) })
    }

    /// Closes the oneshot and sets `flags`, and sets `flags_if_unwatched` too if neither end waits.
    /// Returns the state before, as an error if it was closed already.
    #[inline]
    fn close_with(&self, flags: u8, flags_if_unwatched: u8) -> Result<State, State> {
        let mut state = self.load();
        while !state.is_closed() {
            // The flags of the two waiting ends are all that an open oneshot can have set.
            let new =
                State::CLOSED | flags | if state.0 == 0 { flags_if_unwatched } else { state.0 };
            // Ordering: publishes the message to `load`, and pairs with the update in `wait`.
            match self.state().compare_exchange(state.0, new, AcqRel, Acquire) {
                Ok(_) => return Ok(state),
                Err(now) => state = State(now),
            }
        }
        Err(state)
    }

    /// Closes the oneshot without leaving it, and wakes both ends.
    pub(super) fn close(&mut self) {
        let Ok(before) = self.close_with(0, 0) else { return };
        let wakers = Wakers::new();
        for side in [Side::Send, Side::Recv].into_iter().filter(|&side| before.is_waiting(side)) {
            // SAFETY: this call closed the oneshot and found the flag set, so it owns the waker.
            wakers.push(unsafe { self.take_waker(side) });
        }
    }

    /// Closes the oneshot, leaves it, and wakes the other end. If it was closed already, this does
    /// nothing and returns the state.
    ///
    /// # Safety
    /// `layout` is the block's. If `is_sending`, this is the sender, and it has written the message.
    /// Unless this returns an error, the end has left, even if a waker panics.
    #[inline]
    pub(super) unsafe fn close_and_leave(
        self,
        is_sending: bool,
        layout: Layout,
    ) -> Result<(), State> {
        // With no waker to take, one update both closes and leaves.
        let before = self.close_with(if is_sending { State::SENT } else { 0 }, State::LEFT)?;
        if before.has_any(State::SENDER_WAITS | State::RECEIVER_WAITS) {
            // SAFETY: this call closed the oneshot from `before`, and the caller passed its layout.
            unsafe { self.leave_and_wake(before, layout) };
        }
        Ok(())
    }

    /// # Safety
    /// This end has just closed the oneshot from the state `before`. [`Self::leave`] applies too.
    unsafe fn leave_and_wake(self, before: State, layout: Layout) {
        // SAFETY: the close gave this end the wakers whose flags it found set.
        let take = |side| before.is_waiting(side).then(|| unsafe { self.take_waker(side) });
        let other_side = if self.side == Side::Send { Side::Recv } else { Side::Send };
        // This is dropped last, and so wakes the other end even if dropping the own waker panics.
        let wakers = Wakers::new();
        take(other_side).into_iter().for_each(|waker| wakers.push(waker));
        let _own_waker = take(self.side);
        // SAFETY: the oneshot is closed, and the caller keeps the rest of the contract.
        unsafe { self.leave(before, layout) };
    }

    /// Leaves, and frees the block if the other end has left too. `seen` is any earlier state.
    ///
    /// # Safety
    /// The oneshot is closed, `layout` is the block's, and this end does not use the block again.
    #[inline]
    pub(super) unsafe fn leave(self, seen: State, layout: Layout) {
        // Ordering: pairs with the other end's `load` or its own update here, so that every use of
        // the block comes before it is freed.
        let leave = || State(self.state().fetch_add(State::LEFT, AcqRel));
        if seen.has_any(State::LEFT) || leave().has_any(State::LEFT) {
            // A model checks that these accesses race with no other. They compile to nothing.
            [Side::Send, Side::Recv].into_iter().for_each(|side| self.cell(side).with_mut(|_| ()));
            // SAFETY: both ends have left, so the block is this call's alone. Its cells are empty.
            unsafe {
                self.signal.as_ref().message.write();
                self.signal.drop_in_place();
                dealloc(self.signal.as_ptr().cast(), layout);
            }
        }
    }
}
