//! The cell where one send meets one receive. Every step is one compare-and-swap on its state.
//!
//! Who owns what:
//! - The message's bytes are the claiming sender's until it commits. Then they are the receiver's,
//!   unless the cell dies, which returns them to the sender.
//! - The waker belongs to whoever clears `WAKER`. While that flag is clear the space is the
//!   waiter's, or that of a receiver that has claimed the cell and then found it undecided. A send
//!   that parks there after all sees that claim, and is admitted before it would register.

use alloc::boxed::Box;
use core::alloc::Layout;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::task::Waker;

use crate::raw::boxed::BoxedMessage;
use crate::raw::slot::{MessageLayout, SlotRef};
use crate::raw::terms::Ticket;
use crate::raw::wakers::Wakers;
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicPtr, Tracker, UnsafeCell, is_sabotaged};

/// Eight flags, in the low bits of a pointer that is null unless the message is [`Indirect`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct State(*mut Indirect);

#[derive(Clone, Copy)]
pub(super) struct Flag(usize);

/// A sender has committed its message.
pub(super) const MESSAGE: Flag = Flag(1);
/// That message is not admitted yet.
pub(super) const PARKED: Flag = Flag(1 << 1);
/// Poisoned, withdrawn or failed: everyone passes it by.
pub(super) const DEAD: Flag = Flag(1 << 2);
/// A future points here. A send and a receive never both do.
pub(super) const SENDER: Flag = Flag(1 << 3);
pub(super) const RECEIVER: Flag = Flag(1 << 4);
const WAKER: Flag = Flag(1 << 5);
/// The channel has closed on this receiver. Only the lock's holder may still commit, and a message
/// here is counted among those that could be given back.
pub(super) const CLOSED: Flag = Flag(1 << 6);
/// The segment's check for waiters has stopped here. The waiter continues it when it leaves, or the
/// receiver when it arrives and finds neither a waiter nor a reason to wait.
pub(super) const WATCHED: Flag = Flag(1 << 7);

impl State {
    const EMPTY: Self = Self(ptr::null_mut());

    #[inline]
    pub(super) fn has(self, flag: Flag) -> bool {
        self.0.addr() & flag.0 != 0
    }

    #[inline]
    fn with(self, flag: Flag) -> Self {
        Self(self.0.map_addr(|bits| bits | flag.0))
    }

    #[inline]
    fn without(self, flag: Flag) -> Self {
        Self(self.0.map_addr(|bits| bits & !flag.0))
    }

    /// Whether it is too late to commit.
    #[inline]
    pub(super) fn is_decided(self) -> bool {
        self.has(MESSAGE) || self.has(DEAD)
    }

    /// Whether the cell has yet to be admitted or to die. Those two are final.
    #[inline]
    pub(super) fn is_pending(self) -> bool {
        !self.is_decided() || self.has(PARKED)
    }
}

/// A message that is committed by its address, which needs no claim to the cell's own bytes.
#[repr(align(256))]
struct Indirect {
    message: BoxedMessage,
    age: Option<Ticket>,
}

/// What a commit does, besides publishing the message.
#[derive(Clone, Copy)]
pub(super) enum Commit {
    Admit,
    /// Parks the send, unless a receiver waits in the cell.
    Park,
    /// By the lock's holder, for a message that was given back with this age.
    GiveBack {
        age: Ticket,
        is_closed: bool,
    },
}

/// A cell's start. The message's bytes follow.
struct Fields {
    state: AtomicPtr<Indirect>,
    waker: UnsafeCell<MaybeUninit<Waker>>,
    message: Tracker,
    liveness: Tracker,
}

/// A pointer to a cell, good for as long as the [`Segment`](super::segment::Segment) it came from.
#[derive(Clone, Copy)]
pub(super) struct Cell(NonNull<Fields>);

