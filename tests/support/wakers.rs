//! A waker that counts.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Wake, Waker};

struct Count(AtomicUsize);

impl Wake for Count {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Ordering::SeqCst);
    }
}

/// A waker together with the number of times that it and its clones were woken.
pub struct WakeCounter {
    count: Arc<Count>,
    waker: Waker,
}

impl WakeCounter {
    pub fn new() -> Self {
        let count = Arc::new(Count(AtomicUsize::new(0)));
        let waker = Waker::from(count.clone());
        Self { count, waker }
    }

    pub fn waker(&self) -> &Waker {
        &self.waker
    }

    pub fn context(&self) -> Context<'_> {
        Context::from_waker(&self.waker)
    }

    pub fn wakes(&self) -> usize {
        self.count.0.load(Ordering::SeqCst)
    }

    /// How many clones of the waker exist outside this counter.
    pub fn clones(&self) -> usize {
        const OWN_REFERENCES: usize = 2;
        Arc::strong_count(&self.count) - OWN_REFERENCES
    }
}

impl Default for WakeCounter {
    fn default() -> Self {
        Self::new()
    }
}
