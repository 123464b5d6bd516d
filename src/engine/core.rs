//! What every flavor's channel starts with, and the life of a wait in its lists.
//!
//! ```text
//!           first poll              its turn comes
//!   Idle -------------> Pending -------------------> Done -- polled:  takes the result
//!                          |                           '---- dropped: gives back a message,
//!                          '--> Failed: withdrawn, or closed          or passes room on
//! ```

use alloc::boxed::Box;
use core::task::Waker;

use super::buffer::Buffer;
use super::header::Header;
use super::lines::Hint;
use super::rules::{Guarded, Locked};
use crate::raw::slot::SlotRef;
use crate::raw::terms::{Line, Side, Status, Ticket};
use crate::raw::waiter::{Ended, Listed, Owner, Request, WaiterRef};
use crate::raw::wakers::Wakers;

/// An idle waiter for an operation to park with, and whom to wake for it.
#[derive(Clone, Copy)]
pub(crate) struct Park<'a> {
    pub(crate) waiter: WaiterRef<'a>,
    pub(crate) waker: &'a Waker,
}

#[repr(C)]
pub(crate) struct Core<B: ?Sized = dyn Buffer> {
    pub(crate) header: Header,
    guarded: Guarded<B>,
}

impl<B: Buffer> Core<B> {
    #[inline]
    pub(crate) fn new(header: Header, buffer: B) -> Self {
        Self { guarded: Guarded::new(header.capacity, buffer), header }
    }

    /// Allocates first, so that the channel is built in place and not copied there.
    #[inline(always)]
    pub(crate) fn boxed(parts: impl FnOnce() -> (Header, B)) -> Box<Self> {
        let mut core = Box::new_uninit();
        let (header, buffer) = parts();
        core.write(Self::new(header, buffer));
        // SAFETY: just written.
        unsafe { core.assume_init() }
    }
}

impl<B: Buffer + ?Sized> Core<B> {
    #[inline(always)]
    pub(crate) fn lock<'a>(&'a self, wakers: &'a Wakers) -> Locked<'a, B> {
        self.guarded.lock(&self.header, wakers)
    }

    /// Runs `act` under the lock, and then wakes those whom it served.
    #[inline]
    pub(crate) fn locked<R: Copy>(&self, act: impl FnOnce(&mut Locked<'_, B>) -> R) -> R {
        let wakers = Wakers::new();
        let mut locked = self.lock(&wakers);
        let result = act(&mut locked);
        locked.unlock();
        result
    }

    #[inline]
    pub(crate) fn hint(&self) -> Hint {
        self.guarded.hint()
    }

    /// Waits for whoever holds the lock, and changes nothing.
    pub(crate) fn hint_after_unlock(&self) -> Hint {
        self.guarded.hint_after_unlock()
    }

    /// A plain send or receive under the lock.
    #[inline(always)]
    pub(crate) fn transfer(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
        expects_to_wait: bool,
    ) -> Status {
        let (line, request) = (Line::of(side), Request::Slot(slot));
        self.attempt_or_park(
            line,
            request,
            park,
            expects_to_wait,
            #[inline(always)]
            move |locked| locked.transfer(side, slot),
        )
    }

    /// Makes `attempt` under the lock. If that is pending, `park` joins `line` before the unlock.
    ///
    /// The waker is cloned outside the lock, and only if it looks like being needed. A wrong guess
    /// costs a second attempt.
    #[inline(always)]
    pub(crate) fn attempt_or_park(
        &self,
        line: Line,
        request: Request<'_>,
        park: Option<Park<'_>>,
        expects_to_wait: bool,
        mut attempt: impl FnMut(&mut Locked<'_, B>) -> Status,
    ) -> Status {
        match park {
            Some(park) if expects_to_wait => self.attempt_once(line, request, Some(park), attempt),
            _ => match (
                self.attempt_once(
                    line,
                    request,
                    None,
                    #[inline(always)]
                    |locked| attempt(locked),
                ),
                park,
            ) {
                (Status::Pending, Some(park)) => self.attempt_again(line, request, park, attempt),
                (status, _) => status,
            },
        }
    }

    #[cold]
    fn attempt_again(
        &self,
        line: Line,
        request: Request<'_>,
        park: Park<'_>,
        attempt: impl FnMut(&mut Locked<'_, B>) -> Status,
    ) -> Status {
        self.attempt_once(line, request, Some(park), attempt)
    }

    #[inline(always)]
    fn attempt_once(
        &self,
        line: Line,
        request: Request<'_>,
        park: Option<Park<'_>>,
        mut attempt: impl FnMut(&mut Locked<'_, B>) -> Status,
    ) -> Status {
        // A waker that turns out not to be needed is dropped last, outside the lock.
        let mut parking = park.map(|park| (park.waiter, park.waker.clone()));
        let wakers = Wakers::new();
        let mut locked = self.lock(&wakers);
        let status = attempt(&mut locked);
        if let Some((waiter, waker)) = parking.take_if(|_| status == Status::Pending) {
            locked.park(waiter, line, Owner::Task(Some(waker)), request);
        }
        locked.unlock();
        status
    }
}

impl Core {
    /// Makes the waiter idle if its wait has ended, and otherwise registers `waker`.
    #[inline]
    pub(crate) fn poll<'w>(&self, waiter: Listed<'w>, waker: &Waker) -> Option<Ended<'w>> {
        waiter.finish().map_or_else(|waiter| self.replace_waker(waiter, waker), Some)
    }

    #[cold]
    fn replace_waker<'w>(&self, waiter: Listed<'w>, waker: &Waker) -> Option<Ended<'w>> {
        // Whichever waker is left over is dropped outside the lock.
        let mut spare = Some(waker.clone());
        self.locked(|locked| locked.swap_waker(&waiter, &mut spare));
        drop(spare);
        waiter.finish().ok()
    }

