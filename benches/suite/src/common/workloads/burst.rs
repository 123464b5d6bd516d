//! One task sends a burst and then receives it, so nothing contends and nothing parks.

use super::{CLOSED_EARLY, Sample, Workload, time_delivery};
use crate::common::adapters::{Outcome, Rx, Tx};
use crate::common::executor::Executor;
use crate::common::message::Tally;

pub const LENGTH: usize = 100;

#[derive(Clone, Copy)]
pub struct Burst;

impl Workload<u64> for Burst {
    fn run<S: Tx<u64>, R: Rx<u64>>(self, open: impl Fn() -> (S, R), messages: u64) -> Sample {
        let (tx, mut rx) = open();
        let task = Box::pin(async move {
            let mut tally = Tally::default();
            for first in (0..messages).step_by(LENGTH) {
                let burst = first..messages.min(first + LENGTH as u64);
                for serial in burst.clone() {
                    tx.send(serial).await.unless_closed().expect(CLOSED_EARLY);
                }
                for _ in burst {
                    tally.record(&rx.recv().await.unless_closed().expect(CLOSED_EARLY));
                }
            }
            tally
        });
        time_delivery::<u64>(Executor::OneThread, vec![task], messages)
    }
}
