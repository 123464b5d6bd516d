//! A waiter is the list node with which a call stands in line. It lives inside the call's pinned
//! future, so parking allocates nothing.
//!
//! A waiter is *linked* from [`WaitList::push_back`] until its status leaves `Pending`. For that
//! time it is *lent* to the channel: its links and its slot belong to whoever holds the channel's
//! lock, and its operation keeps them in place. Storing the status returns both to the operation,
//! which may free them at once. The waiter is *idle* before it parks, and again once its operation
//! has read the result.

mod list;

use core::cell::Cell;
use core::marker::{PhantomData, PhantomPinned};
use core::mem::MaybeUninit;
use core::ptr::NonNull;
use core::task::Waker;

pub(crate) use self::list::WaitList;
use super::claim::{CaseIndex, Claim};
use super::slot::SlotRef;
use super::terms::{Line, Side, Status, Ticket};
use crate::sync::Ordering::Acquire;
use crate::sync::{AtomicU8, ByteCell, UnsafeCell};

/// The part of an operation that a channel points to while it waits.
pub(crate) struct Waiter {
    /// Only the waiter's own operation reads or writes this field.
    place: Cell<Place>,
    node: ByteCell<MaybeUninit<Node>>,
    _pinned: PhantomPinned,
}

// SAFETY: a waiter that is idle points to nothing. Otherwise its links lead to wakers and to other
// waiters, which any thread may use under the channel's lock, and to its own operation's slot.
unsafe impl Send for Waiter {}

/// Where a waiter was parked, which also says what its `node` field contains.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Idle,
    /// The node is initialized, and is or was in that line's list.
    Listed(Line),
    /// The waiter waits outside the lists. In place of a node it has the flavor's record of where.
    Unlisted,
}

struct Node {
    status: AtomicU8,
    links: UnsafeCell<Links>,
}

struct Links {
    previous: Option<NonNull<Node>>,
    next: Option<NonNull<Node>>,
    /// The waiter's place in line. Handing a message to a receive replaces it with the message's
    /// age.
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

/// Who is told when a wait ends: a task through its waker, or a select through its claim.
pub(crate) enum Owner {
    Task(Option<Waker>),
    Select(NonNull<Claim>, CaseIndex),
}

/// What an operation asks of a channel, and brings to its line if it has to wait.
#[derive(Clone, Copy)]
pub(crate) enum Request<'a> {
    Send(SlotRef<'a>),
    Recv(SlotRef<'a>),
    /// A receive that may still give its message back after it has finished.
    Peek(SlotRef<'a>),
    /// A receive that is not handed a message while it waits. It is woken to try again.
    Stream(SlotRef<'a>),
    /// A request for room for this many messages.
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
pub(crate) struct LineEntry<'a> {
    pub(crate) ticket: Ticket,
    pub(crate) owner: Owner,
    pub(crate) request: Request<'a>,
}

impl Waiter {
    pub(crate) fn new() -> Self {
        // A struct expression would fill the node's bytes along with the place.
        let mut new = MaybeUninit::<Self>::uninit();
        // SAFETY: `place` is written here, and no other field needs initializing.
        unsafe {
            (&raw mut (*new.as_mut_ptr()).place).write(Cell::new(Place::Idle));
            new.assume_init()
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.place.get() == Place::Idle
    }

    /// Allows a channel to link this waiter.
    ///
    /// # Safety
    /// Once the waiter is parked, and until it is idle again:
    /// - the waiter, and the slot and claim that it is parked with, neither move nor are freed;
    /// - it goes to no channel but the one that it is parked on;
    /// - the caller does not use that slot before the wait has ended.
    pub(crate) unsafe fn lend(&self) -> WaiterRef<'_> {
        WaiterRef(self)
    }
}

/// A type that is never `Unpin`. The lifetime lets that be the condition of an `impl`, which the
/// compiler refuses for a condition that it can see to be false.
#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct Pinned<'p>(PhantomData<&'p ()>, PhantomPinned);

/// A [`Waiter`] whose operation has promised to keep it in place.
#[derive(Clone, Copy)]
pub(crate) struct WaiterRef<'a>(&'a Waiter);

impl<'a> WaiterRef<'a> {
    pub(crate) fn is_idle(self) -> bool {
        self.0.is_idle()
    }

    /// Returns `None` unless the waiter was parked in a list.
    pub(crate) fn listed(self) -> Option<Listed<'a>> {
        let Place::Listed(line) = self.0.place.get() else { return None };
        Some(Listed { waiter: self.0, line })
    }

    /// Parks the idle waiter outside the lists, and stores the flavor's record of where it waits.
    ///
    /// # Safety
    /// No [`Listed`] of this waiter is used afterwards.
    pub(crate) unsafe fn set_location<L: Copy>(self, location: L) {
        const { assert!(size_of::<L>() <= size_of::<Node>() && align_of::<L>() <= align_of::<Node>()) };
        assert!(self.listed().is_none());
        // SAFETY: the assertions above show that the location fits in the node's space, and that no
        // list has the node.
        unsafe { self.0.node.get().cast::<L>().write(location) };
        self.0.place.set(Place::Unlisted);
    }

    /// Returns what [`Self::set_location`] has stored, if the waiter waits outside the lists.
    ///
    /// # Safety
    /// Any location that was stored in this waiter has the type `L`.
    pub(crate) unsafe fn location<L: Copy>(self) -> Option<L> {
        // SAFETY: only `set_location` makes the place `Unlisted`, after writing a location. The
        // caller says that its type is `L`.
        (self.0.place.get() == Place::Unlisted)
            .then(|| unsafe { self.0.node.get().cast::<L>().read() })
    }

    /// Makes a waiter idle that has waited outside the lists.
    pub(crate) fn clear_location(self) {
        assert!(self.listed().is_none());
        self.0.place.set(Place::Idle);
    }
}

/// A waiter that was parked in a list, as its own operation sees it.
pub(crate) struct Listed<'a> {
    waiter: &'a Waiter,
    line: Line,
}

/// The result of a wait that has ended.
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
        // SAFETY: `WaitList::insert` initialized the node when it marked the waiter as listed.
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
            self.waiter.place.set(Place::Idle);
        }
        is_done
    }

    /// Makes the waiter idle, unless it is still linked.
    pub(crate) fn finish(self) -> Result<Ended<'a>, Self> {
        let status = self.status();
        if status == Status::Pending {
            return Err(self);
        }
        self.waiter.place.set(Place::Idle);
        // SAFETY: the status has left `Pending`, so the list has returned the links to this
        // operation.
        let (ticket, request) = unsafe { edit(self.node(), |links| (links.ticket, links.request)) };
        Ok(Ended { status, ticket, request })
    }
}

/// Runs `change` on the links of `node`.
///
/// # Safety
/// `node` is alive, and its links are the caller's.
unsafe fn edit<R>(node: NonNull<Node>, change: impl FnOnce(&mut Links) -> R) -> R {
    // SAFETY: the caller says that the node is alive, and that nobody else uses its links.
    unsafe { node.as_ref().links.with_mut(|links| change(&mut *links)) }
}
