//! `recv_any` and `send_any` beside a fixed case, and the pick among cases of every kind.

use fairchan::select::Either::{Left, Right};

use super::ways::*;
use super::*;

async fn recv_any(
    way: Way,
    set: &[Receiver<i32>],
    other: &Receiver<i32>,
) -> OrMessage<(usize, Result<i32, RecvError>)> {
    or_message!(way, recv_any(set), select::recv_any(set), other)
}

async fn send_any(
    way: Way,
    set: &[Sender<i32>],
    slot: &mut Option<i32>,
    other: &Receiver<i32>,
) -> OrMessage<(usize, Result<(), SendError<i32>>)> {
    or_message!(way, send_any(set, slot), select::send_any(set, slot), other)
}

/// A set whose second channel is the given one.
fn set_with((tx, rx): Ends) -> ([Sender<i32>; 2], [Receiver<i32>; 2]) {
    let (first_tx, first_rx) = tx.flavor().bounded(0);
    ([first_tx, tx], [first_rx, rx])
}

#[test]
fn recv_any_takes_one_message_in_its_turn() {
    in_each_way(WAYS, ANY, |way, ends, (other_tx, other)| {
        let (senders, set) = set_with(ends);
        let (ahead, mut behind) = (park(set[1].recv()), None);
        let picked = way.wait(recv_any(way, &set, &other), &other, || {
            behind = Some(park(set[1].recv()));
            (1..=3).for_each(|message| senders[1].try_send(message).unwrap());
            assert!(senders[0].try_send(4).is_err() && other_tx.try_send(5).is_err());
        });
        assert_eq!(
            (ahead.woken(), picked, behind.unwrap().woken()),
            (Ok(1), Left((1, Ok(2))), Ok(3))
        );
    });
}

#[test]
fn send_any_sends_one_message_in_its_turn() {
    in_each_way(WAYS, LIMITED, |way, ends, (other_tx, other)| {
        let ((set, receivers), mut slot) = (set_with(ends), Some(2));
        fill(&set[1]);
        let _ahead = park(set[1].send(1));
        let picked = way.wait(send_any(way, &set, &mut slot, &other), &other, || {
            let _behind = park(set[1].send(3));
            assert_eq!(drain(&receivers[1]), behind_filler(&set[1], &[1, 2, 3]));
            assert!(receivers[0].try_recv().is_err() && other_tx.try_send(4).is_err());
        });
        assert_eq!((picked, slot), (Left((1, Ok(()))), None));
    });
}

#[test]
fn a_set_is_left_as_it_was_if_the_fixed_case_happens() {
    in_each_way(WAYS, LIMITED, |way, ends, (other_tx, other)| {
        let ((senders, receivers), mut slot) = (set_with(ends), Some(1));
        let interrupt = || other_tx.try_send(2).unwrap();
        assert_eq!(way.wait(recv_any(way, &receivers, &other), &other, interrupt), Right(Ok(2)));
        assert_idle(&senders[1], &receivers[1]);
        fill(&senders[1]);
        let picked = way.wait(send_any(way, &senders, &mut slot, &other), &other, interrupt);
        assert_eq!((picked, slot), (Right(Ok(2)), Some(1)));
        assert_eq!(drain(&receivers[1]), behind_filler(&senders[1], &[]));
    });
}

#[test]
fn a_dropped_select_loses_no_message_of_a_set() {
    in_each_way(&ASYNC_WAYS, LIMITED, |way, ends, (_other_tx, other)| {
        let (senders, receivers) = set_with(ends);
        let waiting = park(recv_any(way, &receivers, &other));
        senders[1].try_send(1).unwrap();
        drop(waiting);
        assert_eq!(drain(&receivers[1]), [1]);

        let mut slot = Some(2);
        fill(&senders[1]);
        drop(park(send_any(way, &senders, &mut slot, &other)));
        assert_eq!(slot, Some(2));
        let waiting = park(send_any(way, &senders, &mut slot, &other));
        assert_eq!(drain(&receivers[1]), behind_filler(&senders[1], &[2]));
        drop(waiting);
        assert_eq!(slot, None);
    });
}

#[test]
fn a_closed_member_is_ready_with_its_index() {
    in_each_way(WAYS, ANY, |way, ends, (_other_tx, other)| {
        let ((senders, receivers), mut slot) = (set_with(ends), Some(1));
        senders[1].close();
        assert_eq!(now(recv_any(way, &receivers, &other)), Left((1, Err(RecvError))));
        let picked = now(send_any(way, &senders, &mut slot, &other));
        assert_eq!((picked, slot), (Left((1, Err(SendError(1)))), None));
    });
}

