//! One consumer selects over several channels, each of which has its own producer.

use super::flow::{producer, share};
use super::{CLOSED_EARLY, Sample, time_delivery};
use crate::common::adapters::{Blocking, Tx};
use crate::common::contender::{Capacity, Contender, open_crossbeam};
use crate::common::executor::{Executor, Task};
use crate::common::message::Tally;

#[derive(Clone, Copy)]
pub enum Width {
    Two = 2,
    Eight = 8,
}

#[derive(Clone, Copy)]
pub struct FanIn {
    pub width: Width,
    pub capacity: Capacity,
}

/// Makes the function that starts the consumer, which receives through the macro `$select`.
macro_rules! consumer {
    ($select:ident) => {
        |width, receivers, messages| match width {
            Width::Two => consumer!($select, receivers, messages, a b),
            Width::Eight => consumer!($select, receivers, messages, a b c d e f g h),
        }
    };
    ($select:ident, $receivers:ident, $messages:ident, $($rx:ident)+) => {
        Box::pin(async move {
            let [$($rx),+] = &$receivers[..] else {
                unreachable!("there is a channel for each case")
            };
            let mut tally = Tally::default();
            for _ in 0..$messages {
                tally.record(&$select!($($rx)+).expect(CLOSED_EARLY));
            }
            tally
        }) as Task
    };
}

macro_rules! fairchan_select {
    ($($rx:ident)+) => { fairchan::select! { $(recv($rx) -> result => result,)+ } };
}

macro_rules! tokio_select {
    ($($rx:ident)+) => { tokio::select! { $(result = $rx.recv() => result,)+ } };
}

macro_rules! fairchan_select_blocking {
    ($($rx:ident)+) => { fairchan::select_blocking! { $(recv($rx) -> result => result,)+ } };
}

macro_rules! crossbeam_select {
    ($($rx:ident)+) => { crossbeam_channel::select! { $(recv($rx) -> result => result,)+ } };
}

impl FanIn {
    /// `fairchan::select!`, or `tokio::select!` over async-channel.
    pub fn run_async(self, contender: Contender, messages: u64) -> Sample {
        let executor = Executor::TwoWorkers;
        if contender == Contender::AsyncChannel {
            let open = || self.capacity.open(async_channel::bounded, async_channel::unbounded);
            self.run(executor, open, consumer!(tokio_select), messages)
        } else {
            let open = || contender.open_ours(self.capacity);
            self.run(executor, open, consumer!(fairchan_select), messages)
        }
    }

    /// `fairchan::select_blocking!`, or crossbeam-channel's `select!`.
    pub fn run_blocking(self, contender: Contender, messages: u64) -> Sample {
        let executor = Executor::OwnThreads;
        if contender == Contender::Crossbeam {
            let open = || open_crossbeam(self.capacity);
            self.run(executor, open, consumer!(crossbeam_select), messages)
        } else {
            let open = || {
                let (tx, rx) = contender.open_ours(self.capacity);
                (Blocking(tx), rx)
            };
            self.run(executor, open, consumer!(fairchan_select_blocking), messages)
        }
    }

    fn run<S: Tx<u64>, R>(
        self,
        executor: Executor,
        open: impl Fn() -> (S, R),
        consumer: impl Fn(Width, Vec<R>, u64) -> Task,
        messages: u64,
    ) -> Sample {
        let channels = self.width as u64;
        // `senders` outlives the run, since a closed channel's case would always be ready.
        let (senders, receivers): (Vec<S>, Vec<R>) = (0..channels).map(|_| open()).unzip();
        let mut tasks = vec![consumer(self.width, receivers, messages)];
        for (index, tx) in (0..).zip(&senders) {
            tasks.push(producer(tx.clone(), share(index, channels, messages)));
        }
        time_delivery::<u64>(executor, tasks, messages)
    }
}
