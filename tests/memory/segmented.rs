//! Rule 13 on `Segmented`: what stopped threads and cancelled waits keep, and who frees the rest.
#![cfg(all(not(fairchan_loom), not(fairchan_shuttle), not(fairchan_tiny)))]

#[path = "../support/mod.rs"]
mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier, Mutex, PoisonError};
use std::task::{RawWaker, RawWakerVTable, Waker};
use std::thread::{self, JoinHandle};

use fairchan::{Flavor, Receiver, Sender};
use support::{Task, park, watchdog};

/// Nothing else in these tests has this alignment.
const SEGMENT_ALIGN: usize = 512;
/// Of the longest segments.
const CELLS: usize = 255;
/// What docs/segmented.md allows a channel with no message, no waiter and no call in flight.
const AT_REST: isize = 4;
/// And for the hazard pointers of each stopped thread.
const PER_STOPPED_THREAD: isize = 5;

static SEGMENTS: AtomicIsize = AtomicIsize::new(0);
static SEGMENT_BYTES: AtomicIsize = AtomicIsize::new(0);

type Hook = Cell<Option<Box<dyn FnOnce()>>>;

thread_local! {
    /// Each runs once, when this thread next allocates or frees a segment.
    static ON_ALLOCATING: Hook = const { Cell::new(None) };
    static ON_FREEING: Hook = const { Cell::new(None) };
}

struct CountingSegments;

#[global_allocator]
static ALLOCATOR: CountingSegments = CountingSegments;

fn count(layout: Layout, change: isize, hook: &'static thread::LocalKey<Hook>) {
    if layout.align() == SEGMENT_ALIGN {
        SEGMENTS.fetch_add(change, Relaxed);
        SEGMENT_BYTES.fetch_add(change * layout.size() as isize, Relaxed);
        if let Some(hook) = hook.take() {
            hook();
        }
    }
}

// SAFETY: every request goes to `System` unchanged, and no hook unwinds.
unsafe impl GlobalAlloc for CountingSegments {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout, 1, &ON_ALLOCATING);
        // SAFETY: the caller keeps `alloc`'s contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(layout, -1, &ON_FREEING);
        // SAFETY: `block` came from `System.alloc` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

fn segments() -> isize {
    SEGMENTS.load(Relaxed)
}

/// Runs `test` while no other does, and checks that it leaves no segment behind.
fn alone(test: fn()) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let before = segments();
    watchdog(test);
    assert_eq!(segments(), before, "a segment outlived its channel");
}

/// A thread that stays inside a call, where that allocates a segment, until this is dropped.
struct Stopped(Arc<Barrier>, Option<JoinHandle<()>>);

impl Stopped {
    /// Repeats `calls` until one of them allocates.
    fn inside(calls: impl Fn() + Send + 'static) -> Self {
        let barrier = Arc::new(Barrier::new(2));
        let theirs = barrier.clone();
        let thread = thread::spawn(move || {
            let stop = theirs.clone();
            ON_ALLOCATING.set(Some(Box::new(move || _ = [stop.wait(), stop.wait()])));
            while let Some(unused) = ON_ALLOCATING.take() {
                ON_ALLOCATING.set(Some(unused));
                calls();
            }
        });
        barrier.wait();
        Self(barrier, Some(thread))
    }

    fn in_try_send(tx: &Sender<u64>, rx: &Receiver<u64>) -> Self {
        let (tx, rx) = (tx.clone(), rx.clone());
        Self::inside(move || pass(&tx, &rx, 1))
    }

    fn in_recv(rx: &Receiver<u64>) -> Self {
        let rx = rx.clone();
        Self::inside(move || drop(park(rx.recv())))
    }
}

impl Drop for Stopped {
    fn drop(&mut self) {
        self.0.wait();
        self.1.take().unwrap().join().unwrap();
    }
}

fn pass(tx: &Sender<u64>, rx: &Receiver<u64>, messages: usize) {
    for message in 0..messages as u64 {
        tx.try_send(message).unwrap();
        rx.try_recv().unwrap();
    }
}

