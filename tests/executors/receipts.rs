//! Accounting for every message of a run.

use std::sync::{Arc, Mutex};

pub const PRODUCERS: usize = 4;
pub const CONSUMERS: usize = 4;
const MESSAGES_EACH: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    producer: usize,
    sequence: usize,
}

/// Boxed, so that a message that is duplicated or leaked also shows under a sanitizer.
pub type Message = Box<Stamp>;

/// What one producer has to send.
pub fn messages_of(producer: usize) -> impl Iterator<Item = Message> + Send {
    (0..MESSAGES_EACH).map(move |sequence| Box::new(Stamp { producer, sequence }))
}

/// What each consumer received, in order.
#[derive(Clone, Default)]
pub struct Receipts(Arc<Mutex<Vec<Vec<Message>>>>);

impl Receipts {
    pub fn file(&self, received: impl IntoIterator<Item = Message>) {
        let received = Vec::from_iter(received);
        self.0.lock().unwrap().push(received);
    }

    #[track_caller]
    pub fn assert_each_arrived_once(&self) {
        let mut all = self.0.lock().unwrap().concat();
        all.sort_unstable();
        assert_eq!(all.len(), PRODUCERS * MESSAGES_EACH);
        assert!(all.into_iter().eq((0..PRODUCERS).flat_map(messages_of)));
    }

    /// Checks that each consumer saw each producer's messages in the order of sending.
    #[track_caller]
    pub fn assert_in_order(&self) {
        for received in self.0.lock().unwrap().iter() {
            let mut latest = [None; PRODUCERS];
            for stamp in received {
                let before = latest[stamp.producer].replace(stamp.sequence);
                assert!(before < Some(stamp.sequence), "{stamp:?} after {before:?}");
            }
        }
    }
}
