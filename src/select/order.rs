//! The order in which a select tries its cases: top down if it is biased, and otherwise at random.
//!
//! A random order is drawn one case at a time where it can be, so a select pays only for the cases
//! that it tries. Every draw is uniform, so no ready case is favoured.

use super::look::CaseSet;
use crate::runtime::{forecast, random};

/// A select with at most this many cases allocates nothing.
pub(super) const INLINE: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    /// Every order is as likely, so each ready case is as likely to be first.
    Random,
    TopDown,
}

impl Order {
    /// Picks the next case to try from `left`, which is a part of `width` cases and not empty.
    /// Returns `None` if the candidates should be [narrowed](super::look) first.
    #[inline]
    pub(super) fn pick(self, left: CaseSet, width: usize, is_narrowed: bool) -> Option<usize> {
        if self == Self::TopDown || !left.has_several() {
            Some(left.nth(0))
        } else if left.is_full(width) && (is_narrowed || forecast::expects_all_ready()) {
            // This draw does not depend on the look's loads, so the processor finds out early if it
            // has guessed the pick wrong.
            Some(random::below(width))
        } else {
            is_narrowed.then(|| draw_from(left))
        }
    }

    /// Visits the numbers below `width`, and returns the first that `accept` agrees to.
    pub(super) fn find(self, width: usize, accept: &mut dyn FnMut(usize) -> bool) -> Option<usize> {
        if self == Self::TopDown || width < 2 {
            return (0..width).find(|&number| accept(number));
        }
        // A Fisher-Yates shuffle that stops early. An entry holds its number XOR its own index, so
        // that all zeroes is the unshuffled order.
        let mut inline = [0; INLINE];
        let entries = if width <= INLINE { &mut inline[..] } else { &mut alloc::vec![0; width] };
        (0..width).find_map(|next| {
            let drawn = next + random::below(width - next);
            let number = entries[drawn] ^ drawn;
            entries[drawn] = entries[next] ^ next ^ drawn;
            accept(number).then_some(number)
        })
    }
}

#[inline(never)]
fn draw_from(cases: CaseSet) -> usize {
    cases.nth(random::below(cases.len()))
}
