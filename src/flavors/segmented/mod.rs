//! `Flavor::Segmented`: a lock-free queue of segments, with the waiters in its cells.
//!
//! Senders and receivers claim cells by advancing their own counters, and the n-th of each meet in
//! cell n. A third counter marks the buffer's end. Sending, receiving, parking, waking and
//! withdrawing take no lock and wait for no thread.
//!
//! The rare things (a select case, a permit, a waiting stream, a given-back message, the close) live
//! under the channel's lock. While there is one, both gates are shut and calls take that lock, but
//! plain sends and receives still park in cells. Only the messages left in a closed channel can be
//! taken without it. This file is the buffer as the lock's holder sees it.

mod cell;
mod chain;
mod collector;
mod cursor;
mod lock_free;
mod marks;
mod pin;
mod quick;
mod room;
mod seats;
mod segment;
mod state;

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use crate::flavors::backlog::Backlog;
use crate::lines::{
    Access, Algorithm, Capacity, Gated, Missed, Outlook, Present, Seats, Side, Sitting,
};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, AtomicU64};
use crate::waiter::{Position, Wakeups};
use cell::{Cell, Found};
use chain::{Back, Chain, Front, Vacancy};
use lock_free::{Entry, IfNotReady};
use segment::{Shield, Spot};
use state::State;

pub(crate) struct Segmented<T> {
    chain: Chain<T>,
    capacity: Capacity,
    /// Every cell before this position has room, which spares senders a look at the head.
    room_until: AtomicU64,
    /// The channel is closed, and the head may be open for the messages that are left.
    draining: AtomicBool,
    /// The links are bare pointers, which would be `Send` whatever the messages are.
    _messages: core::marker::PhantomData<crate::sync::Lock<T>>,
}

pub(crate) struct Guarded<T> {
    is_shut: bool,
    /// Messages that a permit or a select got admitted while sends were parked in cells. Each comes
    /// out ahead of the cell at its position.
    wedged: Backlog<(Position, T)>,
}

/// The result of a call that holds the lock, which no gate stops.
fn ungated<R>(result: Result<R, Gated>) -> R {
    result.unwrap_or_else(|Gated| unreachable!("the lock's holder passes every gate"))
}

impl<T> Segmented<T> {
    fn locked_back<'s>(&self, shield: &'s Shield) -> Back<'s, T> {
        ungated(self.chain.back(Access::Locked, shield))
    }

    fn locked_front<'s>(&self, shield: &'s Shield) -> Front<'s, T> {
        ungated(self.chain.front(Access::Locked, shield))
    }

    fn has_message(&self) -> bool {
        self.chain.head().count().position() < self.chain.tail().count().position()
            && self.locked_front(&self.chain.pin(Side::Receive)).state.has(State::MESSAGE)
    }

    #[inline]
    fn is_draining(&self) -> bool {
        // Ordering: follows a load of the head, which acquires the store in `set_gates`.
        self.draining.load(Relaxed)
    }

    fn first_seated_send<'s>(&self, shield: &'s Shield) -> Option<Spot<'s, T>> {
        let (spot, state) = self.chain.buffer_end(shield);
        state.has(State::PARKED).then_some(spot)
    }

    /// The back, if a receive has claimed it.
    fn first_seated_receive<'s>(&self, shield: &'s Shield) -> Option<Back<'s, T>> {
        Some(self.locked_back(shield))
            .filter(|back| back.spot.position() < self.chain.head().count().position())
    }

    /// Commits at the back, which no receive has claimed.
    fn put_locked<'s>(&self, message: T, entry: Entry, shield: &'s Shield) -> Spot<'s, T> {
        let back = self.locked_back(shield);
        match self.put(&back, (message, None), State::EMPTY, entry, &mut Wakeups::new()) {
            Ok(_) => back.spot,
            Err(_) => unreachable!("nobody else can reach an unclaimed cell behind shut gates"),
        }
    }
}

impl<T> Algorithm<T> for Segmented<T> {
    type Guarded = Guarded<T>;

    fn new(capacity: Capacity) -> (Self, Guarded<T>) {
        let segmented = Self {
            chain: Chain::new(),
            capacity,
            room_until: AtomicU64::new(Position::ORIGIN.bits()),
            draining: AtomicBool::new(false),
            _messages: core::marker::PhantomData,
        };
        (segmented, Guarded { is_shut: false, wedged: Backlog::new(Capacity::Unbounded) })
    }

    #[inline]
    fn send_unlocked(&self, message: T, wakeups: &mut Wakeups) -> Result<(), (Missed, T)> {
        match self.put_quickly(message) {
            Ok(waker) => {
                wakeups.add(waker);
                Ok(())
            }
            Err(message) => self.send(message, IfNotReady::Report, wakeups).map(drop),
        }
    }

