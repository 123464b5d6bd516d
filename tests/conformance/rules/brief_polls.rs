//! Rule 10: a poll that cannot finish parks and returns. `tests/executors/sparse_traffic.rs` shows
//! that it does not linger first.

use std::cell::Cell;
use std::future::poll_fn;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use fairchan::select;

use crate::harness::*;

#[test]
fn a_waiting_call_never_asks_to_be_polled_again() {
    on_every_waiter(|scene| {
        let mut waiter = park(scene.wait());
        (0..3).for_each(|_| waiter.assert_pending());
        assert_eq!(waiter.wakes(), 0);
        let _service = scene.serve();
        waiter.woken();
    });
}

#[test]
fn a_select_polls_a_future_once_each_time() {
    on(ANY, |_tx, rx| {
        let polls = Cell::new(0);
        let never = poll_fn(|_| {
            polls.set(polls.get() + 1);
            Poll::<()>::Pending
        });
        let mut waiting = park(async {
            select! {
                recv(rx) -> _ => (),
                wait(never) -> () => (),
            }
        });
        assert_eq!(polls.get(), 1);
        waiting.assert_pending();
        assert_eq!(polls.get(), 2);
    });
}

/// The stream's waker runs after the send has parked, and before its first poll returns.
#[test]
fn a_send_that_is_taken_during_its_first_poll_is_sent_once() {
    on(RENDEZVOUS, |tx, rx| {
        let (mut stream, taker) = (rx.clone(), rx.clone());
        let trap = Trap::new(Moment::Wake, move || assert_eq!(taker.try_recv(), Ok(1)));
        let mut lookout = Task::new(next(&mut stream));
        assert!(lookout.poll_with(trap.waker()).is_pending());
        let send = start(tx.send(1));
        assert!(trap.has_sprung());
        assert_eq!(send.finish(), Ok(()));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_first_poll_races_being_served() {
    on_every_waiter(|scene| {
        let mut waiter = Task::new(scene.wait());
        let [is_running, may_serve] = [false; 2].map(AtomicBool::new);
        let (poll, service) = thread::scope(|scope| {
            let server = scope.spawn(|| {
                is_running.store(true, Ordering::SeqCst);
                spin_until(|| may_serve.load(Ordering::SeqCst));
                scene.serve()
            });
            spin_until(|| is_running.load(Ordering::SeqCst));
            may_serve.store(true, Ordering::SeqCst);
            (waiter.poll(), server.join().unwrap())
        });
        if poll.is_pending() {
            // On a rendezvous, a `try_recv` that comes before the send leaves no trace.
            if service.is_none() && scene.tx.capacity() == Some(0) {
                scene.serve();
            }
            waiter.woken();
        }
    });
}
