//! Runs the rows on fairchan. A change in fairchan rebuilds only this package.

mod adapters;
mod calls;

use fairchan_bench::capacity::Capacity;
use fairchan_bench::channel::Channel;
use fairchan_bench::contender::Contender;
use fairchan_bench::executor::Executor;
use fairchan_bench::job::Job;
use fairchan_bench::select_consumer;
use fairchan_bench::workloads::calls::{batch_consumer, batch_producer, idle_try_recv};
use fairchan_bench::workloads::{Sample, held_lock, time_delivery};

pub use adapters::Ours;
use adapters::{Async, Blocking, Streaming};

macro_rules! select {
    ($($rx:ident)+) => { fairchan::select! { $(recv($rx) -> result => result,)+ } };
}

macro_rules! select_blocking {
    ($($rx:ident)+) => { fairchan::select_blocking! { $(recv($rx) -> result => result,)+ } };
}

/// Does one run. Panics if its messages do not all arrive.
pub fn run(contender: Contender, job: Job, capacity: Capacity, count: u64) -> Sample {
    let ours = Ours::of(contender);
    match job {
        Job::Async(job) => job.run(ours, capacity, count),
        Job::Blocking(job) => job.run(Blocking(ours), capacity, count),
        Job::Select(fan_in) => {
            let open = || {
                let (tx, rx) = ours.ends::<u64>(capacity);
                (Async(tx), rx)
            };
            fan_in.run(Executor::TwoWorkers, open, select_consumer!(select), count)
        }
        Job::BlockingSelect(fan_in) => {
            let open = || {
                let (tx, rx) = ours.ends::<u64>(capacity);
                (Blocking(tx), rx)
            };
            fan_in.run(Executor::OwnThreads, open, select_consumer!(select_blocking), count)
        }
        Job::Stream(flow) => {
            let (tx, rx) = ours.ends::<u64>(capacity);
            flow.run((Async(tx), Streaming(rx)), count)
        }
        Job::Batches(executor) => {
            let (tx, rx) = ours.open::<u64>(capacity);
            let tasks = vec![batch_consumer(rx), batch_producer(tx, 0..count)];
            time_delivery::<u64>(executor, tasks, count)
        }
        Job::Call(call, executor) => calls::run(ours, call, executor, capacity, count),
        Job::IdleTryRecv(past) => idle_try_recv(past, ours.open::<u64>(capacity), capacity, count),
        Job::HeldLock => held_lock::run(ours.open::<u64>(capacity), count),
    }
}
