//! Messages that record their own destruction.

use std::fmt;
use std::sync::{Arc, Mutex};

/// Makes [`Tracked`] messages and counts how often each one is dropped.
#[derive(Clone, Default)]
pub struct DropLedger {
    /// Indexed by [`Tracked::id`].
    drops: Arc<Mutex<Vec<usize>>>,
}

impl DropLedger {
    pub fn new() -> Self {
        Self::default()
    }

    /// A new message. Ids count up from 0.
    pub fn track(&self) -> Tracked {
        let mut drops = self.drops.lock().unwrap();
        drops.push(0);
        Tracked { id: Box::new(drops.len() - 1), ledger: self.clone() }
    }

    /// The ids of the messages that have not been dropped. Panics if any was dropped twice.
    #[track_caller]
    pub fn alive(&self) -> Vec<usize> {
        let drops = self.drops.lock().unwrap().clone();
        let twice = drops.iter().position(|&count| count > 1);
        assert_eq!(twice, None, "a message was dropped more than once");
        (0..drops.len()).filter(|&id| drops[id] == 0).collect()
    }

    #[track_caller]
    pub fn assert_each_dropped_once(&self) {
        assert_eq!(self.alive(), [0usize; 0], "these messages were not dropped");
    }
}

/// A message that reports to its [`DropLedger`] when it is dropped.
pub struct Tracked {
    /// Boxed, so that a sanitizer sees a leak or a stale copy too.
    id: Box<usize>,
    ledger: DropLedger,
}

impl Tracked {
    pub fn id(&self) -> usize {
        *self.id
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        self.ledger.drops.lock().unwrap()[*self.id] += 1;
    }
}

impl fmt::Debug for Tracked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Tracked({})", self.id)
    }
}
