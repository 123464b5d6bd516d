//! [`Core`], which every flavor's channel starts with, and the life of a wait in its lists.
//!
//! A waiter is served or withdrawn under the lock, so exactly one of the two happens. What it was
//! given is never lost: its operation either takes that or passes it on. Wakers are cloned, woken
//! and dropped only outside the lock.
//!
//! ```text
//!           first poll              its turn comes
//!   Idle -------------> Pending -------------------> Done -- polled:  takes the result
//!                          |                           '---- dropped: gives back a message,
//!                          '--> Failed: withdrawn, or closed          or passes room on
//! ```

use core::mem::offset_of;
use core::ptr::NonNull;
use core::task::Waker;

use scopeguard::{ScopeGuard, guard};

use super::buffer::Buffer;
use super::given_back::GivenBack;
use super::header::Header;
use super::hint::Hint;
use super::lines::Lines;
use super::locked::{ChannelState, Locked};
use crate::flavor::Flavor;
use crate::raw::{
    Capacity, Ended, Line, Listed, MessageLayout, Owner, Request, SlotRef, Status, Ticket,
    WaiterRef, Wakers,
};
use crate::sync::Lock;

/// An idle waiter for an operation to park with, and whom to wake for it.
#[derive(Clone, Copy)]
pub(crate) struct Park<'a> {
    pub(crate) waiter: WaiterRef<'a>,
    pub(crate) waker: &'a Waker,
}

/// A channel's header, and its lock with all that is under it.
#[repr(C)]
pub(crate) struct Core<B: ?Sized = dyn Buffer> {
    pub(crate) header: Header,
    state: Lock<ChannelState<B>>,
}

/// Returns the channel's lock count and the hint that was last published, or `None` while the lock
/// is held. The hint was true at some instant during this call.
///
/// # Safety
/// `core` points to a live [`Core`], with any buffer.
#[inline]
pub(crate) unsafe fn published(core: NonNull<Core<()>>) -> Option<(usize, Hint)> {
    // SAFETY: `Core::new` checks that the header and the lock are in the same place for every buffer.
    unsafe { Some((lock_count_if_free(core)?, (*core.as_ptr()).header.hint_after_lock_count())) }
}

/// Like [`published`], without the hint.
///
/// # Safety
/// `core` points to a live [`Core`], with any buffer.
#[inline]
pub(crate) unsafe fn lock_count_if_free(core: NonNull<Core<()>>) -> Option<usize> {
    // SAFETY: `Core::new` checks that the header and the lock are in the same place for every buffer.
    unsafe {
        let core = core.as_ptr();
        Lock::is_free(&raw const (*core).state).then(|| (*core).header.lock_count())
    }
}

impl<B: Buffer> Core<B> {
    /// # Safety
    /// `buffer` is new, and was made with `layout`.
    pub(crate) unsafe fn new(
        flavor: Flavor,
        layout: MessageLayout,
        capacity: Capacity,
        buffer: B,
    ) -> Self {
        // `published` finds the lock without knowing the buffer's type.
        const { assert!(offset_of!(Self, state) == offset_of!(Core<()>, state)) };
        let (lines, given_back) = (Lines::new(capacity), GivenBack::new());
        let header = Header::new(flavor, layout, capacity);
        Self { header, state: Lock::new(ChannelState { lines, given_back, buffer }) }
    }

    /// Lets a new channel take back one message at a time without allocating.
    pub(crate) fn prepare_for_given_back(&self) {
        self.state.lock().given_back.prepare(self.header.layout);
    }
}

impl<B: Buffer + ?Sized> Core<B> {
    pub(crate) fn lock<'a>(&'a self, wakers: &'a Wakers) -> Locked<'a, B> {
        let (mut state, header) = (self.state.lock(), &self.header);
        // SAFETY: the state and the header are this channel's.
        unsafe { state.prepare(header, wakers) };
        Locked { state, header, wakers, is_published: false }
    }

