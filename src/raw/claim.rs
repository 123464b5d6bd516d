//! The one decision that all the cases of a parked select compete for.

use core::task::Waker;

use super::wakers::Wakers;
use crate::sync::Lock;

/// A case's number within its select.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct CaseIndex(pub(crate) usize);

#[repr(u8)] // A tag of its own spares each select a copy of padding.
enum Decision {
    Open(Option<Waker>),
    Won(CaseIndex),
    Withdrawn,
}

/// Its lock is taken last and held only for an assignment, so it cannot deadlock.
pub(crate) struct Claim(Lock<Decision>);

impl Claim {
    pub(crate) fn new() -> Self {
        Self(Lock::new(Decision::Open(None)))
    }

    /// Makes `case` the one that happens, unless the select is decided already.
    #[cold]
    pub(super) fn win(&self, case: CaseIndex, wakers: &Wakers) -> bool {
        let mut decision = self.0.lock();
        let Decision::Open(waker) = &mut *decision else { return false };
        if let Some(waker) = waker.take() {
            wakers.push(waker);
        }
        *decision = Decision::Won(case);
        true
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(*self.0.lock(), Decision::Open(_))
    }

    /// Has `waker` woken by the decision. Returns `false` if that has been made.
    pub(crate) fn register(&self, waker: &Waker) -> bool {
        match &*self.0.lock() {
            Decision::Open(Some(old)) if old.will_wake(waker) => return true,
            Decision::Open(_) => {}
            _ => return false,
        }
        // Outlives the guard, so that whichever waker is left over is dropped outside the lock.
        let mut spare = Some(waker.clone());
        let mut decision = self.0.lock();
        let Decision::Open(old) = &mut *decision else { return false };
        core::mem::swap(old, &mut spare);
        true
    }

    /// Stops further wins. Returns the winner so far, or else the waker for the caller to drop.
    pub(crate) fn close(&self) -> Result<CaseIndex, Option<Waker>> {
        match core::mem::replace(&mut *self.0.lock(), Decision::Withdrawn) {
            Decision::Won(case) => Ok(case),
            Decision::Open(waker) => Err(waker),
            Decision::Withdrawn => Err(None),
        }
    }
}
