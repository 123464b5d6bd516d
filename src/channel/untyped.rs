//! A channel of any flavor and any message type: its memory, and the calls that are the same for
//! all flavors.

use alloc::boxed::Box;
use core::ptr::NonNull;
use core::task::Waker;

use crate::engine::{
    Algorithm, Core, Header, Hint, Locked, Park, Version, holds_if_free, published,
};
use crate::flavor::Flavor;
use crate::flavors::Specific;
use crate::flavors::ring::RingRef;
use crate::raw::{Line, Listed, Request, Side, SlotRef, Status, Ticket, WaiterRef};
use crate::sync::run_to_end;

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

// SAFETY: like an `Arc`, it shares a value that is `Send` and `Sync`, and counts atomically.
unsafe impl Send for RawChannel {}
// SAFETY: as for `Send`.
unsafe impl Sync for RawChannel {}

impl RawChannel {
    /// The first sender and the first receiver of a new channel.
    pub(super) fn pair(channel: Box<dyn Algorithm>) -> [Self; 2] {
        assert!(core::ptr::addr_eq(&channel.core().header, &*channel));
        let channel = NonNull::from(Box::leak(channel));
        [Self(channel), Self(channel)]
    }

    pub(crate) fn header(&self) -> &Header {
        // SAFETY: the channel is alive while `self` is counted, and starts with its header.
        let header = unsafe { self.0.cast::<Header>().as_ref() };
        header.liveness.read();
        header
    }

    /// # Safety
    /// The caller does not move anything out of the channel's lines or into them, except through
    /// their own methods.
    pub(crate) unsafe fn engine(&self) -> &dyn Algorithm {
        self.algorithm()
    }

    pub(super) fn algorithm(&self) -> &dyn Algorithm {
        self.header();
        // SAFETY: the channel is alive while `self` is counted.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub(super) fn specific(&self) -> Specific<'_> {
        // SAFETY: the channel is alive while `self` is counted, and this is its own flavor.
        unsafe { Specific::of(self.0, self.header().flavor) }
    }

    pub(super) fn core(&self) -> &Core {
        self.algorithm().core()
    }

    /// # Safety
    /// A strong `role` is that of `self`.
    #[inline]
    pub(super) unsafe fn duplicate(&self, role: Role) -> Self {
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

    /// Stops counting `self`. The last of a side closes the channel. The last receiver then calls
    /// `discard` until that returns `false`.
    ///
    /// # Safety
    /// `self` is counted in `role`, and is not used again. `discard` may be called on this channel.
    pub(super) unsafe fn release(&self, role: Role, discard: unsafe fn(&Self) -> bool) {
        // SAFETY: the caller gives up a handle that is counted on that side.
        if matches!(role, Role::Strong(side) if !unsafe { self.header().handles(side).decrement() })
        {
            return;
        }
        // The reference of a whole side, or a weak one. It goes also if a waker or a destructor panics.
        let _reference = scopeguard::guard((), |()| {
            // SAFETY: the caller was weak, or the last of its side, and either is one reference.
            if unsafe { self.header().references.decrement_unless_sole() } {
                self.header().liveness.write();
                // SAFETY: it came from a box, and nobody is counted any more.
                drop(unsafe { Box::from_raw(self.0.as_ptr()) });
            }
        });
        match role {
            Role::Strong(Side::Send) => _ = self.close(),
            Role::Strong(Side::Recv) if !self.header().is_known_to_be_over() => {
                let mut has_to_close = true;
                run_to_end(&mut || {
                    if core::mem::take(&mut has_to_close) {
                        self.close();
                    }
                    // SAFETY: the caller says that `discard` suits this channel.
                    !self.header().is_known_to_be_over() && unsafe { discard(self) }
                });
            }
            _ => {}
        }
    }

    /// Runs `act` under the lock, and then wakes those whom it served.
    pub(super) fn locked<R: Copy>(&self, act: impl FnOnce(&mut Locked<'_>) -> R) -> R {
        self.core().locked(act)
    }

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
            self.ask_flavor(side, slot, Refusal::Exact)
        }
    }

    /// `Some` if the channel was *quiet* for `side` at some instant during the call: open, and full
    /// or empty. `None` means that it may be ready. This takes no lock.
    pub(crate) fn version_if_quiet(&self, side: Side) -> Option<Version> {
        self.version_if_quiet_or(side, |hint| self.position_if_quiet(side, hint))
    }

    /// Like [`Self::version_if_quiet`]. If the hint proves nothing, `position_if_quiet` decides.
    #[inline(always)]
    pub(super) fn version_if_quiet_or(
        &self,
        side: Side,
        position_if_quiet: impl FnOnce(Hint) -> Option<usize>,
    ) -> Option<Version> {
        self.header();
        // SAFETY: the channel is alive while `self` is counted, and starts with its core.
        let (holds, hint) = unsafe { published(self.0.cast()) }?;
        let position = if hint.proves_quiet(side) { 0 } else { position_if_quiet(hint)? };
        Some(Version { holds, position })
    }

    /// Whether nobody has taken the lock since the last hold that `version` counts.
    #[inline(always)]
    pub(crate) fn has_no_hold_after(&self, version: Version) -> bool {
        // SAFETY: the channel is alive while `self` is counted, and starts with its core.
        Some(version.holds) == unsafe { holds_if_free(self.0.cast()) }
    }