    #[inline]
    fn recv_unlocked(&self, wakeups: &mut Wakeups) -> Result<T, Missed> {
        if let Some((message, owed)) = self.take_quickly() {
            if let Some(owed) = owed {
                self.pay(owed, wakeups);
            }
            return Ok(message);
        }
        match self.recv(IfNotReady::Report, wakeups)? {
            Sitting::Done(message) => Ok(message),
            Sitting::Seated(_) => unreachable!("it claims only cells that have a message"),
        }
    }

    fn send_burst(&self, messages: &mut VecDeque<T>, wakeups: &mut Wakeups) -> Result<(), Gated> {
        while let Some(message) = messages.pop_front() {
            if let Err((missed, message)) = self.send_unlocked(message, wakeups) {
                messages.push_front(message);
                return missed.unless_not_ready();
            }
        }
        Ok(())
    }

    fn recv_burst(
        &self,
        into: &mut Vec<T>,
        up_to: usize,
        wakeups: &mut Wakeups,
    ) -> Result<(), Gated> {
        // Stops at the present tail, so that a fast sender cannot keep it going.
        let tail = self.chain.tail().count();
        while into.len() < up_to && self.chain.head().count().position() < tail.position() {
            match self.recv_unlocked(wakeups) {
                Ok(message) => into.push(message),
                Err(missed) => return missed.unless_not_ready(),
            }
        }
        // Behind a shut tail, the lock may guard more.
        if into.len() < up_to { tail.check_gate(Access::Unlocked).map(drop) } else { Ok(()) }
    }

    fn len_unlocked(&self) -> Result<usize, Gated> {
        Ok(self.survey(Access::Unlocked, &self.chain.pin(Side::Receive))?.buffered)
    }

    /// Shuts both gates, and finishes or undoes what calls that got through have left half done.
    fn enter(&self, guarded: &mut Guarded<T>, wakeups: &mut Wakeups) {
        if core::mem::replace(&mut guarded.is_shut, true) {
            return;
        }
        self.chain.tail().shut();
        self.chain.head().shut();
        let pin = self.chain.pin(Side::Send);
        if let Back { spot, access: Vacancy::Claimed(_) } = self.locked_back(&pin) {
            if !self.chain.kill(spot, Cell::poison) {
                spot.cell().revoke();
            }
        }
        ungated(self.admit_while_room(Access::Locked, &pin, wakeups));
    }

    fn set_gates(&self, guarded: &mut Guarded<T>, present: Present) {
        if present.shuts(Side::Receive) || !guarded.wedged.is_empty() {
            return;
        }
        if !present.shuts(Side::Send) {
            guarded.is_shut = false;
            // The head first: a sender that gets through must not take its gate for shut anew.
            self.chain.head().open();
            self.chain.tail().open();
        } else if present == Present::CLOSED && self.has_message() {
            // A receive that looked before the close can now claim only a cell with a message.
            guarded.is_shut = false;
            // Ordering: published by the opening, to `is_draining`.
            self.draining.store(true, Relaxed);
            self.chain.head().open();
        }
    }

    fn len(&self, guarded: &mut Guarded<T>) -> usize {
        let pin = self.chain.pin(Side::Receive);
        ungated(self.survey(Access::Locked, &pin)).buffered + guarded.wedged.len()
    }

    fn looks_ready(&self, _: Side) -> bool {
        // A look at the cells would cost as much as the attempt.
        true
    }

    #[inline]
    fn outlook(&self, _: Side) -> Outlook {
        Outlook::Unlocked
    }

    fn push(&self, guarded: &mut Guarded<T>, message: T) {
        let pin = self.chain.pin(Side::Send);
        match self.first_seated_send(&pin) {
            Some(parked) => guarded.wedged.push((parked.position(), message)),
            None => _ = self.put_locked(message, Entry::Admitted, &pin),
        }
    }

    fn pop(&self, guarded: &mut Guarded<T>) -> Option<T> {
        let pin = self.chain.pin(Side::Receive);
        let front = self.locked_front(&pin);
        if guarded.wedged.front().is_some_and(|(position, _)| *position <= front.spot.position()) {
            return guarded.wedged.pop().map(|(_, message)| message);
        }
        if front.state.is_waiting() {
            return None;
        }
        match self.claim(&front, &mut Wakeups::new()) {
            Found::Message(message) => Some(message),
            _ => unreachable!("an admitted message stays until the lock's holder takes it"),
        }
    }

    #[inline]
    fn seats(&self) -> Option<&dyn Seats<T>> {
        Some(self)
    }
}