#[test]
fn traffic_past_stopped_threads_uses_flat_memory() {
    alone(|| {
        let (tx, rx) = Flavor::Segmented.bounded(100);
        let mut stopped = Vec::new();
        for threads in 1..=8 {
            stopped.push(Stopped::in_try_send(&tx, &rx));
            for _ in 0..100 {
                pass(&tx, &rx, CELLS);
                assert!(segments() <= AT_REST + threads * PER_STOPPED_THREAD, "{}", segments());
            }
        }
        stopped.clear();
        assert!(segments() <= AT_REST, "{}", segments());
    });
}

#[test]
fn segments_are_freed_although_a_call_is_always_in_flight() {
    alone(|| {
        let (tx, rx) = Flavor::Segmented.unbounded();
        let mut sender = Stopped::in_try_send(&tx, &rx);
        for _ in 0..100 {
            pass(&tx, &rx, 2 * CELLS);
            let receiver = Stopped::in_recv(&rx);
            drop(sender);
            pass(&tx, &rx, 2 * CELLS);
            sender = Stopped::in_try_send(&tx, &rx);
            drop(receiver);
            assert!(segments() <= AT_REST + 2 * PER_STOPPED_THREAD, "{}", segments());
        }
    });
}

#[test]
fn cancelled_sends_between_large_messages_keep_a_small_segment_for_each() {
    const CAPACITY: usize = 2000;
    alone(|| {
        let (tx, rx) = Flavor::Segmented.bounded(CAPACITY);
        while tx.try_send([0u8; 1000]).is_ok() {}
        for _ in 0..CAPACITY + 200 {
            (0..63).for_each(|_| drop(park(tx.send([1; 1000]))));
            rx.try_recv().unwrap();
            tx.try_send([2; 1000]).unwrap();
            assert!(segments() <= CAPACITY as isize + AT_REST, "{}", segments());
            assert!(SEGMENT_BYTES.load(Relaxed) <= 20 << 20);
        }
        assert_eq!(rx.len(), CAPACITY);
    });
}

#[test]
fn each_receive_frees_a_bounded_share_behind_a_neglected_future() {
    const BACKLOG: u64 = 200_000;
    alone(|| {
        let (tx, rx) = Flavor::Segmented.unbounded();
        let neglected = park(rx.recv());
        (0..=BACKLOG).for_each(|message| tx.try_send(message).unwrap());
        for message in 1..=BACKLOG {
            let before = segments();
            assert_eq!(rx.try_recv(), Ok(message));
            assert!(before - segments() <= 2, "one receive freed {}", before - segments());
        }
        assert!(segments() <= AT_REST + 1, "{}", segments());
        assert_eq!(neglected.woken(), Ok(0));
    });
}

#[test]
fn cancelled_waits_are_freed_as_they_go_in_any_order() {
    alone(|| {
        let (tx, rx) = Flavor::Segmented.bounded(0);
        let first = park(rx.recv());
        let mut crowd = Vec::from_iter((0..100 * CELLS).map(|_| park(rx.recv())));
        let last = park(rx.recv());
        fastrand::Rng::with_seed(9).shuffle(&mut crowd);
        for cancelled in crowd {
            let before = segments();
            drop(cancelled);
            assert!(before - segments() <= 2, "one withdrawal freed {}", before - segments());
        }
        assert!(segments() <= AT_REST, "{}", segments());
        (1..=2).for_each(|message| tx.try_send(message).unwrap());
        assert_eq!((first.woken(), last.woken()), (Ok(1), Ok(2)));
    });
}

/// Traffic that only ever takes the lock has to free segments too. Counting the waiters takes the
/// lock again, and so would hang under it.
#[test]
fn calls_that_lock_free_their_segments_after_the_unlock() {
    alone(|| {
        let (tx, rx) = Flavor::Segmented.bounded(10 * CELLS);
        for _ in 0..10 {
            while let Ok(permit) = tx.try_reserve() {
                permit.send(0u64).unwrap();
            }
            let probe = rx.clone();
            ON_FREEING.set(Some(Box::new(move || _ = probe.parked_senders())));
            assert_eq!(rx.drain().len(), 10 * CELLS);
            assert!(ON_FREEING.take().is_none(), "nothing was freed");
            assert!(segments() <= AT_REST, "{}", segments());
        }
    });
}

