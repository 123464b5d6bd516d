//! `Receiver::drain`.

use crate::harness::Capacity::{Bounded, Unbounded};
use crate::harness::*;

#[test]
fn an_empty_channel_gives_nothing_whether_open_or_closed() {
    on(ANY, |tx, rx| {
        assert_eq!(rx.drain(), []);
        assert_idle(&tx, &rx);
        drop(tx);
        assert_eq!(rx.drain(), []);
    });
}

#[test]
fn given_back_messages_come_before_the_buffer() {
    on(ANY, |tx, rx| {
        give_back(&tx, &rx, [1, 2]);
        fill(&tx);
        assert_eq!(rx.drain(), [vec![1, 2], behind_filler(&tx, &[])].concat());
        assert_idle(&tx, &rx);
    });
}

#[test]
fn parked_sends_get_the_room_and_are_not_in_the_result() {
    on(LIMITED, |tx, rx| {
        let capacity = tx.capacity().unwrap();
        fill(&tx);
        let line = [1, 2, 3, 4].map(|message| park(tx.send(message)));
        assert_eq!(rx.drain(), behind_filler(&tx, &[]));
        let admitted = [0, 1, 2, 3].map(|place| usize::from(place < capacity));
        assert_eq!((line.each_ref().map(Task::wakes), rx.len()), (admitted, capacity));
        assert_eq!(drain(&rx), [1, 2, 3, 4]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn the_room_goes_to_reserves_too_and_permits_keep_theirs() {
    on(&[Bounded(4)], |tx, rx| {
        let permit = tx.try_reserve().unwrap();
        (1..=3).for_each(|message| tx.try_send(message).unwrap());
        let line = (park(tx.reserve_many(2)), park(tx.reserve()), park(tx.send(4)));
        assert_eq!(rx.drain(), [1, 2, 3]);
        assert_eq!([line.0.wakes(), line.1.wakes(), line.2.wakes()], [1, 1, 0]);
        drop((line, permit));
        assert_eq!(rx.drain(), [4]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn held_messages_are_left_alone() {
    on(BUFFERED, |tx, rx| {
        let holder = park(rx.recv());
        (1..=2).for_each(|message| tx.try_send(message).unwrap());
        let guard = rx.try_peek().unwrap();
        tx.try_send(3).unwrap();
        drop(tx);
        assert_eq!((rx.drain(), rx.try_recv()), (vec![3], Err(TryRecvError::Empty)));
        drop((guard, holder));
        assert_eq!((rx.drain(), rx.try_recv()), (vec![1, 2], Err(TryRecvError::Closed)));
    });
}

#[test]
fn a_backlog_of_any_length_comes_out_whole() {
    on(&[Bounded(3000), Bounded(usize::MAX), Unbounded], |tx, rx| {
        for length in [1, 5, 64, 65, 3000, 2] {
            (0..length).for_each(|message| tx.try_send(message).unwrap());
            assert_eq!(rx.try_recv(), Ok(0));
            assert!(rx.drain().into_iter().eq(1..length));
            assert_eq!((rx.len(), rx.room()), (0, rx.capacity()));
        }
    });
}

#[test]
fn messages_of_no_size_are_counted() {
    on_setups(ROOMY, |setup| {
        let (tx, rx) = setup.channel();
        give_back(&tx, &rx, [()]);
        (0..3).for_each(|_| tx.try_send(()).unwrap());
        assert_eq!((rx.drain().len(), rx.len()), (4, 0));
    });
}

#[test]
fn the_caller_owns_what_was_drained() {
    on_tracked(ROOMY, |tx, rx, ledger| {
        give_back(&tx, &rx, [ledger.track()]);
        (0..2).for_each(|_| tx.try_send(ledger.track()).unwrap());
        let drained = rx.drain();
        drop((tx, rx));
        assert_eq!((ledger.alive(), drained.len()), (vec![0, 1, 2], 3));
    });
}

#[test]
fn a_waker_that_panics_leaks_no_message() {
    on_tracked(BOUNDED, |tx, rx, ledger| {
        fill_with(&tx, || ledger.track());
        let trap = Trap::new(Moment::Wake, || detonate(1));
        let mut send = Task::new(tx.send(ledger.track()));
        assert!(send.poll_with(trap.waker()).is_pending());
        assert_eq!(catch(|| drop(rx.drain())), Some(Deliberate(1)));
        assert!(send.ready().is_ok());
        drain(&rx);
        assert_idle_with(&tx, &rx, || ledger.track());
    });
}

#[test]
fn of_two_racing_drains_one_gets_everything() {
    on_setups(&[Bounded(40), Unbounded], |setup| {
        let channels = race_channels(setup);
        channels.iter().for_each(|(tx, _)| (0..40).for_each(|m| tx.try_send(m).unwrap()));
        let rounds = channels.iter().map(|(_, rx)| (rx, rx));
        for (left, right) in race(rounds, Receiver::drain, Receiver::drain) {
            assert!(left.is_empty() || right.is_empty(), "{left:?} and {right:?}");
            assert!([left, right].concat().into_iter().eq(0..40));
        }
    });
}
