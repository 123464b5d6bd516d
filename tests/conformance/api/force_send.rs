//! `force_send`.

use crate::harness::*;

#[test]
fn with_room_or_a_parked_receive_nothing_is_displaced() {
    on(BUFFERED, |tx, rx| {
        assert_eq!(tx.force_send(1), Ok(None));
        assert_eq!(drain(&rx), [1]);
    });
    on(ANY, |tx, rx| {
        let parked = park(rx.recv());
        assert_eq!((tx.force_send(1), parked.woken()), (Ok(None), Ok(1)));
    });
}

#[test]
fn a_full_channel_gives_up_its_oldest_message() {
    on_setups(BOUNDED, |setup| {
        let (tx, rx) = setup.channel();
        let room = tx.capacity().unwrap() as i32;
        for message in 0..100 {
            let oldest = (message >= room).then_some(message - room);
            assert_eq!(tx.force_send(message), Ok(oldest));
        }
        assert!(drain(&rx).into_iter().eq(100 - room..100));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn with_nothing_buffered_the_message_itself_comes_back() {
    on(LIMITED, |tx, rx| {
        let _permits = reserve_all(&tx);
        assert_eq!(tx.force_send(1), Ok(Some(1)));
        give_back(&tx, &rx, [2]);
        assert_eq!(tx.force_send(3), Ok(Some(3)));
        assert_eq!(drain(&rx), [2]);
    });
}

#[test]
fn it_never_overtakes_a_parked_send_or_reserve() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        let send = park(tx.send(1));
        assert_eq!(tx.force_send(2), Ok(Some(2)));
        let reserve = park(tx.reserve());
        drop(send);
        assert_eq!(tx.force_send(3), Ok(Some(3)));
        drop(reserve);
        assert_eq!(tx.force_send(4), Ok(Some(FILLER)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[4])[1..]);
    });
}

#[test]
fn it_leaves_reserved_room_alone() {
    on(&[Capacity::Bounded(2)], |tx, rx| {
        let permit = tx.try_reserve().unwrap();
        assert_eq!((tx.force_send(1), tx.force_send(2)), (Ok(None), Ok(Some(1))));
        permit.send(3).unwrap();
        assert_eq!(drain(&rx), [2, 3]);
    });
}

#[test]
fn a_given_back_message_is_the_oldest() {
    on(&[Capacity::Bounded(2)], |tx, rx| {
        give_back(&tx, &rx, [1, 2]);
        let displaced = [3, 4, 5, 6].map(|message| tx.force_send(message).unwrap());
        assert_eq!(displaced, [None, None, Some(1), Some(2)]);
        assert_eq!((tx.len(), tx.is_full()), (4, true));
        assert_eq!(drain(&rx), [3, 4, 5, 6]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_closed_channel_gives_up_nothing() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        tx.close();
        assert_eq!(tx.force_send(1), Err(SendError(1)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[]));
    });
}

#[test]
fn racing_a_receive_it_displaces_only_what_was_not_received() {
    on_setups(&[Capacity::Bounded(1)], |setup| {
        let channels = race_channels(setup);
        channels.iter().for_each(|(tx, _)| fill(tx));
        let ends = channels.iter().map(|(tx, rx)| (tx, rx));
        let outcomes = race(ends, |tx| tx.force_send(1), Receiver::try_recv);
        for ((displaced, received), (_, rx)) in outcomes.into_iter().zip(&channels) {
            let mut seen = Vec::from_iter(displaced.unwrap());
            seen.push(received.unwrap());
            seen.extend(drain(rx));
            assert_eq!(seen, [FILLER, 1]);
        }
    });
}
