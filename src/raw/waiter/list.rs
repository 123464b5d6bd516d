//! The list in which the waiters of one line stand, oldest first.
//!
//! The list is intrusive: its nodes are inside the waiters. Every linked node is [lent](super) to the
//! list, along with its slot and its claim. A wait ends in two steps. The list unlinks the node, and then
//! *concludes* it by storing its status. After that store the list must not touch the node.

use core::ptr::NonNull;
use core::task::Waker;

use super::{LineEntry, Links, Listed, Node, Owner, Place, Request, WaiterRef, edit};
use crate::raw::{Line, Status, Ticket, Wakers};
use crate::sync::Ordering::Release;
use crate::sync::{AtomicU8, UnsafeCell};

/// # Safety
/// The caller has unlinked `node`, has taken its waker, and does not use it again.
unsafe fn conclude(node: NonNull<Node>, status: Status) {
    // SAFETY: the node is alive up to the store. Only the atomic is borrowed across that moment.
    let word = unsafe { &(*node.as_ptr()).status };
    // Ordering: pairs with the load in `Listed::status`, and hands back the links and the slot.
    word.store(status as u8, Release);
}

/// A doubly linked list of waiters, oldest first. A waiter does not point to its list: that follows
/// from its channel and its line.
pub(crate) struct WaitList {
    front: Option<NonNull<Node>>,
    back: Option<NonNull<Node>>,
}

// SAFETY: the linked waiters are lent to whoever holds the list, and may be used from any thread.
unsafe impl Send for WaitList {}

impl WaitList {
    pub(crate) const fn new() -> Self {
        Self { front: None, back: None }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.front.is_none()
    }

    /// The ticket and the request of the first waiter.
    pub(crate) fn front(&mut self) -> Option<(Ticket, Request<'_>)> {
        // SAFETY: the front is linked, so `push_back`'s caller keeps it alive and leaves it to this list.
        self.front.map(|front| unsafe { edit(front, |links| (links.ticket, links.request)) })
    }

    pub(crate) fn is_front(&self, waiter: &Listed<'_>) -> bool {
        self.front == Some(waiter.node())
    }

    /// Counts up to `at_most` waiters, but no cases of selects that are decided.
    pub(crate) fn count(&mut self, at_most: usize) -> usize {
        // SAFETY: each node is linked, so `push_back`'s caller keeps it and its claim alive.
        unsafe {
            let nodes = core::iter::successors(self.front, |&node| edit(node, |links| links.next));
            nodes.filter(|&node| edit(node, |links| links.is_live())).take(at_most).count()
        }
    }

    /// Counts up to `at_most` waiters of any kind, and so takes no more steps than that.
    pub(crate) fn count_linked(&mut self, at_most: usize) -> usize {
        // SAFETY: each node is linked, so `push_back`'s caller keeps it alive.
        let next = |&node: &_| unsafe { edit(node, |links| links.next) };
        core::iter::successors(self.front, next).take(at_most).count()
    }

    /// Parks a waiter in this list.
    ///
    /// # Safety
    /// The waiter is idle. The entry's slot and claim were lent along with it: see [`Waiter::lend`](super::Waiter::lend).
    #[inline(always)]
    pub(crate) unsafe fn push_back(&mut self, waiter: WaiterRef<'_>, entry: LineEntry<'_>) {
        // SAFETY: the caller vouches for the waiter, and nothing follows the back.
        unsafe { self.insert(waiter, entry, self.back, None) }
    }

    /// Parks a waiter ahead of those with a later ticket. It searches from the front.
    ///
    /// # Safety
    /// As for [`Self::push_back`].
    pub(crate) unsafe fn insert_by_ticket(&mut self, waiter: WaiterRef<'_>, entry: LineEntry<'_>) {
        let (mut previous, mut next) = (None, self.front);
        // SAFETY: each node is linked in this list, and the two that the search ends with are
        // neighbours. The caller vouches for the waiter.
        unsafe {
            while let Some(node) = next.filter(|&it| edit(it, |links| links.ticket < entry.ticket))
            {
                (previous, next) = (next, edit(node, |links| links.next));
            }
            self.insert(waiter, entry, previous, next);
        }
    }

    /// # Safety
    /// As for [`Self::push_back`]. `previous` and `next` are neighbours in this list.
    #[inline(always)]
    unsafe fn insert(
        &mut self,
        WaiterRef(waiter): WaiterRef<'_>,
        entry: LineEntry<'_>,
        previous: Option<NonNull<Node>>,
        next: Option<NonNull<Node>>,
    ) {
        let LineEntry { ticket, owner, request } = entry;
        debug_assert!(waiter.is_idle());
        waiter.place.set(Place::Listed(request.line()));
        let node = NonNull::from(&waiter.node).cast();
        // SAFETY: an idle waiter's node is unused. Its operation has lent it along with the slot,
        // which therefore outlives the wait, and so have those of its neighbours.
        unsafe {
            let request = core::mem::transmute::<Request<'_>, Request<'static>>(request);
            let links = UnsafeCell::new(Links { previous, next, ticket, owner, request });
            node.write(Node { status: AtomicU8::new(Status::Pending as u8), links });
            self.set_next(previous, Some(node));
            self.set_previous(next, Some(node));
        }
    }

