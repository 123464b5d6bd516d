//! Rule 10: a task whose partner is a little slower than itself leaves its poll, so that timers and
//! other tasks get the thread.

use std::hint;
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::Context;
use std::thread;
use std::time::{Duration, Instant};

use fairchan::{Receiver, Sender, select};
use futures::StreamExt;
use futures::future::{FutureExt, LocalBoxFuture};

use crate::support::Capacity::{Bounded, Rendezvous};
use crate::support::{Setup, WakeCounter, spin_until, watchdog};

const ROUNDS: usize = 200;
/// Far longer than parking takes, and short enough to tempt a spin.
const LAG: Duration = Duration::from_micros(30);

type Call = for<'a> fn(&'a Sender<()>, &'a mut Receiver<()>) -> LocalBoxFuture<'a, ()>;
type Serve = fn(&Sender<()>, &Receiver<()>);

/// Makes `call` over and over, while a thread serves each one a moment after it has begun. Counts
/// the calls that never returned `Pending`.
fn finished_in_one_poll(tx: &Sender<()>, rx: &Receiver<()>, call: Call, serve: Serve) -> usize {
    let (begun, counter, mut own_rx) = (AtomicUsize::new(0), WakeCounter::new(), rx.clone());
    thread::scope(|scope| {
        scope.spawn(|| {
            for round in 1..=ROUNDS {
                spin_until(|| begun.load(Ordering::SeqCst) == round);
                let due = Instant::now() + LAG;
                while Instant::now() < due {
                    hint::spin_loop();
                }
                serve(tx, rx);
            }
        });
        let is_finished_in_one_poll = |&round: &usize| {
            let (mut future, wakes) = (pin!(call(tx, &mut own_rx)), counter.wakes());
            let mut poll = || future.as_mut().poll(&mut Context::from_waker(counter.waker()));
            begun.store(round, Ordering::SeqCst);
            poll().is_ready() || {
                spin_until(|| counter.wakes() > wakes && poll().is_ready());
                false
            }
        };
        (1..=ROUNDS).filter(is_finished_in_one_poll).count()
    })
}

/// A call that does not wait finishes in one poll only if its thread loses the core just then.
fn assert_parks(call: Call, serve: Serve, prepare: fn(&Sender<()>)) {
    watchdog(move || {
        for setup in Setup::each(&[Rendezvous, Bounded(1)]) {
            let (tx, rx) = setup.channel();
            prepare(&tx);
            let count = finished_in_one_poll(&tx, &rx, call, serve);
            assert!(count < ROUNDS / 2, "{count} of {ROUNDS} polls waited, on {setup:?}");
        }
    });
}

const SEND: Serve = |tx, _| tx.send_blocking(()).unwrap();

#[test]
fn a_receive_does_not_wait_for_a_message() {
    assert_parks(|_, rx| rx.recv().map(Result::unwrap).boxed_local(), SEND, |_| ());
}

#[test]
fn a_stream_does_not_wait_for_a_message() {
    assert_parks(|_, rx| rx.next().map(Option::unwrap).boxed_local(), SEND, |_| ());
}

#[test]
fn a_select_does_not_wait_for_a_message() {
    let call: Call = |_, rx| {
        Box::pin(async move {
            select! { recv(rx) -> result => result.unwrap() }
        })
    };
    assert_parks(call, SEND, |_| ());
}

#[test]
fn a_send_does_not_wait_for_room() {
    let call: Call = |tx, _| tx.send(()).map(Result::unwrap).boxed_local();
    assert_parks(call, |_, rx| rx.recv_blocking().unwrap(), |tx| _ = tx.try_send(()));
}
