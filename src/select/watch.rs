//! Proving, without their locks, that several channels were quiet at one instant.
//!
//! A biased select needs that of the channels above its pick, and a `default` of all channels. So
//! each case on a channel has a [`Watch`]. Its *first reading* finds the channel quiet, and keeps
//! the [`Version`]. If at a *second reading* every channel still has its version, they were all
//! quiet from the last of the first readings to the first of the second ones.
//!
//! An [exact look](super::look) links each watch to the one above it, so the second reading needs
//! neither the cases' types nor memory of its own.

use core::cell::Cell;
use core::marker::PhantomPinned;
use core::panic::UnwindSafe;
use core::ptr::NonNull;

use crate::channel::{Depth, RawChannel};
use crate::engine::Version;
use crate::raw::Side;

/// A case's channel, and what the case has last seen of it.
pub(super) struct Watch<'a> {
    pub(super) channel: &'a RawChannel,
    /// This is `None` unless an exact look has linked the watch.
    link: Cell<Option<Link>>,
    /// This keeps a later `&mut` to the case from invalidating the links to the watch.
    _pinned: PhantomPinned,
}

#[derive(Clone, Copy)]
struct Link {
    above: Watches,
    side: Side,
    /// This is from the last time that a first reading found the channel quiet for `side`.
    version: Option<Version>,
}

// SAFETY: a link points into the cases of the same select, which go to another thread together.
unsafe impl Send for Watch<'_> {}
// A version that a panic has left out of date only fails its second reading.
impl UnwindSafe for Watch<'_> {}

impl<'a> Watch<'a> {
    #[inline]
    pub(super) fn new(channel: &'a RawChannel) -> Self {
        Self { channel, link: Cell::new(None), _pinned: PhantomPinned }
    }

    /// Returns whether the channel is quiet for `side`, which is the case's own. If so, a linked
    /// watch keeps this as its first reading.
    #[inline(never)]
    pub(super) fn is_quiet(&self, side: Side) -> bool {
        let version = self.channel.version_if_quiet(side, Depth::Full);
        if let (Some(link), Some(_)) = (self.link.get(), version) {
            self.link.set(Some(Link { version, ..link }));
        }
        version.is_some()
    }

    /// The watches of the cases above this one, if it is linked.
    #[inline]
    pub(super) fn above(&self) -> Watches {
        self.link.get().map_or(Watches::NONE, |link| link.above)
    }

    /// This watch, and those above it.
    #[inline]
    pub(super) fn and_above(&self) -> Watches {
        Watches(Some(NonNull::from(self).cast()))
    }
}

/// A list of watches, from the lowest case upwards. It is *alive* for as long as the select whose
/// look has linked it, since a select keeps its cases pinned.
#[derive(Clone, Copy)]
pub(super) struct Watches(Option<NonNull<Watch<'static>>>);

impl Watches {
    pub(super) const NONE: Self = Self(None);

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0.is_none()
    }

    /// Adds the watch of a case that is below all those in the list, and takes its first reading from
    /// the hint alone. Returns whether that proves the channel quiet.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push_and_read_hint(&mut self, watch: &Watch<'_>, side: Side) -> bool {
        let above = core::mem::replace(self, watch.and_above());
        let version = watch.channel.version_if_quiet(side, Depth::Hint);
        watch.link.set(Some(Link { above, side, version }));
        version.is_some()
    }

    /// Takes new first readings, and returns whether all the channels are quiet.
    ///
    /// # Safety
    /// The list is alive.
    pub(super) unsafe fn are_quiet(self) -> bool {
        // SAFETY: the caller says that the list is alive.
        unsafe { self.all(|watch, link| watch.is_quiet(link.side)) }
    }

    /// # Safety
    /// The list is alive.
    pub(super) unsafe fn contains(self, channel: &RawChannel) -> bool {
        // SAFETY: the caller says that the list is alive.
        !unsafe { self.all(|watch, _| !watch.channel.is_same_as(channel)) }
    }

    /// Takes the second reading. Returns whether each channel has been quiet since its first.
    ///
    /// # Safety
    /// The list is alive.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn have_stayed_quiet(self, depth: Depth) -> bool {
        // SAFETY: the caller says that the list is alive.
        unsafe {
            self.all(|watch, Link { side, version, .. }| {
                version.is_some_and(|version| watch.channel.is_quiet_since(side, version, depth))
            })
        }
    }

    /// # Safety
    /// The list is alive.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn all(mut self, holds: impl Fn(&Watch<'_>, Link) -> bool) -> bool {
        while let Some(watch) = self.0 {
            // SAFETY: the caller says that the list is alive, so the watch is in place and its case
            // still borrows its channel.
            let watch = unsafe { watch.as_ref() };
            match watch.link.get() {
                Some(link) if holds(watch, link) => self = link.above,
                _ => return false,
            }
        }
        true
    }
}
