//! Rule 10: what a thread does while it waits for one that is not running, and when a blocking call
//! first gives up its core. The tests count sleeps and yields, as Linux reports them.
#![cfg(all(feature = "std", target_os = "linux", not(any(miri, fairchan_loom))))]

#[path = "support/mod.rs"]
mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::mem::MaybeUninit;
use std::rc::Rc;
use std::sync::{Arc, Barrier, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use fairchan::{Flavor, Receiver, Sender, select_blocking};
use support::Capacity::{Bounded, Rendezvous, Unbounded};
use support::{Setup, watchdog};

type Hook = Cell<Option<&'static mut dyn FnMut()>>;

thread_local! {
    static ON_NEXT_ALLOCATION: Hook = const { Cell::new(None) };
    static ON_NEXT_YIELD: Hook = const { Cell::new(None) };
}

fn once(action: impl FnOnce() + 'static) -> Option<&'static mut dyn FnMut()> {
    let mut action = Some(action);
    Some(Box::leak(Box::new(move || action.take().unwrap()())))
}

/// The allocator is the only code of a user's that runs under a channel's lock.
struct Hooked;

#[global_allocator]
static ALLOCATOR: Hooked = Hooked;

// SAFETY: every request goes to `System` unchanged, and no hook unwinds.
unsafe impl GlobalAlloc for Hooked {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ON_NEXT_ALLOCATION.take().into_iter().for_each(|hook| hook());
        // SAFETY: the caller keeps `alloc`'s contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `block` came from `System.alloc` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Takes the place of the C library's function, which `thread::yield_now` calls, in this binary.
// SAFETY: it has that function's signature, and makes the same system call.
#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> libc::c_int {
    ON_NEXT_YIELD.take().into_iter().for_each(|hook| hook());
    // SAFETY: the call has no arguments.
    unsafe { libc::syscall(libc::SYS_sched_yield) as libc::c_int }
}

/// How often this thread has gone to sleep. A yield does not count.
fn sleeps() -> u64 {
    let mut usage = MaybeUninit::uninit();
    // SAFETY: the call fills in `usage` if it succeeds.
    unsafe {
        assert_eq!(libc::getrusage(libc::RUSAGE_THREAD, usage.as_mut_ptr()), 0);
        usage.assume_init().ru_nvcsw as u64
    }
}

/// Waiters meet in a table of the whole process, so these tests take turns.
static TURN: Mutex<()> = Mutex::new(());

/// Stops a thread under the lock of a channel for `STOP`, while `waiters` threads make `call`.
/// Returns how often they slept in all, and the longest that one of them waited, in milliseconds.
fn wait_for_a_stopped_holder(flavor: Flavor, waiters: usize, call: fn(&Sender<u8>)) -> (u64, u64) {
    const STOP: Duration = Duration::from_millis(100);
    let _turn = TURN.lock();
    let (tx, rx) = flavor.bounded(1);
    tx.try_send(0).unwrap();
    let is_stopped = Arc::new(Barrier::new(waiters + 1));
    let wait = || {
        is_stopped.wait();
        let (start, sleeps_before) = (Instant::now(), sleeps());
        call(&tx);
        (sleeps() - sleeps_before, start.elapsed().as_millis() as u64)
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..waiters).map(|_| scope.spawn(wait)).collect();
        let is_stopped = is_stopped.clone();
        ON_NEXT_ALLOCATION.set(once(move || {
            is_stopped.wait();
            thread::sleep(STOP);
        }));
        // It allocates its vector under the lock.
        assert_eq!(rx.drain(), [0]);
        let results = threads.into_iter().map(|thread| thread.join().unwrap());
        results.fold((0, 0), |(all, longest), (sleeps, time)| (all + sleeps, time.max(longest)))
    })
}

/// A loaded machine makes the wait longer and each sleep longer too, so the limits hold on it.
#[test]
fn a_crowd_sleeps_little_while_the_holder_of_a_lock_is_stopped() {
    const WAITERS: u64 = 32;
    watchdog(|| {
        for &flavor in Flavor::ALL {
            // A close locks on every flavor.
            let (sleeps, millis) = wait_for_a_stopped_holder(flavor, WAITERS as usize, |tx| {
                tx.close();
            });
            // One thread looks each millisecond, and each of the others sleeps a few times.
            let most = millis + WAITERS * (10 + millis / 100);
            assert!((1..=most).contains(&sleeps), "{sleeps} sleeps in {millis} ms on {flavor}");
        }
    });
}

#[test]
fn a_lone_waiter_looks_once_a_millisecond() {
    watchdog(|| {
        let (sleeps, millis) = wait_for_a_stopped_holder(Flavor::Mutex, 1, |tx| _ = tx.try_send(1));
        assert!(sleeps <= millis + 10, "{sleeps} sleeps in {millis} ms");
    });
}

type Call = fn(&Sender<u8>, &Receiver<u8>);

/// Makes `call`, which has to wait, and returns how many were parked when it first yielded.
fn parked_at_first_yield((tx, rx): (Sender<u8>, Receiver<u8>), call: Call) -> Option<usize> {
    let parked = Rc::new(Cell::new(None));
    let (answer, channel) = (parked.clone(), tx.clone());
    ON_NEXT_YIELD.set(once(move || {
        parked.set(Some(channel.parked_senders() + channel.parked_receivers()));
        channel.close();
    }));
    call(&tx, &rx);
    answer.get()
}

#[test]
#[cfg_attr(fairchan_tiny, ignore = "nothing spins or yields in this build")]
fn a_blocking_call_has_its_place_before_it_first_yields() {
    const RECEIVES: [Call; 4] = [
        |_, rx| _ = rx.recv_blocking(),
        |_, rx| _ = rx.peek_blocking(),
        |_, rx| _ = rx.recv_many_blocking(&mut Vec::new(), 2),
        |_, rx| select_blocking! { recv(rx) -> _ => () },
    ];
    const SENDS: [Call; 3] = [
        |tx, _| _ = tx.send_blocking(1),
        |tx, _| select_blocking! { send(tx, &mut Some(1)) -> _ => () },
        |tx, _| _ = tx.reserve_blocking(),
    ];
    watchdog(|| {
        for setup in Setup::each(&[Rendezvous, Bounded(3), Unbounded]) {
            for call in RECEIVES {
                assert_eq!(parked_at_first_yield(setup.channel(), call), Some(1), "on {setup:?}");
            }
        }
        for setup in Setup::each(&[Bounded(1), Bounded(3)]) {
            for call in SENDS {
                let (tx, rx) = setup.channel();
                while tx.try_send(0).is_ok() {}
                assert_eq!(parked_at_first_yield((tx, rx), call), Some(1), "on {setup:?}");
            }
        }
    });
}
