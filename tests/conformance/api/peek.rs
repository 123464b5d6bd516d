//! `peek`, `try_peek`, `peek_blocking` and their guard.

use std::mem;

use fairchan::Peeked;

use crate::harness::*;

/// A guard over `message`, on an empty channel of any capacity.
fn guard_over<'a, T>(tx: &Sender<T>, rx: &'a Receiver<T>, message: T) -> Peeked<'a, T> {
    let _send = offer(tx, message);
    rx.try_peek().unwrap()
}

#[test]
fn a_guard_shows_the_next_message_and_can_keep_it() {
    on(ANY, |tx, rx| {
        let _sends = [1, 2].map(|message| offer(&tx, message));
        let (first, second) = (now(rx.peek()).unwrap(), rx.try_peek().unwrap());
        assert_eq!((*first, *second, rx.len()), (1, 2, 0));
        assert_eq!((second.into_inner(), first.into_inner()), (2, 1));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_dropped_guard_puts_the_message_back_in_front() {
    on(ANY, |tx, rx| {
        let _sends = [1, 2].map(|message| offer(&tx, message));
        for _ in 0..3 {
            assert_eq!(*now(rx.peek()).unwrap(), 1);
            assert_eq!(*rx.try_peek().unwrap(), 1);
        }
        assert_eq!(drain(&rx), [1, 2]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn messages_go_back_oldest_first_whoever_held_them() {
    const ORDERS: [[usize; 3]; 6] =
        [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    on(ANY, |tx, rx| {
        for order in ORDERS {
            let first = guard_over(&tx, &rx, 1);
            let second = park(rx.recv());
            tx.try_send(2).unwrap();
            let third = guard_over(&tx, &rx, 3);
            // A second look must not make the message younger.
            drop(first);
            let first = rx.try_peek().unwrap();
            let mut holders: [Option<Box<dyn Send>>; 3] =
                [Some(Box::new(first)), Some(Box::new(second)), Some(Box::new(third))];
            order.into_iter().for_each(|index| holders[index] = None);
            assert_eq!(drain(&rx), [1, 2, 3]);
        }
    });
}

#[test]
fn a_peek_makes_room_and_the_message_comes_back_without_any() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let send = park(tx.send(1));
        let guard = rx.try_peek().unwrap();
        assert_eq!(send.woken(), Ok(()));
        drop(guard);
        assert_eq!((rx.len(), rx.room()), (rx.capacity().unwrap() + 1, Some(0)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1]));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_peek_stands_in_the_receivers_line() {
    on(ANY, |tx, rx| {
        let (first, second, third) = (park(rx.recv()), park(rx.peek()), park(rx.recv()));
        (1..=2).for_each(|message| tx.try_send(message).unwrap());
        assert_eq!(rx.try_peek().err(), Some(TryRecvError::Empty));
        assert_eq!((first.woken(), third.wakes()), (Ok(1), 0));
        let guard = second.woken().unwrap();
        assert_eq!((*guard, rx.try_recv()), (2, Err(TryRecvError::Empty)));
        drop(guard);
        assert_eq!(third.woken(), Ok(2));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_peek_that_is_dropped_unpolled_loses_nothing() {
    on(ANY, |tx, rx| {
        let (gone, served) = (park(rx.peek()), park(rx.peek()));
        drop(gone);
        tx.try_send(1).unwrap();
        assert_eq!(served.wakes(), 1);
        drop((served, rx.peek()));
        assert_eq!(drain(&rx), [1]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_dropped_guard_wakes_a_stream() {
    on(ANY, |tx, rx| {
        let (mut stream, guard) = (rx.clone(), guard_over(&tx, &rx, 1));
        let waiting = park(next(&mut stream));
        drop(guard);
        assert_eq!(waiting.woken(), Some(1));
    });
}

#[test]
fn closed_waits_for_the_last_guard() {
    on(ANY, |tx, rx| {
        let [first, second] = [1, 2].map(|message| guard_over(&tx, &rx, message));
        drop(tx);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        assert_eq!(rx.try_peek().err(), Some(TryRecvError::Empty));
        let mut stream = rx.clone();
        let (heir, recv, peek) = (park(rx.peek()), park(rx.recv()), park(rx.peek()));
        let item = park(next(&mut stream));
        drop(first);
        assert_eq!(second.into_inner(), 2);
        let last = heir.woken().unwrap();
        assert_eq!([recv.wakes(), peek.wakes(), item.wakes()], [0; 3]);
        assert_eq!(last.into_inner(), 1);
        assert_eq!((recv.woken(), peek.woken().err()), (Err(RecvError), Some(RecvError)));
        assert_eq!(item.woken(), None);
    });
}

#[test]
fn a_closed_channel_is_peeked_until_it_is_empty() {
    on(BUFFERED, |tx, rx| {
        tx.try_send(1).unwrap();
        drop(tx);
        assert_eq!(*rx.try_peek().unwrap(), 1);
        assert_eq!(now(rx.peek()).unwrap().into_inner(), 1);
        assert_eq!(rx.try_peek().err(), Some(TryRecvError::Closed));
        assert_eq!(now(rx.peek()).err(), Some(RecvError));
    });
}

#[test]
fn a_job_outlives_a_worker_that_panics_or_is_cancelled() {
    on_tracked(ANY, |tx, rx, ledger| {
        let _send = offer(&tx, ledger.track());
        let crashed = catch(|| {
            let _job = rx.try_peek().unwrap();
            detonate(1);
        });
        assert_eq!(crashed, Some(Deliberate(1)));
        drop(park(async {
            let _job = rx.peek().await.unwrap();
            pending::<()>().await;
        }));
        assert_eq!(ledger.alive(), [0]);
        assert_eq!(rx.try_recv().unwrap().id(), 0);
    });
}

#[test]
fn a_message_that_went_back_is_dropped_with_the_last_receiver() {
    on_tracked(ANY, |tx, rx, ledger| {
        drop(guard_over(&tx, &rx, ledger.track()));
        assert_eq!(ledger.alive(), [0]);
        drop(rx);
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_change_made_through_the_guard_goes_back_with_the_message() {
    on_setups(ANY, |setup| {
        let (tx, rx) = setup.channel();
        guard_over(&tx, &rx, std::cell::Cell::new(1)).set(2);
        assert_eq!(rx.try_recv().unwrap().get(), 2);
    });
}

#[test]
fn a_guard_holds_messages_of_any_size_and_alignment() {
    #[derive(Clone, Debug, PartialEq)]
    #[repr(align(256))]
    struct Aligned([u8; 700]);

    fn check<T: Clone + PartialEq + std::fmt::Debug>(setup: Setup, message: T) {
        let (tx, rx) = setup.channel();
        let moved = Box::new(guard_over(&tx, &rx, message.clone()));
        assert!(std::ptr::from_ref::<T>(&moved).is_aligned() && **moved == message);
        drop(moved);
        assert_eq!(drain(&rx), [message]);
    }
    on_setups(ANY, |setup| {
        check(setup, ());
        check(setup, Aligned([7; 700]));
    });
}

#[test]
fn a_guard_survives_a_waker_that_panics_when_the_message_is_passed_on() {
    on_tracked(ANY, |tx, rx, ledger| {
        let guard = guard_over(&tx, &rx, ledger.track());
        let trap = Trap::new(Moment::Wake, || detonate(1));
        let mut heir = Task::new(rx.recv());
        assert!(heir.poll_with(trap.waker()).is_pending());
        assert_eq!(catch(|| drop(guard)), Some(Deliberate(1)));
        assert_eq!(ledger.alive(), [0]);
        assert_eq!(heir.ready().unwrap().id(), 0);
        tx.close();
        assert_eq!(rx.try_recv().err(), Some(TryRecvError::Closed));
    });
}

/// The panic comes out of the peek, so there is no guard whose drop could end the hold.
#[test]
fn a_peek_that_wakes_a_panicking_sender_does_not_hold_off_closed() {
    on_tracked(LIMITED, |tx, rx, ledger| {
        fill_with(&tx, || ledger.track());
        let trap = Trap::new(Moment::Wake, || detonate(1));
        let mut send = Task::new(tx.send(ledger.track()));
        assert!(send.poll_with(trap.waker()).is_pending());
        assert_eq!(catch(|| drop(rx.try_peek())), Some(Deliberate(1)));
        tx.close();
        assert_eq!(drain(&rx).len(), tx.capacity().unwrap() + 1, "a job was lost");
        assert_eq!(rx.try_recv().err(), Some(TryRecvError::Closed));
    });
}

#[test]
fn a_forgotten_guard_leaks_its_message_and_holds_off_closed() {
    on(ANY, |tx, rx| {
        mem::forget(guard_over(&tx, &rx, 1));
        assert_idle(&tx, &rx);
        give_back(&tx, &rx, [2]);
        drop(tx);
        assert_eq!([rx.try_recv(), rx.try_recv()], [Ok(2), Err(TryRecvError::Empty)]);
    });
}

#[test]
fn a_dropped_guard_races_a_receive_on_a_closed_channel() {
    on_setups(ANY, |setup| {
        let channels = race_channels(setup);
        let rounds = channels.iter().map(|(tx, rx)| {
            let guard = guard_over(tx, rx, 1);
            tx.close();
            (rx.recv(), guard)
        });
        for (recv, ()) in race(rounds, start, drop) {
            assert_eq!(recv.finish(), Ok(1));
        }
    });
}

#[test]
fn a_kept_guard_races_a_receive_on_a_closed_channel() {
    on_setups(ANY, |setup| {
        let channels = race_channels(setup);
        let rounds = channels.iter().map(|(tx, rx)| {
            let guard = guard_over(tx, rx, 1);
            tx.close();
            (rx.recv(), guard)
        });
        for (recv, kept) in race(rounds, start, Peeked::into_inner) {
            assert_eq!((recv.finish(), kept), (Err(RecvError), 1));
        }
    });
}

#[cfg(feature = "std")]
#[test]
fn a_thread_peeks_as_a_task_does() {
    on(ANY, |tx, rx| {
        std::thread::scope(|scope| {
            let thread = scope.spawn(|| *rx.peek_blocking().unwrap());
            spin_until(|| rx.parked_receivers() == 1);
            let behind = park(rx.recv());
            tx.try_send(1).unwrap();
            assert_eq!((thread.join().unwrap(), behind.woken()), (1, Ok(1)));

            let thread = scope.spawn(|| rx.peek_blocking().err());
            spin_until(|| rx.parked_receivers() == 1);
            tx.close();
            assert_eq!(thread.join().unwrap(), Some(RecvError));
        });
    });
}
