//! Counted pointers to a channel, which senders, receivers and weak handles wrap.
//!
//! A handle's [`RoleMarker`] says at compile time which count it is in. Making a handle raises that
//! count and dropping it lowers the same one, so the code above cannot unbalance them.

use core::marker::PhantomData;
use core::ops::Deref;

use super::typed::{Channel, ChannelRef};
use super::untyped::{HandleRole, RawChannel};
use crate::engine::Constructor;
use crate::raw::{Capacity, Side};

/// A [`HandleRole`] as a type.
pub(crate) trait RoleMarker {
    const ROLE: HandleRole;
}

pub(crate) enum Sending {}
pub(crate) enum Receiving {}
pub(crate) enum Weak {}

impl RoleMarker for Sending {
    const ROLE: HandleRole = HandleRole::Strong(Side::Send);
}

impl RoleMarker for Receiving {
    const ROLE: HandleRole = HandleRole::Strong(Side::Recv);
}

impl RoleMarker for Weak {
    const ROLE: HandleRole = HandleRole::Weak;
}

/// A pointer to a channel of `T`. Invariant: the channel counts it in the role of `K`.
pub(crate) struct Handle<T, K: RoleMarker>(Channel<T>, PhantomData<K>);

type Ends<T> = (Handle<T, Sending>, Handle<T, Receiving>);

pub(crate) fn open<T>(constructor: Constructor, capacity: Capacity) -> Ends<T> {
    let [sender, receiver] = RawChannel::pair(constructor.make(Channel::<T>::LAYOUT, capacity));
    // SAFETY: a `Constructor` makes a new channel with the layout that it is given, and a new
    // channel counts one sender and one receiver.
    unsafe { (Handle::new(sender), Handle::new(receiver)) }
}

impl<T, K: RoleMarker> Handle<T, K> {
    /// # Safety
    /// `raw` is a channel of `T`, counted in the role of `K`.
    unsafe fn new(raw: RawChannel) -> Self {
        // SAFETY: the caller says that `raw` is a channel of `T`.
        Self(unsafe { Channel::new(raw) }, PhantomData)
    }

    pub(crate) fn downgrade(&self) -> Handle<T, Weak> {
        // SAFETY: `self` is a channel of `T`, and `duplicate` counts the copy as weak.
        unsafe { Handle::new(self.0.duplicate(HandleRole::Weak)) }
    }

    /// Fails if the channel is closed.
    pub(crate) fn upgrade<Strong: RoleMarker>(&self) -> Option<Handle<T, Strong>> {
        let HandleRole::Strong(side) = Strong::ROLE else { return None };
        // SAFETY: `self` is a channel of `T`, and `upgrade` has counted `raw` on the side of `Strong`.
        self.0.upgrade(side).map(|raw| unsafe { Handle::new(raw) })
    }
}

impl<T, K: RoleMarker> Clone for Handle<T, K> {
    fn clone(&self) -> Self {
        // SAFETY: `self` is a channel of `T` in the role of `K`, and `duplicate` counts the copy in
        // that role.
        unsafe { Self::new(self.0.duplicate(K::ROLE)) }
    }
}

impl<T, K: RoleMarker> Drop for Handle<T, K> {
    fn drop(&mut self) {
        // SAFETY: the handle is counted in that role, is a channel of `T`, and is not used again.
        unsafe { self.0.release(K::ROLE, Channel::<T>::discard) }
    }
}

impl<T, K: RoleMarker> Deref for Handle<T, K> {
    type Target = Channel<T>;

    fn deref(&self) -> &Channel<T> {
        &self.0
    }
}

// SAFETY: a handle never changes its channel, and keeps it alive.
unsafe impl<T, K: RoleMarker> ChannelRef<T> for Handle<T, K> {}