/// The plain call comes while the drain is freeing its first segment.
#[test]
fn a_plain_call_frees_a_bounded_share_of_what_a_drain_has_left() {
    alone(|| {
        let (tx, rx) = Flavor::Segmented.unbounded();
        (0..200 * CELLS as u64).for_each(|message| tx.try_send(message).unwrap());
        let sender = tx.clone();
        static FREED_BY_SEND: AtomicIsize = AtomicIsize::new(-1);
        ON_FREEING.set(Some(Box::new(move || {
            let before = segments();
            sender.try_send(0).unwrap();
            FREED_BY_SEND.store(before - segments(), Relaxed);
        })));
        assert_eq!(rx.drain().len(), 200 * CELLS);
        assert!((0..=2).contains(&FREED_BY_SEND.load(Relaxed)), "{FREED_BY_SEND:?}");
        assert!(segments() <= AT_REST, "{}", segments());
    });
}

/// If it took the lock, it would shut the gates on the next call, and so on. A receive shows which
/// way it went: without the lock it clones its waker before it parks, and under the lock afterwards.
#[test]
fn a_receive_that_has_only_met_the_locks_holder_goes_on_without_the_lock() {
    static VTABLE: RawWakerVTable = RawWakerVTable::new(
        |rx| {
            // SAFETY: it points to the receiver below, which outlives the receive.
            assert_eq!(unsafe { &*rx.cast::<Receiver<u64>>() }.parked_receivers(), 0);
            RawWaker::new(rx, &VTABLE)
        },
        drop,
        drop,
        drop,
    );
    alone(|| {
        let (_tx, rx) = Flavor::Segmented.unbounded::<u64>();
        let counting = rx.clone();
        let holder = Stopped::inside(move || {
            drop(park(counting.recv()));
            counting.parked_senders();
        });
        let releasing = thread::spawn(move || {
            (0..1000).for_each(|_| thread::yield_now());
            drop(holder);
        });
        // SAFETY: the vtable only reads the receiver, which is `Sync`.
        let waker = unsafe { Waker::new(std::ptr::from_ref(&rx).cast(), &VTABLE) };
        assert!(Task::new(rx.recv()).poll_with(&waker).is_pending());
        releasing.join().unwrap();
    });
}

#[test]
fn segments_get_short_when_stopped_threads_keep_many() {
    alone(|| {
        const THREADS: isize = 100;
        let (tx, rx) = Flavor::Segmented.bounded(100);
        let stop_one = |_| {
            pass(&tx, &rx, 4 * CELLS);
            Stopped::in_try_send(&tx, &rx)
        };
        let _stopped: Vec<_> = (0..THREADS).map(stop_one).collect();
        assert!(segments() >= THREADS, "{}", segments());
        let bytes_each = SEGMENT_BYTES.load(Relaxed) / segments();
        assert!(bytes_each < 3072, "{bytes_each}");
    });
}

/// Each receive is handed a message and not polled, and then traffic leaves it alone in its segment.
#[test]
fn segments_get_short_when_futures_keep_many() {
    alone(|| {
        const RECEIVES: isize = 1000;
        let (tx, rx) = Flavor::Segmented.unbounded();
        let hold_one = |_| {
            let recv = park(rx.recv());
            tx.try_send(0).unwrap();
            pass(&tx, &rx, CELLS);
            recv
        };
        let holders: Vec<_> = (0..RECEIVES).map(hold_one).collect();
        let bytes_each = SEGMENT_BYTES.load(Relaxed) / RECEIVES;
        assert!(bytes_each < 1536, "{bytes_each}");

        drop(holders);
        assert_eq!(rx.drain().len(), RECEIVES as usize);
        pass(&tx, &rx, 4 * CELLS);
        let bytes_each = SEGMENT_BYTES.load(Relaxed) / segments();
        assert!(bytes_each > 4096, "they stayed short: {bytes_each}");
    });
}
