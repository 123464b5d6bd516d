//! Checks that cost grows no faster than the work: `cargo bench --bench scaling [-- FILTER]`.
//!
//! Each workload runs at two sizes, ten times apart, on a small stack. Linear cost gives a ratio
//! near 10, and somewhat more once the data outgrows the caches. Quadratic cost gives 100.

#[path = "../tests/support/mod.rs"]
mod support;

use std::process::ExitCode;
use std::time::{Duration, Instant};
use std::{env, iter, thread};

use fairchan::select::{Select, recv_any};
use fairchan::{Flavor, Receiver, Sender};
use futures::StreamExt;

use support::{Task, park};

const WAITERS: usize = 10_000;
const MESSAGES: usize = 1_000_000;
const GROWTH: usize = 10;
/// Halfway between linear and quadratic, on a logarithmic scale.
const WORST_RATIO: f64 = 32.0;

/// Far too small for a frame per waiter or per segment.
const STACK_BYTES: usize = 128 << 10;
const MOST_RUNS: usize = 9;
const TIME_PER_ROW: Duration = Duration::from_secs(2);

/// Sets up `size` units of work, and returns the time that the part of interest takes.
type Workload = fn(Flavor, usize) -> Duration;

const WORKLOADS: &[(&str, usize, Workload)] = &[
    ("park receives", WAITERS, park_receives),
    ("park sends", WAITERS, park_sends),
    ("cancel receives from the middle", WAITERS, cancel_receives),
    ("cancel sends from the middle", WAITERS, cancel_sends),
    ("cancel selects from the middle", WAITERS, cancel_selects),
    ("cancel streams from the middle", WAITERS, cancel_streams),
    ("give back from the middle", WAITERS, give_back),
    ("close on receives", WAITERS, close_on_receives),
    ("close on sends", WAITERS, close_on_sends),
    ("serve receives", WAITERS, serve_receives),
    ("serve sends", WAITERS, serve_sends),
    ("serve sends behind reserves", WAITERS, serve_behind_reserves),
    ("drain", MESSAGES, drain),
    ("drop undrained", MESSAGES, drop_undrained),
];

