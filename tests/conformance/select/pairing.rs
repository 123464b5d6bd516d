//! A select whose partner is another select, or itself, and selects in races.

use super::*;

#[test]
fn two_selects_that_could_meet_on_either_channel_meet_on_one() {
    on_pairs(RENDEZVOUS, |(a_tx, a_rx), (b_tx, b_rx)| {
        for _ in 0..10 {
            let mut slots = [Some(1), Some(2)];
            let left = start(send_or_send(&a_tx, &b_tx, &mut slots));
            let received = now(recv_or_recv(&a_rx, &b_rx));
            let outcome = (left.finish(), received, slots);
            let on_a = (Won::FirstSend(Ok(())), Won::First(Ok(1)), [None, Some(2)]);
            let on_b = (Won::SecondSend(Ok(())), Won::Second(Ok(2)), [Some(1), None]);
            assert!(outcome == on_a || outcome == on_b, "{outcome:?}");
        }
        assert_idle(&a_tx, &a_rx);
        assert_idle(&b_tx, &b_rx);
    });
}

#[test]
fn a_select_on_both_ends_of_a_rendezvous_pairs_with_any_other_party() {
    on(RENDEZVOUS, |tx, rx| {
        let mut slot = Some(1);
        let both_ways = park(send_or_recv(&tx, &mut slot, &rx));
        tx.try_send(2).unwrap();
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        assert_eq!(both_ways.woken(), Won::Second(Ok(2)));

        let both_ways = park(send_or_recv(&tx, &mut slot, &rx));
        assert_eq!(now(rx.recv()), Ok(1));
        assert_eq!(tx.try_send(3), Err(TrySendError::Full(3)));
        assert_eq!(both_ways.woken(), Won::FirstSend(Ok(())));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_select_does_not_pair_with_itself_where_permits_hold_all_the_room() {
    on(BOUNDED, |tx, rx| {
        let (mut permits, mut slot) = (reserve_all(&tx), Some(1));
        let both_ways = park(send_or_recv(&tx, &mut slot, &rx));
        permits.pop();
        assert_eq!(both_ways.woken(), Won::FirstSend(Ok(())));
        assert_eq!(drain(&rx), [1]);
        drop(permits);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn the_same_end_may_appear_twice() {
    on(LIMITED, |tx, rx| {
        let twice = park(recv_or_recv(&rx, &rx));
        let _sends = [1, 2].map(|message| offer(&tx, message));
        assert!(matches!(twice.woken(), Won::First(Ok(1)) | Won::Second(Ok(1))));
        assert_eq!(drain(&rx), [2]);

        fill(&tx);
        let mut slots = [Some(3), Some(3)];
        let twice = park(send_or_send(&tx, &tx, &mut slots));
        assert_eq!(drain(&rx), behind_filler(&tx, &[3]));
        twice.woken();
        assert_eq!(slots.iter().flatten().count(), 1);
    });
}

/// Races two selects, each of which can send to the other or receive from it.
fn race_mirrored(channels: &[(&Ends, &Ends)]) {
    let mut slots = vec![(Some(1), Some(2)); channels.len()];
    let rounds = channels.iter().zip(&mut slots).map(|((a, b), (left, right))| {
        (send_or_recv(&a.0, left, &b.1), send_or_recv(&b.0, right, &a.1))
    });
    let outcomes = race(rounds, start, start).into_iter();
    let outcomes: Vec<_> = outcomes.map(|(l, r)| (l.finish(), r.finish())).collect();
    let sent = Won::FirstSend(Ok(()));
    let rightwards = ((sent, Won::Second(Ok(1))), (None, Some(2)));
    let leftwards = ((Won::Second(Ok(2)), sent), (Some(1), None));
    for outcome in outcomes.into_iter().zip(slots) {
        assert!(outcome == rightwards || outcome == leftwards, "{outcome:?}");
    }
}

/// Runs `scenario` with a pair of channels for each round of a race, on every pair of flavors.
fn on_racing_pairs(capacities: Capacities, scenario: fn(&[(&Ends, &Ends)])) {
    on_setups(capacities, move |setup| {
        for &flavor in Flavor::ALL {
            println!("  with {flavor}");
            let (first, second) = (race_channels(setup), race_channels(Setup { flavor, ..setup }));
            scenario(&Vec::from_iter(first.iter().zip(&second)));
        }
    });
}

#[test]
fn mirrored_selects_that_race_meet_exactly_once() {
    on_racing_pairs(RENDEZVOUS, race_mirrored);
}

#[test]
fn selects_that_race_on_both_ends_of_one_rendezvous_meet_exactly_once() {
    on_setups(RENDEZVOUS, |setup| {
        let channels = race_channels(setup);
        race_mirrored(&Vec::from_iter(channels.iter().zip(&channels)));
    });
}

#[test]
fn of_two_sends_racing_for_a_select_one_wins() {
    on_racing_pairs(RENDEZVOUS, |channels| {
        let selects: Vec<_> =
            channels.iter().map(|(a, b)| park(recv_or_recv(&a.1, &b.1))).collect();
        let senders = channels.iter().map(|(a, b)| (&a.0, &b.0));
        let send = |tx: &Sender<i32>| tx.try_send(1).is_ok();
        for ((first, second), select) in race(senders, send, send).into_iter().zip(selects) {
            assert_ne!(first, second);
            let won = if first { Won::First } else { Won::Second };
            assert_eq!(select.woken(), won(Ok(1)));
        }
    });
}

#[test]
fn a_selects_first_poll_races_a_send() {
    on_racing_pairs(&[Capacity::Bounded(1)], |channels| {
        let rounds = channels.iter().map(|(a, b)| (recv_or_recv(&a.1, &b.1), &b.0));
        for (select, sent) in race(rounds, start, |tx| tx.try_send(1)) {
            assert_eq!((select.finish(), sent), (Won::Second(Ok(1)), Ok(())));
        }
    });
}

#[test]
fn dropping_a_select_races_its_send_being_taken() {
    on_racing_pairs(RENDEZVOUS, |channels| {
        let mut slots = vec![Some(1); channels.len()];
        let rounds = channels.iter().zip(&mut slots);
        let rounds = rounds.map(|((a, b), slot)| (park(send_or_recv(&a.0, slot, &b.1)), &a.1));
        for (((), received), slot) in race(rounds, drop, Receiver::try_recv).into_iter().zip(slots)
        {
            assert_eq!(received.ok().xor(slot), Some(1));
        }
    });
}
