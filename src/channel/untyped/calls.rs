//! The calls on a channel that need not know its message type, and so are compiled once.
//!
//! Plain sends and receives go to the flavor's [`Algorithm`](crate::engine::Algorithm). Reserves, peeks,
//! streams and waits for the close take the lock, and wait in the engine's lists on every flavor.

use core::task::Waker;

use super::RawChannel;
use crate::engine::Park;
use crate::flavors::Specific;
use crate::flavors::ring::RingRef;
use crate::raw::{Line, Listed, Request, Side, SlotRef, Status, Ticket, WaiterRef};

/// How sure a call that never waits must be before it says "full" or "empty".
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Certainty {
    /// The answer must have been true at some instant during the call.
    Exact,
    /// A hint will do, since the caller goes on to wait. The caller then does not compete with the
    /// other side for the lock.
    #[cfg(feature = "std")]
    Guessed,
}

impl RawChannel {
    /// A send or a receive that never waits, for callers that do not know the message type.
    ///
    /// # Safety
    /// `slot` fits this channel.
    pub(crate) unsafe fn try_transfer(&self, side: Side, slot: SlotRef<'_>) -> Status {
        // SAFETY: the caller says that the slot fits.
        unsafe {
            if RingRef::of(self.header(), side).is_some_and(|ring| ring.try_transfer(side, slot)) {
                return Status::Done;
            }
            self.ask_flavor(side, slot, Certainty::Exact)
        }
    }

    /// A send or a receive that never waits, after the fast path has failed.
    ///
    /// # Safety
    /// `slot` fits this channel.
    #[inline]
    pub(in crate::channel) unsafe fn ask_flavor(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        certainty: Certainty,
    ) -> Status {
        let algorithm = self.algorithm();
        let is_refused = match certainty {
            Certainty::Exact => self.header().hint().may_be_quiet(side) && self.is_quiet(side),
            #[cfg(feature = "std")]
            Certainty::Guessed => !algorithm.is_worth_trying(side),
        };
        if is_refused {
            return Status::Pending;
        }
        // SAFETY: the caller says that the slot fits.
        unsafe {
            match side {
                Side::Send => algorithm.send(slot, None),
                Side::Recv => algorithm.recv(slot, None),
            }
        }
    }

    /// See [`Algorithm::resume`](crate::engine::Algorithm::resume). Its usual case is inline: a wait in a list that has been served.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    #[inline]
    pub(in crate::channel) unsafe fn resume(
        &self,
        side: Side,
        waiter: WaiterRef<'_>,
        waker: &Waker,
    ) -> Status {
        if !waiter.listed().is_some_and(Listed::finish_if_done) {
            // SAFETY: the caller says that the waiter belongs here.
            return unsafe { self.algorithm().resume(waiter, waker) };
        }
        if side == Side::Recv && self.header().settlements.record() {
            // The channel is closed already, so this only announces the end.
            self.algorithm().close();
        }
        Status::Done
    }

    pub(crate) fn can_send(&self) -> bool {
        self.algorithm().is_ready(Side::Send)
    }

    pub(crate) fn can_recv(&self) -> bool {
        self.algorithm().is_ready(Side::Recv)
    }

    pub(crate) fn can_send_many(&self, count: usize) -> bool {
        self.can_reserve(count)
            || self.can_reserve(count.saturating_sub(self.transfers_up_to(Side::Recv, count)))
    }

    pub(crate) fn can_reserve(&self, units: usize) -> bool {
        self.is_closed() || self.room().is_none_or(|room| room >= units)
    }

    /// Tries again for a thread that is about to wait. Returns `false` if the call would still have
    /// to wait.
    ///
    /// # Safety
    /// `slot` fits this channel.
    #[cfg(feature = "std")]
    pub(in crate::channel) unsafe fn retry(&self, side: Side, slot: SlotRef<'_>) -> bool {
        self.algorithm().is_worth_trying(side)
        // SAFETY: the caller says that the slot fits.
 && unsafe { self.try_transfer(side, slot) } != Status::Pending
    }

    pub(crate) fn close(&self) -> bool {
        !self.is_closed() && self.algorithm().close()
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.header().settlements.is_closed()
    }

    /// Whether a receive would hear `Closed`.
    pub(crate) fn is_over(&self) -> bool {
        self.is_closed() && self.locked(|locked| locked.freeze_and_check_over())
    }

    pub(crate) fn len(&self) -> usize {
        self.algorithm().occupancy().len
    }

    pub(crate) fn room(&self) -> Option<usize> {
        self.header().capacity.limit().map(|_| self.algorithm().occupancy().room)
    }

