//! Blocking calls from a thread that is on its way out, whose thread-locals may be gone.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::sync::mpsc;
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::Duration;

use fairchan::{Receiver, Sender, select_blocking};

use crate::support::Capacity::{Bounded, Rendezvous, Unbounded};
use crate::support::{Setup, spin_until, watchdog};

const LONG: Duration = Duration::from_secs(3600);

type Errand = Box<dyn FnOnce() + Send>;

/// Runs its errand when it is dropped.
struct OnDrop(Option<Errand>);

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0.take().unwrap()();
    }
}

#[derive(Clone, Copy, Debug)]
enum Place {
    Unwinding,
    ThreadLocalDestructor,
    /// The destructor of a pthread key, which first puts itself off for this many rounds.
    #[cfg(unix)]
    KeyDestructor(usize),
}

const PLACES: &[Place] = &[
    Place::Unwinding,
    Place::ThreadLocalDestructor,
    #[cfg(unix)]
    Place::KeyDestructor(0),
    #[cfg(unix)]
    Place::KeyDestructor(1),
    #[cfg(unix)]
    Place::KeyDestructor(2),
];

/// When the thread makes calls in its ordinary life, which set up the thread-locals that those use.
/// That decides whether they are destroyed before or after the errand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum EarlierUse {
    Never,
    BeforeArranging,
    AfterArranging,
}

/// Runs `errand` in `place` on a new thread, and `partner` on this one.
fn run(place: Place, earlier_use: EarlierUse, errand: Errand, partner: &dyn Fn()) {
    thread_local!(static AT_EXIT: RefCell<Option<OnDrop>> = const { RefCell::new(None) });
    let (report, outcome) = mpsc::channel();
    let errand = OnDrop(Some(Box::new(move || {
        report.send(panic::catch_unwind(AssertUnwindSafe(errand))).unwrap();
    })));
    let use_if = move |moment| (earlier_use == moment).then(time_out_in_each_way);
    let leaving = thread::spawn(move || {
        // Registers std's own handle, whose destructor is what a late call must do without.
        drop(thread::current());
        use_if(EarlierUse::BeforeArranging);
        let mut on_the_stack = None;
        match place {
            Place::Unwinding => on_the_stack = Some(errand),
            Place::ThreadLocalDestructor => AT_EXIT.set(Some(errand)),
            #[cfg(unix)]
            Place::KeyDestructor(rounds) => key::drop_at_exit(errand, rounds),
        }
        use_if(EarlierUse::AfterArranging);
        if on_the_stack.is_some() {
            panic::resume_unwind(Box::new(()));
        }
    });
    partner();
    outcome.recv().expect("the errand should run").unwrap_or_else(|e| panic::resume_unwind(e));
    assert_eq!(leaving.join().is_err(), matches!(place, Place::Unwinding));
}

#[cfg(unix)]
mod key {
    use std::ffi::c_void;

    use super::OnDrop;

    struct Entry {
        key: libc::pthread_key_t,
        rounds_to_wait: usize,
        _errand: OnDrop,
    }

    /// Has a new key's destructor drop `errand`, after `rounds_to_wait` rounds of destructors.
    pub fn drop_at_exit(errand: OnDrop, rounds_to_wait: usize) {
        let mut key = 0;
        // SAFETY: `key` is writable, and its values are only ever those of `store`.
        assert_eq!(unsafe { libc::pthread_key_create(&mut key, Some(destructor)) }, 0);
        store(Box::new(Entry { key, rounds_to_wait, _errand: errand }));
    }

    fn store(entry: Box<Entry>) {
        // SAFETY: the key is deleted only with its entry.
        assert_eq!(unsafe { libc::pthread_setspecific(entry.key, Box::into_raw(entry).cast()) }, 0);
    }

    unsafe extern "C" fn destructor(value: *mut c_void) {
        // SAFETY: `store` leaked this box, and the key no longer refers to it.
        let mut entry = unsafe { Box::from_raw(value.cast::<Entry>()) };
        if entry.rounds_to_wait > 0 {
            entry.rounds_to_wait -= 1;
            store(entry);
        } else {
            // SAFETY: no other thread knows the key.
            unsafe { libc::pthread_key_delete(entry.key) };
        }
    }
}

fn everywhere(scenario: impl Fn(Place, EarlierUse) + Send + 'static) {
    use EarlierUse::*;
    watchdog(move || {
        for &place in PLACES {
            for earlier_use in [Never, BeforeArranging, AfterArranging] {
                println!("in {place:?}, used {earlier_use:?}");
                scenario(place, earlier_use);
            }
        }
    });
}

