//! Runs bursts and ping-pong on one thread, for callgrind to count: `traffic CONTENDER`.
//! Prints each row's name and number of messages, in the order of the calls to `counted_run`.

use std::env;
use std::pin::Pin;

use fairchan::Flavor;
use tokio::runtime::{Builder, Runtime};

const BURST_LENGTH: u64 = 100;
const BURST_MESSAGES: u64 = 50_000;
const PING_PONG_MESSAGES: u64 = 10_000;

/// Ends with the sum of what it received. The box keeps its code out of tokio's functions.
type Task = Pin<Box<dyn Future<Output = u64> + Send>>;

/// `None` is unbounded.
type Capacity = Option<usize>;

/// Defines the workloads for one library. `instructions` finds their tasks by the suffix `_task`.
macro_rules! workloads {
    ($module:ident, $sender:ty, $receiver:ty) => {
        mod $module {
            use super::*;

            pub fn run(runtime: &Runtime, open: impl Fn(Capacity) -> ($sender, $receiver)) {
                for capacity in [Some(100), None] {
                    let (tx, rx) = open(capacity);
                    run_row(runtime, "burst", capacity, BURST_MESSAGES, vec![burst_task(tx, rx)]);
                }
                for capacity in [Some(0), Some(1), None] {
                    let ((ping, pinged), (pong, ponged)) = (open(capacity), open(capacity));
                    let tasks =
                        vec![player_task(pong, pinged, None), player_task(ping, ponged, Some(0))];
                    run_row(runtime, "ping-pong", capacity, PING_PONG_MESSAGES, tasks);
                }
            }

            fn burst_task(tx: $sender, rx: $receiver) -> Task {
                Box::pin(async move {
                    let mut sum = 0;
                    for first in (0..BURST_MESSAGES).step_by(BURST_LENGTH as usize) {
                        for number in first..first + BURST_LENGTH {
                            tx.send(number).await.unwrap();
                        }
                        for _ in 0..BURST_LENGTH {
                            sum += rx.recv().await.unwrap();
                        }
                    }
                    sum
                })
            }

            fn player_task(tx: $sender, rx: $receiver, serve: Option<u64>) -> Task {
                Box::pin(async move {
                    let (mut sum, mut answer) = (0, serve);
                    while answer != Some(PING_PONG_MESSAGES) {
                        if let Some(number) = answer {
                            tx.send(number).await.unwrap();
                        }
                        let Ok(number) = rx.recv().await else { break };
                        sum += number;
                        answer = Some(number + 1);
                    }
                    sum
                })
            }
        }
    };
}

workloads!(on_fairchan, fairchan::Sender<u64>, fairchan::Receiver<u64>);
workloads!(on_kanal, kanal::AsyncSender<u64>, kanal::AsyncReceiver<u64>);

fn run_row(runtime: &Runtime, name: &str, capacity: Capacity, messages: u64, tasks: Vec<Task>) {
    assert_eq!(counted_run(runtime, tasks), (0..messages).sum(), "messages were lost");
    let capacity = capacity.map_or("unbounded".into(), |size| format!("capacity {size}"));
    println!("{name}, {capacity}\t{messages}");
}

#[inline(never)]
#[unsafe(no_mangle)]
fn counted_run(runtime: &Runtime, tasks: Vec<Task>) -> u64 {
    let handles: Vec<_> = tasks.into_iter().map(|task| runtime.spawn(task)).collect();
    handles.into_iter().map(|handle| runtime.block_on(handle).unwrap()).sum()
}

fn main() {
    let runtime = Builder::new_current_thread().build().unwrap();
    match env::args().nth(1).expect("name a contender").as_str() {
        "kanal" => on_kanal::run(&runtime, |capacity| {
            capacity.map_or_else(kanal::unbounded_async, kanal::bounded_async)
        }),
        "fairchan" => on_fairchan::run(&runtime, |capacity| {
            capacity.map_or_else(fairchan::unbounded, fairchan::bounded)
        }),
        name => {
            let flavor = Flavor::ALL.iter().find(|flavor| flavor.to_string() == name);
            let flavor = flavor.expect("no such contender");
            on_fairchan::run(&runtime, |capacity| {
                capacity.map_or_else(|| flavor.unbounded(), |size| flavor.bounded(size))
            });
        }
    }
}
