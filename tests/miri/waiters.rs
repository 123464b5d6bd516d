//! Waiters that leave, move and are served, on one thread.

use super::*;

#[test]
fn receives_leave_from_any_place_in_line() {
    on(ALL, |setup| {
        let (tx, rx) = setup.channel();
        let [first, served, middle, mut moved, last] = [(); 5].map(|()| park(rx.recv()));
        drop((middle, last, first));
        let waker = WakeCounter::new();
        assert!(moved.poll_with(waker.waker()).is_pending());
        assert_eq!(rx.parked_receivers(), 2);
        tx.try_send(Box::new(1)).unwrap();
        drop(served);
        assert_eq!((waker.wakes(), moved.ready()), (1, Ok(Box::new(1))));
    });
}

#[test]
fn sends_are_withdrawn_admitted_or_refused() {
    on(LIMITED, |setup| {
        let (tx, rx) = full(setup);
        let [admitted, mut cancelled, dropped] = [1, 2, 3].map(|n| park(tx.send(Box::new(n))));
        assert_eq!(cancelled.future().cancel(), Some(Box::new(2)));
        drop(dropped);
        let (refused, closed) = (park(tx.send(Box::new(4))), park(rx.closed()));
        let first = rx.try_recv().unwrap();
        tx.close();
        assert_eq!(admitted.woken(), Ok(()));
        assert_eq!(refused.woken(), Err(SendError(Box::new(4))));
        closed.woken();
        assert_eq!(*first + rest(&rx).iter().sum::<usize>(), 1);
    });
}

#[test]
fn permits_and_forced_sends_use_room() {
    on(&[Capacity::Bounded(2)], |setup| {
        let (tx, rx) = full(setup);
        let run = park(tx.reserve_many(2));
        assert_eq!(rest(&rx), []);
        for (permit, number) in run.woken().unwrap().zip(1..) {
            permit.send(Box::new(number)).unwrap();
        }
        assert_eq!(tx.force_send(Box::new(3)), Ok(Some(Box::new(1))));
        drop(rx.try_peek().unwrap());
        assert_eq!(rest(&rx), [2, 3]);
    });
}

#[test]
fn streams_sinks_and_owned_futures_move_while_they_wait() {
    on(LIMITED, |setup| {
        let waker = WakeCounter::new();
        let (tx, mut rx) = setup.channel();
        assert!(rx.poll_next_unpin(&mut waker.context()).is_pending());
        let mut receive = rx.clone().into_recv();
        assert!(pin!(&mut receive).poll(&mut waker.context()).is_pending());
        let mut sink = tx.into_sink();
        (1..=2).for_each(|number| now(sink.feed(Box::new(number))).unwrap());
        let (receive, mut rx, mut sink) = *Box::new((receive, rx, sink));
        assert_eq!(now(receive), Ok(Box::new(1)));
        assert_eq!(now(rx.next()), Some(Box::new(2)));
        now(sink.close()).unwrap();
    });
}

/// More wakers than a call gathers without allocating.
#[test]
fn a_close_wakes_a_crowd() {
    let (tx, rx) = Flavor::Mutex.bounded::<Message>(0);
    let crowd: Vec<_> = (0..66).map(|_| park(rx.recv())).collect();
    drop(tx);
    crowd.into_iter().for_each(|receive| assert_eq!(receive.woken(), Err(RecvError)));
}

/// On `Segmented` the inner call needs a hazard record of its own.
#[test]
fn a_waker_uses_the_channel_as_it_is_cloned() {
    static VTABLE: RawWakerVTable = RawWakerVTable::new(
        |rx| {
            // SAFETY: it points to the receiver below, which outlives the receive.
            assert!(unsafe { &*rx.cast::<Receiver<Message>>() }.try_recv().is_err());
            RawWaker::new(rx, &VTABLE)
        },
        drop,
        drop,
        drop,
    );
    on(ALL, |setup| {
        let (_tx, rx) = setup.channel::<Message>();
        // SAFETY: the vtable only reads the receiver, which is `Sync`.
        let waker = unsafe { Waker::new(std::ptr::from_ref(&rx).cast(), &VTABLE) };
        assert!(Task::new(rx.recv()).poll_with(&waker).is_pending());
    });
}

#[test]
fn a_panicking_waker_loses_no_message() {
    struct Panicking;

    impl Wake for Panicking {
        fn wake(self: Arc<Self>) {
            std::panic::resume_unwind(Box::new(()));
        }
    }

    on(ALL, |setup| {
        let (tx, rx) = setup.channel();
        let mut receive = Task::new(rx.recv());
        assert!(receive.poll_with(&Waker::from(Arc::new(Panicking))).is_pending());
        assert!(catch_unwind(AssertUnwindSafe(|| tx.try_send(Box::new(1)))).is_err());
        assert_eq!(receive.ready(), Ok(Box::new(1)));
    });
}

/// `yield_now` borrows from itself, which a shared reference over the pinned deadline would end.
#[test]
fn a_deadline_that_borrows_from_itself_is_waited_for() {
    on(&[Capacity::Rendezvous], |setup| {
        let (tx, rx) = setup.channel::<Message>();
        assert_eq!(block_on(rx.recv_until(yield_now())), Err(RecvTimeoutError::Timeout));
        let late = block_on(tx.send_until(Box::new(1), yield_now())).unwrap_err();
        assert_eq!(late.into_inner(), Box::new(1));
    });
}
