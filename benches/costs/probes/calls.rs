//! Runs selects, batches, permits and other calls on one thread, for callgrind to count:
//! `calls CONTENDER [TEXT]...` runs the rows whose names contain any `TEXT`, or else all rows.
//! Prints each row's name and number of operations, in the order of the calls to `counted_run`.
//!
//! `instructions` finds the tasks by the suffix `_task` of the functions that make them.

use std::collections::VecDeque;
use std::env;
use std::future::poll_fn;
use std::hint::black_box;
use std::ops::Range;
use std::pin::{Pin, pin};
use std::task::Poll;
use std::time::Duration;

use fairchan::Flavor;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc;

/// A row moves the numbers below this one, or makes this many calls.
const OPERATIONS: u64 = 20_480;
const SENDERS: u64 = 4;
const CAPACITIES: [usize; 2] = [16, 1024];
const BATCH_LENGTH: usize = 64;
/// The timer that never fires in a run.
const LONG_TIME: Duration = Duration::from_secs(3600);

/// Ends with the sum of what it received. The box keeps its code out of tokio's functions.
type Task = Pin<Box<dyn Future<Output = u64> + Send>>;

struct Rows {
    runtime: Runtime,
    filters: Vec<String>,
}

impl Rows {
    fn run(&self, name: &str, capacity: usize, tasks: impl FnOnce() -> Vec<Task>) {
        let row = format!("{name}, capacity {capacity}");
        if self.filters.is_empty() || self.filters.iter().any(|text| row.contains(text)) {
            let sum = counted_run(&self.runtime, tasks());
            assert_eq!(sum, (0..OPERATIONS).sum(), "{row}: messages were lost");
            println!("{row}\t{OPERATIONS}");
        }
    }
}

#[inline(never)]
#[unsafe(no_mangle)]
fn counted_run(runtime: &Runtime, tasks: Vec<Task>) -> u64 {
    let handles: Vec<_> = tasks.into_iter().map(|task| runtime.spawn(task)).collect();
    handles.into_iter().map(|handle| runtime.block_on(handle).unwrap()).sum()
}

/// The consumer, and a task for each sender's share of the numbers.
fn with_senders(consumer: Task, mut sender: impl FnMut(Range<u64>) -> Task) -> Vec<Task> {
    let share = OPERATIONS / SENDERS;
    let senders = (0..SENDERS).map(|index| sender(index * share..(index + 1) * share));
    [consumer].into_iter().chain(senders).collect()
}

/// A task that runs the `let`s, and then adds up `$step`, evaluated once for each operation.
macro_rules! sum_of_each {
    ($(let $kept:pat = $value:expr;)* |$number:pat_param| $step:expr) => {
        Box::pin(async move {
            $(let $kept = $value;)*
            let mut sum = 0;
            for $number in 0..OPERATIONS {
                sum += $step;
            }
            sum
        })
    };
}

/// Defines the rows that every library has.
macro_rules! basic_rows {
    ($sender:ty, $receiver:ty) => {
        type Ends = ($sender, $receiver);

        #[allow(unused_mut, reason = "only tokio's receiver needs it")]
        fn idle_task((tx, mut rx): Ends) -> Task {
            sum_of_each!(let _tx = tx; |number| {
                assert!(is_empty(black_box(&mut rx).try_recv()));
                number
            })
        }

        #[allow(unused_mut, reason = "only tokio's receiver needs it")]
        fn withdrawing_task((tx, mut rx): Ends) -> Task {
            sum_of_each!(let _tx = tx; |number| {
                let mut receive = pin!(rx.recv());
                assert!(poll_fn(|cx| Poll::Ready(receive.as_mut().poll(cx).is_pending())).await);
                number
            })
        }

        #[allow(unused_mut, reason = "only tokio's receiver needs it")]
        fn short_lived_task(open: impl Fn(usize) -> Ends + Send + 'static) -> Task {
            sum_of_each!(|number| {
                let (tx, mut rx) = open(black_box(1));
                tx.send(number).await.unwrap();
                rx.recv().await.unwrap()
            })
        }

        fn run_basic_rows(rows: &Rows, open: impl Fn(usize) -> Ends + Copy + Send + 'static) {
            for capacity in CAPACITIES {
                rows.run("idle try_recv", capacity, || vec![idle_task(open(capacity))]);
            }
            for capacity in CAPACITIES {
                rows.run("park and withdraw", capacity, || vec![withdrawing_task(open(capacity))]);
            }
            // A default channel has no ring until it has been busy.
            let used = |capacity| {
                #[allow(unused_mut, reason = "only tokio's receiver needs it")]
                let (tx, mut rx) = open(capacity);
                for _ in 0..8 {
                    (0..capacity).for_each(|_| assert!(tx.try_send(0).is_ok()));
                    (0..capacity).for_each(|_| assert!(!is_empty(rx.try_recv())));
                }
                (tx, rx)
            };
            rows.run("idle try_recv, once busy", 16, || vec![idle_task(used(16))]);
            rows.run("park and withdraw, once busy", 16, || vec![withdrawing_task(used(16))]);
            rows.run("short-lived", 1, || vec![short_lived_task(open)]);
        }
    };
}