fn time(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

fn rendezvous(flavor: Flavor) -> (Sender<usize>, Receiver<usize>) {
    flavor.bounded(0)
}

fn parked<F: Future>(size: usize, future: impl FnMut(usize) -> F) -> Vec<Task<F>> {
    (0..size).map(future).map(park).collect()
}

fn time_parking<F: Future>(size: usize, future: impl FnMut(usize) -> F) -> Duration {
    let mut tasks: Vec<_> = (0..size).map(future).map(Task::new).collect();
    time(|| tasks.iter_mut().for_each(Task::assert_pending))
}

/// Always drops the middle one of those left: the worst place for a search from either end.
fn time_dropping_from_the_middle<T>(mut front: Vec<T>) -> Duration {
    let mut back = front.split_off(front.len() / 2);
    back.reverse();
    time(|| iter::from_fn(|| back.pop().zip(front.pop())).for_each(drop))
}

/// Times `serve` and then the last poll of every task, which must have been woken.
fn time_serving<F: Future>(
    tasks: Vec<Task<F>>,
    serve: impl FnOnce(),
    is_right: impl Fn(usize, F::Output) -> bool,
) -> Duration {
    time(|| {
        serve();
        for (place, task) in tasks.into_iter().enumerate() {
            assert!(is_right(place, task.woken()), "waiter {place} was misserved");
        }
    })
}

fn send_in_order(tx: &Sender<usize>, size: usize) {
    (0..size).for_each(|message| tx.try_send(message).expect("it has somewhere to go"));
}

fn receive_in_order(rx: &Receiver<usize>, size: usize) {
    assert!(rx.try_iter().eq(0..size), "messages were lost or reordered");
}

fn park_receives(flavor: Flavor, size: usize) -> Duration {
    let (_tx, rx) = rendezvous(flavor);
    time_parking(size, |_| rx.recv())
}

fn park_sends(flavor: Flavor, size: usize) -> Duration {
    let (tx, _rx) = rendezvous(flavor);
    time_parking(size, |message| tx.send(message))
}

/// Also times the call that finds the line empty, in case cancelling left its work to that.
fn time_cancelling_receivers<T>(tx: &Sender<usize>, receivers: Vec<T>) -> Duration {
    time_dropping_from_the_middle(receivers) + time(|| assert!(tx.try_send(0).is_err()))
}

fn cancel_receives(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = rendezvous(flavor);
    time_cancelling_receivers(&tx, parked(size, |_| rx.recv()))
}

fn cancel_selects(flavor: Flavor, size: usize) -> Duration {
    let [(tx, rx), (_other_tx, other)] = [flavor; 2].map(rendezvous);
    time_cancelling_receivers(&tx, parked(size, |_| Select::new(recv_any([&rx, &other]))))
}

fn cancel_streams(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = rendezvous(flavor);
    time_cancelling_receivers(&tx, parked(size, |_| rx.clone().into_future()))
}

fn cancel_sends(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = rendezvous(flavor);
    let sends = parked(size, |message| tx.send(message));
    time_dropping_from_the_middle(sends) + time(|| receive_in_order(&rx, 0))
}

fn give_back(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = rendezvous(flavor);
    let receives = parked(size, |_| rx.recv());
    send_in_order(&tx, size);
    time_dropping_from_the_middle(receives) + time(|| receive_in_order(&rx, size))
}

fn close_on_receives(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = rendezvous(flavor);
    let receives = parked(size, |_| rx.recv());
    time_serving(receives, || drop(tx), |_, result| result.is_err())
}

fn close_on_sends(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = rendezvous(flavor);
    let sends = parked(size, |message| tx.send(message));
    time_serving(sends, || drop(rx), |_, result| result.is_err())
}

fn serve_receives(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = rendezvous(flavor);
    let receives = parked(size, |_| rx.recv());
    let serve = || send_in_order(&tx, size);
    time_serving(receives, serve, |place, result| result == Ok(place))
}

fn serve_sends(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = flavor.bounded(1);
    tx.try_send(0).expect("it has room");
    let sends = parked(size, |place| tx.send(place + 1));
    let serve = || receive_in_order(&rx, size + 1);
    time_serving(sends, serve, |_, result| result.is_ok())
}

/// With all the room in a permit, every receive has to get past the parked reserves.
fn serve_behind_reserves(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = flavor.bounded(1);
    let _permit = tx.try_reserve().expect("it has room");
    let _reserves = parked(size, |_| tx.reserve());
    let sends = parked(size, |message| tx.send(message));
    let serve = || receive_in_order(&rx, size);
    time_serving(sends, serve, |_, result| result.is_ok())
}

fn drain(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = flavor.unbounded();
    send_in_order(&tx, size);
    time(|| receive_in_order(&rx, size))
}

fn drop_undrained(flavor: Flavor, size: usize) -> Duration {
    let (tx, rx) = flavor.unbounded();
    send_in_order(&tx, size);
    time(|| drop((tx, rx)))
}

/// The best time for each size, over interleaved runs.
fn measure(workload: Workload, flavor: Flavor, sizes: [usize; 2]) -> [Duration; 2] {
    let started = Instant::now();
    let mut best = [Duration::MAX; 2];
    for _ in (0..MOST_RUNS).take_while(|&run| run == 0 || started.elapsed() < TIME_PER_ROW) {
        for (best, size) in best.iter_mut().zip(sizes) {
            *best = workload(flavor, size).min(*best);
        }
    }
    best
}

/// Prints the table, and returns how many rows grow too fast.
fn report(filter: &str) -> usize {
    println!("| Workload | Flavor | Sizes | ns each, small | ns each, large | Time ratio |");
    println!("|---|---|---|--:|--:|--:|");
    let mut too_steep = 0;
    for &(name, small, workload) in WORKLOADS.iter().filter(|row| row.0.contains(filter)) {
        for &flavor in Flavor::ALL {
            let large = small * GROWTH;
            let [short, long] = measure(workload, flavor, [small, large]);
            let each = |time: Duration, size| time.as_nanos() as f64 / size as f64;
            let ratio = long.div_duration_f64(short);
            too_steep += usize::from(ratio > WORST_RATIO);
            println!(
                "| {name} | {flavor} | {small}, {large} | {:.1} | {:.1} | {ratio:.1} |",
                each(short, small),
                each(long, large),
            );
        }
    }
    too_steep
}

fn main() -> ExitCode {
    let filter = env::args().skip(1).find(|arg| !arg.starts_with('-'));
    let on_small_stack = thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || report(&filter.unwrap_or_default()))
        .expect("the thread should start");
    match on_small_stack.join() {
        Ok(0) => return ExitCode::SUCCESS,
        Ok(rows) => eprintln!("{rows} rows took over {WORST_RATIO} times as long"),
        Err(_) => eprintln!("a workload gave the wrong result"),
    }
    ExitCode::FAILURE
}
