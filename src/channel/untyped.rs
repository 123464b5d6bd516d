//! A channel of any flavor and any message type: its memory, and the calls that are the same for
//! all flavors.

use alloc::boxed::Box;
use core::ptr::NonNull;
use core::task::Waker;
#[cfg(feature = "std")]
use std::time::Instant;

use crate::engine::algorithm::Algorithm;
use crate::engine::core::{Core, Park};
use crate::engine::header::Header;
use crate::engine::rules::Locked;
use crate::raw::ring::Missed;
use crate::raw::slot::SlotRef;
use crate::raw::terms::{Line, Side, Status, Ticket};
use crate::raw::waiter::{Listed, Request, WaiterRef};
use crate::sync::run_to_end;
#[cfg(feature = "std")]
use crate::{
    raw::terms::Capacity,
    runtime::parker::{self, Spin},
};

/// What a pointer to a channel is counted as.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    Strong(Side),
    /// It keeps the memory alive, and is no sender or receiver.
    Weak,
}

/// What it takes for a call that never waits to say "full" or "empty".
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    Exact,
    /// A hint will do, since the caller goes on to wait. That keeps it off the other side's lock.
    #[cfg(feature = "std")]
    Guessed,
}

/// Invariant: each one is counted in the channel's header, in the role that its owner knows. The
/// channel starts with that header.
pub(crate) struct RawChannel(NonNull<dyn Algorithm>);

impl RawChannel {
    /// The first sender and the first receiver of a new channel.
    pub(super) fn pair(channel: Box<dyn Algorithm>) -> [Self; 2] {
        assert!(core::ptr::addr_eq(&channel.core().header, &*channel));
        let channel = NonNull::from(Box::leak(channel));
        [Self(channel), Self(channel)]
    }

    #[inline]
    pub(crate) fn header(&self) -> &Header {
        // SAFETY: the channel is alive while `self` is counted, and starts with its header.
        let header = unsafe { self.0.cast::<Header>().as_ref() };
        header.liveness.read();
        header
    }

    #[inline]
    pub(crate) fn algorithm(&self) -> &dyn Algorithm {
        self.header();
        // SAFETY: the channel is alive while `self` is counted.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub(crate) fn core(&self) -> &Core {
        self.algorithm().core()
    }

    /// A strong `role` has to be that of `self`.
    #[inline]
    pub(super) fn duplicate(&self, role: Role) -> Self {
        match role {
            Role::Strong(side) => self.header().handles(side).increment(),
            Role::Weak => self.header().references.increment(),
        }
        Self(self.0)
    }

    pub(super) fn upgrade(&self, side: Side) -> Option<Self> {
        (!self.is_closed() && self.header().handles(side).increment_unless_zero())
            .then_some(Self(self.0))
    }

    /// Stops counting `self`. The last of a side closes the channel, and then calls `discard` until
    /// that returns `false`.
    ///
    /// # Safety
    /// `self` is counted in `role`, and is not used again.
    pub(super) unsafe fn release(&self, role: Role, discard: Option<fn(&Self) -> bool>) {
        /// Gives up one of the header's references, also if a waker or a destructor panics.
        struct Reference<'a>(&'a RawChannel);

