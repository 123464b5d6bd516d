//! The one decision that all the cases of a parked select compete for.
//!
//! Whoever finds a select's case at the front of a line must *win* its claim before serving it. If
//! the claim refuses, the case leaves the line unserved. It refuses once another case has won, and
//! also while it is *paused*: a select pauses its sends while it polls its futures, since a future
//! that finishes must be the case that happens, and a send cannot be undone. The claim notes that a
//! case was passed over, and the select then puts it back in its place.

use core::task::Waker;

use super::wakers::Wakers;
use crate::sync::Lock;

/// A case's number within its select.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct CaseIndex(pub(crate) usize);

/// Which cases an undecided claim refuses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pause {
    Nothing,
    /// The claim refuses the cases whose message would be taken.
    Sends,
    /// The claim refuses every case, while the select itself acts on its channels and must not meet
    /// its own cases.
    Everything,
}

#[repr(u8)] // A tag of its own spares each select a copy of padding.
enum Decision {
    Open { pause: Pause, has_passed_over: bool, waker: Option<Waker> },
    Won(CaseIndex),
    Withdrawn,
}

/// A parked select's decision. Its lock is taken after any channel's, and nothing else is locked
/// under it, so it cannot deadlock.
pub(crate) struct Claim(Lock<Decision>);

impl Claim {
    pub(crate) fn new(waker: Waker) -> Self {
        Self(Lock::new(Decision::Open {
            pause: Pause::Nothing,
            has_passed_over: false,
            waker: Some(waker),
        }))
    }

    /// Makes `case` the one that happens, unless the claim refuses.
    #[cold]
    pub(super) fn win(&self, case: CaseIndex, takes_message: bool, wakers: &Wakers) -> bool {
        let mut decision = self.0.lock();
        let Decision::Open { pause, has_passed_over, waker } = &mut *decision else { return false };
        if *pause == Pause::Everything || (*pause == Pause::Sends && takes_message) {
            *has_passed_over = true;
            return false;
        }
        if let Some(waker) = waker.take() {
            wakers.push(waker);
        }
        *decision = Decision::Won(case);
        true
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(*self.0.lock(), Decision::Open { .. })
    }

    /// Has `waker` woken by the decision. Returns `false` if that has been made.
    pub(crate) fn register(&self, waker: &Waker) -> bool {
        match &*self.0.lock() {
            Decision::Open { waker: Some(old), .. } if old.will_wake(waker) => return true,
            Decision::Open { .. } => {}
            _ => return false,
        }
        // `spare` outlives the guard, so that whichever waker is left over is dropped outside the
        // lock.
        let mut spare = Some(waker.clone());
        let mut decision = self.0.lock();
        let Decision::Open { waker: old, .. } = &mut *decision else { return false };
        core::mem::swap(old, &mut spare);
        true
    }

    /// Refuses `cases` from now on. Returns `false` if the decision has been made.
    pub(crate) fn pause(&self, cases: Pause) -> bool {
        let Decision::Open { pause, .. } = &mut *self.0.lock() else { return false };
        *pause = cases;
        true
    }

    /// Ends a pause, unless a case was passed over during it. Then this returns `false`.
    pub(crate) fn try_unpause(&self) -> bool {
        let Decision::Open { pause, has_passed_over, .. } = &mut *self.0.lock() else {
            return true;
        };
        if !*has_passed_over {
            *pause = Pause::Nothing;
        }
        !*has_passed_over
    }

    /// Ends a pause, once the cases that were passed over are back in their lines.
    pub(crate) fn unpause(&self) {
        if let Decision::Open { pause, has_passed_over, .. } = &mut *self.0.lock() {
            (*pause, *has_passed_over) = (Pause::Nothing, false);
        }
    }

    /// Stops further wins. Returns the winner so far, or else the waker for the caller to drop.
    pub(crate) fn close(&self) -> Result<CaseIndex, Option<Waker>> {
        match core::mem::replace(&mut *self.0.lock(), Decision::Withdrawn) {
            Decision::Won(case) => Ok(case),
            Decision::Open { waker, .. } => Err(waker),
            Decision::Withdrawn => Err(None),
        }
    }
}
