//! A counted pointer to a channel of any flavor and any message type.
//!
//! Senders and receivers are counted for each side, and the last of a side closes the channel. Each side
//! as a whole, and each weak pointer, counts as one *reference*, and the last reference frees the channel.
//! [`calls`] has the calls that are the same for all flavors, [`conditional`] the try of a biased select,
//! and [`quiet`] the tests that take no lock.

mod calls;
mod conditional;
mod quiet;

use alloc::boxed::Box;
use core::ptr::NonNull;

pub(crate) use self::calls::Certainty;
pub(crate) use self::quiet::Depth;
use crate::engine::{Algorithm, Core, Header, Locked};
use crate::flavors::Specific;
use crate::raw::Side;
use crate::sync::run_to_end;

/// What a pointer to a channel is counted as.
#[derive(Clone, Copy)]
pub(crate) enum HandleRole {
    Strong(Side),
    /// A weak pointer keeps the memory alive, and is no sender or receiver.
    Weak,
}

/// A pointer to a channel. Invariant: the channel starts with its header, which counts this pointer
/// in the role that the pointer's owner knows.
pub(crate) struct RawChannel(NonNull<dyn Algorithm>);

// SAFETY: `Algorithm` requires the channel to be `Send` and `Sync`, and its counts are atomic, so
// any thread may use or release the pointer.
unsafe impl Send for RawChannel {}
// SAFETY: a shared pointer gives only shared access to the channel, which `Algorithm` requires to
// be `Sync`.
unsafe impl Sync for RawChannel {}

impl RawChannel {
    /// The first sender and the first receiver of a new channel.
    pub(in crate::channel) fn pair(channel: Box<dyn Algorithm>) -> [Self; 2] {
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

    #[inline]
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        core::ptr::eq(self.header(), other.header())
    }

    /// The flavor's table, for the select's driver.
    ///
    /// # Safety
    /// The caller does not move anything out of the channel's lines or into them, except through
    /// their own methods.
    pub(crate) unsafe fn engine(&self) -> &dyn Algorithm {
        self.algorithm()
    }

    pub(in crate::channel) fn algorithm(&self) -> &dyn Algorithm {
        self.header();
        // SAFETY: the channel is alive while `self` is counted.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub(in crate::channel) fn specific(&self) -> Specific<'_> {
        // SAFETY: the channel is alive while `self` is counted, and this is its own flavor.
        unsafe { Specific::of(self.0, self.header().flavor) }
    }

    pub(in crate::channel) fn core(&self) -> &Core {
        self.algorithm().core()
    }

    /// Makes another pointer to the channel, and counts it in `role`.
    ///
    /// # Safety
    /// If `role` is strong, `self` is counted in that same role.
    #[inline]
    pub(in crate::channel) unsafe fn duplicate(&self, role: HandleRole) -> Self {
        match role {
            HandleRole::Strong(side) => self.header().handles(side).increment(),
            HandleRole::Weak => self.header().references.increment(),
        }
        Self(self.0)
    }

    pub(in crate::channel) fn upgrade(&self, side: Side) -> Option<Self> {
        (!self.is_closed() && self.header().handles(side).increment_unless_zero())
            .then_some(Self(self.0))
    }

    /// Stops counting `self`. The last of a side closes the channel. The last receiver then calls
    /// `discard` until that returns `false`.
    ///
    /// # Safety
    /// `self` is counted in `role`, and is not used again. `discard` may be called on this channel.
    pub(in crate::channel) unsafe fn release(
        &self,
        role: HandleRole,
        discard: unsafe fn(&Self) -> bool,
    ) {
        // SAFETY: the caller gives up a handle that is counted on that side.
        if matches!(role, HandleRole::Strong(side) if !unsafe { self.header().handles(side).decrement() })
        {
            return;
        }
        // This guard gives up the reference of the whole side, or the weak one, even if a waker or
        // a destructor panics.
        let _reference = scopeguard::guard((), |()| {
            // SAFETY: the caller was weak, or the last of its side, and either is one reference.
            if unsafe { self.header().references.decrement_unless_sole() } {
                self.header().liveness.write();
                // SAFETY: `pair` leaked the channel from a box, and the last reference has just
                // been given up.
                drop(unsafe { Box::from_raw(self.0.as_ptr()) });
            }
        });
        match role {
            HandleRole::Strong(Side::Send) => _ = self.close(),
            HandleRole::Strong(Side::Recv) if !self.header().is_known_to_be_over() => {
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
    pub(in crate::channel) fn locked<R: Copy>(&self, act: impl FnOnce(&mut Locked<'_>) -> R) -> R {
        self.core().locked(act)
    }
}
