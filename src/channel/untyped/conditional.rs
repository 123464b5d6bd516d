//! A call that never waits, and happens only if its caller agrees at the last moment.
//!
//! The caller is asked once the call has found its message or its room. If the call then happens, it
//! gets that very one, so it was ready all the while that the caller took to answer.

use scopeguard::{ScopeGuard, guard};

use super::RawChannel;
use crate::flavors::ring::{Missed, RingRef};
use crate::raw::{Request, Side, SlotRef, Status, Wakers};

/// Whether the caller wants the call to happen. It may be asked several times, and under the
/// channel's lock, so it must take no lock and run no code of the user's.
type Confirm<'a> = &'a dyn Fn() -> bool;

impl RawChannel {
    /// Performs a send, a receive or a reserve, if that needs no waiting and `confirm` agrees.
    /// Returns `None` if `confirm` has refused.
    ///
    /// # Safety
    /// The request fits this channel.
    pub(crate) unsafe fn try_if(
        &self,
        request: Request<'_>,
        confirm: Confirm<'_>,
    ) -> Option<Status> {
        let side = request.line().side();
        if let Request::Send(slot) | Request::Recv(slot) = request {
            // SAFETY: the caller says that the slot fits.
            match unsafe { self.transfer_unlocked_if(side, slot, confirm) } {
                Ok(has_moved) => return has_moved.then_some(Status::Done),
                Err(Missed::NotReady) => return Some(Status::Pending),
                Err(Missed::Gated) => {}
            }
        }
        let wakers = Wakers::new();
        // SAFETY: the caller says that the request fits.
        let status = unsafe { self.core().lock(&wakers).attempt_if(request, confirm) };
        // No permit owns a reserve's room yet, so the room has to go back if a waker panics.
        let if_unwinding = guard((), |()| {
            if let (Request::Reserve(units), Some(Status::Done)) = (request, status) {
                self.release_room(units);
            }
        });
        drop(wakers);
        ScopeGuard::into_inner(if_unwinding);
        status
    }

    /// Returns whether the message has moved, which it has unless `confirm` has refused.
    ///
    /// # Safety
    /// `slot` fits this channel.
    unsafe fn transfer_unlocked_if(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        confirm: Confirm<'_>,
    ) -> Result<bool, Missed> {
        if let Some(ring) = RingRef::of(self.header(), side) {
            // SAFETY: the caller says that the slot fits.
            return unsafe { ring.transfer_if(side, slot, self.header().capacity, confirm) };
        }
        let flavor = self.algorithm().as_lock_free().ok_or(Missed::Gated)?;
        let mut has_refused = false;
        let confirm = &mut || {
            has_refused = !confirm();
            !has_refused
        };
        // SAFETY: the caller says that the slot fits.
        let has_moved = unsafe { flavor.transfer_if(side, slot, confirm) }.ok_or(Missed::Gated)?;
        if has_moved || has_refused { Ok(has_moved) } else { Err(Missed::NotReady) }
    }
}
