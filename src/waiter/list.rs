//! A FIFO list of waiters that live inside their pinned futures, so parking allocates nothing.
//!
//! A waiter is *linked* from `push_back` until it has an [`Outcome`]. While it is linked, its
//! fields belong to whoever holds the list, and its operation keeps it, its mailbox and its claim
//! in place. Storing the outcome hands everything back to the operation, which may free it at once.

use core::marker::PhantomPinned;
use core::ptr::NonNull;
use core::task::Waker;

use super::{CaseIndex, Claim, Mailbox, Ticket, Wakeups};
use crate::sync::Ordering::{Acquire, Release};
use crate::sync::{AtomicU8, UnsafeCell};

/// How a wait ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// It got what it waited for.
    Served = 1,
    /// It got nothing: the channel closed, it withdrew, or its select chose another case.
    Unserved = 2,
}

/// The status of a waiter that has no outcome yet.
const LINKED: u8 = 0;

/// Who hears of a waiter's outcome.
pub(crate) enum Owner {
    Task(Option<Waker>),
    Select(NonNull<Claim>, CaseIndex),
}

type Link<T> = Option<NonNull<Waiter<T>>>;

struct Fields<T> {
    previous: Link<T>,
    next: Link<T>,
    /// Its place in line; once it was handed a message, that message's place.
    ticket: Ticket,
    owner: Owner,
    mailbox: NonNull<Mailbox<T>>,
}

pub(crate) struct Waiter<T> {
    status: AtomicU8,
    fields: UnsafeCell<Fields<T>>,
    _pinned: PhantomPinned,
}

// SAFETY: the pointers are followed only under the rule above, and lead to nothing but a `T`,
// wakers and other waiters.
unsafe impl<T: Send> Send for Waiter<T> {}
// SAFETY: a shared reference gives safe access to the atomic status alone.
unsafe impl<T: Send> Sync for Waiter<T> {}

impl<T> Waiter<T> {
    #[inline]
    pub(crate) fn new(owner: Owner, mailbox: &Mailbox<T>, ticket: Ticket) -> Self {
        let mailbox = NonNull::from(mailbox);
        Self {
            status: AtomicU8::new(LINKED),
            fields: UnsafeCell::new(Fields { previous: None, next: None, ticket, owner, mailbox }),
            _pinned: PhantomPinned,
        }
    }

    #[inline]
    pub(crate) fn outcome(&self) -> Option<Outcome> {
        // Ordering: pairs with the store in `conclude`.
        match self.status.load(Acquire) {
            LINKED => None,
            served if served == Outcome::Served as u8 => Some(Outcome::Served),
            _ => Some(Outcome::Unserved),
        }
    }

    /// # Safety
    /// The waiter has an outcome, or the caller holds its list.
    pub(crate) unsafe fn ticket(&self) -> Ticket {
        // SAFETY: either way, nobody else has access.
        unsafe { edit(self.into(), |fields| fields.ticket) }
    }

    /// Gives access to a task's waker.
    ///
    /// # Safety
    /// The waiter has an outcome, or the caller holds its list.
    pub(crate) unsafe fn with_waker<R>(&self, change: impl FnOnce(&mut Option<Waker>) -> R) -> R {
        let change = |fields: &mut Fields<T>| match &mut fields.owner {
            Owner::Task(waker) => change(waker),
            Owner::Select(..) => change(&mut None),
        };
        // SAFETY: either way, nobody else has access.
        unsafe { edit(self.into(), change) }
    }
}

/// # Safety
/// `waiter` is alive, and its fields belong to the caller.
#[inline]
unsafe fn edit<T, R>(waiter: NonNull<Waiter<T>>, change: impl FnOnce(&mut Fields<T>) -> R) -> R {
    // SAFETY: the caller's promise.
    unsafe { waiter.as_ref().fields.with_mut(|fields| change(&mut *fields)) }
}

/// # Safety
/// `waiter` is alive, was taken off its list by the caller, and is not used again.
#[inline]
unsafe fn conclude<T>(waiter: NonNull<Waiter<T>>, outcome: Outcome) {
    // SAFETY: it is alive up to the store. Only the atomic is borrowed across that moment.
    let status = unsafe { &(*waiter.as_ptr()).status };
    // Ordering: pairs with the load in `Waiter::outcome`, and publishes the mailbox.
    status.store(outcome as u8, Release);
}

pub(crate) struct WaitList<T> {
    front: Link<T>,
    back: Link<T>,
}

// SAFETY: the list stands for its waiters, which are `Send`.
unsafe impl<T: Send> Send for WaitList<T> {}

impl<T> WaitList<T> {
    pub(crate) const fn new() -> Self {
        Self { front: None, back: None }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.front.is_none()
    }

    #[inline]
    pub(crate) fn front_ticket(&mut self) -> Option<Ticket> {
        // SAFETY: a linked waiter is alive and belongs to the list.
        self.front.map(|front| unsafe { edit(front, |fields| fields.ticket) })
    }