    pub(crate) fn parked(&self, side: Side) -> usize {
        self.locked(|locked| locked.count_waiting(side, usize::MAX))
    }

    /// Counts the parked sends or receives, but no reserves, and may stop at `enough`.
    pub(in crate::channel) fn transfers_up_to(&self, side: Side, enough: usize) -> usize {
        self.locked(|locked| locked.count_transfers(side, enough))
    }

    /// Starts or resumes one of the rarer calls, which all wait in the lists. See [`Core::start`](crate::engine::Core::start).
    ///
    /// # Safety
    /// The request fits this channel. The waiter belongs to it, and was lent along with that slot.
    pub(in crate::channel) unsafe fn request(
        &self,
        request: Request<'_>,
        park: Option<Park<'_>>,
        on_done: &mut dyn FnMut(Ticket),
    ) -> Status {
        let Some((waiter, waker)) = park.and_then(|it| Some((it.waiter.listed()?, it.waker)))
        else {
            assert!(park.is_none_or(|it| it.waiter.is_idle()), "the waiter is in a plain call");
            let expects_to_wait = self.header().hint().suggests_waiting(request.line());
            // SAFETY: the assertion shows that the waiter is idle. The caller says that it is lent,
            // and that the request fits.
            return unsafe { self.core().start(request, park, expects_to_wait, on_done) };
        };
        // SAFETY: the caller says that the waiter belongs here.
        let ended = unsafe { self.core().poll(waiter, waker) };
        let Some(ended) = ended else { return Status::Pending };
        Status::of(ended.status.with(ended.ticket).map(on_done))
    }

    /// Records that a peek keeps its message, and will not give it back.
    pub(crate) fn settle_hand_over(&self) {
        self.core().settle_hand_over();
    }

    /// Takes `units` of room, if that needs no waiting and the hint suggests so. This is the usual
    /// case of a reserve, in code that is compiled for the flavor's buffer.
    pub(crate) fn reserve_at_once(&self, units: usize) -> bool {
        let request = Request::Reserve(units);
        // SAFETY: the request has no slot, and does not park.
        !self.header().hint().suggests_waiting(Line::Reserve)
            && Status::Done
                == unsafe {
                    match self.specific() {
                        Specific::Mutex(core) => core.start(request, None, false, drop),
                        Specific::Ring(core) => core.start(request, None, false, drop),
                        Specific::LockFree(_) => Status::Pending,
                    }
                }
    }

    #[inline(never)]
    pub(in crate::channel) fn release_room(&self, units: usize) {
        self.locked(|locked| locked.release(units));
    }

    /// Sends into a permit's room, and uses the permit up whatever happens.
    ///
    /// # Safety
    /// `slot` fits this channel.
    pub(in crate::channel) unsafe fn send_reserved(&self, slot: SlotRef<'_>) {
        // A close or a failed allocation leaves the message in the slot, and its room reserved.
        let _release_if_unused = scopeguard::guard((), |()| {
            if slot.is_full() {
                self.release_room(1);
            }
        });
        // SAFETY: the caller says that the slot fits.
        unsafe {
            match self.specific() {
                Specific::Mutex(core) => core.locked(|locked| locked.send_reserved(slot)),
                Specific::Ring(core) => core.send_reserved(slot),
                Specific::LockFree(_) => self.locked(|locked| locked.send_reserved(slot)),
            }
        }
    }

    /// # Safety
    /// Both slots fit this channel.
    pub(in crate::channel) unsafe fn force_send(
        &self,
        slot: SlotRef<'_>,
        displaced: SlotRef<'_>,
    ) -> Status {
        // SAFETY: the caller says that both slots fit.
        self.locked(|locked| unsafe { locked.force_send(slot, displaced) })
    }

    /// Receives a message, or else parks in the streams' line, to be woken when there may be one.
    ///
    /// # Safety
    /// `slot` fits this channel. The waiter belongs to it, and was lent along with the slot.
    pub(in crate::channel) unsafe fn poll_stream(
        &self,
        slot: SlotRef<'_>,
        park: Park<'_>,
    ) -> Status {
        // SAFETY: the caller says that the slot fits, and that the waiter belongs here and is lent.
        // No list has the slot once the first step has found the wait over.
        unsafe {
            if park.waiter.listed().is_some_and(|it| self.core().poll(it, park.waker).is_none()) {
                return Status::Pending;
            }
            match self.try_transfer(Side::Recv, slot) {
                Status::Pending => self.request(Request::Stream(slot), Some(park), &mut drop),
                status => status,
            }
        }
    }
}
