//! What is measured. Each workload is written once, for any channel, and checks its messages.

pub mod actors;
pub mod burst;
pub mod busy_cores;
pub mod calls;
pub mod fairness;
pub mod flow;
pub mod footprint;
pub mod held_lock;
pub mod limits;
pub mod many_channels;
pub mod paced;
pub mod ping_pong;
pub mod pipeline;
pub mod requests;
pub mod select;
pub mod short_lived;
pub mod stopped;

use std::hint::black_box;

use crate::executor::{Elapsed, Executor, Task};
use crate::message::Message;

/// The two figures of one run. The first is the one that contenders are ranked by.
pub type Sample = [f64; 2];

/// Wall and CPU nanoseconds for each of `count` things done.
fn time_per(count: u64, elapsed: Elapsed) -> Sample {
    [elapsed.wall, elapsed.cpu].map(|time| time.as_nanos() as f64 / count as f64)
}

/// Times `tasks`, which between them must receive the messages numbered `0..messages`.
pub fn time_delivery<T: Message>(executor: Executor, tasks: Vec<Task>, messages: u64) -> Sample {
    let (received, elapsed) = executor.run(tasks);
    received.check::<T>(messages);
    time_per(messages, elapsed)
}

/// A chain of dependent arithmetic, about 3,500 cycles long.
#[inline(never)]
fn work_for_a_microsecond(seed: u64) {
    let step = |state: u64, _| (state ^ (state >> 29)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    black_box((0..700).fold(black_box(seed), step));
}

pub const CLOSED_EARLY: &str = "the channel closed early";
const ONE_RECEIVER: &str = "the channel allows only one receiver";
