//! One consumer selects over several channels, each of which has its own producer.

use super::flow::{producer, share};
use super::{Sample, time_delivery};
use crate::channel::Tx;
use crate::executor::{Executor, Task};

#[derive(Clone, Copy)]
pub enum Width {
    Two = 2,
    Eight = 8,
}

#[derive(Clone, Copy)]
pub struct FanIn(pub Width);

/// Makes the function that starts the consumer, which receives through the macro `$select`.
#[macro_export]
macro_rules! select_consumer {
    ($select:ident) => {
        |width, receivers, messages| match width {
            $crate::workloads::select::Width::Two => {
                $crate::select_consumer!($select, receivers, messages, a b)
            }
            $crate::workloads::select::Width::Eight => {
                $crate::select_consumer!($select, receivers, messages, a b c d e f g h)
            }
        }
    };
    ($select:ident, $receivers:ident, $messages:ident, $($rx:ident)+) => {
        Box::pin(async move {
            let [$($rx),+] = &$receivers[..] else {
                unreachable!("there is a channel for each case")
            };
            let mut tally = $crate::message::Tally::default();
            for _ in 0..$messages {
                tally.record(&$select!($($rx)+).expect($crate::workloads::CLOSED_EARLY));
            }
            tally
        }) as $crate::executor::Task
    };
}

impl FanIn {
    pub fn run<S: Tx<u64>, R>(
        self,
        executor: Executor,
        open: impl Fn() -> (S, R),
        consumer: impl Fn(Width, Vec<R>, u64) -> Task,
        messages: u64,
    ) -> Sample {
        let channels = self.0 as u64;
        // `senders` outlives the run, since a closed channel's case would always be ready.
        let (senders, receivers): (Vec<S>, Vec<R>) = (0..channels).map(|_| open()).unzip();
        let mut tasks = vec![consumer(self.0, receivers, messages)];
        for (index, tx) in (0..).zip(&senders) {
            tasks.push(producer(tx.clone(), share(index, channels, messages)));
        }
        time_delivery::<u64>(executor, tasks, messages)
    }
}