    /// # Safety
    /// `waiter` is new. It, its mailbox and its claim stay in place until it has an outcome.
    #[inline]
    pub(crate) unsafe fn push_back(&mut self, waiter: &Waiter<T>) {
        let waiter = NonNull::from(waiter);
        let previous = self.back.replace(waiter);
        // SAFETY: both waiters are linked, so they are alive and belong to the list.
        unsafe {
            edit(waiter, |fields| fields.previous = previous);
            match previous {
                Some(previous) => edit(previous, |fields| fields.next = Some(waiter)),
                None => self.front = Some(waiter),
            }
        }
    }

    /// Ends `waiter`'s wait as unserved, waking nobody. Returns `false` if it had ended already.
    ///
    /// # Safety
    /// `waiter` was pushed to this list.
    pub(crate) unsafe fn withdraw(&mut self, waiter: &Waiter<T>) -> bool {
        let linked = waiter.outcome().is_none();
        if linked {
            // SAFETY: without an outcome it is still on this list.
            unsafe {
                self.unlink(waiter.into());
                conclude(waiter.into(), Outcome::Unserved);
            }
        }
        linked
    }

    /// Takes the front waiter off the list and claims it. The claim fails, and the waiter is
    /// dismissed, if it is a case of a select that is already decided.
    #[inline(always)]
    pub(crate) fn claim_front(&mut self, wakeups: &mut Wakeups) -> Option<Claimed<T>> {
        let waiter = self.front?;
        // SAFETY: it is on this list, and it and its claim are alive until it is concluded.
        unsafe {
            self.unlink(waiter);
            let won = edit(waiter, |fields| match &mut fields.owner {
                Owner::Task(waker) => {
                    wakeups.add(waker.take());
                    true
                }
                Owner::Select(claim, case) => claim.as_ref().win(*case, wakeups),
            });
            if !won {
                conclude(waiter, Outcome::Unserved);
            }
            won.then_some(Claimed(waiter))
        }
    }

    /// Takes the front waiter off the list with its waker, unless it is a case of a select.
    #[inline(always)]
    pub(crate) fn claim_front_task(&mut self) -> Option<(Claimed<T>, Option<Waker>)> {
        let waiter = self.front?;
        // SAFETY: it is on this list, and alive until it is concluded.
        unsafe {
            let waker = edit(waiter, |fields| match &mut fields.owner {
                Owner::Task(waker) => Some(waker.take()),
                Owner::Select(..) => None,
            })?;
            self.unlink(waiter);
            Some((Claimed(waiter), waker))
        }
    }

    /// Ends every wait with `outcome`.
    #[inline(never)]
    pub(crate) fn conclude_all(&mut self, outcome: Outcome, wakeups: &mut Wakeups) {
        while !self.is_empty() {
            if let Some(waiter) = self.claim_front(wakeups) {
                waiter.conclude(outcome);
            }
        }
    }

    /// Whether anyone still waits. Dismisses cases of decided selects on the way.
    pub(crate) fn has_live_waiter(&mut self) -> bool {
        while let Some(waiter) = self.front {
            // SAFETY: it is on this list, and it and its claim are alive until it is concluded.
            unsafe {
                let live = edit(waiter, |fields| match &fields.owner {
                    Owner::Task(_) => true,
                    Owner::Select(claim, _) => claim.as_ref().is_open(),
                });
                if live {
                    return true;
                }
                self.unlink(waiter);
                conclude(waiter, Outcome::Unserved);
            }
        }
        false
    }

    /// # Safety
    /// `waiter` is on this list.
    #[inline]
    unsafe fn unlink(&mut self, waiter: NonNull<Waiter<T>>) {
        // SAFETY: it and its neighbours are linked, so they are alive and belong to the list.
        unsafe {
            let (previous, next) = edit(waiter, |fields| (fields.previous, fields.next));
            match previous {
                Some(previous) => edit(previous, |fields| fields.next = next),
                None => self.front = next,
            }
            match next {
                Some(next) => edit(next, |fields| fields.previous = previous),
                None => self.back = previous,
            }
        }
    }
}

/// A waiter that is off its list and has no outcome yet. It must get one before the list's lock
/// is released, because its operation takes "no outcome" to mean "still linked".
#[must_use]
pub(crate) struct Claimed<T>(NonNull<Waiter<T>>);

impl<T> Claimed<T> {
    /// Serves a send by taking its message.
    #[inline]
    pub(crate) fn take_message(self) -> Option<T> {
        // SAFETY: a claimed waiter and its mailbox are alive and belong to the claimer.
        let message = unsafe { edit(self.0, |fields| fields.mailbox.as_ref().take()) };
        self.conclude(Outcome::Served);
        message
    }

    /// Serves a receive with `message`, whose place among the messages is `ticket`.
    #[inline]
    pub(crate) fn deliver(self, message: T, ticket: Ticket) {
        // SAFETY: a claimed waiter and its mailbox are alive and belong to the claimer.
        unsafe {
            edit(self.0, |fields| {
                fields.ticket = ticket;
                fields.mailbox.as_ref().put(Some(message));
            });
        }
        self.conclude(Outcome::Served);
    }

    #[inline]
    pub(crate) fn conclude(self, outcome: Outcome) {
        // SAFETY: it is off its list, and `self` was the only way to it.
        unsafe { conclude(self.0, outcome) }
    }
}
