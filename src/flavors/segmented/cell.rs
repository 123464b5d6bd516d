//! The cell where one send meets one receive. Every step is one compare-and-swap on its state.
//!
//! Who may touch what:
//! - the message slot is written only by the sender that claimed the cell from the tail, and read
//!   only by the one party that the state gives the message to;
//! - the waker slot is the seated operation's while `WAKER` is clear and it still waits, and
//!   otherwise belongs to whoever clears that flag. A receiver that has claimed the cell and found
//!   it undecided may use the slot before it sits: a send that parks there after all sees that
//!   claim, and is admitted before it would register.

use alloc::boxed::Box;
use core::mem::MaybeUninit;
use core::ptr;
use core::task::Waker;

use super::state::State;
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicUsize, UnsafeCell};
use crate::waiter::{Ticket, Wakeups};

pub(super) struct Cell<T> {
    state: AtomicUsize,
    message: UnsafeCell<MaybeUninit<T>>,
    waker: UnsafeCell<MaybeUninit<Waker>>,
    /// Read with the state and written when the segment is freed, so that loom checks their order.
    #[cfg(loom)]
    alive: UnsafeCell<()>,
}

/// A message and, if it was given back, its place among the messages.
pub(super) type Parcel<T> = (T, Option<Ticket>);

/// A message that is committed by address. The alignment leaves room for the state's flags.
#[repr(align(256))]
struct Boxed<T>(Parcel<T>);

/// What entitles a sender to commit to a cell.
#[derive(Clone, Copy)]
pub(super) enum Right {
    /// It advanced the tail past the cell.
    Claim,
    /// It saw the cell in this state, claimed by a sender that has not committed.
    Takeover(State),
}

/// What a receiver found in the cell that it claimed.
pub(super) enum Found<T> {
    Message(T),
    /// Nothing yet, so it is now seated.
    Seat,
    Dead,
}

