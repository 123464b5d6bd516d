//! Trying one case on a channel, while no case is parked.
//!
//! A random select may take any case that is ready. A biased one may take a case only if, at one
//! instant, that case was ready and every channel above it was quiet. It proves that without their
//! locks. It finds the case's message or room, and makes sure that it would get that very one. It
//! takes the second reading of the [watches](super::watch) above. Only then does it take the case.

use super::order::Order;
use super::watch::{Watch, Watches};
use crate::channel::Depth;
use crate::raw::{Request, Side, Status};
use crate::runtime::forecast;

/// How often a biased select tries a case before it takes the locks of the channels above it.
const TRIES: usize = 4;

/// Decides whose turn it is among a select's ready cases.
#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct Turn {
    pub(super) order: Order,
    /// Whether a look has [narrowed](super::look) the candidates, and so has read their buffers.
    pub(super) is_narrowed: bool,
    /// A try sets this if it was *disturbed*: its case may be ready, but the channels above could not
    /// be shown to be quiet. The select has to settle that under the locks before it goes on.
    pub(super) is_disturbed: bool,
}

impl Turn {
    /// The channels that have to be quiet for the case with this watch to happen.
    #[inline]
    pub(super) fn must_be_quiet(&self, watch: &Watch<'_>) -> Watches {
        if self.order == Order::TopDown { watch.above() } else { Watches::NONE }
    }

    /// Performs a case's request if it is ready, and it is its turn. Returns how it has ended.
    ///
    /// # Safety
    /// The request fits the watch's channel, and its slot is not lent. The watch's select is alive.
    #[inline(never)]
    pub(super) unsafe fn attempt(
        &mut self,
        watch: &Watch<'_>,
        request: Request<'_>,
    ) -> Option<Status> {
        let (channel, side, above) =
            (watch.channel, request.line().side(), self.must_be_quiet(watch));
        channel.let_holder_finish();
        if !self.is_narrowed && watch.is_quiet(side) {
            if self.order == Order::Random {
                forecast::note(false);
            }
            return None;
        }
        // SAFETY: the caller says that the request fits, and that the select is alive.
        let status = unsafe {
            match request {
                Request::Send(slot) | Request::Recv(slot) if above.is_empty() => {
                    channel.try_transfer(side, slot)
                }
                _ => self.attempt_below(above, watch, request)?,
            }
        };
        if status == Status::Pending && side == Side::Send {
            channel.note_no_room();
        }
        (status != Status::Pending).then_some(status)
    }

    /// Tries the request at an instant when the channels `above` are quiet. Returns `None` if it was
    /// disturbed.
    ///
    /// # Safety
    /// The request fits the watch's channel, and the list is alive.
    unsafe fn attempt_below(
        &mut self,
        above: Watches,
        watch: &Watch<'_>,
        request: Request<'_>,
    ) -> Option<Status> {
        for _ in 0..TRIES {
            // SAFETY: the caller says that the request fits, and that the list is alive.
            unsafe {
                let status =
                    watch.channel.try_if(request, &|| above.have_stayed_quiet(Depth::Full));
                if status.is_some() {
                    return status;
                }
                // Under the case's own lock, a second reading of the same channel would fail again.
                if above.contains(watch.channel) || !above.are_quiet() {
                    break;
                }
            }
        }
        self.is_disturbed = true;
        None
    }
}
