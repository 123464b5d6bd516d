//! Finding a case that is ready, while none is parked.
//!
//! A random select may try its cases in any order. A biased one may take a case only if, at one
//! instant, that case was ready and every channel above it was quiet. It proves that without their
//! locks, in three steps. It finds the case's message or room, and makes sure that it would get
//! that very one. It looks at the channels above again, and compares their versions with those of its
//! first look. Only then does it take the case.

use core::task::Context;

use super::Running;
use super::locks::lock;
use super::parking::Otherwise;
use crate::raw::{Request, Side, Status, Wakers};
use crate::runtime::budget;
use crate::select::cases::{ChannelCase, WaitSource};
use crate::select::look::{Look, Untried};
use crate::select::order::Order;

/// How often a biased select looks again before it takes the locks of the channels above a case.
const LOOKS: usize = 4;

/// How one try of a case has gone.
enum Tried {
    Happened,
    NotReady,
    /// The case was ready, but a rival took what it had found, or a channel above it has changed.
    Disturbed,
}

impl ChannelCase<'_> {
    pub(super) fn side(self) -> Side {
        self.request.line().side()
    }

    fn is_quiet(self) -> bool {
        self.channel.version_if_quiet(self.side()).is_some()
    }
}

impl Running<'_> {
    /// Whether a first poll would finish the select, for tokio's budget.
    pub(in crate::select) fn could_finish(&mut self) -> bool {
        (0..self.driver.width).any(|number| match self.source(number) {
            WaitSource::Disabled => false,
            WaitSource::Future => budget::is_overdrawn(),
            WaitSource::Channel(case) if case.is_quiet() => false,
            WaitSource::Channel(ChannelCase { channel, request, .. }) => match request {
                Request::Send(_) => channel.can_send(),
                Request::Reserve(units) => channel.can_reserve(units),
                _ => channel.can_recv(),
            },
        })
    }

    /// Goes on where the shell has stopped. Returns whether a case has happened.
    pub(in crate::select) fn try_rest(&mut self, untried: &Untried, cx: &mut Context<'_>) -> bool {
        let Untried { mut look, mut candidates } = *untried;
        if look.is_wide() {
            return self.try_each(cx);
        }
        // Only a biased select leaves candidates untried, and the first of them has a channel above
        // it.
        while !candidates.is_empty() {
            let number = candidates.remove_nth(0);
            if self.poll_future(number, cx) || self.try_in_turn(number, &mut look) {
                return true;
            }
        }
        false
    }

    /// Tries each case, however many there are. Returns whether one has happened.
    pub(super) fn try_each(&mut self, cx: &mut Context<'_>) -> bool {
        let mut look = (self.driver.order == Order::TopDown).then(|| self.look());
        let mut has_passed_a_channel = false;
        let happens = |this: &mut Self, number| {
            let Some(case) = this.channel_case(number) else { return this.poll_future(number, cx) };
            let look = look.as_mut().filter(|_| has_passed_a_channel);
            has_passed_a_channel = true;
            !case.is_quiet()
                && match look {
                    Some(look) => this.try_in_turn(number, look),
                    None => this.try_alone(number, case),
                }
        };
        self.find(self.driver.width, happens).is_some()
    }

    /// Tries a channel case without regard to the others. Returns whether it has happened.
    fn try_alone(&mut self, number: usize, case: ChannelCase<'_>) -> bool {
        assert!(!self.driver.is_parked());
        let (Request::Send(slot) | Request::Recv(slot)) = case.request else {
            return matches!(self.try_locked(number, case, &mut |_| true), Tried::Happened);
        };
        // SAFETY: a case's slot fits its channel, and the assertion shows that it is not lent.
        let status = unsafe { case.channel.try_transfer(case.side(), slot) };
        status != Status::Pending && self.finish(number, status)
    }

    /// Tries a case of a biased select that has other channels above it. `look` is the latest look
    /// at the cases. Returns whether this case, or one above it, has happened.
    fn try_in_turn(&mut self, number: usize, look: &mut Look) -> bool {
        assert!(!self.driver.is_parked());
        let Some(case) = self.channel_case(number) else { return false };
        for _ in 0..LOOKS {
            let mut is_first = |this: &mut Self| {
                let later = this.look();
                core::mem::replace(look, later).agrees_with(look, Some(number))
            };
            let tried = match self.try_ring(number, case, &mut is_first) {
                Some(tried) => tried,
                None if case.is_quiet() => Tried::NotReady,
                None => self
                    .try_lock_free(number, case, &mut is_first)
                    .unwrap_or_else(|| self.try_locked(number, case, &mut is_first)),
            };
            match tried {
                Tried::Happened => return true,
                Tried::NotReady if case.side() == Side::Send => {
                    case.channel.note_no_room();
                    return false;
                }
                Tried::NotReady => return false,
                Tried::Disturbed if look.first_on_channel().is_some_and(|it| it < number) => break,
                Tried::Disturbed => {}
            }
        }
        self.try_under_locks(number + 1, Otherwise::GiveUp)
    }

    /// Takes a cell of the case's ring, if `is_first` agrees once that cell is known. Returns
    /// `None` if the channel has no cell ready.
    fn try_ring(
        &mut self,
        number: usize,
        case: ChannelCase<'_>,
        is_first: &mut impl FnMut(&mut Self) -> bool,
    ) -> Option<Tried> {
        let (cell, slot) = WaitSource::Channel(case).ready_cell()?;
        // SAFETY: `ready_cell` returns a run of one cell, and a slot that fits its ring.
        let has_happened = is_first(self)
            && unsafe { cell.try_transfer(slot) }
            && self.finish(number, Status::Done);
        Some(if has_happened { Tried::Happened } else { Tried::Disturbed })
    }

    /// Like [`Self::try_ring`], for a lock-free flavor. Returns `None` if the case needs the lock.
    fn try_lock_free(
        &mut self,
        number: usize,
        case: ChannelCase<'_>,
        is_first: &mut dyn FnMut(&mut Self) -> bool,
    ) -> Option<Tried> {
        let (Request::Send(slot) | Request::Recv(slot)) = case.request else { return None };
        let mut is_disturbed = false;
        let confirm = &mut || {
            is_disturbed = !is_first(self);
            !is_disturbed
        };
        // SAFETY: this only moves a message, and a case's slot fits its channel.
        let has_moved = unsafe {
            case.channel.engine().as_lock_free()?.transfer_if(case.side(), slot, confirm)
        }?;
        Some(if has_moved && self.finish(number, Status::Done) {
            Tried::Happened
        } else if is_disturbed {
            Tried::Disturbed
        } else {
            Tried::NotReady
        })
    }

    /// Performs the case under its own channel's lock, if it is ready and `is_first` then agrees.
    #[inline(never)]
    fn try_locked(
        &mut self,
        number: usize,
        case: ChannelCase<'_>,
        is_first: &mut dyn FnMut(&mut Self) -> bool,
    ) -> Tried {
        let wakers = Wakers::new();
        let mut locked = lock(case.channel, &wakers);
        // The buffer is frozen, so the answer stays true until the unlock.
        let is_ready = match case.request {
            Request::Reserve(units) => {
                locked.freeze_and_count_room() >= units || case.channel.is_closed()
            }
            _ => locked.freeze_and_check_ready(case.side()),
        };
        if !is_ready {
            return Tried::NotReady;
        } else if !is_first(self) {
            return Tried::Disturbed;
        }
        // SAFETY: a case's request fits its channel.
        let status = Status::of(unsafe { locked.attempt(case.request) });
        drop(locked);
        if status != Status::Pending && self.finish(number, status) {
            Tried::Happened
        } else {
            Tried::NotReady
        }
    }

    /// Runs before a `default`, after every try has failed. It makes sure that at one instant no
    /// channel was ready, or else performs a case after all. `look` was taken before the tries.
    pub(in crate::select) fn confirm_none_is_ready(&mut self, look: &Look) {
        if !look.agrees_with(&self.look(), None) {
            self.try_under_locks(self.driver.width, Otherwise::GiveUp);
        }
    }
}
