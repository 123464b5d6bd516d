//! Rule 2: senders are served in order.

use std::collections::VecDeque;

use crate::harness::*;

#[test]
fn the_first_poll_takes_the_place_not_the_creation() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let (made_first, made_second) = (tx.send(2), tx.send(1));
        let _line = (park(made_second), park(made_first));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2]));
    });
}

#[test]
fn a_receive_admits_the_longest_parked_send_without_it_being_polled() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        let (first, second) = (park(tx.send(1)), park(tx.send(2)));
        assert_eq!(now(rx.recv()), Ok(FILLER));
        assert_eq!((first.wakes(), second.wakes()), (1, 0));
        assert_eq!(Some(rx.len()), rx.capacity());
    });
}

#[test]
fn a_new_send_queues_behind_parked_ones() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let _early = [1, 2].map(|message| park(tx.send(message)));
        let mut seen = vec![rx.try_recv().unwrap()];
        let _late = park(tx.send(3));
        seen.extend(drain(&rx));
        assert_eq!(seen, behind_filler(&tx, &[1, 2, 3]));
    });
}

#[test]
fn a_long_line_keeps_its_order() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let messages: Vec<i32> = (0..100).collect();
        let line: Vec<_> = messages.iter().map(|&m| park(tx.send(m))).collect();
        assert_eq!(drain(&rx), behind_filler(&tx, &messages));
        assert!(line.into_iter().all(|send| send.woken().is_ok()));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_line_that_never_empties_keeps_its_order() {
    on_setups(LIMITED, |setup| {
        let (tx, rx) = setup.channel();
        let mut line: VecDeque<_> = (0..5).map(|message| offer(&tx, message)).collect();
        for message in 0..300 {
            assert_eq!(rx.try_recv(), Ok(message));
            line.pop_front();
            line.push_back(park(tx.send(message + 5)));
        }
    });
}

#[test]
fn all_kinds_of_send_share_one_line() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let (mut batch, mut slot) = (VecDeque::from([2]), Some(4));
        let mut sink = tx.clone().into_sink();
        let _line = (
            park(tx.send_until(1, pending::<()>())),
            park(tx.send_many(&mut batch)),
            park(futures::SinkExt::send(&mut sink, 3)),
            park(async {
                fairchan::select! { send(tx, &mut slot) -> sent => sent }
            }),
            park(tx.send(5)),
        );
        assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2, 3, 4, 5]));
    });
}

#[test]
fn try_send_racing_a_receive_never_overtakes_a_parked_send() {
    on_setups(LIMITED, |setup| {
        let channels = race_channels(setup);
        channels.iter().for_each(|(tx, _)| fill(tx));
        let _parked: Vec<_> = channels.iter().map(|(tx, _)| park(tx.send(1))).collect();
        let ends = channels.iter().map(|(tx, rx)| (tx, rx));
        for (sent, received) in race(ends, |tx| tx.try_send(2), Receiver::try_recv) {
            assert_eq!(sent, Err(TrySendError::Full(2)));
            assert!(received.is_ok());
        }
    });
}

/// The line moves across the edges of segments, and sends that withdraw leave holes in it.
#[test]
fn each_receive_admits_one_send_wherever_the_line_stands() {
    use Capacity::Bounded;
    on(&[Bounded(1), Bounded(2), Bounded(5), Bounded(63), Bounded(64), Bounded(65)], |tx, rx| {
        let mut random = fastrand::Rng::with_seed(1);
        fill(&tx);
        let mut line = VecDeque::new();
        for message in 0..1000 {
            line.push_back(park(tx.send(message)));
            if random.u8(..100) == 0 {
                line.remove(random.usize(..line.len()));
            }
            while !line.is_empty() && (line.len() > 3 || random.bool()) {
                now(rx.recv()).unwrap();
                assert_eq!(line.pop_front().unwrap().woken(), Ok(()));
                assert!(line.iter().all(|send| send.wakes() == 0));
            }
        }
    });
}