impl<T> Cell<T> {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            state: AtomicUsize::new(State::EMPTY.0),
            message: UnsafeCell::new(MaybeUninit::uninit()),
            waker: UnsafeCell::new(MaybeUninit::uninit()),
            #[cfg(loom)]
            alive: UnsafeCell::new(()),
        }
    }

    #[inline]
    pub(super) fn state(&self) -> State {
        // Ordering: acquires the message or waker from `change`. States and cursors are in one total
        // order, so a parking send and the receive that makes room cannot miss each other.
        let state = State(self.state.load(SeqCst));
        #[cfg(loom)]
        self.alive.with(|_| ());
        state
    }

    /// Fails the model unless every use of the cell by another thread is ordered before now.
    #[cfg(loom)]
    pub(super) fn check_unshared(&self) {
        self.alive.with_mut(|_| ());
    }

    /// Applies `step` to the state until it sticks (`Ok`) or declines (`Err`). Returns the state
    /// that it was applied to.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn change(&self, mut step: impl FnMut(State) -> Option<State>) -> Result<State, State> {
        loop {
            let old = self.state();
            let new = step(old).ok_or(old)?;
            // Ordering: see `state`.
            if self.state.compare_exchange(old.0, new.0, SeqCst, SeqCst).is_ok() {
                return Ok(old);
            }
        }
    }

    /// Like [`Self::change`], for a step that ends the wait of whoever is seated. Returns their waker.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn end_wait(
        &self,
        mut step: impl FnMut(State) -> Option<State>,
    ) -> Result<(State, Option<Waker>), State> {
        let old = self.change(|state| Some(step(state)?.without(State::WAKER)))?;
        // SAFETY: this thread cleared the flag.
        Ok((old, unsafe { self.take_waker(old) }))
    }

    /// # Safety
    /// If `state` has `WAKER`, the caller owns the waker, and takes it once.
    #[inline]
    unsafe fn take_waker(&self, state: State) -> Option<Waker> {
        // SAFETY: the flag says that the slot is initialized.
        let take = || self.waker.with_mut(|slot| unsafe { (*slot).assume_init_read() });
        state.has(State::WAKER).then(take)
    }

    /// # Safety
    /// `state` says where a message of this cell is. The caller owns it, and takes it once.
    #[inline]
    pub(super) unsafe fn take_message(&self, state: State) -> Parcel<T> {
        if state.upper() == 0 {
            // SAFETY: with no box, the message is in the slot.
            return (self.message.with_mut(|slot| unsafe { (*slot).assume_init_read() }), None);
        }
        // SAFETY: `commit` made the address, and the caller owns what is there.
        unsafe { Self::unboxed(state.upper()) }
    }

    /// Puts `message` in the cell, and returns the state before with any waker. It gains the flags
    /// `if_awaited` when a receive is seated and `otherwise` when not. Gives the message back if the
    /// cell was poisoned, cancelled or taken over, or the right was revoked.
    ///
    /// # Safety
    /// [`Right::Claim`] is used once, by the thread that advanced the tail past this cell.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn commit(
        &self,
        (message, ticket): Parcel<T>,
        right: Right,
        (if_awaited, otherwise): (State, State),
    ) -> Result<(State, Option<Waker>), T> {
        let (revocations, address) = match (right, ticket) {
            (Right::Claim, None) => {
                // SAFETY: the claim gives the only access until the commit.
                self.message.with_mut(|slot| unsafe { (*slot).write(message) });
                (0, 0)
            }
            (Right::Claim, _) => (0, Self::boxed(message, ticket)),
            (Right::Takeover(seen), _) => (seen.upper(), Self::boxed(message, ticket)),
        };
        let committed = State::MESSAGE.with_upper(address);
        // A plain `if` between the two compiles to a table on the stack, even for constants.
        let difference = if_awaited.0 ^ otherwise.0;
        self.end_wait(move |state| {
            let flags = otherwise.0 ^ if state.has(State::SEATED) { difference } else { 0 };
            let is_open = !state.is_decided() && state.upper() == revocations;
            is_open.then_some(state.with_upper(0) | committed | State(flags))
        })
        // SAFETY: the message was never published, so it is still this thread's.
        .map_err(|_| unsafe { self.take_message(committed) }.0)
    }

    #[cold]
    fn boxed(message: T, ticket: Option<Ticket>) -> usize {
        Box::into_raw(Box::new(Boxed((message, ticket)))).expose_provenance()
    }

    /// # Safety
    /// `address` came from [`Self::boxed`], and is used once.
    #[cold]
    unsafe fn unboxed(address: usize) -> Parcel<T> {
        // SAFETY: the caller's promise.
        unsafe { Box::<Boxed<T>>::from_raw(ptr::with_exposed_provenance_mut(address)) }.0
    }

    /// Kills the cell if it is claimed by a sender and nothing else has happened in it.
    pub(super) fn poison(&self) -> bool {
        self.change(|state| (state == State::EMPTY).then_some(State::DEAD)).is_ok()
    }

    /// Makes every commit that is under way fail, and leaves the cell to its seated receive.
    pub(super) fn revoke(&self) {
        let _ = self.change(|state| (!state.is_decided()).then(|| state.revoked()));
    }

    /// Admits a parked message. Returns the state from which its message can be taken, which says
    /// `DEAD` if the send withdrew first.
    #[inline]
    pub(super) fn admit(&self, wakeups: &mut Wakeups) -> State {
        let admit = |state: State| state.has(State::PARKED).then(|| state.without(State::PARKED));
        let (state, waker) = self.end_wait(admit).unwrap_or_else(|state| (state, None));
        wakeups.add(waker);
        state
    }

    /// Takes the message, or else sits down, with `waker` if there is one.
    ///
    /// # Safety
    /// Called once, by the thread that advanced the head past this cell.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn arrive(
        &self,
        waker: &mut Option<Waker>,
        wakeups: &mut Wakeups,
    ) -> Found<T> {
        let mut gained = State::SEATED | State::RECEIVER;
        let sit = |state: State| {
            if state.is_decided() {
                return None;
            }
            if let Some(waker) = waker.take() {
                // SAFETY: the caller has claimed the cell, and found it undecided.
                self.waker.with_mut(|slot| unsafe { (*slot).write(waker) });
                gained = gained | State::WAKER;
            }
            Some(state | gained)
        };
        let Err(mut state) = self.change(sit) else {
            return Found::Seat;
        };
        if gained.has(State::WAKER) {
            // SAFETY: the waker was never published, so it is still this thread's.
            *waker = unsafe { self.take_waker(gained) };
        }
        if state.has(State::PARKED) {
            state = self.admit(wakeups);
        }
        if state.has(State::DEAD) {
            return Found::Dead;
        }
        // SAFETY: an admitted message belongs to the cell's one receiver.
        Found::Message(unsafe { self.take_message(state) }.0)
    }

    /// `None` if the cell is dead.
    ///
    /// # Safety
    /// As for [`Self::arrive`], and the cell is known to be admitted or dead.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn take_admitted(&self) -> Option<T> {
        let state = self.state();
        debug_assert!(!state.is_waiting());
        // SAFETY: an admitted message belongs to the cell's one receiver.
        (!state.has(State::DEAD)).then(|| unsafe { self.take_message(state) }.0)
    }

    fn killed(state: State) -> Option<State> {
        state.is_waiting().then(|| state.without(State::PARKED) | State::DEAD)
    }

    /// Kills the cell, unless its wait is over, and wakes whoever is seated.
    pub(super) fn dismiss(&self, wakeups: &mut Wakeups) -> bool {
        self.end_wait(Self::killed).map(|(_, waker)| wakeups.add(waker)).is_ok()
    }

    /// Kills the cell, unless its wait is over. The waker stays for [`Self::vacate`].
    pub(super) fn withdraw(&self) -> bool {
        self.change(Self::killed).is_ok()
    }

    /// Sets `flag` if the state has all of `required`.
    pub(super) fn mark_if(&self, required: State, flag: State) -> bool {
        self.change(|state| state.has(required).then(|| state | flag)).is_ok()
    }

    /// Has `waker` woken when the wait ends. Returns the state if it has ended already.
    ///
    /// # Safety
    /// The caller is seated here.
    #[inline(always)]
    pub(super) unsafe fn register(&self, waker: &Waker) -> Result<(), State> {
        let state = self.state();
        if !state.is_waiting() {
            return Err(state);
        }
        let waker = waker.clone();
        // Dropped last, when the cell is in order again.
        let mut _replaced = None;
        if state.has(State::WAKER) {
            let old =
                self.change(|state| state.is_waiting().then(|| state.without(State::WAKER)))?;
            // SAFETY: this thread cleared the flag.
            _replaced = unsafe { self.take_waker(old) };
        }
        // SAFETY: the flag is clear, and nobody has taken a waker by ending the wait.
        self.waker.with_mut(|slot| unsafe { (*slot).write(waker) });
        let published = self.change(|state| state.is_waiting().then(|| state | State::WAKER));
        if published.is_err() {
            // SAFETY: the waker was never published, so it is still this thread's.
            drop(unsafe { self.take_waker(State::WAKER) });
        }
        published.map(drop)
    }

    /// Leaves the seat with what is the caller's. Returns the last state too.
    ///
    /// # Safety
    /// The caller is seated in `cell` and its wait has ended. The cell may be freed from now on.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn vacate(cell: *const Self) -> (Option<Parcel<T>>, Option<Waker>, State) {
        // SAFETY: the seat keeps the cell alive up to the last step, across which only the atomic
        // is borrowed. A served receive and an unserved send own the message, and a waker is left
        // only by the caller's own withdrawal.
        unsafe {
            let state = (*cell).state();
            let owns_message =
                state.has(State::MESSAGE) && state.has(State::RECEIVER) != state.has(State::DEAD);
            let message = owns_message.then(|| (*cell).take_message(state));
            let waker = (*cell).take_waker(state);
            // Ordering: releases the cell to the collector's `state`; see there.
            (message, waker, State((*cell).state.fetch_and(!State::SEATED.0, SeqCst)))
        }
    }
}
