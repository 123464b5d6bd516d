//! Producers send to consumers through one channel, as fast as they can.

use std::fmt;
use std::ops::Range;

use super::{CLOSED_EARLY, ONE_RECEIVER, Sample, time_delivery, work_for_a_microsecond};
use crate::channel::{Outcome, Rx, Tx};
use crate::executor::{Executor, Task};
use crate::message::{Message, Tally};

#[derive(Clone, Copy)]
pub struct Flow {
    pub producers: u64,
    pub consumers: u64,
    pub executor: Executor,
}

impl Flow {
    pub fn run<T: Message>(self, ends: (impl Tx<T>, impl Rx<T>), messages: u64) -> Sample {
        self.run_with(ends, consumer::<T, _, false>, messages)
    }

    /// A consumer spends about a microsecond on each message.
    pub fn run_with_work(self, ends: (impl Tx<u64>, impl Rx<u64>), messages: u64) -> Sample {
        self.run_with(ends, consumer::<u64, _, true>, messages)
    }

    fn run_with<T: Message, R: Rx<T>>(
        self,
        (tx, rx): (impl Tx<T>, R),
        consumer: fn(R) -> Task,
        messages: u64,
    ) -> Sample {
        let mut tasks = Vec::new();
        for _ in 1..self.consumers {
            tasks.push(consumer(rx.share().expect(ONE_RECEIVER)));
        }
        tasks.push(consumer(rx));
        for index in 0..self.producers {
            tasks.push(producer(tx.clone(), share(index, self.producers, messages)));
        }
        drop(tx);
        time_delivery::<T>(self.executor, tasks, messages)
    }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {}, {}", self.producers, self.consumers, self.executor)
    }
}

/// The serial numbers that fall to one of several producers.
pub fn share(index: u64, producers: u64, messages: u64) -> Range<u64> {
    messages * index / producers..messages * (index + 1) / producers
}

pub fn producer<T: Message>(mut tx: impl Tx<T>, serials: Range<u64>) -> Task {
    Box::pin(async move {
        for serial in serials {
            tx.send(T::numbered(serial)).await.unless_closed().expect(CLOSED_EARLY);
        }
        Tally::default()
    })
}

pub fn consumer<T: Message, R: Rx<T>, const WORK: bool>(mut rx: R) -> Task {
    Box::pin(async move {
        let mut tally = Tally::default();
        while let Some(message) = rx.recv().await.unless_closed() {
            tally.record(&message);
            if WORK {
                work_for_a_microsecond(message.checksum());
            }
        }
        tally
    })
}
