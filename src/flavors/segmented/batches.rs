//! What batches and selects ask of `Segmented`, besides its plain calls.

use super::Segmented;
use super::call::CallGuard;
use super::cell::MESSAGE;
use super::hazard::Caller;
use super::list::Gated;
use crate::engine::LockFree;
use crate::raw::{Side, SlotRef, Status, Wakers};

fn caller_on(side: Side) -> Caller {
    if side == Side::Send { Caller::Sender } else { Caller::Receiver }
}

impl Segmented {
    /// A run of plain calls that share one hazard record, and wake those whom they serve at its end.
    ///
    /// # Safety
    /// `slot` fits this channel.
    unsafe fn run_unlocked(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Gated> {
        let wakers = &Wakers::new();
        let call = &mut CallGuard::begin(&self.queue, caller_on(side));
        loop {
            // SAFETY: the call is on this channel, and the caller says that the slot fits.
            let status = unsafe {
                match side {
                    Side::Send => self.send_in(call, slot, None, wakers, || true),
                    Side::Recv => self.recv_in(call, slot, None, &mut None, wakers, || true),
                }
            }?;
            if status != Status::Done || !goes_on() {
                return Ok(());
            }
        }
    }
}

impl LockFree for Segmented {
    /// The number is the front's position. Whatever ends a quiet spell, a message or a waiting
    /// receive, the front has to move before the next one can begin.
    fn position_if_quiet(&self, side: Side) -> Option<usize> {
        let mut call = CallGuard::begin(&self.queue, caller_on(side));
        let (is_ready, head, position) = if side == Side::Send {
            let buffer = call.cursors().buffer().view();
            (buffer.has_room, buffer.head, buffer.front_position)
        } else {
            let front = call.cursors().front();
            (front.state.has(MESSAGE), front.value, front.cell.position())
        };
        let is_quiet = !is_ready && head.check_open().is_ok() && !self.queue.is_draining();
        is_quiet.then_some(position as usize)
    }

    unsafe fn transfer_if(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        confirm: &mut dyn FnMut() -> bool,
    ) -> Option<bool> {
        let status = {
            let wakers = &Wakers::new();
            let call = &mut CallGuard::begin(&self.queue, caller_on(side));
            // SAFETY: the call is on this channel, and the caller says that the slot fits.
            unsafe {
                match side {
                    Side::Send => self.send_in(call, slot, None, wakers, confirm),
                    Side::Recv => self.recv_in(call, slot, None, &mut None, wakers, confirm),
                }
            }
        };
        self.collect_garbage(caller_on(side));
        Some(status.ok()? == Status::Done)
    }

    unsafe fn transfer_run(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        goes_on: &mut dyn FnMut() -> bool,
    ) {
        // SAFETY: the caller says that the slot fits.
        unsafe {
            while self.run_unlocked(side, slot, goes_on).is_err()
                && self.transfer_gated(side, slot, None) == Status::Done
                && goes_on()
            {}
        }
        self.collect_garbage(caller_on(side));
    }
}
