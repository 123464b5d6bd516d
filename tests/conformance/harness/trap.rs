//! Wakers and messages that run arbitrary code.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex};
use std::task::{RawWaker, RawWakerVTable, Waker};

use fairchan::{Receiver, Sender};

use super::next;
use crate::support::Task;

type Action = Box<dyn FnOnce() + Send>;

/// The payload of a deliberate panic, with a number to tell several apart.
#[derive(Debug, PartialEq, Eq)]
pub struct Deliberate(pub usize);

/// Panics without printing anything.
pub fn detonate(number: usize) {
    panic::resume_unwind(Box::new(Deliberate(number)));
}

/// Runs `call` and catches a deliberate panic. Any other panic goes on.
pub fn catch(call: impl FnOnce()) -> Option<Deliberate> {
    let payload = panic::catch_unwind(AssertUnwindSafe(call)).err()?;
    match payload.downcast() {
        Ok(deliberate) => Some(*deliberate),
        Err(other) => panic::resume_unwind(other),
    }
}

/// Makes every kind of call that could need one of the channel's locks.
pub fn call_back_into<T>(tx: &Sender<T>, rx: &Receiver<T>, mut message: impl FnMut() -> T) {
    let _ = (tx.len(), tx.is_full(), rx.is_closed());
    let _ = Task::new(tx.send(message())).poll();
    let _ = Task::new(tx.reserve()).poll();
    let _ = Task::new(rx.recv()).poll();
    let _ = Task::new(next(&mut rx.clone())).poll();
    let _ = Task::new(tx.closed()).poll();
    let _ = tx.try_send(message());
    let _ = tx.force_send(message());
    let _ = rx.try_recv();
    let _ = tx.downgrade().upgrade();
}

/// A message that runs an action when it is dropped.
pub struct OnDrop(Option<Action>);

impl OnDrop {
    pub fn new(action: impl FnOnce() + Send + 'static) -> Self {
        Self(Some(Box::new(action)))
    }

    pub fn inert() -> Self {
        Self(None)
    }
}

impl Drop for OnDrop {
    fn drop(&mut self) {
        if let Some(action) = self.0.take() {
            action();
        }
    }
}

/// Something that is done to a waker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    Clone,
    Wake,
    Drop,
}

struct Trigger(Mutex<Option<(Moment, Action)>>);

impl Trigger {
    fn pull(&self, now: Moment) {
        let armed = self.0.lock().unwrap().take_if(|(when, _)| *when == now);
        if let Some((_, action)) = armed {
            action();
        }
    }
}

/// One reference to a trigger, as a waker owns it.
struct Handle(Arc<Trigger>);

impl Drop for Handle {
    fn drop(&mut self) {
        self.0.pull(Moment::Drop);
    }
}

/// A waker that runs an action, once, at a chosen moment. It keeps `RawWaker`'s contract: only
/// the hook in `clone` is beyond what `std::task::Wake` offers.
pub struct Trap {
    trigger: Arc<Trigger>,
    waker: Waker,
}

impl Trap {
    pub fn new(moment: Moment, action: impl FnOnce() + Send + 'static) -> Self {
        let trigger = Arc::new(Trigger(Mutex::new(Some((moment, Box::new(action))))));
        let data = Arc::into_raw(trigger.clone()).cast();
        // SAFETY: `data` owns one reference to a `Trigger`, which is `Send + Sync`, as `VTABLE`
        // expects.
        let waker = unsafe { Waker::new(data, &VTABLE) };
        Self { trigger, waker }
    }

    pub fn waker(&self) -> &Waker {
        &self.waker
    }

    pub fn has_sprung(&self) -> bool {
        self.trigger.0.lock().unwrap().is_none()
    }

    /// How many clones of the waker exist outside this trap.
    pub fn clones(&self) -> usize {
        const OWN_REFERENCES: usize = 2;
        Arc::strong_count(&self.trigger) - OWN_REFERENCES
    }
}

static VTABLE: RawWakerVTable = RawWakerVTable::new(
    |data| {
        // SAFETY: the waker being cloned keeps its `Arc<Trigger>` alive.
        unsafe {
            (*data.cast::<Trigger>()).pull(Moment::Clone);
            Arc::increment_strong_count(data.cast::<Trigger>());
        }
        RawWaker::new(data, &VTABLE)
    },
    |data| {
        // SAFETY: waking by value gives up the waker's reference.
        let handle = Handle(unsafe { Arc::from_raw(data.cast()) });
        handle.0.pull(Moment::Wake);
    },
    // SAFETY: the borrowed waker keeps its `Arc<Trigger>` alive.
    |data| unsafe { &*data.cast::<Trigger>() }.pull(Moment::Wake),
    // SAFETY: dropping gives up the waker's reference.
    |data| drop(Handle(unsafe { Arc::from_raw(data.cast()) })),
);
