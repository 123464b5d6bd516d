//! Blocking calls, their timeouts and deadlines, and iterators.

use std::thread;
use std::time::{Duration, Instant};

use fairchan::RecvTimeoutError;

use crate::harness::*;

const BRIEF: Duration = Duration::from_micros(200);

#[test]
fn messages_pass_between_threads_in_order() {
    on_setups(ANY, |setup| {
        let (tx, rx) = setup.channel();
        let producer = thread::spawn(move || (0..20).try_for_each(|m| tx.send_blocking(m)));
        (0..20).for_each(|message| assert_eq!(rx.recv_blocking(), Ok(message)));
        assert_eq!(rx.recv_blocking(), Err(RecvError));
        assert_eq!(producer.join().unwrap(), Ok(()));
    });
}

/// Runs `send` on a thread, and `meanwhile` once that send is parked. With all the room reserved,
/// a parking send is the only thing that can wake a stream.
fn with_parked_thread<R: Send>(
    (tx, rx): &Ends,
    send: fn(&Sender<i32>) -> R,
    meanwhile: &dyn Fn(),
) -> R {
    let _permits = reserve_all(tx);
    let mut stream = rx.clone();
    let lookout = park(next(&mut stream));
    thread::scope(|scope| {
        let sender = scope.spawn(|| send(tx));
        spin_until(|| lookout.wakes() > 0);
        meanwhile();
        sender.join().unwrap()
    })
}

#[test]
fn a_sending_thread_stands_in_the_same_line_as_tasks() {
    on_setups(LIMITED, |setup| {
        let ends @ (tx, rx) = &setup.channel();
        let sent = with_parked_thread(ends, |tx| tx.send_blocking(1), &|| {
            let _behind = park(tx.send(2));
            assert_eq!(drain(rx), [1, 2]);
        });
        assert_eq!(sent, Ok(()));
    });
}

#[test]
fn a_close_returns_a_blocked_threads_message() {
    on_setups(LIMITED, |setup| {
        let ends = setup.channel();
        let send =
            |tx: &Sender<i32>| (tx.send_blocking_timeout(1, Duration::MAX), tx.send_blocking(2));
        let sent = with_parked_thread(&ends, send, &|| assert!(ends.1.close()));
        assert_eq!(sent, (Err(SendTimeoutError::Closed(1)), Err(SendError(2))));
    });
}

#[test]
fn a_receiving_thread_stands_in_the_same_line_as_tasks() {
    on(RENDEZVOUS, |tx, rx| {
        let ahead = park(rx.recv());
        thread::scope(|scope| {
            let behind = scope.spawn(|| rx.recv_blocking_timeout(Duration::MAX));
            tx.try_send(1).unwrap();
            spin_until(|| tx.try_send(2).is_ok());
            assert_eq!((ahead.woken(), behind.join().unwrap()), (Ok(1), Ok(2)));
        });
    });
}

#[test]
fn a_timeout_leaves_no_trace_and_never_comes_early() {
    on_setups(LIMITED, |setup| {
        let (tx, rx) = setup.channel();
        for timeout in [Duration::ZERO, BRIEF] {
            // A stray unpark must not end the wait.
            thread::current().unpark();
            let start = Instant::now();
            assert_eq!(rx.recv_blocking_timeout(timeout), Err(RecvTimeoutError::Timeout));
            fill(&tx);
            assert_eq!(tx.send_blocking_timeout(1, timeout), Err(SendTimeoutError::Timeout(1)));
            assert!(start.elapsed() >= 2 * timeout);
            assert_eq!(drain(&rx), behind_filler(&tx, &[]));
            assert_idle(&tx, &rx);
        }
    });
}