/// Defines the rows that fairchan and tokio have. The module supplies the selects' tasks.
macro_rules! further_rows {
    ($sender:ty, $receiver:ty) => {
        fn sending_task(tx: $sender, numbers: Range<u64>) -> Task {
            Box::pin(async move {
                for number in numbers {
                    tx.send(number).await.unwrap();
                }
                0
            })
        }

        fn reserving_task(tx: $sender, numbers: Range<u64>) -> Task {
            Box::pin(async move {
                for number in numbers {
                    let _sent = tx.reserve().await.unwrap().send(number);
                }
                0
            })
        }

        #[allow(unused_mut, reason = "only tokio's receiver needs it")]
        fn receiving_task(mut rx: $receiver) -> Task {
            sum_of_each!(|_| rx.recv().await.unwrap())
        }

        #[allow(unused_mut, reason = "only tokio's receiver needs it")]
        fn batch_receiving_task(mut rx: $receiver) -> Task {
            Box::pin(async move {
                let (mut sum, mut batch) = (0, Vec::with_capacity(BATCH_LENGTH));
                loop {
                    let _count = rx.recv_many(&mut batch, BATCH_LENGTH).await;
                    if batch.is_empty() {
                        return sum;
                    }
                    sum += batch.drain(..).sum::<u64>();
                }
            })
        }

        #[allow(unused_mut, reason = "only tokio's receiver needs it")]
        fn tokio_select_task(mut busy: $receiver, [mut a, mut b]: [Ends; 2]) -> Task {
            sum_of_each!(let _senders = (a.0, b.0); |_| tokio::select! {
                number = busy.recv() => number.unwrap(),
                _ = a.1.recv() => unreachable!(),
                _ = b.1.recv() => unreachable!(),
            })
        }

        fn oneshot_task() -> Task {
            sum_of_each!(|number| {
                let (tx, rx) = black_box(oneshot::channel());
                tx.send(number).unwrap();
                rx.await.unwrap()
            })
        }

        fn run_further_rows(rows: &Rows, open: impl Fn(usize) -> Ends) {
            type Consumer = fn($receiver, [Ends; 2]) -> Task;
            let selects: [(_, Consumer); 4] = [
                ("select, one busy", one_busy_task),
                ("select, biased", biased_task),
                ("select, with a timer", timer_task),
                ("recv under tokio's macro", tokio_select_task),
            ];
            for (name, consumer) in selects {
                for capacity in CAPACITIES {
                    rows.run(name, capacity, || {
                        let (tx, rx) = open(capacity);
                        let consumer = consumer(rx, [open(capacity), open(capacity)]);
                        with_senders(consumer, |numbers| sending_task(tx.clone(), numbers))
                    });
                }
            }
            for capacity in CAPACITIES {
                rows.run("select, four busy", capacity, || {
                    let channels = [(); SENDERS as usize].map(|()| open(capacity));
                    let mut senders: Vec<_> = channels.iter().map(|(tx, _)| tx.clone()).collect();
                    let sender = |numbers| sending_task(senders.pop().unwrap(), numbers);
                    with_senders(four_busy_task(channels), sender)
                });
            }
            type Flow = (fn($sender, Range<u64>) -> Task, fn($receiver) -> Task);
            let flows: [(_, Flow); 3] = [
                ("plain send and recv", (sending_task, receiving_task)),
                ("send into recv_many", (sending_task, batch_receiving_task)),
                ("reserve, then send", (reserving_task, receiving_task)),
            ];
            for (name, (sender, consumer)) in flows {
                for capacity in CAPACITIES {
                    rows.run(name, capacity, || {
                        let (tx, rx) = open(capacity);
                        with_senders(consumer(rx), |numbers| sender(tx.clone(), numbers))
                    });
                }
            }
            rows.run("oneshot", 1, || vec![oneshot_task()]);
        }
    };
}

mod on_fairchan {
    use fairchan::{Receiver, Sender, TryRecvError, oneshot, select};

    use super::*;

    basic_rows!(Sender<u64>, Receiver<u64>);
    further_rows!(Sender<u64>, Receiver<u64>);

    pub fn run(rows: &Rows, open: impl Fn(usize) -> Ends + Copy + Send + 'static) {
        run_further_rows(rows, open);
        for capacity in CAPACITIES {
            rows.run("send_many into recv_many", capacity, || {
                let (tx, rx) = open(capacity);
                let sender = |numbers| batch_sending_task(tx.clone(), numbers);
                with_senders(batch_receiving_task(rx), sender)
            });
        }
        run_basic_rows(rows, open);
    }

    fn is_empty(answer: Result<u64, TryRecvError>) -> bool {
        answer == Err(TryRecvError::Empty)
    }

