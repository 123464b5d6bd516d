//! FIFO lists of waiters that live inside their pinned futures, so parking allocates nothing.
//!
//! *Linked means lent*: a waiter is linked from `push_back` until its status leaves `Pending`.
//! Meanwhile its links and its slot belong to whoever holds the list, and its operation keeps them
//! in place. Storing the status hands everything back to the operation, which may free it at once.

use core::cell::Cell;
use core::marker::{PhantomData, PhantomPinned};
use core::mem::MaybeUninit;
use core::ptr::NonNull;
use core::task::Waker;

use super::claim::{CaseIndex, Claim};
use super::slot::SlotRef;
use super::terms::{Line, Side, Status, Ticket};
use super::wakers::Wakers;
use crate::sync::Ordering::{Acquire, Release};
use crate::sync::{AtomicU8, ByteCell, UnsafeCell};

/// The part of an operation that a channel points to while it waits.
pub(crate) struct Waiter {
    /// Only the operation itself uses this.
    stage: Cell<Stage>,
    node: ByteCell<MaybeUninit<Node>>,
    _pinned: PhantomPinned,
}

// SAFETY: a waiter that is idle points to nothing. Otherwise its links lead to wakers and to other
// waiters, which any thread may use under the channel's lock, and to its own operation's slot.
unsafe impl Send for Waiter {}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Idle,
    /// The node is initialized, and is or was in that line's list.
    Listed(Line),
    /// The flavor keeps the wait itself, and the node's space holds its note.
    Noted,
}

struct Node {
    status: AtomicU8,
    links: UnsafeCell<Links>,
}

struct Links {
    previous: Option<NonNull<Node>>,
    next: Option<NonNull<Node>>,
    /// Its place in line. Once a receive was handed a message, that message's place.
    ticket: Ticket,
    owner: Owner,
    request: Request<'static>,
}

impl Links {
    /// Whether the waiter still wants to be served.
    ///
    /// # Safety
    /// The waiter is linked, which keeps its claim alive.
    unsafe fn is_live(&self) -> bool {
        match self.owner {
            Owner::Task(_) => true,
            // SAFETY: the caller says that the claim is alive.
            Owner::Select(claim, _) => unsafe { claim.as_ref() }.is_open(),
        }
    }
}

/// Who hears of a waiter's end.
pub(crate) enum Owner {
    Task(Option<Waker>),
    Select(NonNull<Claim>, CaseIndex),
}

/// What an operation asks of a channel, and brings to its line if it has to wait.
#[derive(Clone, Copy)]
pub(crate) enum Request<'a> {
    Send(SlotRef<'a>),
    Recv(SlotRef<'a>),
    /// A receive that goes on holding its message.
    Peek(SlotRef<'a>),
    /// A receive that waits only for a reason to look again.
    Stream(SlotRef<'a>),
    /// So many units of room.
    Reserve(usize),
    Close,
}

impl<'a> Request<'a> {
    pub(crate) fn transfer(side: Side, slot: SlotRef<'a>) -> Self {
        if side == Side::Send { Self::Send(slot) } else { Self::Recv(slot) }
    }

    pub(crate) fn line(self) -> Line {
        match self {
            Self::Send(_) => Line::Send,
            Self::Recv(_) | Self::Peek(_) => Line::Recv,
            Self::Stream(_) => Line::Stream,
            Self::Reserve(_) => Line::Reserve,
            Self::Close => Line::Close,
        }
    }
}

/// What a waiter joins a line with.
pub(crate) struct Entry<'a> {
    pub(crate) ticket: Ticket,
    pub(crate) owner: Owner,
    pub(crate) request: Request<'a>,
}

impl Waiter {
    pub(crate) fn new() -> Self {
        // A struct expression would fill the node's bytes along with the stage.
        let mut new = MaybeUninit::<Self>::uninit();
        // SAFETY: the stage is the only field that has to be initialized.
        unsafe {
            (&raw mut (*new.as_mut_ptr()).stage).write(Cell::new(Stage::Idle));
            new.assume_init()
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.stage.get() == Stage::Idle
    }

    /// # Safety
    /// Once it is parked, and until it is idle again:
    /// - the waiter, and the slot and claim that it is parked with, neither move nor are freed;
    /// - it goes to no channel but the one that it is parked on;
    /// - the caller does not use that slot before the wait has ended.
    pub(crate) unsafe fn lend(&self) -> WaiterRef<'_> {
        WaiterRef(self)
    }
}

/// Is never `Unpin`. The lifetime lets that be the condition of an `impl`, which the compiler refuses
/// for a condition that it can see to be false.
#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct Pinned<'p>(PhantomData<&'p ()>, PhantomPinned);

/// A [`Waiter`] whose operation has promised to keep it in place.
#[derive(Clone, Copy)]
pub(crate) struct WaiterRef<'a>(&'a Waiter);

impl<'a> WaiterRef<'a> {
    pub(crate) fn is_idle(self) -> bool {
        self.0.is_idle()
    }

    /// `None` unless it was parked in a list.
    pub(crate) fn listed(self) -> Option<Listed<'a>> {
        let Stage::Listed(line) = self.0.stage.get() else { return None };
        Some(Listed { waiter: self.0, line })
    }

    /// Parks the idle waiter outside the lists, with the flavor's `note` of where that is.
    ///
    /// # Safety
    /// No [`Listed`] of this waiter is used afterwards.
    pub(crate) unsafe fn set_note<N: Copy>(self, note: N) {
        const { assert!(size_of::<N>() <= size_of::<Node>() && align_of::<N>() <= align_of::<Node>()) };
        assert!(self.listed().is_none());
        // SAFETY: the note fits, and no list has the node.
        unsafe { self.0.node.get().cast::<N>().write(note) };
        self.0.stage.set(Stage::Noted);
    }

    /// # Safety
    /// A note of this waiter has the type `N`.
    pub(crate) unsafe fn note<N: Copy>(self) -> Option<N> {
        // SAFETY: the stage says that a note is there.
        (self.0.stage.get() == Stage::Noted)
            .then(|| unsafe { self.0.node.get().cast::<N>().read() })
    }

    /// Makes a waiter that has a note idle.
    pub(crate) fn clear_note(self) {
        assert!(self.listed().is_none());
        self.0.stage.set(Stage::Idle);
    }
}

