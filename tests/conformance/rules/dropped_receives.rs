//! Rule 4: dropping a receive loses nothing.

use crate::harness::*;

#[test]
fn a_receive_can_leave_from_any_place_in_line() {
    on(ANY, |tx, rx| {
        for leaver in 0..3 {
            let mut line: Vec<_> = (0..3).map(|_| park(rx.recv())).collect();
            line.remove(leaver);
            (0..2).for_each(|message| tx.try_send(message).unwrap());
            let received: Vec<_> = line.into_iter().map(Task::woken).collect();
            assert_eq!(received, [Ok(0), Ok(1)]);
        }
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_send_skips_long_runs_of_dropped_receives() {
    on(ANY, |tx, rx| {
        let survivors = [(); 2].map(|()| {
            let survivor = park(rx.recv());
            (0..70).for_each(|_| drop(park(rx.recv())));
            survivor
        });
        (0..2).for_each(|message| tx.try_send(message).unwrap());
        assert_eq!(survivors.map(Task::woken), [Ok(0), Ok(1)]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_message_travels_down_the_line_and_back_to_the_channel() {
    on(ANY, |tx, rx| {
        let line = [(); 4].map(|()| park(rx.recv()));
        tx.try_send(1).unwrap();
        for holder in line {
            assert_eq!((holder.wakes(), rx.len()), (1, 0));
        }
        assert_eq!(drain(&rx), [1]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_receive_that_took_a_given_back_message_does_not_use_up_the_next_send() {
    on(ANY, |tx, rx| {
        let [dropped, heir, last] = [(); 3].map(|()| park(rx.recv()));
        tx.try_send(1).unwrap();
        drop(dropped);
        tx.try_send(2).unwrap();
        assert_eq!((heir.woken(), last.woken()), (Ok(1), Ok(2)));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn given_back_messages_come_out_oldest_first_in_any_order_of_dropping() {
    const ORDERS: [[usize; 3]; 6] =
        [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    on(ANY, |tx, rx| {
        for order in ORDERS {
            let mut holders = [(); 3].map(|()| Some(park(rx.recv())));
            let _sends = [0, 1, 2, 3].map(|message| offer(&tx, message));
            order.into_iter().for_each(|place| holders[place] = None);
            assert_eq!(drain(&rx), [0, 1, 2, 3]);
        }
    });
}

#[test]
fn given_back_messages_keep_their_order_across_the_wrap() {
    on_setups(ANY, |setup| {
        let (tx, rx) = setup.channel();
        let mut holders: Vec<_> = (0..300).map(|_| park(rx.recv())).collect();
        (0..300).for_each(|message| tx.try_send(message).unwrap());
        fastrand::Rng::with_seed(4).shuffle(&mut holders);
        drop(holders);
        assert!(drain(&rx).into_iter().eq(0..300));
    });
}

#[test]
fn a_message_keeps_its_age_when_it_changes_hands() {
    on(ANY, |tx, rx| {
        let [first, second, third] = [(); 3].map(|()| park(rx.recv()));
        (1..=2).for_each(|message| tx.try_send(message).unwrap());
        drop(first);
        drop(second);
        drop(third);
        assert_eq!(drain(&rx), [1, 2]);
    });
}

#[test]
fn given_back_messages_count_in_len_but_take_no_room() {
    on(LIMITED, |tx, rx| {
        give_back(&tx, &rx, [1, 2]);
        assert_eq!((rx.len(), rx.is_empty()), (2, false));
        assert_eq!(tx.is_full(), tx.capacity() == Some(0));
        fill(&tx);
        assert_eq!(tx.len(), tx.capacity().unwrap() + 2);
        assert!(tx.is_full());
    });
}

#[test]
fn taking_a_given_back_message_makes_no_room() {
    on(LIMITED, |tx, rx| {
        give_back(&tx, &rx, [1]);
        fill(&tx);
        let parked = park(tx.send(2));
        assert_eq!(now(rx.recv()), Ok(1));
        assert_eq!(parked.wakes(), 0);
        assert_eq!(drain(&rx), behind_filler(&tx, &[2]));
    });
}

#[test]
fn a_finished_receive_gives_nothing_back() {
    on(ANY, |tx, rx| {
        let mut finished = park(rx.recv());
        tx.try_send(1).unwrap();
        assert_eq!(finished.ready(), Ok(1));
        drop(finished);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn giving_back_races_a_new_receive() {
    on_setups(ANY, |setup| {
        let channels = race_channels(setup);
        let rounds = channels.iter().map(|(tx, rx)| {
            let holder = park(rx.recv());
            tx.try_send(1).unwrap();
            (holder, rx.recv())
        });
        for ((), newcomer) in race(rounds, drop, start) {
            assert_eq!(newcomer.finish(), Ok(1));
        }
    });
}