    /// Asks the part of the flavor that moves messages without the lock.
    #[inline(never)]
    pub(super) fn position_if_quiet(&self, side: Side, hint: Hint) -> Option<usize> {
        if hint.is_lock_free() {
            return self.algorithm().as_lock_free()?.position_if_quiet(side);
        }
        RingRef::of(self.header(), side)?.counter_if_quiet(side, self.header().capacity)
    }

    /// For a select whose case has found no room, although its look could not tell. The next look can.
    pub(crate) fn note_no_room(&self) {
        if self.header().flavor != Flavor::Segmented && !self.is_quiet(Side::Send) {
            self.core().note_no_room();
        }
    }

    /// Whether a try on `side` can be refused without asking the flavor.
    #[inline(never)]
    pub(super) fn is_quiet(&self, side: Side) -> bool {
        self.is_quiet_inline(side)
    }

    #[inline(always)]
    pub(super) fn is_quiet_inline(&self, side: Side) -> bool {
        let header = self.header();
        // SAFETY: the channel is alive while `self` is counted, and starts with its core.
        unsafe { published(self.0.cast()) }.is_some_and(|(_, hint)| hint.proves_quiet(side))
            || RingRef::of(header, side)
                .is_some_and(|ring| ring.counter_if_quiet(side, header.capacity).is_some())
    }

    /// A send or a receive that never waits, after the fast path has failed.
    ///
    /// # Safety
    /// `slot` fits this channel.
    #[inline]
    pub(super) unsafe fn ask_flavor(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        refusal: Refusal,
    ) -> Status {
        let algorithm = self.algorithm();
        let is_refused = match refusal {
            Refusal::Exact => self.header().hint().may_be_quiet(side) && self.is_quiet(side),
            #[cfg(feature = "std")]
            Refusal::Guessed => !algorithm.is_worth_trying(side),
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

    /// See [`Algorithm::resume`]. Its usual case is inline: a wait in a list that has been served.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    #[inline]
    pub(super) unsafe fn resume(&self, side: Side, waiter: WaiterRef<'_>, waker: &Waker) -> Status {
        if !waiter.listed().is_some_and(Listed::finish_if_done) {
            // SAFETY: the caller says that the waiter belongs here.
            return unsafe { self.algorithm().resume(waiter, waker) };
        }
        if side == Side::Recv && self.header().holders.let_go() {
            // It is closed already, so this only announces the end.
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

    /// A try by a thread that goes on to wait. Returns `false` if it has to.
    ///
    /// # Safety
    /// `slot` fits this channel.
    #[cfg(feature = "std")]
    pub(super) unsafe fn retry(&self, side: Side, slot: SlotRef<'_>) -> bool {
        self.algorithm().is_worth_trying(side)
        // SAFETY: the caller says that the slot fits.
 && unsafe { self.try_transfer(side, slot) } != Status::Pending
    }

    pub(crate) fn close(&self) -> bool {
        !self.is_closed() && self.algorithm().close()
    }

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

    /// Counts the parked sends or receives, but no reserves, and may stop at `enough`.
    pub(super) fn transfers_up_to(&self, side: Side, enough: usize) -> usize {
        self.locked(|locked| locked.count_transfers(side, enough))
    }

    /// Starts or resumes one of the rarer calls, which all wait in the lists. See [`Core::start`].
    ///
    /// # Safety
    /// The request fits this channel. The waiter belongs to it, and was lent along with that slot.
    pub(super) unsafe fn request(
        &self,
        request: Request<'_>,
        park: Option<Park<'_>>,
        on_done: &mut dyn FnMut(Ticket),
    ) -> Status {
        let Some((waiter, waker)) = park.and_then(|it| Some((it.waiter.listed()?, it.waker)))
        else {
            assert!(park.is_none_or(|it| it.waiter.is_idle()), "the waiter is in a plain call");
            let expects_to_wait = self.header().hint().suggests_waiting(request.line());
            // SAFETY: the waiter is idle, and the caller vouches for the rest.
            return unsafe { self.core().start(request, park, expects_to_wait, on_done) };
        };
        // SAFETY: the caller says that the waiter belongs here.
        let ended = unsafe { self.core().poll(waiter, waker) };
        let Some(ended) = ended else { return Status::Pending };
        Status::of(ended.status.with(ended.ticket).map(on_done))
    }

    /// Records that a peek keeps the message that it has held.
    pub(crate) fn let_go(&self) {
        self.core().let_go();
    }

    /// Takes `units` of room, if the channel looks like having them and that serves nobody else. It
    /// is the usual case of a reserve, in code that is compiled for the flavor's buffer.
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
    pub(super) fn release_room(&self, units: usize) {
        self.locked(|locked| locked.release(units));
    }

    /// Sends into a permit's room, and uses the permit up whatever happens.
    ///
    /// # Safety
    /// `slot` fits this channel.
    pub(super) unsafe fn send_reserved(&self, slot: SlotRef<'_>) {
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
    pub(super) unsafe fn force_send(&self, slot: SlotRef<'_>, displaced: SlotRef<'_>) -> Status {
        // SAFETY: the caller says that both slots fit.
        self.locked(|locked| unsafe { locked.force_send(slot, displaced) })
    }

    /// Receives a message, or else waits for a reason to look again.
    ///
    /// # Safety
    /// `slot` fits this channel. The waiter belongs to it, and was lent along with the slot.
    pub(super) unsafe fn poll_stream(&self, slot: SlotRef<'_>, park: Park<'_>) -> Status {
        // SAFETY: the caller vouches for the slot and the waiter. No list has the slot once the
        // first step has found the wait over.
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
