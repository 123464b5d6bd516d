//! A record of what happened to each message of a round.

use std::ops::AddAssign;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering};

/// Something that can happen to a message, at most once. Each is one bit of its record.
#[derive(Clone, Copy, Debug)]
pub enum Fact {
    /// Its sender was told that it was admitted.
    Admitted = 1,
    /// Its sender got it back: the channel was closed, or the send timed out or was cancelled.
    Refused = 2,
    /// Its sender dropped the future, and so cannot tell whether it was admitted.
    Abandoned = 4,
    Received = 8,
    /// `force_send` returned it.
    Displaced = 16,
    Dropped = 32,
}

pub struct Ledger {
    records: Vec<AtomicU8>,
    issued: AtomicUsize,
}

impl Ledger {
    pub fn new(messages: usize) -> Arc<Self> {
        Arc::new(Self {
            records: (0..messages).map(|_| AtomicU8::new(0)).collect(),
            issued: AtomicUsize::new(0),
        })
    }

    /// The next message, until the round has had all of them.
    pub fn issue(self: &Arc<Self>) -> Option<Message> {
        let id = self.issued.fetch_add(1, Ordering::Relaxed);
        (id < self.records.len()).then(|| Message { id: Box::new(id), ledger: self.clone() })
    }

    pub fn issued(&self) -> usize {
        self.issued.load(Ordering::Relaxed).min(self.records.len())
    }

    pub fn note(&self, id: usize, fact: Fact) {
        let before = self.records[id].fetch_or(fact as u8, Ordering::Relaxed);
        assert!(before & fact as u8 == 0, "message {id} was {fact:?} twice");
    }

    /// Adds up the round once the channel is gone, and panics on a record that makes no sense.
    pub fn audit(&self) -> Totals {
        use Fact::{Abandoned, Admitted, Displaced, Dropped, Received, Refused};
        let mut totals = Totals::default();
        for (id, record) in self.records[..self.issued()].iter().enumerate() {
            let record = record.load(Ordering::Relaxed);
            let is = |facts: &[Fact]| record == facts.iter().map(|&fact| fact as u8).sum();
            let sent_then =
                |fate| is(&[Admitted, fate, Dropped]) || is(&[Abandoned, fate, Dropped]);
            let total = match () {
                () if sent_then(Received) => &mut totals.received,
                () if sent_then(Displaced) => &mut totals.displaced,
                () if is(&[Refused, Dropped]) => &mut totals.refused,
                () if is(&[Abandoned, Dropped]) => &mut totals.withdrawn,
                () if is(&[Admitted, Dropped]) => &mut totals.discarded,
                () => panic!("message {id} has the impossible record {record:#08b}"),
            };
            *total += 1;
        }
        totals
    }
}

pub struct Message {
    /// Boxed, so that a sanitizer sees a leak or a stale copy too.
    id: Box<usize>,
    ledger: Arc<Ledger>,
}

impl Message {
    pub fn id(&self) -> usize {
        *self.id
    }

    pub fn end(self, fact: Fact) {
        self.ledger.note(self.id(), fact);
    }
}

impl Drop for Message {
    fn drop(&mut self) {
        self.ledger.note(self.id(), Fact::Dropped);
    }
}

/// How many messages ended in each way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub received: usize,
    pub displaced: usize,
    pub refused: usize,
    /// Abandoned by the sender and never seen.
    pub withdrawn: usize,
    /// Admitted, then dropped by the channel.
    pub discarded: usize,
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.received += other.received;
        self.displaced += other.displaced;
        self.refused += other.refused;
        self.withdrawn += other.withdrawn;
        self.discarded += other.discarded;
    }
}