const SENDS: [fn(&Sender<u8>) -> bool; 4] = [
    |tx| tx.send_blocking_deadline(1, std::time::Instant::now() + LONG).is_ok(),
    |tx| tx.send_blocking(1).is_ok(),
    |tx| tx.send_blocking_timeout(1, LONG).is_ok(),
    |tx| {
        select_blocking! {
            send(tx, &mut Some(1)) -> sent => sent.is_ok(),
            send(tx, &mut Some(1)) -> sent => sent.is_ok(),
        }
    },
];

type Receive = fn(&Receiver<u8>) -> Option<u8>;

const RECEIVES: [Receive; 6] = [
    |rx| rx.recv_blocking_deadline(std::time::Instant::now() + LONG).ok(),
    |rx| rx.recv_blocking().ok(),
    |rx| rx.recv_blocking_timeout(LONG).ok(),
    |rx| rx.peek_blocking().ok().map(|guard| guard.into_inner()),
    |rx| {
        let mut batch = Vec::new();
        rx.recv_many_blocking(&mut batch, 1).ok().and(batch.pop())
    },
    |rx| {
        select_blocking! {
            recv(rx) -> result => result.ok(),
            recv(rx) -> result => result.ok(),
            default(LONG) => None,
        }
    },
];

/// Long enough to outlast a spin, so that the thread really sleeps.
fn time_out_in_each_way() {
    const BRIEF: Duration = Duration::from_micros(200);
    let (tx, rx) = fairchan::bounded(0);
    assert!(
        tx.send_blocking_timeout(1, BRIEF).is_err() && rx.recv_blocking_timeout(BRIEF).is_err()
    );
    assert!(
        select_blocking! { recv(rx) -> _ => false, recv(rx) -> _ => false, default(BRIEF) => true }
    );
}

#[test]
fn calls_that_need_not_wait() {
    everywhere(|place, earlier_use| {
        let errand = || {
            for setup in Setup::each(&[Bounded(1), Unbounded]) {
                let (tx, rx) = setup.channel();
                for (send, receive) in SENDS.iter().cycle().zip(RECEIVES) {
                    assert!(send(&tx));
                    assert_eq!(receive(&rx), Some(1));
                }
                let mut cx = Context::from_waker(Waker::noop());
                let mut recv = pin!(rx.recv());
                assert!(recv.as_mut().poll(&mut cx).is_pending());
                assert_eq!(pin!(tx.send(2)).poll(&mut cx), Poll::Ready(Ok(())));
                assert_eq!(recv.poll(&mut cx), Poll::Ready(Ok(2)));
            }
        };
        run(place, earlier_use, Box::new(errand), &|| ());
    });
}

#[test]
fn calls_that_wait_for_another_thread() {
    everywhere(|place, earlier_use| {
        for setup in Setup::each(&[Rendezvous]) {
            let (tx, rx) = setup.channel();
            let (own_tx, own_rx) = (tx.clone(), rx.clone());
            let errand = move || {
                // Lets the partner go on, should a call below fail.
                let closer = own_tx.clone();
                let _close = OnDrop(Some(Box::new(move || _ = closer.close())));
                assert!(SENDS.iter().all(|send| send(&own_tx)));
                assert!(RECEIVES.iter().all(|receive| receive(&own_rx) == Some(2)));
            };
            // On a rendezvous these succeed only with a call that is parked.
            run(place, earlier_use, Box::new(errand), &|| {
                SENDS.iter().for_each(|_| spin_until(|| rx.try_recv() == Ok(1) || rx.is_closed()));
                RECEIVES
                    .iter()
                    .for_each(|_| spin_until(|| tx.try_send(2).is_ok() || tx.is_closed()));
            });
        }
    });
}

#[test]
fn calls_that_time_out() {
    everywhere(|place, earlier_use| {
        run(place, earlier_use, Box::new(time_out_in_each_way), &|| ())
    });
}

#[test]
fn dropping_the_last_sender_wakes_a_thread() {
    everywhere(|place, earlier_use| {
        for setup in Setup::each(&[Unbounded]) {
            let (tx, rx) = setup.channel::<u8>();
            let errand = move || spin_until(|| tx.parked_receivers() == 1);
            run(place, earlier_use, Box::new(errand), &|| assert!(rx.recv_blocking().is_err()));
        }
    });
}
