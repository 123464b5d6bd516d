//! The work that no channel can avoid in a burst and in a ping-pong, done with no channel.

use std::future::poll_fn;
use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::sync::{Arc, OnceLock};
use std::task::{Poll, Waker};

use super::{Sample, time_delivery};
use crate::executor::{Executor, Task};
use crate::message::Tally;

/// A channel with many senders and receivers needs a locked update at each end for each message.
pub fn two_locked_updates(messages: u64) -> Sample {
    let task = Box::pin(async move {
        let counters = [AtomicU64::new(0), AtomicU64::new(0)];
        let [tail, head] = black_box(&counters);
        let mut tally = Tally::default();
        for _ in 0..messages {
            tail.fetch_add(1, AcqRel);
            tally.record(&head.fetch_add(1, AcqRel));
        }
        tally
    });
    time_delivery::<u64>(Executor::OneThread, vec![task], messages)
}

#[derive(Default)]
struct Table {
    /// The number in play. Even ones are for the first player, and odd ones for the second.
    ball: AtomicU64,
    wakers: [OnceLock<Waker>; 2],
}

/// Two tasks wake each other in turn, with wakers that they exchange once.
pub fn executor_alone(executor: Executor, messages: u64) -> Sample {
    let table = Arc::new(Table::default());
    let tasks = [0, 1].map(|side| player(table.clone(), side, messages));
    time_delivery::<u64>(executor, tasks.into(), messages)
}

fn player(table: Arc<Table>, side: usize, messages: u64) -> Task {
    Box::pin(async move {
        let other = poll_fn(|cx| {
            table.wakers[side].get_or_init(|| cx.waker().clone());
            let other = table.wakers[1 - side].get();
            other.map_or_else(
                || {
                    cx.waker().wake_by_ref();
                    Poll::Pending
                },
                Poll::Ready,
            )
        });
        let (other, mut tally) = (other.await, Tally::default());
        for number in (side as u64..messages).step_by(2) {
            let has_come = || table.ball.load(Acquire) == number;
            poll_fn(|_| if has_come() { Poll::Ready(()) } else { Poll::Pending }).await;
            tally.record(&number);
            table.ball.store(number + 1, Release);
            other.wake_by_ref();
        }
        tally
    })
}