    /// Whether every waiter here is of the task that `waker` wakes.
    pub(crate) fn is_all_of_task(&mut self, waker: &Waker) -> bool {
        let is_of_task = |links: &mut Links| matches!(&links.owner, Owner::Task(Some(own)) if own.will_wake(waker));
        // SAFETY: each node is linked, so `push_back`'s caller keeps it alive and leaves it to this list.
        unsafe {
            core::iter::successors(self.front, |&node| edit(node, |links| links.next))
                .all(|node| edit(node, is_of_task))
        }
    }

    /// Takes the cases of decided selects off the front.
    pub(crate) fn discard_decided(&mut self) {
        // SAFETY: the front is linked in this list, and is not used once it is concluded.
        unsafe {
            while let Some(node) = self.front.filter(|&it| !edit(it, |links| links.is_live())) {
                self.join(None, edit(node, |links| links.next));
                conclude(node, Status::Failed);
            }
        }
    }

    /// Swaps the waiter's waker with `waker`, unless its wait has ended.
    ///
    /// # Safety
    /// The waiter was parked in this list.
    pub(crate) unsafe fn swap_waker(&mut self, waiter: &Listed<'_>, waker: &mut Option<Waker>) {
        let swap = |links: &mut Links| match &mut links.owner {
            Owner::Task(own) => core::mem::swap(own, waker),
            Owner::Select(..) => {}
        };
        if waiter.status() == Status::Pending {
            // SAFETY: the waiter is still linked, and the caller says that it is in this list.
            unsafe { edit(waiter.node(), swap) };
        }
    }

    /// Ends the wait as failed, and moves its waker to `unused`. Returns `false` if it had ended already.
    ///
    /// # Safety
    /// The waiter was parked in this list.
    pub(crate) unsafe fn withdraw(
        &mut self,
        waiter: &Listed<'_>,
        unused: &mut Option<Waker>,
    ) -> bool {
        let is_linked = waiter.status() == Status::Pending;
        if is_linked {
            // SAFETY: the waiter is still linked, and the caller says that it is in this list.
            unsafe {
                self.swap_waker(waiter, unused);
                let (previous, next) = edit(waiter.node(), |links| (links.previous, links.next));
                self.join(previous, next);
                conclude(waiter.node(), Status::Failed);
            }
        }
        is_linked
    }

    /// Unlinks a waiter for its own operation, and makes it idle. Returns its waker.
    ///
    /// # Safety
    /// The waiter is linked in this list.
    #[inline(always)]
    pub(crate) unsafe fn remove(&mut self, waiter: Listed<'_>) -> Option<Waker> {
        waiter.waiter.place.set(Place::Idle);
        // SAFETY: the caller says that it is linked here, so its links and its neighbours' are this list's.
        unsafe {
            let (previous, next, waker) = edit(waiter.node(), |links| {
                let waker =
                    if let Owner::Task(waker) = &mut links.owner { waker.take() } else { None };
                (links.previous, links.next, waker)
            });
            self.join(previous, next);
            waker
        }
    }

    /// Takes the first waiter off the list, and has `serve` give it what it asked for. That may
    /// change its ticket. Returns `false` if there is none, or if it was a case of a select whose
    /// claim refused: such a one just leaves, as failed.
    ///
    /// Nothing can unwind between unlinking and concluding. So that a failed allocation leaves the
    /// waiter as it was, `wakers` grows first, and whatever `serve` needs should be there already.
    #[inline(always)]
    pub(crate) fn serve_front(
        &mut self,
        status: Status,
        wakers: &Wakers,
        serve: impl FnOnce(Request<'_>, &mut Ticket),
    ) -> bool {
        let Some(node) = self.front else { return false };
        assert!(status != Status::Pending);
        wakers.reserve(1);
        // SAFETY: it is linked here, and it, its slot and its claim stay until it is concluded.
        unsafe {
            let (is_live, next) = edit(node, |links| {
                let is_live = match &mut links.owner {
                    Owner::Task(waker) => waker.take().map(|waker| wakers.push(waker)).is_some(),
                    Owner::Select(claim, case) => {
                        let takes_message =
                            status == Status::Done && links.request.line() == Line::Send;
                        claim.as_ref().win(*case, takes_message, wakers)
                    }
                };
                if is_live {
                    serve(links.request, &mut links.ticket);
                }
                (is_live, links.next)
            });
            self.join(None, next);
            conclude(node, if is_live { status } else { Status::Failed });
            is_live
        }
    }

    /// Unlinks the waiter between `previous` and `next`.
    ///
    /// # Safety
    /// They are its neighbours in this list.
    unsafe fn join(&mut self, previous: Option<NonNull<Node>>, next: Option<NonNull<Node>>) {
        // SAFETY: the caller says that both are linked in this list.
        unsafe {
            self.set_next(previous, next);
            self.set_previous(next, previous);
        }
    }

    /// Sets what follows `node`, or else the front.
    ///
    /// # Safety
    /// `node` is linked in this list.
    unsafe fn set_next(&mut self, node: Option<NonNull<Node>>, next: Option<NonNull<Node>>) {
        match node {
            // SAFETY: the links of a linked node are its list's.
            Some(node) => unsafe { edit(node, |links| links.next = next) },
            None => self.front = next,
        }
    }

    /// Sets what precedes `node`, or else the back.
    ///
    /// # Safety
    /// `node` is linked in this list.
    unsafe fn set_previous(
        &mut self,
        node: Option<NonNull<Node>>,
        previous: Option<NonNull<Node>>,
    ) {
        match node {
            // SAFETY: the links of a linked node are its list's.
            Some(node) => unsafe { edit(node, |links| links.previous = previous) },
            None => self.back = previous,
        }
    }
}
