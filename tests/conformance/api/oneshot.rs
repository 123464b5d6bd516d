//! The oneshot, under rules 1 and 9 to 12. It has no flavors, so each scenario runs once.

use std::cell::Cell;
use std::marker::PhantomPinned;
use std::mem;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex};

use fairchan::{oneshot, select};
use futures::future::FusedFuture;

use crate::harness::*;

/// The ends have their auto traits for a message that is only `Send`.
const _: fn(oneshot::Sender<(Cell<()>, PhantomPinned)>) = |mut tx| {
    fn is_end<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + std::fmt::Debug>() {}
    fn is_shared(_: impl Send + Sync) {}
    is_end::<oneshot::Sender<(Cell<()>, PhantomPinned)>>();
    is_end::<oneshot::Receiver<(Cell<()>, PhantomPinned)>>();
    is_shared(tx.closed());
};

fn send_or_drop(tx: oneshot::Sender<u8>, message: Option<u8>) {
    if let Some(message) = message {
        tx.send(message).unwrap();
    }
}

#[test]
fn a_message_arrives_whichever_end_comes_first() {
    let (tx, rx) = oneshot::channel();
    assert_eq!(tx.send(1), Ok(()));
    assert_eq!(now(rx), Ok(1));

    let (tx, rx) = oneshot::channel();
    let receive = park(rx);
    assert_eq!(tx.send(2), Ok(()));
    assert_eq!(receive.woken(), Ok(2));
}

#[test]
fn a_dropped_sender_fails_the_receiver() {
    let (tx, rx) = oneshot::channel::<u8>();
    let receive = park(rx);
    drop(tx);
    assert_eq!(receive.woken(), Err(RecvError));

    let (_, mut rx) = oneshot::channel::<u8>();
    assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
}

#[test]
fn a_reply_after_a_close_or_a_drop_comes_back() {
    for keeps_receiver in [false, true] {
        let ledger = DropLedger::new();
        let (tx, mut rx) = oneshot::channel();
        assert!(!tx.is_closed());
        rx.close();
        rx.close();
        let rx = keeps_receiver.then_some(rx);
        assert!(tx.is_closed());
        let unsent = tx.send(ledger.track()).unwrap_err();
        assert!(rx.is_none_or(|rx| now(rx).is_err()));
        assert_eq!(ledger.alive(), [unsent.id()]);
    }
}

#[test]
fn a_close_keeps_a_message_that_was_sent() {
    let (tx, mut rx) = oneshot::channel();
    tx.send(1).unwrap();
    rx.close();
    assert_eq!(rx.try_recv(), Ok(1));
}

#[test]
fn a_closed_receiver_fails_while_the_sender_lives() {
    let (tx, mut rx) = oneshot::channel::<u8>();
    rx.close();
    assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    assert_eq!(tx.send(1), Err(1));
}