    /// Runs `act` under the lock, and then wakes those whom it served.
    pub(crate) fn locked<R: Copy>(&self, act: impl FnOnce(&mut Locked<'_, B>) -> R) -> R {
        let wakers = Wakers::new();
        let mut locked = self.lock(&wakers);
        let result = act(&mut locked);
        locked.unlock();
        result
    }

    /// Waits for whoever holds the lock, and changes nothing.
    pub(crate) fn hint_after_unlock(&self) -> Hint {
        let _unused = self.state.lock();
        self.header.hint()
    }

    /// Attempts a request under the lock. If it is pending, `park` joins its line before the unlock.
    ///
    /// The waker is cloned outside the lock, and only if it looks like being needed. A wrong guess
    /// costs a second attempt. On success `on_done` runs, under the lock and so before any waker
    /// can panic. For a peek it is given the message's [age](Ticket).
    ///
    /// # Safety
    /// The request fits this channel, and `park` is valid for its slot.
    #[inline(always)]
    pub(crate) unsafe fn start(
        &self,
        request: Request<'_>,
        park: Option<Park<'_>>,
        expects_to_wait: bool,
        mut on_done: impl FnMut(Ticket),
    ) -> Status {
        if park.is_none() || !expects_to_wait {
            // SAFETY: the caller says that the request fits.
            let status = unsafe { self.attempt(request, None, &mut on_done) };
            if status != Status::Pending || park.is_none() {
                return status;
            }
        }
        // SAFETY: the caller says that the request fits and that `park` is valid, and the attempt
        // above has not used the waiter.
        unsafe { self.attempt(request, park, on_done) }
    }

    /// # Safety
    /// The request fits this channel, and `park` is valid for its slot.
    #[inline(always)]
    unsafe fn attempt(
        &self,
        request: Request<'_>,
        park: Option<Park<'_>>,
        on_done: impl FnOnce(Ticket),
    ) -> Status {
        // A waker that turns out not to be needed is dropped last, outside the lock.
        let mut waker = park.map(|park| park.waker.clone());
        let wakers = Wakers::new();
        let mut locked = self.lock(&wakers);
        // SAFETY: the caller says that the request fits.
        let status = Status::of(unsafe { locked.attempt(request) }.map(on_done));
        if let (Status::Pending, Some(park)) = (status, park) {
            // SAFETY: the caller says that the waiter is idle, and lent along with the slot.
            unsafe { locked.park(park.waiter, request, || Owner::Task(waker.take())) };
        }
        locked.unlock();
        status
    }
}

impl Core {
    /// Makes the hint say whether the channel is full, after a try has found no room. A buffer's
    /// level cannot tell when permits have the room, or when only a part of the messages is in a
    /// ring.
    #[cold]
    pub(crate) fn note_no_room(&self) {
        self.lock(&Wakers::new()).unlock_noting_room();
    }

    /// Makes the waiter idle if its wait has ended, and otherwise registers `waker`.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    pub(crate) unsafe fn poll<'w>(&self, waiter: Listed<'w>, waker: &Waker) -> Option<Ended<'w>> {
        // SAFETY: the caller says that the waiter belongs here.
        waiter.finish().map_or_else(|waiter| unsafe { self.replace_waker(waiter, waker) }, Some)
    }

