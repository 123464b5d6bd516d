//! Sleeping until a thread that is not running goes on.
//!
//! That thread wakes nobody: releasing a lock or a ring's cell is a plain store, with no look at who
//! waits. So a waiter has to wake up by itself and look. A *nap* is one sleep between two looks.
//! Two things keep naps cheap and still short:
//!
//! - Naps double, up to a limit that grows with the number of threads that are napping. A lone
//!   waiter is never much late, and a crowd leaves the core to the thread that it waits for.
//! - Of the threads that wait for one lock, only the first naps. It is the *lookout*, and wakes the
//!   others once it has seen the lock free. Their own timeouts only guard against a lookout that
//!   is itself not running.

use core::sync::atomic::Ordering::Relaxed;
use core::time::Duration;
// No model comes here, so these need not be a model checker's.
use std::sync::{Condvar, Mutex, PoisonError};

use super::{StaticAtomicUsize, spin_loop};

const FIRST_NAP: Duration = Duration::from_micros(20);
/// Each napping thread adds this to the longest nap, up to `MOST_NAPPERS_COUNTED` of them.
const LONGEST_NAP_ALONE: Duration = Duration::from_millis(1);
const MOST_NAPPERS_COUNTED: usize = 10;

/// The timeouts of a thread that has a lookout. Each is four times the last.
const FIRST_TIMEOUT: Duration = Duration::from_millis(1);
const LONGEST_TIMEOUT: Duration = Duration::from_millis(100);

fn nap_length(earlier_naps: u32, nappers: usize) -> Duration {
    let longest = LONGEST_NAP_ALONE * nappers.clamp(1, MOST_NAPPERS_COUNTED) as u32;
    longest.min(FIRST_NAP * 2u32.saturating_pow(earlier_naps))
}

/// Sleeps once, in a wait that has had `earlier_naps`.
pub(super) fn nap(earlier_naps: u32) {
    static NAPPERS: StaticAtomicUsize = StaticAtomicUsize::new(0);
    // Ordering: the count only tunes the length of a nap.
    let nappers = NAPPERS.fetch_add(1, Relaxed) + 1;
    std::thread::sleep(nap_length(earlier_naps, nappers));
    NAPPERS.fetch_sub(1, Relaxed);
}

/// Where the threads that wait for one lock meet. Locks share a few rooms, so that a lock itself
/// needs no memory for this.
struct WaitingRoom {
    /// The address of the lock that has its lookout here.
    watched: Mutex<Option<usize>>,
    lookout_left: Condvar,
}

impl WaitingRoom {
    fn of(lock: usize) -> &'static Self {
        // A prime, so that aligned addresses spread over all the rooms.
        const COUNT: usize = 13;
        static ROOMS: [WaitingRoom; COUNT] =
            [const { WaitingRoom { watched: Mutex::new(None), lookout_left: Condvar::new() } };
                COUNT];
        &ROOMS[lock % COUNT]
    }
}

/// Sleeps until the lock at the address `lock` has been seen free.
#[cold]
pub(super) fn while_taken(lock: usize, looks_taken: &dyn Fn() -> bool) {
    // A holder that is running may take the lock again and again, so one look could miss every gap.
    let stays_taken = || {
        (0..16).all(|_| {
            spin_loop();
            looks_taken()
        })
    };
    let room = WaitingRoom::of(lock);
    let (mut is_lookout, mut naps, mut timeout) = (false, 0, FIRST_TIMEOUT);
    while stays_taken() {
        // A thread naps on its own if the room is for another lock, or if the room's mutex is held,
        // perhaps by a thread that is stopped too.
        if let Some(mut watched) = (!is_lookout).then(|| room.watched.try_lock().ok()).flatten() {
            if *watched == Some(lock) {
                drop(room.lookout_left.wait_timeout(watched, timeout));
                timeout = LONGEST_TIMEOUT.min(4 * timeout);
                continue;
            }
            is_lookout = watched.is_none();
            watched.get_or_insert(lock);
        }
        nap(naps);
        naps = naps.saturating_add(1);
    }
    if is_lookout {
        *room.watched.lock().unwrap_or_else(PoisonError::into_inner) = None;
        room.lookout_left.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many naps it takes each of `nappers` threads to wait for 300 ms.
    fn naps_in_a_long_wait(nappers: usize) -> u32 {
        let mut waited = Duration::ZERO;
        let is_over = |&naps: &u32| {
            waited += nap_length(naps, nappers);
            waited >= Duration::from_millis(300)
        };
        (0..).find(is_over).unwrap() + 1
    }

    #[test]
    fn a_crowd_naps_less_often_than_a_lone_waiter() {
        assert!(naps_in_a_long_wait(1) <= 310);
        assert!(naps_in_a_long_wait(64) <= 40);
    }

    #[test]
    fn a_waiter_is_late_by_little_however_long_it_has_waited() {
        assert_eq!(nap_length(0, 64), Duration::from_micros(20));
        assert_eq!(nap_length(u32::MAX, 1), Duration::from_millis(1));
        assert_eq!(nap_length(u32::MAX, usize::MAX), Duration::from_millis(10));
    }
}