#[test]
fn what_is_ready_beats_any_timeout() {
    on(ANY, |tx, rx| {
        let timeouts = [Duration::ZERO, Duration::MAX];
        for timeout in timeouts {
            let parked = park(rx.recv());
            assert_eq!(tx.send_blocking_timeout(1, timeout), Ok(()));
            assert_eq!(parked.woken(), Ok(1));
            let _send = offer(&tx, 2);
            assert_eq!(rx.recv_blocking_timeout(timeout), Ok(2));
        }
        tx.close();
        for timeout in timeouts {
            assert_eq!(tx.send_blocking_timeout(3, timeout), Err(SendTimeoutError::Closed(3)));
            assert_eq!(rx.recv_blocking_timeout(timeout), Err(RecvTimeoutError::Closed));
        }
    });
}

#[test]
fn racing_timeouts_agree_on_whether_the_message_passed() {
    const INSTANT: Duration = Duration::from_nanos(100);
    on_setups(RENDEZVOUS, |setup| {
        let channels = race_channels(setup);
        let outcomes = race(
            channels.iter().map(|(tx, rx)| (tx, rx)),
            |tx| tx.send_blocking_timeout(1, INSTANT),
            |rx| rx.recv_blocking_timeout(INSTANT),
        );
        for ((sent, received), (tx, rx)) in outcomes.into_iter().zip(&channels) {
            assert_eq!(sent.is_ok(), received.is_ok());
            assert_idle(tx, rx);
        }
    });
}

#[test]
fn a_deadline_leaves_no_trace_and_never_comes_early() {
    on_setups(LIMITED, |setup| {
        let ((tx, rx), past) = (setup.channel(), Instant::now());
        let deadlines: [&dyn Fn() -> Instant; 2] = [&|| past, &|| Instant::now() + BRIEF];
        for next_deadline in deadlines {
            let deadline = next_deadline();
            thread::current().unpark();
            assert_eq!(rx.recv_blocking_deadline(deadline), Err(RecvTimeoutError::Timeout));
            assert!(Instant::now() >= deadline);
            fill(&tx);
            let deadline = next_deadline();
            thread::current().unpark();
            assert_eq!(tx.send_blocking_deadline(1, deadline), Err(SendTimeoutError::Timeout(1)));
            assert!(Instant::now() >= deadline);
            assert_eq!(drain(&rx), behind_filler(&tx, &[]));
            assert_idle(&tx, &rx);
        }
    });
}

#[test]
fn what_is_ready_beats_a_deadline_in_the_past() {
    on(ANY, |tx, rx| {
        let (past, parked) = (Instant::now(), park(rx.recv()));
        assert_eq!((tx.send_blocking_deadline(1, past), parked.woken()), (Ok(()), Ok(1)));
        let _send = offer(&tx, 2);
        assert_eq!(rx.recv_blocking_deadline(past), Ok(2));
        give_back(&tx, &rx, [3]);
        tx.close();
        assert_eq!(tx.send_blocking_deadline(4, past), Err(SendTimeoutError::Closed(4)));
        assert_eq!(rx.recv_blocking_deadline(past), Ok(3));
        assert_eq!(rx.recv_blocking_deadline(past), Err(RecvTimeoutError::Closed));
    });
}

#[test]
fn a_call_with_a_deadline_is_served_or_refused_while_it_waits() {
    on_setups(LIMITED, |setup| {
        let far = Instant::now() + Duration::from_secs(86_400);
        let (tx, rx) = setup.channel();
        thread::scope(|scope| {
            let receiver = scope.spawn(|| rx.recv_blocking_deadline(far));
            spin_until(|| tx.parked_receivers() == 1);
            tx.try_send(1).unwrap();
            assert_eq!(receiver.join().unwrap(), Ok(1));

            fill(&tx);
            let sender = scope.spawn(|| [2, 3].map(|m| tx.send_blocking_deadline(m, far)));
            spin_until(|| tx.parked_senders() == 1);
            rx.try_recv().unwrap();
            spin_until(|| tx.parked_senders() == 1);
            tx.close();
            assert_eq!(sender.join().unwrap(), [Ok(()), Err(SendTimeoutError::Closed(3))]);
        });
    });
}

