//! What a channel costs apart from its traffic. These workloads count channels, not messages.

use std::hint::black_box;

use futures::executor::block_on;
use futures::future::join;

use super::{Sample, time_per};
use crate::channel::{Outcome, Rx, Tx};
use crate::executor::Elapsed;
use crate::heap::Mark;

pub fn create_and_drop<S: Tx<u64>, R: Rx<u64>>(open: impl Fn() -> (S, R), channels: u64) -> Sample {
    let elapsed = Elapsed::during(|| (0..channels).for_each(|_| drop(black_box(open()))));
    time_per(channels, elapsed)
}

/// Gives the heap bytes of a new channel, and of one that has carried a message: some channels
/// put off allocating until then.
pub fn idle_bytes<S: Tx<u64>, R: Rx<u64>>(open: impl Fn() -> (S, R), channels: u64) -> Sample {
    let mut idle = Vec::with_capacity(channels as usize);
    let mark = Mark::now();
    idle.extend((0..channels).map(|_| open()));
    let new = mark.bytes_held_since();
    for (serial, (tx, rx)) in (0..).zip(&mut idle) {
        let (_, received) = block_on(join(tx.send(serial), rx.recv()));
        assert_eq!(received.unless_closed(), Some(serial));
    }
    [new, mark.bytes_held_since()].map(|bytes| bytes as f64 / channels as f64)
}
