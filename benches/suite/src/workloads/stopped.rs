//! Threads saturate a channel, and one at a time is stopped wherever it happens to be, as by a
//! page fault or a preemption. Do the others go on? A signal whose handler sleeps is the stop.

use std::os::unix::thread::JoinHandleExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use futures::executor::block_on;

use super::{CLOSED_EARLY, ONE_RECEIVER, Sample};
use crate::channel::{Outcome, Rx, Tx};
use crate::message::Tally;

/// With one thread stopped, there is still a sender and a receiver.
pub const THREADS_A_SIDE: usize = 2;
/// Long enough to stand out from the scheduler's time slices.
const STOP: Duration = Duration::from_millis(20);
const PAUSE_BETWEEN_STOPS: Duration = Duration::from_millis(2);
/// Reading the clock after every call would keep the threads outside the channel most of the time.
const CALLS_PER_READING: u64 = 32;

thread_local! {
    static WAS_STOPPED: AtomicBool = const { AtomicBool::new(false) };
}

/// What one thread saw.
#[derive(Default)]
struct Record {
    tally: Tally,
    /// Calls that ended before the last stop did, to the latest reading of the clock.
    timely_calls: u64,
    worst_delay: Duration,
}

/// Keeps a thread's record as it makes its calls.
struct Recorder {
    record: Record,
    calls: u64,
    last_reading: Instant,
    done: Arc<AtomicBool>,
}

impl Recorder {
    fn new(done: Arc<AtomicBool>) -> Self {
        Self { record: Record::default(), calls: 0, last_reading: Instant::now(), done }
    }

    #[inline]
    fn count(&mut self, message: u64) {
        self.record.tally.record(&message);
        self.calls += 1;
        if self.calls.is_multiple_of(CALLS_PER_READING) {
            self.read_clock();
        }
    }

    fn read_clock(&mut self) {
        let now = Instant::now();
        if WAS_STOPPED.with(|stopped| stopped.swap(false, Ordering::Relaxed)) {
            // The stop may have come after `now`.
            self.last_reading = Instant::now();
        } else {
            self.record.worst_delay = self.record.worst_delay.max(now - self.last_reading);
            self.last_reading = now;
        }
        if !self.is_done() {
            self.record.timely_calls = self.calls;
        }
    }

    fn is_done(&self) -> bool {
        self.done.load(Ordering::Relaxed)
    }
}

/// Gives the longest that a thread took over `CALLS_PER_READING` calls without being stopped
/// itself, in milliseconds, and the millions of messages received in a second.
pub fn run((tx, rx): (impl Tx<u64>, impl Rx<u64>), stops: u64) -> Sample {
    let done = Arc::new(AtomicBool::new(false));
    let start = Instant::now();
    let mut threads = Vec::new();
    for _ in 0..THREADS_A_SIDE {
        threads.push(producer(tx.clone(), done.clone()));
    }
    for _ in 0..THREADS_A_SIDE {
        threads.push(consumer(rx.share().expect(ONE_RECEIVER), done.clone()));
    }
    drop((tx, rx));
    stop_at_random(&threads, stops);
    done.store(true, Ordering::Relaxed);
    let elapsed = start.elapsed();

    let records: Vec<_> = threads.into_iter().map(|thread| thread.join().unwrap()).collect();
    let (producers, consumers) = records.split_at(THREADS_A_SIDE);
    let tally = |records: &[Record]| records.iter().map(|record| record.tally).sum::<Tally>();
    assert_eq!(tally(consumers), tally(producers), "what arrived is not what was sent");
    let worst_delay = records.iter().map(|record| record.worst_delay).max().unwrap_or_default();
    let received: u64 = consumers.iter().map(|record| record.timely_calls).sum();
    [worst_delay.as_secs_f64() * 1e3, received as f64 / elapsed.as_secs_f64() / 1e6]
}

fn producer(mut tx: impl Tx<u64>, done: Arc<AtomicBool>) -> JoinHandle<Record> {
    thread::spawn(|| {
        block_on(async move {
            let mut recorder = Recorder::new(done);
            while !recorder.is_done() {
                tx.send(recorder.calls).await.unless_closed().expect(CLOSED_EARLY);
                recorder.count(recorder.calls);
            }
            recorder.read_clock();
            recorder.record
        })
    })
}

fn consumer(mut rx: impl Rx<u64>, done: Arc<AtomicBool>) -> JoinHandle<Record> {
    thread::spawn(|| {
        block_on(async move {
            let mut recorder = Recorder::new(done);
            while let Some(message) = rx.recv().await.unless_closed() {
                recorder.count(message);
            }
            recorder.record
        })
    })
}

/// Set at the end of a stop, so that no two overlap.
static RESUMED: AtomicBool = AtomicBool::new(false);

extern "C" fn sleep_in_handler(_signal: libc::c_int) {
    WAS_STOPPED.with(|stopped| stopped.store(true, Ordering::Relaxed));
    // SAFETY: with no descriptors, `poll` reads no memory and only sleeps. It is async-signal-safe.
    unsafe { libc::poll(std::ptr::null_mut(), 0, STOP.as_millis() as libc::c_int) };
    RESUMED.store(true, Ordering::Relaxed);
}

fn stop_at_random(threads: &[JoinHandle<Record>], stops: u64) {
    let handler = sleep_in_handler as extern "C" fn(libc::c_int) as libc::sighandler_t;
    // SAFETY: the handler touches only atomics that need no initialization, and calls `poll`.
    assert_ne!(unsafe { libc::signal(libc::SIGUSR1, handler) }, libc::SIG_ERR);
    let mut random = fastrand::Rng::with_seed(0);
    for _ in 0..stops {
        thread::sleep(PAUSE_BETWEEN_STOPS);
        let thread = threads[random.usize(..threads.len())].as_pthread_t();
        // SAFETY: the thread is neither joined nor detached, as its handle is borrowed.
        assert_eq!(unsafe { libc::pthread_kill(thread, libc::SIGUSR1) }, 0);
        thread::sleep(STOP);
        while !RESUMED.swap(false, Ordering::Relaxed) {
            thread::sleep(PAUSE_BETWEEN_STOPS / 10);
        }
    }
}
