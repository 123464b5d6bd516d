//! Two tasks pass a counter back and forth over two channels. A round trip is two messages.

use super::{CLOSED_EARLY, Sample, time_delivery};
use crate::channel::{Outcome, Rx, Tx};
use crate::executor::{Executor, Task};
use crate::message::Tally;

pub fn run<S: Tx<u64>, R: Rx<u64>>(
    executor: Executor,
    open: impl Fn() -> (S, R),
    messages: u64,
) -> Sample {
    let (ping, pinged) = open();
    let (pong, ponged) = open();
    let tasks = vec![player(pong, pinged, None, messages), player(ping, ponged, Some(0), messages)];
    time_delivery::<u64>(executor, tasks, messages)
}

/// Answers each number with the next. Whoever gets the last one leaves, which ends the game.
fn player(mut tx: impl Tx<u64>, mut rx: impl Rx<u64>, serve: Option<u64>, messages: u64) -> Task {
    Box::pin(async move {
        let mut tally = Tally::default();
        let mut answer = serve;
        while answer != Some(messages) {
            if let Some(number) = answer {
                tx.send(number).await.unless_closed().expect(CLOSED_EARLY);
            }
            let Some(number) = rx.recv().await.unless_closed() else {
                break;
            };
            tally.record(&number);
            answer = Some(number + 1);
        }
        tally
    })
}