    /// Gives a pending waiter a new waker. Returns the wait's result if it has ended meanwhile.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    #[cold]
    unsafe fn replace_waker<'w>(&self, waiter: Listed<'w>, waker: &Waker) -> Option<Ended<'w>> {
        // Whichever waker is left over is dropped outside the lock.
        let mut spare = Some(waker.clone());
        // SAFETY: the caller says that the waiter belongs here.
        self.locked(|locked| unsafe { locked.state.lines.swap_waker(&waiter, &mut spare) });
        drop(spare);
        waiter.finish().ok()
    }

    /// Like [`Self::poll`], for an operation that keeps whatever it was given.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    pub(crate) unsafe fn resume(&self, waiter: Listed<'_>, waker: &Waker) -> Status {
        let line = waiter.line();
        // SAFETY: the caller says that the waiter belongs here.
        let status = unsafe { self.poll(waiter, waker) }.map_or(Status::Pending, |it| it.status);
        if line == Line::Recv && status == Status::Done {
            self.settle_hand_over();
        }
        status
    }

    /// Records that a receive keeps the message that it was handed, and announces the end if the
    /// channel was waiting only for that.
    pub(crate) fn settle_hand_over(&self) {
        if self.header.settlements.record() {
            self.announce_end();
        }
    }

    #[cold]
    pub(crate) fn announce_end(&self) {
        self.locked(|locked| locked.announce_end());
    }

    /// Ends the wait as failed. Returns `false` if it had ended already.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    pub(crate) unsafe fn withdraw(&self, waiter: &Listed<'_>, wakers: &Wakers) -> bool {
        if waiter.status() != Status::Pending {
            return false;
        }
        let mut unused = None;
        // Taking the lock may allocate. If that unwinds, the waiter still has to leave its list.
        // SAFETY: the caller says that the waiter belongs here.
        let if_unwinding = guard((), |()| _ = unsafe { self.withdraw(waiter, wakers) });
        let mut locked = self.lock(wakers);
        ScopeGuard::into_inner(if_unwinding);
        // SAFETY: the caller says that the waiter belongs here.
        unsafe { locked.withdraw(waiter, &mut unused) }
    }

    /// The usual case of [`Self::abandon`]: a waiter that is still in line, and has nothing to pass on.
    /// It needs neither the buffer nor other waiters' wakers. Returns the waiter in any other case.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    #[inline(always)]
    pub(crate) unsafe fn leave_line<'w>(&self, waiter: Listed<'w>) -> Result<(), Listed<'w>> {
        // A lock-free flavor has to open its gates as soon as the lists are empty.
        let needs_buffer =
            waiter.line() == Line::Reserve || self.header.flavor == Flavor::Segmented;
        if needs_buffer || waiter.status() != Status::Pending {
            return Err(waiter);
        }
        let mut state = self.state.lock();
        if waiter.status() != Status::Pending {
            return Err(waiter);
        }
        // SAFETY: the waiter belongs here, and is still pending under the lock, so it is in its line.
        let _unused_waker = unsafe { state.remove_waiter(waiter, &self.header) };
        drop(state);
        Ok(())
    }

    /// Makes the waiter idle at any time, and passes on a message or room that it was given.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    #[inline(never)]
    pub(crate) unsafe fn abandon(&self, waiter: Listed<'_>, wakers: &Wakers) {
        // A wait that is withdrawn has nothing to pass on, so its waker is free to panic here.
        // SAFETY: the caller says that the waiter belongs here.
        unsafe { self.withdraw(&waiter, wakers) };
        let Ok(Ended { status: Status::Done, ticket, request }) = waiter.finish() else { return };
        match request {
            // SAFETY: the slot was parked on this channel, and so fits it.
            Request::Recv(slot) | Request::Peek(slot) => unsafe {
                self.give_back(slot, ticket, wakers)
            },
            Request::Reserve(units) => self.lock(wakers).release(units),
            Request::Send(_) | Request::Stream(_) | Request::Close => {}
        }
    }

    /// Takes back a message that a receive was handed, and settles that hand-over.
    ///
    /// # Safety
    /// `slot` fits this channel.
    pub(crate) unsafe fn give_back(&self, slot: SlotRef<'_>, age: Ticket, wakers: &Wakers) {
        // The hand-over is settled even if there is no memory for the message, which is then lost.
        let if_unwinding = guard((), |()| self.settle_hand_over());
        let mut locked = self.lock(wakers);
        // SAFETY: the caller says that the slot fits.
        unsafe { locked.give_back(slot, age) };
        ScopeGuard::into_inner(if_unwinding);
        // The channel cannot end with this, since the message is back in it or was handed to
        // another receive.
        _ = self.header.settlements.record();
    }
}