#[test]
fn an_empty_set_waits_for_the_other_cases() {
    in_each_way(WAYS, RENDEZVOUS, |way, (other_tx, other), _| {
        let (interrupt, mut slot) = (|| other_tx.try_send(2).unwrap(), Some(1));
        assert_eq!(way.wait(recv_any(way, &[], &other), &other, interrupt), Right(Ok(2)));
        let picked = way.wait(send_any(way, &[], &mut slot, &other), &other, interrupt);
        assert_eq!((picked, slot), (Right(Ok(2)), Some(1)));
    });
}

#[test]
fn a_member_that_is_none_keeps_its_index_and_is_passed_over() {
    on(LIMITED, |tx, rx| {
        let (senders, receivers) = ([None, Some(&tx), None], [None, Some(&rx), None]);
        let waiting = park(async {
            select! { recv_any(receivers) -> picked => picked }
        });
        let sent = now(async {
            select! { send_any(senders, &mut Some(1)) -> picked => picked }
        });
        assert_eq!((sent, waiting.woken()), ((1, Ok(())), (1, Ok(1))));

        fill(&tx);
        let waiting = park(async {
            select! { send_any(senders, &mut Some(2)) -> picked => picked }
        });
        assert_eq!((drain(&rx), waiting.woken()), (behind_filler(&tx, &[2]), (1, Ok(()))));
    });
}

/// A set of two counts twice, and cases that are disabled or not ready do not count.
#[test]
fn each_ready_case_and_each_ready_member_is_as_likely_as_any_other() {
    on_setups(&[Capacity::Unbounded], |setup| {
        let ((tx, rx), (_idle_tx, idle)) = (setup.channel(), setup.channel::<i32>());
        let (closed, (rendezvous, _)) = (setup.channel::<i32>().1, setup.flavor.bounded::<i32>(0));
        let (mut batch, mut empty_batch) = (Vec::new(), Vec::new());
        assert_even_spread(9, &mut || {
            tx.try_send(1).unwrap();
            select! {
                reserve(tx) -> _ => 0,
                reserve(rendezvous) -> _ => 1,
                recv_many(rx, &mut batch, 1) -> _ => 2,
                recv_many(idle, &mut empty_batch, 0) -> _ => 3,
                recv(Some(&closed)) -> _ => 4,
                recv(None::<Receiver<i32>>) -> _ => unreachable!(),
                recv_any([&closed, &closed, &idle]) -> (index, _) => 5 + index,
                send_any([Some(&tx), Some(&tx), None], &mut Some(1)) -> (index, _) => 7 + index,
                default => unreachable!(),
            }
        });
    });
}

#[test]
fn the_pick_among_parked_cases_of_different_kinds_on_one_channel_is_even() {
    on_setups(&[Capacity::Bounded(1)], |setup| {
        let (tx, rx) = setup.channel();
        assert_even_spread(2, &mut || {
            let waiting = park(async {
                select! { recv(rx) -> _ => 0, recv_many(rx, &mut Vec::new(), 2) -> _ => 1 }
            });
            tx.try_send(1).unwrap();
            waiting.woken()
        });
        assert_even_spread(2, &mut || {
            fill(&tx);
            let waiting = park(async {
                select! { send(tx, &mut Some(1)) -> _ => 0, reserve(tx) -> _ => 1 }
            });
            drain(&rx);
            waiting.woken()
        });
    });
}

#[test]
fn biased_goes_top_down_through_cases_of_every_kind() {
    on_setups(&[Capacity::Bounded(1)], |setup| {
        let [(a_tx, _a_rx), (b_tx, b_rx), (c_tx, c_rx), (d_tx, _d_rx)] =
            [(); 4].map(|()| setup.channel());
        (b_tx.try_send(1).and(c_tx.try_send(1))).unwrap();
        let pick = || {
            select! {
                biased;
                reserve(a_tx) -> permit => permit.unwrap().send(1).map_or(usize::MAX, |()| 0),
                recv_many(b_rx, &mut Vec::new(), 2) -> _ => 1,
                recv_any([&b_rx, &c_rx]) -> _ => 2,
                send_any([&a_tx, &d_tx], &mut Some(1)) -> _ => 3,
                recv_many(b_rx, &mut Vec::new(), 0) -> _ => 4,
                wait(ready(5)) -> output => output,
                default => 6,
            }
        };
        assert_eq!([(); 6].map(|()| pick()), [0, 1, 2, 3, 4, 4]);
    });
}