impl Cell {
    pub(super) fn layout(message: MessageLayout) -> Option<Layout> {
        let message = Layout::from_size_align(message.size(), message.align()).ok()?;
        Some(Layout::new::<Fields>().extend(message).ok()?.0.pad_to_align())
    }

    /// # Safety
    /// `address` has [`Self::layout`], and is initialized before any other use of the result.
    #[inline]
    pub(super) unsafe fn at(address: NonNull<u8>) -> Self {
        Self(address.cast())
    }

    /// # Safety
    /// Nobody else can reach the cell yet.
    #[inline]
    pub(super) unsafe fn initialize(self) {
        let fields = Fields {
            state: AtomicPtr::new(State::EMPTY.0),
            waker: UnsafeCell::new(MaybeUninit::uninit()),
            message: Tracker::new(),
            liveness: Tracker::new(),
        };
        // SAFETY: the memory is the caller's, and has a cell's layout.
        unsafe { self.0.write(fields) }
    }

    /// What a forgotten future has left here leaks.
    ///
    /// # Safety
    /// This is the last use of the cell.
    #[inline]
    pub(super) unsafe fn destroy(self) {
        self.fields().liveness.write();
        // SAFETY: it is initialized, and not used again.
        unsafe { self.0.drop_in_place() }
    }

    #[inline]
    fn fields(&self) -> &Fields {
        // SAFETY: the segment is alive.
        let fields = unsafe { self.0.as_ref() };
        fields.liveness.read();
        fields
    }

    #[inline]
    fn bytes(self, layout: MessageLayout) -> *mut u8 {
        self.fields().message.write();
        let offset = (size_of::<Fields>() + layout.align() - 1) & !(layout.align() - 1);
        self.0.as_ptr().cast::<u8>().wrapping_add(offset)
    }

    #[inline]
    pub(super) fn state(self) -> State {
        // Ordering: acquires the message or waker from `update`. States and cursors are in one
        // total order, so a send that parks and a receive that makes room cannot miss each other.
        State(self.fields().state.load(SeqCst))
    }

    /// Applies `step` until it sticks (`Ok`) or declines (`Err`). Returns the state that it saw.
    #[inline]
    fn update(self, mut step: impl FnMut(State) -> Option<State>) -> Result<State, State> {
        let mut old = self.state();
        loop {
            let new = step(old).ok_or(old)?;
            // Ordering: see `state`.
            match self.fields().state.compare_exchange(old.0, new.0, SeqCst, SeqCst) {
                Ok(_) => return Ok(old),
                Err(current) => old = State(current),
            }
        }
    }

    /// Like [`Self::update`], for a step that ends the wait of any waiter here.
    #[inline]
    fn update_and_wake(
        self,
        wakers: &Wakers,
        step: impl Fn(State) -> Option<State>,
    ) -> Result<State, State> {
        wakers.reserve(1);
        let old = self.update(|state| Some(step(state)?.without(WAKER)))?;
        if old.has(WAKER) {
            // SAFETY: this thread has cleared the flag.
            wakers.push(unsafe { self.take_waker() });
        }
        Ok(old)
    }

    /// # Safety
    /// The waker's space is the caller's.
    #[inline]
    unsafe fn put_waker(self, waker: Waker) {
        // SAFETY: nobody else uses the space.
        self.fields().waker.with_mut(|space| _ = unsafe { (*space).write(waker) });
    }

    /// # Safety
    /// A waker is here, and is the caller's.
    #[inline]
    unsafe fn take_waker(self) -> Waker {
        // SAFETY: nobody else uses the space, which is initialized.
        self.fields().waker.with_mut(|space| unsafe { (*space).assume_init_read() })
    }

    /// Moves the message to `slot`. Returns its age if it had been given back.
    ///
    /// # Safety
    /// The message that `state` describes is the caller's.
    #[inline]
    pub(super) unsafe fn take_message(
        self,
        state: State,
        slot: SlotRef<'_>,
        layout: MessageLayout,
    ) -> Option<Ticket> {
        let indirect = state.0.map_addr(|bits| bits & !(align_of::<Indirect>() - 1));
        // SAFETY: `commit` has put the message in that box, or else in the cell.
        unsafe {
            if !indirect.is_null() {
                return Indirect::unbox(indirect, slot);
            }
            slot.move_in(self.bytes(layout), layout);
        }
        None
    }