/// A waiter that was parked in a list, as its own operation sees it.
pub(crate) struct Listed<'a> {
    waiter: &'a Waiter,
    line: Line,
}

/// What a wait leaves behind.
pub(crate) struct Ended<'a> {
    pub(crate) status: Status,
    pub(crate) ticket: Ticket,
    pub(crate) request: Request<'a>,
}

impl<'a> Listed<'a> {
    pub(crate) fn line(&self) -> Line {
        self.line
    }

    fn node(&self) -> NonNull<Node> {
        NonNull::from(&self.waiter.node).cast()
    }

    #[inline]
    pub(crate) fn status(&self) -> Status {
        // SAFETY: the node of a listed waiter is initialized.
        // Ordering: pairs with the store in `conclude`.
        match unsafe { self.node().as_ref() }.status.load(Acquire) {
            done if done == Status::Done as u8 => Status::Done,
            failed if failed == Status::Failed as u8 => Status::Failed,
            _ => Status::Pending,
        }
    }

    /// Makes the waiter idle if it has been served.
    #[inline]
    pub(crate) fn finish_if_done(self) -> bool {
        let is_done = self.status() == Status::Done;
        if is_done {
            self.waiter.stage.set(Stage::Idle);
        }
        is_done
    }

    /// Makes the waiter idle, unless it is still linked.
    pub(crate) fn finish(self) -> Result<Ended<'a>, Self> {
        let status = self.status();
        if status == Status::Pending {
            return Err(self);
        }
        self.waiter.stage.set(Stage::Idle);
        // SAFETY: it is no longer linked, so the links are the operation's again.
        let (ticket, request) = unsafe { edit(self.node(), |links| (links.ticket, links.request)) };
        Ok(Ended { status, ticket, request })
    }
}

/// # Safety
/// `node` is alive, and its links are the caller's.
unsafe fn edit<R>(node: NonNull<Node>, change: impl FnOnce(&mut Links) -> R) -> R {
    // SAFETY: nobody else has access.
    unsafe { node.as_ref().links.with_mut(|links| change(&mut *links)) }
}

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
    /// The waiter is idle. The entry's slot and claim were lent along with it: see [`Waiter::lend`].
    #[inline(always)]
    pub(crate) unsafe fn push_back(&mut self, waiter: WaiterRef<'_>, entry: Entry<'_>) {
        // SAFETY: the caller vouches for the waiter, and nothing follows the back.
        unsafe { self.insert(waiter, entry, self.back, None) }
    }

    /// Parks a waiter ahead of those with a later ticket. It searches from the front.
    ///
    /// # Safety
    /// As for [`Self::push_back`].
    pub(crate) unsafe fn insert_by_ticket(&mut self, waiter: WaiterRef<'_>, entry: Entry<'_>) {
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
        entry: Entry<'_>,
        previous: Option<NonNull<Node>>,
        next: Option<NonNull<Node>>,
    ) {
        let Entry { ticket, owner, request } = entry;
        debug_assert!(waiter.is_idle());
        waiter.stage.set(Stage::Listed(request.line()));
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
        waiter.waiter.stage.set(Stage::Idle);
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
