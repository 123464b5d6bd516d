//! The `recv_many` case.

use std::future::poll_fn;
use std::mem;

use fairchan::select::Either::{Left, Right};

use super::ways::*;
use super::*;

/// What a vector holds before the select, which must stay.
const EARLIER: i32 = 0;

async fn recv_many(
    way: Way,
    rx: &Receiver<i32>,
    batch: &mut Vec<i32>,
    limit: usize,
    other: &Receiver<i32>,
) -> OrMessage<Result<usize, RecvError>> {
    or_message!(way, recv_many(rx, batch, limit), select::recv_many(rx, batch, limit), other)
}

#[test]
fn it_appends_what_is_ready_up_to_the_limit() {
    in_each_way(WAYS, ANY, |way, (tx, rx), (_other_tx, other)| {
        let _sends = [1, 2, 3, 4, 5].map(|message| offer(&tx, message));
        let mut batch = vec![EARLIER];
        for (limit, count) in [(1, 1), (2, 2), (usize::MAX, 2)] {
            assert_eq!(now(recv_many(way, &rx, &mut batch, limit, &other)), Left(Ok(count)));
        }
        assert_eq!(batch, [EARLIER, 1, 2, 3, 4, 5]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn it_takes_given_back_messages_first() {
    in_each_way(WAYS, ANY, |way, (tx, rx), (_other_tx, other)| {
        give_back(&tx, &rx, [1, 2]);
        let (_send, mut batch) = (offer(&tx, 3), Vec::new());
        assert_eq!(now(recv_many(way, &rx, &mut batch, 4, &other)), Left(Ok(3)));
        assert_eq!(batch, [1, 2, 3]);
    });
}

#[test]
fn it_waits_in_the_receivers_line() {
    in_each_way(WAYS, ANY, |way, (tx, rx), (other_tx, other)| {
        let (ahead, mut behind, mut batch) = (park(rx.recv()), None, Vec::new());
        let picked = way.wait(recv_many(way, &rx, &mut batch, 4, &other), &other, || {
            behind = Some(park(rx.recv()));
            assert_eq!(rx.parked_receivers(), 3);
            (1..=3).for_each(|message| tx.try_send(message).unwrap());
            assert_eq!(other_tx.try_send(4), Err(TrySendError::Full(4)));
        });
        assert_eq!((picked, batch), (Left(Ok(1)), vec![2]));
        assert_eq!((ahead.woken(), behind.unwrap().woken()), (Ok(1), Ok(3)));
    });
}

#[test]
fn once_woken_it_adds_what_has_come_since() {
    in_each_way(&ASYNC_WAYS, ANY, |way, (tx, rx), (_other_tx, other)| {
        let mut batch = vec![EARLIER];
        let waiting = park(recv_many(way, &rx, &mut batch, 3, &other));
        let _sends = [1, 2, 3, 4].map(|message| offer(&tx, message));
        assert_eq!(waiting.woken(), Left(Ok(3)));
        assert_eq!((batch, drain(&rx)), (vec![EARLIER, 1, 2, 3], vec![4]));
    });
}

#[test]
fn the_vector_is_unchanged_if_another_case_happens() {
    in_each_way(WAYS, ANY, |way, (tx, rx), (other_tx, other)| {
        let (mut batch, mut send) = (vec![EARLIER], None);
        let capacity = batch.capacity();
        let picked = way.wait(recv_many(way, &rx, &mut batch, 64, &other), &other, || {
            other_tx.try_send(1).unwrap();
            send = Some(offer(&tx, 2));
        });
        assert_eq!((picked, batch.capacity(), batch), (Right(Ok(1)), capacity, vec![EARLIER]));
        assert_eq!(drain(&rx), [2]);
    });
}

#[test]
fn of_a_batch_and_a_receive_that_are_both_ready_exactly_one_happens() {
    in_each_way(WAYS, ANY, |way, (tx, rx), (other_tx, other)| {
        for _ in 0..16 {
            let (_sends, mut batch) =
                ([offer(&tx, 1), offer(&tx, 2), offer(&other_tx, 3)], Vec::new());
            let picked = now(recv_many(way, &rx, &mut batch, 2, &other));
            let outcome = (picked, batch, [drain(&rx), drain(&other)].concat());
            let outcomes = [(Left(Ok(2)), vec![1, 2], vec![3]), (Right(Ok(3)), vec![], vec![1, 2])];
            assert!(outcomes.contains(&outcome), "{outcome:?}");
        }
    });
}

#[test]
fn a_dropped_select_gives_its_message_back() {
    in_each_way(&ASYNC_WAYS, ANY, |way, (tx, rx), (_other_tx, other)| {
        let mut batch = vec![EARLIER];
        let waiting = park(recv_many(way, &rx, &mut batch, 4, &other));
        let _sends = [1, 2].map(|message| offer(&tx, message));
        drop(waiting);
        assert_eq!((batch, drain(&rx)), (vec![EARLIER], vec![1, 2]));
        assert_idle(&tx, &rx);
    });
}

/// The future sends from inside its poll, as another thread could.
#[test]
fn the_message_goes_back_if_a_future_finishes_just_as_it_comes() {
    on(ANY, |tx, rx| {
        let (mut batch, mut is_first_poll) = (Vec::new(), true);
        let sends = poll_fn(|_| {
            if mem::take(&mut is_first_poll) { Poll::Pending } else { Poll::Ready(tx.try_send(1)) }
        });
        let selecting = async {
            select! { recv_many(rx, &mut batch, 2) -> _ => None, wait(sends) -> sent => Some(sent) }
        };
        assert_eq!(park(selecting).ready(), Some(Ok(())));
        assert_eq!((batch, drain(&rx)), (vec![], vec![1]));
    });
}

#[test]
fn a_limit_of_0_is_ready_at_once_and_takes_nothing() {
    in_each_way(WAYS, ANY, |way, (tx, rx), (_other_tx, other)| {
        let mut batch = vec![EARLIER];
        assert_eq!(now(recv_many(way, &rx, &mut batch, 0, &other)), Left(Ok(0)));
        let _send = offer(&tx, 1);
        assert_eq!(now(recv_many(way, &rx, &mut batch, 0, &other)), Left(Ok(0)));
        assert_eq!(drain(&rx), [1]);
        tx.close();
        assert_eq!(now(recv_many(way, &rx, &mut batch, 0, &other)), Left(Ok(0)));
        assert_eq!(batch, [EARLIER]);
    });
}

#[test]
fn it_reports_a_close_only_after_the_last_message() {
    in_each_way(WAYS, BUFFERED, |way, (tx, rx), (_other_tx, other)| {
        let mut batch = Vec::new();
        tx.try_send(1).unwrap();
        drop(tx);
        assert_eq!(now(recv_many(way, &rx, &mut batch, 4, &other)), Left(Ok(1)));
        assert_eq!(now(recv_many(way, &rx, &mut batch, 4, &other)), Left(Err(RecvError)));
        assert_eq!(batch, [1]);
    });
}

#[test]
fn it_waits_for_a_message_that_may_come_back_and_then_for_the_close() {
    in_each_way(WAYS, ANY, |way, (tx, rx), (_other_tx, other)| {
        let (holders, mut batch) = ([park(rx.recv()), park(rx.recv())], Vec::new());
        (1..=2).for_each(|message| tx.try_send(message).unwrap());
        tx.close();
        let [dropped, kept] = holders;
        let picked = way.wait(recv_many(way, &rx, &mut batch, 4, &other), &other, || drop(dropped));
        assert_eq!(picked, Left(Ok(1)));
        let picked =
            way.wait(recv_many(way, &rx, &mut batch, 4, &other), &other, || _ = kept.woken());
        assert_eq!((picked, batch), (Left(Err(RecvError)), vec![1]));
    });
}

#[test]
fn it_never_takes_the_message_of_its_own_send_case() {
    on(RENDEZVOUS, |tx, rx| {
        let (mut slot, mut batch) = (Some(1), Vec::new());
        let waiting = park(async {
            select! {
                send(tx, &mut slot) -> _ => None,
                recv_many(rx, &mut batch, 4) -> count => count.ok(),
            }
        });
        tx.try_send(2).unwrap();
        assert_eq!((waiting.woken(), slot, batch), (Some(1), Some(1), vec![2]));
    });
}

#[test]
fn each_message_is_dropped_once_whatever_ends_the_select() {
    on_tracked(ANY, |tx, rx, ledger| {
        let mut batch = Vec::new();
        for is_finished in [false, true] {
            let mut waiting = park(async {
                select! { recv_many(rx, &mut batch, 2) -> count => count }
            });
            let _sends = [(); 3].map(|()| offer(&tx, ledger.track()));
            if is_finished {
                assert_eq!(waiting.ready(), Ok(2));
            }
            drop(waiting);
            assert_eq!(batch.len() + drain(&rx).len(), 3);
        }
        assert_eq!(ledger.alive(), [3, 4]);
    });
}
