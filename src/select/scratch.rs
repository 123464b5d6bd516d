//! Working space for one poll of a select.

use alloc::vec::Vec;

/// A select with at most this many cases allocates nothing.
const INLINE: usize = 16;

/// Lends `work` a slice of `len` copies of `value`.
#[inline]
pub(super) fn with_scratch<V: Copy, R>(
    len: usize,
    value: V,
    work: impl FnOnce(&mut [V]) -> R,
) -> R {
    let mut inline = [value; INLINE];
    let mut spilled = Vec::new();
    work(inline.get_mut(..len).unwrap_or_else(|| {
        spilled.resize(len, value);
        &mut spilled
    }))
}