#[test]
fn recv_many_blocking_appends_what_is_ready_up_to_the_limit() {
    on(ANY, |tx, rx| {
        let mut batch = vec![0];
        assert_eq!(rx.recv_many_blocking(&mut batch, 0), Ok(0));
        give_back(&tx, &rx, [1]);
        let _sends = [2, 3, 4, 5, 6].map(|message| offer(&tx, message));
        let counts = [0, 1, 2, usize::MAX].map(|limit| rx.recv_many_blocking(&mut batch, limit));
        assert_eq!(counts, [Ok(0), Ok(1), Ok(2), Ok(3)]);
        tx.close();
        let counts = [0, 1].map(|limit| rx.recv_many_blocking(&mut batch, limit));
        assert_eq!((counts, batch), ([Ok(0), Err(RecvError)], vec![0, 1, 2, 3, 4, 5, 6]));
    });
}

#[test]
fn recv_many_blocking_waits_in_line_for_its_first_message() {
    on(ANY, |tx, rx| {
        let mut batch = Vec::new();
        thread::scope(|scope| {
            let thread = scope.spawn(|| rx.recv_many_blocking(&mut batch, 9));
            spin_until(|| rx.parked_receivers() == 1);
            let behind = park(rx.recv());
            (1..=2).for_each(|message| tx.try_send(message).unwrap());
            assert_eq!((thread.join().unwrap(), behind.woken()), (Ok(1), Ok(2)));
        });
        assert_eq!(batch, [1]);
    });
}

#[test]
fn a_blocking_call_may_run_inside_anothers_waker() {
    on(BUFFERED, |tx, rx| {
        let inner = rx.clone();
        let trap = Trap::new(Moment::Wake, move || {
            assert_eq!(inner.recv_blocking_timeout(Duration::ZERO), Err(RecvTimeoutError::Timeout));
        });
        let mut parked = Task::new(rx.recv());
        assert!(parked.poll_with(trap.waker()).is_pending());
        assert_eq!(tx.send_blocking(1), Ok(()));
        assert!(trap.has_sprung());
    });
}

#[test]
fn blocking_calls_work_in_a_thread_local_destructor() {
    use std::cell::Cell;
    thread_local!(static AT_EXIT: Cell<Option<OnDrop>> = const { Cell::new(None) });
    on_setups(RENDEZVOUS, |setup| {
        let (tx, rx) = setup.channel();
        let own = tx.clone();
        let exiting = thread::spawn(move || {
            // Set first, so that it is destroyed after any thread-local of the crate.
            AT_EXIT.set(Some(OnDrop::new(move || own.send_blocking(2).unwrap())));
            tx.send_blocking(1).unwrap();
        });
        for message in [1, 2] {
            spin_until(|| rx.try_recv() == Ok(message));
        }
        exiting.join().unwrap();
    });
}

#[test]
fn iterators_wait_for_messages_and_end_with_the_channel() {
    const COLLECTORS: [fn(Receiver<i32>) -> Vec<i32>; 3] =
        [|rx| rx.iter().collect(), |rx| (&rx).into_iter().collect(), |rx| rx.into_iter().collect()];
    on_setups(ANY, |setup| {
        for collect in COLLECTORS {
            let (tx, rx) = setup.channel();
            thread::spawn(move || (0..4).try_for_each(|message| tx.send_blocking(message)));
            assert_eq!(collect(rx), [0, 1, 2, 3]);
        }
    });
}

#[test]
fn try_iter_takes_what_is_ready_and_can_resume() {
    on(ANY, |tx, rx| {
        let mut ready = rx.try_iter();
        assert_eq!(ready.next(), None);
        let _sends = [1, 2].map(|message| offer(&tx, message));
        assert_eq!(ready.collect::<Vec<_>>(), [1, 2]);
    });
}
