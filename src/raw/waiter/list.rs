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

/// Ends a wait with `status`, which returns the node to its operation.
///
/// # Safety
/// The caller has unlinked `node`, has taken its waker, and does not use it again.
unsafe fn conclude(node: NonNull<Node>, status: Status) {
    // SAFETY: the node's operation keeps it alive until it sees the store below. Only the atomic is
    // borrowed across that moment.
    let word = unsafe { &(*node.as_ptr()).status };
    // Ordering: pairs with the load in `Listed::status`, and hands back the links and the slot.
    word.store(status as u8, Release);
}

/// A doubly linked list of waiters, oldest first. A waiter does not point to its list, since its
/// channel and its line determine the list.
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

    /// Counts up to `at_most` waiters, cases of decided selects included, and so visits no more
    /// nodes than that.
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
        // SAFETY: the caller says that the waiter is idle and lent. The back and the list's end are
        // neighbours.
        unsafe { self.insert(waiter, entry, self.back, None) }
    }

    /// Parks a waiter ahead of those with a later ticket. It searches from the front.
    ///
    /// # Safety
    /// The waiter is idle, and was lent along with the entry's slot and claim.
    pub(crate) unsafe fn insert_by_ticket(&mut self, waiter: WaiterRef<'_>, entry: LineEntry<'_>) {
        let (mut previous, mut next) = (None, self.front);
        // SAFETY: each node is linked in this list, and the two that the search ends with are
        // neighbours. The caller says that the waiter is idle and lent.
        unsafe {
            while let Some(node) = next.filter(|&it| edit(it, |links| links.ticket < entry.ticket))
            {
                (previous, next) = (next, edit(node, |links| links.next));
            }
            self.insert(waiter, entry, previous, next);
        }
    }

    /// # Safety
    /// The waiter is idle, and was lent along with the entry's slot and claim. `previous` and
    /// `next` are neighbours in this list.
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
        // SAFETY: the caller says that the waiter is idle, so its node is unused, and that it is
        // lent along with the slot, which therefore outlives the wait. The neighbours are linked,
        // so their links are this list's.
        unsafe {
            let request = core::mem::transmute::<Request<'_>, Request<'static>>(request);
            let links = UnsafeCell::new(Links { previous, next, ticket, owner, request });
            node.write(Node { status: AtomicU8::new(Status::Pending as u8), links });
            self.set_next(previous, Some(node));
            self.set_previous(next, Some(node));
        }
    }

    /// Whether every waiter in the list belongs to the task that `waker` wakes.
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

    /// Takes the first waiter off the list, has `serve` give it what it asked for, and ends its
    /// wait with `status`. `serve` may change the waiter's ticket. Returns `false` if the list is
    /// empty, or if the waiter was a case of a select whose claim refused. Such a case leaves the
    /// list as failed.
    ///
    /// Nothing may unwind once the waker is taken. So `wakers` grows first, and the caller must
    /// already have allocated whatever `serve` needs.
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
        // SAFETY: the front node is linked in this list, so its operation keeps the node, the slot
        // and the claim in place until `conclude`, which is their last use here.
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
    /// `previous` and `next` are that waiter's neighbours in this list.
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
            // SAFETY: the caller says that the node is linked here, so its links are this list's.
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
            // SAFETY: the caller says that the node is linked here, so its links are this list's.
            Some(node) => unsafe { edit(node, |links| links.previous = previous) },
            None => self.back = previous,
        }
    }
}