    /// Publishes the message, and returns the state before. `None` if the cell was decided first,
    /// which leaves the message in `slot`.
    ///
    /// # Safety
    /// `has_claimed` is true once at most, for the thread that moved the tail past this cell.
    #[inline(always)]
    pub(super) unsafe fn commit(
        self,
        slot: SlotRef<'_>,
        layout: MessageLayout,
        has_claimed: bool,
        commit: Commit,
        wakers: &Wakers,
    ) -> Option<State> {
        let message = match commit {
            Commit::GiveBack { age, .. } => Indirect::boxed(slot, layout, Some(age)),
            _ if !has_claimed => Indirect::boxed(slot, layout, None),
            _ => {
                // SAFETY: the claim makes the bytes this thread's.
                unsafe { slot.move_out(self.bytes(layout), layout) };
                State::EMPTY
            }
        };
        let committed = self.update_and_wake(wakers, |state| {
            let new = message.with(Flag(state.0.addr())).with(MESSAGE);
            match commit {
                _ if state.is_decided() => None,
                Commit::GiveBack { is_closed: true, .. } => Some(new.with(CLOSED)),
                _ if state.has(CLOSED) => None,
                Commit::Park if !state.has(RECEIVER) => Some(new.with(PARKED).with(SENDER)),
                _ => Some(new),
            }
        });
        if committed.is_err() {
            // SAFETY: the message was never published.
            unsafe { self.take_message(message, slot, layout) };
        }
        committed.ok()
    }

    /// Waits here, with `waker` if there is one, and returns `Ok`. Or else returns the final state,
    /// in which a message is the caller's unless the cell is dead.
    ///
    /// # Safety
    /// Called once, by the thread that moved the head past this cell.
    #[inline]
    pub(super) unsafe fn arrive(
        self,
        waker: &mut Option<Waker>,
        wakers: &Wakers,
    ) -> Result<(), State> {
        let mut state = self.state();
        if !state.is_decided() {
            let mut flags = RECEIVER;
            if let Some(waker) = waker.take() {
                // SAFETY: this receiver has claimed the cell, and then found it undecided.
                unsafe { self.put_waker(waker) };
                flags.0 |= WAKER.0;
            }
            let Err(decided) =
                self.update(|state| (!state.is_decided()).then(|| state.with(flags)))
            else {
                return Ok(());
            };
            // SAFETY: the waker was never published.
            *waker = (flags.0 & WAKER.0 != 0).then(|| unsafe { self.take_waker() });
            state = decided;
        }
        Err(if state.has(PARKED) { self.admit(wakers) } else { state })
    }

    /// Admits the parked send. The state that it returns is `DEAD` if that withdrew first.
    #[inline]
    pub(super) fn admit(self, wakers: &Wakers) -> State {
        self.update_and_wake(wakers, |state| state.has(PARKED).then(|| state.without(PARKED)))
            .unwrap_or_else(|state| state)
    }

    /// Kills an undecided cell, unless a receiver waits in it and would lose its place.
    pub(super) fn poison(self) -> bool {
        self.update(|state| (!state.is_decided() && !state.has(RECEIVER)).then(|| state.with(DEAD)))
            .is_ok()
    }

    /// Kills a pending cell. The waker stays for [`Self::leave`].
    pub(super) fn withdraw(self) -> bool {
        self.update(Self::killed).is_ok()
    }

    /// Kills a pending cell, and wakes its waiter.
    pub(super) fn fail(self, wakers: &Wakers) -> bool {
        self.update_and_wake(wakers, Self::killed).is_ok()
    }

