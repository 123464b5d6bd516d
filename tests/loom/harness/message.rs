//! A message that lets loom see every use of it.

use std::cell::Cell;
use std::fmt;

use fairchan::Receiver;
use loom::cell::UnsafeCell;

thread_local! {
    /// A bit for each live message. All of a model's threads run on one real thread.
    static ALIVE: Cell<u128> = const { Cell::new(0) };
}

/// Reading or dropping it is a data race unless that is ordered after its making.
pub struct Message(UnsafeCell<u8>);

impl Message {
    /// `id` is below 128, and no live message has it.
    pub fn new(id: u8) -> Self {
        assert!(!Self::flip(id), "two messages have the id {id}");
        Self(UnsafeCell::new(id))
    }

    pub fn id(&self) -> u8 {
        // SAFETY: loom checks the access.
        self.0.with_mut(|id| unsafe { *id })
    }

    /// Returns whether the message was alive.
    fn flip(id: u8) -> bool {
        ALIVE.replace(ALIVE.get() ^ 1 << id) & 1 << id != 0
    }

    pub fn assert_none_alive() {
        assert_eq!(ALIVE.get(), 0, "the messages with these bits were not dropped");
    }
}

impl Drop for Message {
    fn drop(&mut self) {
        assert!(Self::flip(self.id()), "a message was dropped twice");
    }
}

impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id().fmt(f)
    }
}

/// The ids of the messages that are ready.
pub fn drain(rx: &Receiver<Message>) -> Vec<u8> {
    rx.try_iter().map(|message| message.id()).collect()
}