#[test]
fn a_reply_that_nobody_takes_is_dropped_with_the_receiver() {
    for is_parked in [false, true] {
        let ledger = DropLedger::new();
        let (tx, rx) = oneshot::channel();
        let receive = if is_parked { park(rx) } else { Task::new(rx) };
        tx.send(ledger.track()).unwrap();
        assert_eq!(ledger.alive(), [0]);
        drop(receive);
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn a_receiver_is_terminated_once_it_has_given_its_result() {
    for message in [Some(1), None] {
        let (tx, mut rx) = oneshot::channel();
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        send_or_drop(tx, message);
        assert!(!rx.is_terminated());
        assert_eq!(now(&mut rx).ok(), message);
        assert!(rx.is_terminated());
        rx.close();
        assert_eq!(now(&mut rx), Err(RecvError));
        assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    }
}

#[test]
fn only_the_latest_waker_is_kept_and_woken() {
    let [first, second] = [WakeCounter::new(), WakeCounter::new()];
    let (tx, rx) = oneshot::channel();
    let mut receive = Task::new(rx);
    for counter in [&first, &first, &second, &second] {
        assert!(receive.poll_with(counter.waker()).is_pending());
    }
    assert_eq!((first.clones(), second.clones()), (0, 1));
    tx.send(1).unwrap();
    assert_eq!((first.wakes(), second.wakes(), second.clones()), (0, 1, 0));

    let (mut tx, rx) = oneshot::channel::<u8>();
    let mut closed = park(tx.closed());
    assert!(closed.poll_with(first.waker()).is_pending());
    drop(rx);
    assert_eq!((closed.wakes(), first.wakes(), first.clones()), (0, 1, 0));
    closed.ready();
}

#[test]
fn a_wait_that_is_given_up_keeps_no_waker_and_wakes_nobody() {
    let counter = WakeCounter::new();
    let (mut tx, rx) = oneshot::channel::<u8>();
    assert!(Task::new(tx.closed()).poll_with(counter.waker()).is_pending());
    assert_eq!(counter.clones(), 0);
    assert!(Task::new(rx).poll_with(counter.waker()).is_pending());
    assert_eq!((counter.clones(), counter.wakes()), (0, 0));
}

#[test]
fn a_close_wakes_both_ends() {
    let counter = WakeCounter::new();
    let (mut tx, mut rx) = oneshot::channel::<u8>();
    let closed = park(tx.closed());
    assert!(Task::new(&mut rx).poll_with(counter.waker()).is_pending());
    rx.close();
    assert_eq!((counter.wakes(), counter.clones()), (1, 0));
    closed.woken();
    now(tx.closed());
}

#[test]
fn a_select_that_another_case_wins_loses_no_reply() {
    let (reply, mut answer) = oneshot::channel();
    let (stop, stopped) = fairchan::bounded(1);
    let mut round = || {
        now(async {
            select! {
                biased;
                recv(stopped) -> _ => None,
                wait(&mut answer) -> answer => Some(answer),
            }
        })
    };
    stop.try_send(()).unwrap();
    reply.send(1).unwrap();
    assert_eq!([round(), round()], [None, Some(Ok(1))]);
}

#[test]
fn a_waker_may_use_the_other_end_at_any_moment() {
    for moment in [Moment::Clone, Moment::Drop] {
        let (tx, rx) = oneshot::channel();
        let trap = Trap::new(moment, move || tx.send(1).unwrap());
        let mut receive = Task::new(rx);
        let result = match receive.poll_with(trap.waker()) {
            Poll::Ready(result) => result,
            Poll::Pending => {
                // This drops the trap's waker, after the new one has taken its place.
                receive.assert_pending();
                receive.woken()
            }
        };
        assert_eq!((result, trap.clones()), (Ok(1), 0), "at {moment:?}");
    }
}

#[test]
fn a_woken_waker_may_finish_the_receiver() {
    let (tx, rx) = oneshot::channel();
    let shared = Arc::new(Mutex::new(rx));
    let rx = shared.clone();
    let trap = Trap::new(Moment::Wake, move || assert_eq!(rx.lock().unwrap().try_recv(), Ok(1)));
    assert!(Task::new(&mut *shared.lock().unwrap()).poll_with(trap.waker()).is_pending());
    tx.send(1).unwrap();
    assert!(shared.lock().unwrap().is_terminated());
}

#[test]
fn a_waker_that_panics_in_a_poll_loses_nothing() {
    for moment in [Moment::Clone, Moment::Drop] {
        let trap = Trap::new(moment, || detonate(0));
        let (tx, rx) = oneshot::channel();
        let mut receive = Task::new(rx);
        let panic = catch(|| {
            assert!(receive.poll_with(trap.waker()).is_pending());
            receive.assert_pending();
        });
        assert_eq!((panic, trap.clones()), (Some(Deliberate(0)), 0));
        receive.assert_pending();
        tx.send(1).unwrap();
        assert_eq!(receive.woken(), Ok(1));
    }
}

#[test]
fn a_waker_that_panics_in_a_send_leaves_the_message_sent() {
    let (ledger, trap) = (DropLedger::new(), Trap::new(Moment::Wake, || detonate(0)));
    let (tx, rx) = oneshot::channel();
    let mut receive = Task::new(rx);
    assert!(receive.poll_with(trap.waker()).is_pending());
    assert_eq!(catch(|| tx.send(ledger.track()).unwrap()), Some(Deliberate(0)));
    assert_eq!((receive.ready().unwrap().id(), trap.clones()), (0, 0));
    ledger.assert_each_dropped_once();
}

#[test]
fn a_receiver_whose_waker_panics_when_dropped_still_wakes_the_sender() {
    let trap = Trap::new(Moment::Drop, || detonate(0));
    let (mut tx, rx) = oneshot::channel::<u8>();
    let (closed, mut receive) = (park(tx.closed()), Task::new(rx));
    assert!(receive.poll_with(trap.waker()).is_pending());
    assert_eq!(catch(|| drop(receive)), Some(Deliberate(0)));
    closed.woken();
}

#[cfg(feature = "std")]
#[test]
fn a_waker_that_panics_while_the_sender_unwinds_does_not_abort() {
    let trap = Trap::new(Moment::Wake, || detonate(1));
    let (tx, rx) = oneshot::channel::<u8>();
    let mut receive = Task::new(rx);
    assert!(receive.poll_with(trap.waker()).is_pending());
    let panic = catch(|| {
        let _dropped_by_the_panic = tx;
        detonate(0);
    });
    assert_eq!((panic, receive.ready()), (Some(Deliberate(0)), Err(RecvError)));
}

#[test]
fn a_message_whose_destructor_panics_is_dropped_once() {
    let ledger = DropLedger::new();
    let (tx, rx) = oneshot::channel();
    assert!(tx.send((OnDrop::new(|| detonate(0)), ledger.track())).is_ok());
    assert_eq!(catch(|| drop(rx)), Some(Deliberate(0)));
    ledger.assert_each_dropped_once();
}

#[test]
fn a_message_may_hold_its_own_receiver_when_it_comes_back() {
    struct Knot(#[expect(dead_code)] oneshot::Receiver<Knot>);
    let (tx, mut rx) = oneshot::channel();
    rx.close();
    assert!(tx.send(Knot(rx)).is_err());
}

#[test]
#[cfg_attr(miri, ignore = "leaks on purpose")]
fn a_forgotten_wait_leaves_the_sender_usable() {
    let counter = WakeCounter::new();
    let (mut tx, rx) = oneshot::channel();
    let mut closed = Box::pin(tx.closed());
    assert!(closed.as_mut().poll(&mut counter.context()).is_pending());
    mem::forget(closed);
    let receive = park(rx);
    tx.send(1).unwrap();
    assert_eq!((receive.woken(), counter.clones(), counter.wakes()), (Ok(1), 0, 0));
}

#[test]
#[cfg_attr(miri, ignore = "leaks on purpose")]
fn a_forgotten_end_only_leaks() {
    let (tx, rx) = oneshot::channel::<u8>();
    mem::forget(tx);
    drop(park(rx));

    let ledger = DropLedger::new();
    let (tx, rx) = oneshot::channel();
    mem::forget(park(rx));
    tx.send(ledger.track()).unwrap();
    assert_eq!(ledger.alive(), [0]);
}

#[test]
fn messages_of_any_size_and_alignment_arrive() {
    #[derive(Clone, Debug, PartialEq)]
    #[repr(align(4096))]
    struct Aligned<T>(T);

    fn check<T: Clone + PartialEq + std::fmt::Debug>(message: T) {
        let (tx, rx) = oneshot::channel();
        let receive = park(rx);
        tx.send(message.clone()).unwrap();
        assert_eq!(receive.woken().as_ref(), Ok(&message));
        let (tx, _) = oneshot::channel();
        assert_eq!(tx.send(message.clone()), Err(message));
    }
    check(());
    check(Aligned(()));
    check(Aligned(7u8));
    check([1u8, 2, 3]);
    check([7u64; 512]);
    check("a reference");
    check(Box::new(7));
    let (_, rx) = oneshot::channel::<std::convert::Infallible>();
    assert_eq!(now(rx), Err(RecvError));
}

#[test]
fn a_send_that_races_with_a_poll_is_received() {
    let rounds = (0..if cfg!(miri) { 4 } else { 256 }).map(|_| oneshot::channel());
    for (sent, receive) in race(rounds, |tx| tx.send(Box::new(1)), start) {
        assert_eq!((sent, receive.finish()), (Ok(()), Ok(Box::new(1))));
    }
}

#[cfg(feature = "std")]
mod blocking {
    use std::thread;
    use std::time::Duration;

    use fairchan::RecvTimeoutError;

    use super::*;

    #[test]
    fn a_thread_gets_the_message_or_the_error() {
        watchdog(|| {
            for message in [Some(1), None] {
                let (tx, rx) = oneshot::channel();
                let receiver = thread::spawn(|| rx.recv_blocking());
                send_or_drop(tx, message);
                assert_eq!(receiver.join().unwrap().ok(), message);
            }
        });
    }

    #[test]
    fn a_timeout_leaves_the_channel_open() {
        watchdog(|| {
            let (tx, mut rx) = oneshot::channel();
            for timeout in [Duration::ZERO, Duration::from_micros(1)] {
                assert_eq!(rx.recv_blocking_timeout(timeout), Err(RecvTimeoutError::Timeout));
            }
            assert!(!tx.is_closed());
            let sender = thread::spawn(|| tx.send(1));
            assert_eq!(rx.recv_blocking_timeout(Duration::MAX), Ok(1));
            assert_eq!(rx.recv_blocking_timeout(Duration::MAX), Err(RecvTimeoutError::Closed));
            assert_eq!(sender.join().unwrap(), Ok(()));
        });
    }

    #[test]
    fn a_message_that_is_there_beats_a_timeout_of_zero() {
        let (tx, mut rx) = oneshot::channel();
        tx.send(1).unwrap();
        assert_eq!(rx.recv_blocking_timeout(Duration::ZERO), Ok(1));
    }
}

#[cfg(feature = "tokio")]
#[test]
fn a_loop_of_ready_calls_yields_to_tokio() {
    async fn yields(mut call: impl AsyncFnMut()) -> bool {
        let calls = async {
            for _ in 0..=MOST_CALLS_WITHOUT_A_YIELD {
                call().await;
            }
        };
        futures::poll!(Box::pin(calls)).is_pending()
    }
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    assert!(runtime.block_on(yields(async || {
        let (tx, rx) = oneshot::channel();
        tx.send(1).unwrap();
        assert_eq!(rx.await, Ok(1));
    })));

    let (mut tx, rx) = oneshot::channel::<u8>();
    let closed = park(tx.closed());
    drop(rx);
    closed.woken();
    assert!(runtime.block_on(yields(async || tx.closed().await)));

    let (_, mut rx) = oneshot::channel::<u8>();
    assert!(runtime.block_on(yields(async || assert_eq!((&mut rx).await, Err(RecvError)))));
}