    fn batch_sending_task(tx: Sender<u64>, mut numbers: Range<u64>) -> Task {
        Box::pin(async move {
            let mut batch = VecDeque::with_capacity(BATCH_LENGTH);
            while !numbers.is_empty() {
                batch.extend(numbers.by_ref().take(BATCH_LENGTH));
                tx.send_many(&mut batch).await.unwrap();
            }
            0
        })
    }

    fn one_busy_task(busy: Receiver<u64>, [a, b]: [Ends; 2]) -> Task {
        sum_of_each!(let _senders = (a.0, b.0); |_| select! {
            recv(busy) -> number => number.unwrap(),
            recv(a.1) -> _ => unreachable!(),
            recv(b.1) -> _ => unreachable!(),
        })
    }

    fn biased_task(busy: Receiver<u64>, [a, b]: [Ends; 2]) -> Task {
        sum_of_each!(let _senders = (a.0, b.0); |_| select! {
            biased;
            recv(a.1) -> _ => unreachable!(),
            recv(b.1) -> _ => unreachable!(),
            recv(busy) -> number => number.unwrap(),
        })
    }

    fn timer_task(busy: Receiver<u64>, [a, b]: [Ends; 2]) -> Task {
        sum_of_each!(
            let _senders = (a.0, b.0);
            let mut timer = pin!(tokio::time::sleep(LONG_TIME)); |_| select! {
                recv(busy) -> number => number.unwrap(),
                recv(a.1) -> _ => unreachable!(),
                recv(b.1) -> _ => unreachable!(),
                wait(&mut timer) -> _ => unreachable!(),
            }
        )
    }

    fn four_busy_task([a, b, c, d]: [Ends; 4]) -> Task {
        sum_of_each!(let _senders = (a.0, b.0, c.0, d.0); |_| select! {
            recv(a.1) -> number => number.unwrap(),
            recv(b.1) -> number => number.unwrap(),
            recv(c.1) -> number => number.unwrap(),
            recv(d.1) -> number => number.unwrap(),
        })
    }
}

mod on_tokio {
    use mpsc::error::TryRecvError;
    use mpsc::{Receiver, Sender};
    use tokio::select;
    use tokio::sync::oneshot;
    use tokio_select_task as one_busy_task;

    use super::*;

    basic_rows!(Sender<u64>, Receiver<u64>);
    further_rows!(Sender<u64>, Receiver<u64>);

    pub fn run(rows: &Rows) {
        run_further_rows(rows, mpsc::channel);
        run_basic_rows(rows, mpsc::channel);
    }

    fn is_empty(answer: Result<u64, TryRecvError>) -> bool {
        answer == Err(TryRecvError::Empty)
    }

    fn biased_task(mut busy: Receiver<u64>, [mut a, mut b]: [Ends; 2]) -> Task {
        sum_of_each!(let _senders = (a.0, b.0); |_| select! {
            biased;
            _ = a.1.recv() => unreachable!(),
            _ = b.1.recv() => unreachable!(),
            number = busy.recv() => number.unwrap(),
        })
    }

    fn timer_task(mut busy: Receiver<u64>, [mut a, mut b]: [Ends; 2]) -> Task {
        sum_of_each!(
            let _senders = (a.0, b.0);
            let mut timer = pin!(tokio::time::sleep(LONG_TIME)); |_| select! {
                number = busy.recv() => number.unwrap(),
                _ = a.1.recv() => unreachable!(),
                _ = b.1.recv() => unreachable!(),
                () = &mut timer => unreachable!(),
            }
        )
    }

    fn four_busy_task([mut a, mut b, mut c, mut d]: [Ends; 4]) -> Task {
        sum_of_each!(let _senders = (a.0, b.0, c.0, d.0); |_| select! {
            number = a.1.recv() => number.unwrap(),
            number = b.1.recv() => number.unwrap(),
            number = c.1.recv() => number.unwrap(),
            number = d.1.recv() => number.unwrap(),
        })
    }
}

mod on_kanal {
    use super::*;

    basic_rows!(kanal::AsyncSender<u64>, kanal::AsyncReceiver<u64>);

    pub fn run(rows: &Rows) {
        run_basic_rows(rows, kanal::bounded_async);
    }

    fn is_empty(answer: Result<Option<u64>, kanal::ReceiveError>) -> bool {
        answer == Ok(None)
    }
}

fn main() {
    let mut arguments = env::args().skip(1);
    let contender = arguments.next().expect("name a contender");
    let runtime = Builder::new_current_thread().enable_time().build().unwrap();
    let rows = Rows { runtime, filters: arguments.collect() };
    match contender.as_str() {
        "kanal" => on_kanal::run(&rows),
        "tokio" => on_tokio::run(&rows),
        "fairchan" => on_fairchan::run(&rows, fairchan::bounded),
        name => {
            let flavor = Flavor::ALL.iter().find(|flavor| flavor.to_string() == name);
            let flavor = flavor.expect("no such contender");
            on_fairchan::run(&rows, |capacity| flavor.bounded(capacity));
        }
    }
}
