//! Rule 5: dropping a parked send withdraws it, and an admitted send is delivered.

use crate::harness::*;

#[test]
fn a_send_can_leave_from_any_place_in_line() {
    on(LIMITED, |tx, rx| {
        for (leaver, rest) in [(0, [1, 2]), (1, [0, 2]), (2, [0, 1])] {
            fill(&tx);
            let mut line: Vec<_> = (0..3).map(|message| park(tx.send(message))).collect();
            line.remove(leaver);
            assert_eq!(drain(&rx), behind_filler(&tx, &rest));
        }
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_receive_skips_long_runs_of_dropped_sends() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let survivors = [1, 2].map(|message| {
            let survivor = park(tx.send(message));
            (0..70).for_each(|_| drop(park(tx.send(9))));
            survivor
        });
        assert_eq!(Some(rx.len()), rx.capacity());
        assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2]));
        assert_eq!(survivors.map(Task::woken), [Ok(()); 2]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_withdrawn_message_is_dropped_at_once() {
    on_tracked(LIMITED, |tx, _rx, ledger| {
        fill_with(&tx, || ledger.track());
        let buffered = ledger.alive();
        drop(park(tx.send(ledger.track())));
        assert_eq!(ledger.alive(), buffered);
    });
}

#[test]
fn an_admitted_send_is_delivered_though_its_future_is_dropped() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let admitted = park(tx.send(1));
        let mut seen = vec![rx.try_recv().unwrap()];
        drop(admitted);
        seen.extend(drain(&rx));
        assert_eq!(seen, behind_filler(&tx, &[1]));
    });
}

#[test]
fn cancel_returns_the_message_of_an_unpolled_send_once() {
    on(ANY, |tx, rx| {
        let mut send = Task::new(tx.send(1));
        assert_eq!(send.future().cancel(), Some(1));
        assert_eq!(send.future().cancel(), None);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn cancel_withdraws_a_parked_send() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let [mut cancelled, _behind] = [1, 2].map(|message| park(tx.send(message)));
        assert_eq!(cancelled.future().cancel(), Some(1));
        assert_eq!(drain(&rx), behind_filler(&tx, &[2]));
        assert_eq!((cancelled.future().cancel(), cancelled.wakes()), (None, 0));
    });
}

#[test]
fn cancel_is_too_late_for_an_admitted_send() {
    on(ANY, |tx, rx| {
        let mut send = offer(&tx, 1);
        assert_eq!(rx.try_recv(), Ok(1));
        assert_eq!(send.future().cancel(), None);
    });
}

#[test]
fn cancel_recovers_a_message_that_a_close_rejected() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut rejected = park(tx.send(1));
        rx.close();
        assert_eq!(rejected.future().cancel(), Some(1));
        assert_eq!(drain(&rx), behind_filler(&tx, &[]));
    });
}

#[test]
fn cancel_racing_a_receive_is_exact() {
    on_setups(LIMITED, |setup| {
        let channels = race_channels(setup);
        let rounds = channels.iter().map(|(tx, rx)| {
            fill(tx);
            (park(tx.send(1)), rx)
        });
        let outcomes = race(rounds, |mut send| send.future().cancel(), drain);
        for ((cancelled, mut seen), (tx, rx)) in outcomes.into_iter().zip(&channels) {
            seen.extend(cancelled);
            assert_eq!(seen, behind_filler(tx, &[1]));
            assert_idle(tx, rx);
        }
    });
}
