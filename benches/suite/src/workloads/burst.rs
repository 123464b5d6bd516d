//! One task sends a burst and then receives it, so nothing contends and nothing parks.

use super::{CLOSED_EARLY, Sample, time_delivery};
use crate::channel::{Outcome, Rx, Tx};
use crate::executor::Executor;
use crate::message::Tally;

pub const LENGTH: usize = 100;

pub fn run((mut tx, mut rx): (impl Tx<u64>, impl Rx<u64>), messages: u64) -> Sample {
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