    /// Like [`Self::poll`], for an operation that keeps whatever it was given.
    #[inline]
    pub(crate) fn resume(&self, waiter: Listed<'_>, waker: &Waker) -> Status {
        let line = waiter.line();
        let status = self.poll(waiter, waker).map_or(Status::Pending, |ended| ended.status);
        if line == Line::Recv && status == Status::Done {
            self.let_go();
        }
        status
    }

    /// Records that a receive no longer holds the message that it was handed.
    #[inline]
    pub(crate) fn let_go(&self) {
        if self.header.holders.let_go() {
            self.announce_end();
        }
    }

    #[cold]
    pub(crate) fn announce_end(&self) {
        self.locked(|locked| locked.announce_end());
    }

    /// Ends the wait as failed. Returns `false` if it had ended already.
    pub(crate) fn withdraw(&self, waiter: &Listed<'_>, wakers: &Wakers) -> bool {
        /// Taking the lock may allocate. If that unwinds, the waiter still has to leave its list.
        struct Retry<'a>(&'a Core, &'a Listed<'a>, &'a Wakers);

        impl Drop for Retry<'_> {
            fn drop(&mut self) {
                self.0.withdraw(self.1, self.2);
            }
        }

        if waiter.status() != Status::Pending {
            return false;
        }
        let (mut unused, if_unwinding) = (None, Retry(self, waiter, wakers));
        let mut locked = self.lock(wakers);
        core::mem::forget(if_unwinding);
        locked.withdraw(waiter, &mut unused)
    }

    /// Makes the waiter idle at any time, and passes on a message or room that it was given.
    pub(crate) fn abandon(&self, waiter: Listed<'_>, wakers: &Wakers) {
        let line = waiter.line();
        // A wait that is withdrawn has nothing to pass on, so its waker is free to panic here.
        self.withdraw(&waiter, wakers);
        let Ok(Ended { status: Status::Done, ticket, request }) = waiter.finish() else { return };
        match (line, request) {
            (Line::Recv, Request::Slot(slot)) => self.give_back(slot, ticket, wakers),
            (_, Request::Room(units)) => self.lock(wakers).release(units),
            _ => {}
        }
    }

    /// Takes back a message from its holder.
    pub(crate) fn give_back(&self, slot: SlotRef<'_>, age: Ticket, wakers: &Wakers) {
        /// Also if there is no memory for the message, which is then lost.
        struct LetGo<'a>(&'a Core);

        impl Drop for LetGo<'_> {
            fn drop(&mut self) {
                self.0.let_go();
            }
        }

        let if_unwinding = LetGo(self);
        let mut locked = self.lock(wakers);
        locked.give_back(slot, age);
        core::mem::forget(if_unwinding);
        // The channel cannot end with this, since the message is back in it or has a new holder.
        _ = self.header.holders.let_go();
    }
}