    fn killed(state: State) -> Option<State> {
        state.is_pending().then(|| state.without(PARKED).with(DEAD))
    }

    /// Marks a receiver's cell as `CLOSED`. Returns whether the receiver holds a message.
    pub(super) fn close(self) -> bool {
        self.update(|state| state.has(RECEIVER).then(|| state.with(CLOSED)))
            .is_ok_and(|state| state.has(MESSAGE))
    }

    /// Marks the cell as `WATCHED` if a future points here, or a receiver on its way may yet wait.
    #[inline]
    pub(super) fn watch(self) -> bool {
        self.update(|state| {
            let has_waiter = state.has(SENDER) || state.has(RECEIVER);
            let is_in_use = (has_waiter && !is_sabotaged("keep-for-waiters"))
                || (!state.is_decided() && !is_sabotaged("keep-for-late-receivers"));
            is_in_use.then(|| state.with(WATCHED))
        })
        .is_ok()
    }

    /// Has `waker` woken when the wait ends. Returns `false` if it has ended.
    ///
    /// # Safety
    /// The caller waits here. If it is a send, it has looked for room since it parked.
    #[inline]
    pub(super) unsafe fn register(self, waker: &Waker) -> bool {
        let state = self.state();
        if !state.is_pending() {
            return false;
        }
        let waker = waker.clone();
        // Dropped last, when the cell is in order again.
        let mut _unused = None;
        // SAFETY: the space is this waiter's, since the wait went on while the flag was clear. Each
        // waker that it takes is one whose flag it has cleared, or that it never published.
        unsafe {
            if state.has(WAKER) {
                if self.update(|state| state.is_pending().then(|| state.without(WAKER))).is_err() {
                    return false;
                }
                _unused = Some(self.take_waker());
            }
            self.put_waker(waker);
            let published = self.update(|state| state.is_pending().then(|| state.with(WAKER)));
            published.map_err(|_| self.take_waker()).is_ok()
        }
    }

    /// Moves to `slot` what was received, or was not sent, and lets go of the cell.
    ///
    /// # Safety
    /// The caller waits here, and its wait has ended. It does not use the cell again.
    #[inline]
    pub(super) unsafe fn leave(self, slot: SlotRef<'_>, layout: MessageLayout) -> Left {
        let state = self.state();
        let is_own = state.has(MESSAGE) && state.has(RECEIVER) != state.has(DEAD);
        // SAFETY: a served receive and a failed send own the message. Only the waiter's own
        // withdrawal leaves a waker behind.
        let (age, waker) = unsafe {
            (
                is_own.then(|| self.take_message(state, slot, layout)).flatten(),
                state.has(WAKER).then(|| self.take_waker()),
            )
        };
        let own_flags = Flag(SENDER.0 | RECEIVER.0 | WAKER.0 | WATCHED.0);
        let (Ok(state) | Err(state)) = self.update(|state| Some(state.without(own_flags)));
        Left { state, age, _waker: waker }
    }
}

/// What a waiter takes with it from its cell.
pub(super) struct Left {
    pub(super) state: State,
    pub(super) age: Option<Ticket>,
    _waker: Option<Waker>,
}

impl Indirect {
    #[cold]
    fn boxed(slot: SlotRef<'_>, layout: MessageLayout, age: Option<Ticket>) -> State {
        // The box comes first, so that a failed allocation leaves the message in its slot.
        let mut space = Box::<Self>::new_uninit();
        space.write(Self { message: BoxedMessage::new(slot, layout), age });
        State(Box::into_raw(space).cast())
    }

    /// # Safety
    /// `address` is from [`Self::boxed`], and is not used again.
    #[cold]
    unsafe fn unbox(address: *mut Self, slot: SlotRef<'_>) -> Option<Ticket> {
        // SAFETY: the box is initialized, and is the caller's.
        let Self { message, age } = *unsafe { Box::from_raw(address) };
        message.move_to(slot);
        age
    }
}
