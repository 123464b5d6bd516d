//! Working space for one poll of a select.

use alloc::vec::Vec;

/// A select with at most this many cases allocates nothing.
pub(super) const INLINE: usize = 16;

/// Lends `work` a slice of `len` default values.
#[inline]
pub(super) fn with_scratch<V: Default, R>(len: usize, work: impl FnOnce(&mut [V]) -> R) -> R {
    let mut inline = <[V; INLINE]>::default();
    let mut spilled = Vec::new();
    work(inline.get_mut(..len).unwrap_or_else(|| {
        spilled.resize_with(len, V::default);
        &mut spilled
    }))
}
