//! Rule 10: a spin before parking ends, and changes no outcome.

use std::cell::Cell;
use std::future::poll_fn;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use fairchan::select;

use crate::harness::*;

/// Polls `future` for the first time, as a task that has earned a spin.
fn spin<F: Future>(future: F) -> (Task<F>, WakeCounter, Poll<F::Output>) {
    let (mut task, counter) = (Task::new(future), WakeCounter::new());
    earn_spins(counter.waker());
    let poll = task.poll_with(counter.waker());
    (task, counter, poll)
}

#[test]
fn a_spin_that_does_not_pay_ends_in_parking() {
    on_every_waiter(|scene| {
        let (mut waiter, counter, poll) = spin(scene.wait());
        assert_eq!((poll, counter.wakes()), (Poll::Pending, 0));
        let _service = scene.serve();
        assert_eq!(counter.wakes(), 1);
        waiter.ready();
    });
}

#[test]
fn what_is_ready_needs_no_spin() {
    on(ANY, |tx, rx| {
        let parked = park(rx.recv());
        assert_eq!(spin(tx.send(1)).2, Poll::Ready(Ok(())));
        assert_eq!(parked.woken(), Ok(1));
        let _send = offer(&tx, 2);
        assert_eq!(spin(rx.recv()).2, Poll::Ready(Ok(2)));
        tx.close();
        assert_eq!(spin(tx.send(3)).2, Poll::Ready(Err(SendError(3))));
        assert_eq!(spin(rx.recv()).2, Poll::Ready(Err(RecvError)));
    });
}

#[test]
fn those_that_spin_stand_in_line_like_the_rest() {
    on(LIMITED, |tx, rx| {
        let (first, mut second, third) = (park(rx.recv()), spin(rx.recv()).0, park(rx.recv()));
        (1..=3).for_each(|message| tx.try_send(message).unwrap());
        assert_eq!([first.woken(), second.ready(), third.woken()], [Ok(1), Ok(2), Ok(3)]);

        fill(&tx);
        let _sends = (park(tx.send(1)), spin(tx.send(2)), park(tx.send(3)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2, 3]));
    });
}

#[test]
fn a_select_does_not_spin_on_a_future() {
    on(ANY, |_tx, rx| {
        let polls = Cell::new(0);
        let never = poll_fn(|_| {
            polls.set(polls.get() + 1);
            Poll::<()>::Pending
        });
        let (.., poll) = spin(async {
            select! {
                recv(rx) -> _ => (),
                wait(never) -> () => (),
            }
        });
        assert_eq!((poll, polls.get()), (Poll::Pending, 1));
    });
}

/// The stream's waker runs after the send has parked, and before its first poll returns.
#[test]
fn a_send_that_is_taken_while_it_spins_in_its_place_is_sent_once() {
    on(RENDEZVOUS, |tx, rx| {
        let (mut stream, taker) = (rx.clone(), rx.clone());
        let trap = Trap::new(Moment::Wake, move || assert_eq!(taker.try_recv(), Ok(1)));
        let mut lookout = Task::new(next(&mut stream));
        assert!(lookout.poll_with(trap.waker()).is_pending());
        let (mut send, counter, mut poll) = spin(tx.send(1));
        if poll.is_pending() {
            assert_eq!(counter.wakes(), 1);
            poll = send.poll();
        }
        assert_eq!((poll, trap.has_sprung()), (Poll::Ready(Ok(())), true));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn spinning_races_being_served() {
    on_every_waiter(|scene| {
        let (mut waiter, counter) = (Task::new(scene.wait()), WakeCounter::new());
        earn_spins(counter.waker());
        let [is_running, may_serve] = [false; 2].map(AtomicBool::new);
        let (poll, service) = thread::scope(|scope| {
            let server = scope.spawn(|| {
                is_running.store(true, Ordering::SeqCst);
                spin_until(|| may_serve.load(Ordering::SeqCst));
                scene.serve()
            });
            spin_until(|| is_running.load(Ordering::SeqCst));
            may_serve.store(true, Ordering::SeqCst);
            (waiter.poll_with(counter.waker()), server.join().unwrap())
        });
        if poll.is_pending() {
            // On a rendezvous, a `try_recv` that comes before the send leaves no trace.
            if service.is_none() && scene.tx.capacity() == Some(0) {
                scene.serve();
            }
            assert_eq!(counter.wakes(), 1);
            waiter.ready();
        }
    });
}