        impl Drop for Reference<'_> {
            fn drop(&mut self) {
                if self.0.header().references.decrement_unless_sole() {
                    self.0.header().liveness.write();
                    // SAFETY: it came from a box, and nobody is counted any more.
                    drop(unsafe { Box::from_raw(self.0.0.as_ptr()) });
                }
            }
        }

        match role {
            Role::Weak => drop(Reference(self)),
            Role::Strong(side) if self.header().handles(side).decrement() => {
                let _of_the_side = Reference(self);
                match discard {
                    None => _ = self.close(),
                    Some(_) if self.header().is_known_to_be_over() => {}
                    Some(discard) => {
                        let mut has_to_close = true;
                        run_to_end(&mut || {
                            (core::mem::take(&mut has_to_close) && self.close()) || discard(self)
                        });
                    }
                }
            }
            Role::Strong(_) => {}
        }
    }

    /// Runs `act` under the lock, and then wakes those whom it served.
    #[inline]
    fn locked<R: Copy>(&self, act: impl FnOnce(&mut Locked<'_>) -> R) -> R {
        self.core().locked(act)
    }

    /// A send or a receive that never waits, for callers that do not know the message type.
    pub(crate) fn try_transfer(&self, side: Side, slot: SlotRef<'_>) -> Status {
        let by_ring = match side {
            Side::Send => self.try_ring(Side::Send, slot),
            Side::Recv => self.try_ring(Side::Recv, slot),
        };
        by_ring.unwrap_or_else(|| self.ask_flavor(side, slot, Refusal::Exact))
    }

    /// The same, after the fast path has failed.
    #[inline]
    pub(super) fn ask_flavor(&self, side: Side, slot: SlotRef<'_>, refusal: Refusal) -> Status {
        let algorithm = self.algorithm();
        match side {
            _ if refusal != Refusal::Exact && !algorithm.is_worth_trying(side) => Status::Pending,
            Side::Send => algorithm.send(slot, None),
            Side::Recv => algorithm.recv(slot, None),
        }
    }

    /// `None` unless there is a ring, and it can answer.
    #[inline(always)]
    fn try_ring(&self, side: Side, slot: SlotRef<'_>) -> Option<Status> {
        let Header { rings, layout, capacity, .. } = self.header();
        let ring = rings[side as usize].get(*layout)?;
        if ring.try_transfer(side, slot) {
            return Some(Status::Done);
        }
        match ring.retry(side, slot, *capacity) {
            Ok(()) => Some(Status::Done),
            Err(Missed::NotReady) => Some(Status::Pending),
            Err(Missed::Gated) => None,
        }
    }

    /// See [`Algorithm::resume`]. Its usual case is inline: a wait in a list that has been served.
    #[inline]
    pub(super) fn resume(&self, side: Side, waiter: WaiterRef<'_>, waker: &Waker) -> Status {
        if !waiter.listed().is_some_and(Listed::finish_if_done) {
            return self.algorithm().resume(waiter, waker);
        }
        if side == Side::Recv && self.header().holders.let_go() {
            // It is closed already, so this only announces the end.
            self.algorithm().close();
        }
        Status::Done
    }

    #[inline]
    pub(crate) fn can_send(&self) -> bool {
        self.algorithm().is_ready(Side::Send)
    }

    #[inline]
    pub(crate) fn can_recv(&self) -> bool {
        self.algorithm().is_ready(Side::Recv)
    }

    pub(crate) fn can_send_many(&self, count: usize) -> bool {
        self.can_reserve(count) || self.can_reserve(count.saturating_sub(self.parked(Side::Recv)))
    }

    pub(crate) fn can_reserve(&self, units: usize) -> bool {
        self.is_closed() || self.room().is_none_or(|room| room >= units)
    }

    /// Moves a message that is left to `slot`, to be dropped there.
    pub(super) fn discard_one(&self, slot: SlotRef<'_>) -> bool {
        self.try_transfer(Side::Recv, slot) == Status::Done
    }

    /// The part of a blocking send or receive that comes before parking. It tries again for a few
    /// microseconds, except on a rendezvous, where one of the two parties has to be in line.
    #[cfg(feature = "std")]
    pub(super) fn spin(&self, side: Side, slot: SlotRef<'_>, deadline: Option<Instant>) -> Spin {
        if self.header().capacity == Capacity::RENDEZVOUS {
            return Spin::InLine;
        }
        let longest_run = self.header().capacity.limit().unwrap_or(usize::MAX);
        parker::spin(deadline, longest_run, &mut || {
            self.algorithm().is_worth_trying(side)
                && self.try_transfer(side, slot) != Status::Pending
        });
        Spin::No
    }

    pub(crate) fn close(&self) -> bool {
        !self.is_closed() && self.algorithm().close()
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.header().holders.is_closed()
    }

    /// Whether a receive would hear `Closed`.
    pub(crate) fn is_over(&self) -> bool {
        self.is_closed() && self.locked(|locked| locked.is_over())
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

    /// Takes `units` of room, and notes that in `taken` before any waker can panic.
    pub(super) fn reserve(
        &self,
        units: usize,
        taken: &mut usize,
        park: Option<Park<'_>>,
    ) -> Status {
        let core = self.core();
        if let Some(Park { waiter, waker }) = park {
            if let Some(waiter) = waiter.listed() {
                let status = core.resume(waiter, waker);
                *taken += if status == Status::Done { units } else { 0 };
                return status;
            }
        }
        let expects_to_wait = core.hint().suggests_waiting(Side::Send);
        core.attempt_or_park(Line::Reserve, Request::Room(units), park, expects_to_wait, |locked| {
            let status = locked.reserve(units);
            if status == Status::Done {
                *taken += units;
            }
            status
        })
    }

    pub(super) fn release_room(&self, units: usize) {
        self.locked(|locked| locked.release(units));
    }

    pub(super) fn send_reserved(&self, slot: SlotRef<'_>) {
        self.locked(|locked| locked.send_reserved(slot));
    }

    pub(super) fn force_send(&self, slot: SlotRef<'_>, displaced: SlotRef<'_>) -> Status {
        self.locked(|locked| locked.force_send(slot, displaced))
    }

    /// Receives a message that goes on counting as held. `hold` hears its age, and has to take it
    /// from the slot, before any waker can panic.
    pub(super) fn recv_held(
        &self,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
        hold: &mut dyn FnMut(Ticket),
    ) -> Status {
        let core = self.core();
        if let Some(Park { waiter, waker }) = park {
            if let Some(waiter) = waiter.listed() {
                let Some(ended) = core.poll(waiter, waker) else { return Status::Pending };
                if ended.status == Status::Done {
                    hold(ended.ticket);
                }
                return ended.status;
            }
        }
        let expects_to_wait = core.hint().suggests_waiting(Side::Recv);
        core.attempt_or_park(Line::Recv, Request::Slot(slot), park, expects_to_wait, |locked| {
            locked.recv_held(slot).map(&mut *hold).err().unwrap_or(Status::Done)
        })
    }

    /// Receives all the messages that are there, and none that this admits. Before each one and
    /// after the last, `collect` has to empty the slot, and hears how many are to come.
    pub(super) fn drain_with(&self, slot: SlotRef<'_>, collect: &mut dyn FnMut(usize)) {
        self.locked(|locked| {
            let len = locked.len();
            // If an allocation fails, no message has moved.
            collect(len);
            locked.reserve_wakers();
            for left in (0..len).rev() {
                locked.recv(slot);
                collect(left);
            }
        });
    }

    /// Receives a message, or else waits for a reason to look again.
    pub(super) fn poll_stream(
        &self,
        slot: SlotRef<'_>,
        waiter: WaiterRef<'_>,
        waker: &Waker,
    ) -> Status {
        let core = self.core();
        if waiter.listed().is_some_and(|waiter| core.poll(waiter, waker).is_none()) {
            return Status::Pending;
        }
        match self.try_transfer(Side::Recv, slot) {
            Status::Pending => {}
            status => return status,
        }
        let park = Some(Park { waiter, waker });
        core.attempt_or_park(Line::Stream, Request::Nothing, park, true, |locked| locked.recv(slot))
    }

    pub(super) fn poll_closed(&self, waiter: WaiterRef<'_>, waker: &Waker) -> Status {
        if let Some(waiter) = waiter.listed() {
            return self.core().resume(waiter, waker);
        }
        let park = Some(Park { waiter, waker });
        self.core().attempt_or_park(
            Line::Close,
            Request::Nothing,
            park,
            !self.is_closed(),
            |locked| {
                if locked.is_closed() { Status::Done } else { Status::Pending }
            },
        )
    }
}
