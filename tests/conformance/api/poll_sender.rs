//! `PollSender`: reserving from a hand-written `poll`.

use std::future::poll_fn;

use fairchan::PollSender;

use crate::harness::*;

fn reserve<T>(sender: &mut PollSender<T>) -> impl Future<Output = Result<(), ReserveError>> {
    poll_fn(|cx| sender.poll_reserve(cx))
}

#[test]
fn it_keeps_one_unit_of_room_until_it_sends() {
    on(BUFFERED, |tx, rx| {
        let mut sender = PollSender::new(tx.clone());
        for message in 0..5 {
            assert_eq!([now(reserve(&mut sender)), now(reserve(&mut sender))], [Ok(()); 2]);
            assert_eq!(tx.room(), tx.capacity().map(|capacity| capacity - 1));
            let others = tx.try_reserve_many(tx.room().unwrap_or(0)).unwrap();
            assert_eq!((sender.send_item(message), drain(&rx)), (Ok(()), vec![message]));
            drop(others);
        }
        assert_idle(&tx, &rx);
    });
}

#[test]
fn it_waits_in_the_senders_line_and_may_move_meanwhile() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        let (mut sender, [old, new]) =
            (PollSender::new(tx.clone()), [(); 2].map(|()| WakeCounter::new()));
        let ahead = park(tx.send(1));
        assert!(sender.poll_reserve(&mut old.context()).is_pending());
        let behind = park(tx.send(3));
        let mut sender = Box::new(sender);
        assert!(sender.poll_reserve(&mut new.context()).is_pending());
        (0..2).for_each(|_| _ = rx.try_recv());
        assert_eq!([ahead.wakes(), old.wakes(), new.wakes(), behind.wakes()], [1, 0, 1, 0]);
        assert_eq!((now(reserve(&mut sender)), sender.send_item(2)), (Ok(()), Ok(())));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2, 3])[2..]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn without_room_it_sends_as_try_send_does() {
    on(LIMITED, |tx, rx| {
        let mut sender = PollSender::new(tx.clone());
        let recv = park(rx.recv());
        assert_eq!((sender.send_item(1), recv.woken()), (Ok(()), Ok(1)));
        fill(&tx);
        assert_eq!(sender.send_item(2), Err(TrySendError::Full(2)));
        rx.close();
        assert_eq!(sender.send_item(3), Err(TrySendError::Closed(3)));
    });
}

#[test]
fn a_send_before_the_room_has_come_loses_nothing() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        let mut sender = PollSender::new(tx.clone());
        drop(park(reserve(&mut sender)));
        assert_eq!(sender.send_item(1), Err(TrySendError::Full(1)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[]));
        assert_eq!((now(reserve(&mut sender)), sender.send_item(1)), (Ok(()), Ok(())));
        assert_eq!(drain(&rx), [1]);
        assert_idle(&tx, &rx);
    });
}

#[test]
fn every_way_to_give_up_passes_the_place_and_the_room_on() {
    type GiveUp = fn(PollSender<i32>) -> Box<dyn Send>;
    const WAYS: [GiveUp; 3] = [
        |mut sender| {
            assert_eq!([sender.abort_send(), sender.abort_send()], [true, false]);
            Box::new(sender)
        },
        |sender| Box::new(sender.into_inner()),
        |_dropped| Box::new(()),
    ];
    on(BOUNDED, |tx, rx| {
        for give_up in WAYS {
            for (is_served, is_polled) in [(false, false), (true, false), (true, true)] {
                let mut permits = reserve_all(&tx);
                let mut sender = PollSender::new(tx.clone());
                drop(park(reserve(&mut sender)));
                let behind = park(tx.send(1));
                permits.truncate(permits.len() - usize::from(is_served));
                if is_polled {
                    assert_eq!(now(reserve(&mut sender)), Ok(()));
                }
                let _remains = give_up(sender);
                assert_eq!(behind.wakes(), usize::from(is_served));
                drop(permits);
                assert_eq!((behind.woken(), drain(&rx)), (Ok(()), vec![1]));
                assert_idle(&tx, &rx);
            }
        }
    });
}

#[test]
fn it_is_one_sender() {
    on(BUFFERED, |tx, rx| {
        let mut sender = PollSender::new(tx);
        assert!(!sender.abort_send());
        now(reserve(&mut sender)).unwrap();
        assert_eq!(sender.get_ref().sender_count(), 1);
        let tx = sender.into_inner();
        assert_idle(&tx, &rx);
        drop(PollSender::new(tx));
        assert!(rx.is_closed());
    });
}

#[test]
fn a_clone_has_neither_the_room_nor_the_place() {
    on(&[Capacity::Bounded(1)], |tx, rx| {
        let [mut granted, mut waiting] = [(); 2].map(|()| PollSender::new(tx.clone()));
        now(reserve(&mut granted)).unwrap();
        drop(park(reserve(&mut waiting)));
        for mut clone in [granted.clone(), waiting.clone()] {
            assert_eq!(
                (clone.abort_send(), clone.send_item(1)),
                (false, Err(TrySendError::Full(1)))
            );
        }
        assert_eq!((granted.send_item(2), rx.parked_senders()), (Ok(()), 1));
    });
}

#[test]
fn a_close_fails_the_wait_and_hands_the_message_back() {
    on(BOUNDED, |tx, rx| {
        let [mut granted, mut waiting] = [(); 2].map(|()| PollSender::new(tx.clone()));
        now(reserve(&mut granted)).unwrap();
        let _rest = tx.try_reserve_many(tx.room().unwrap());
        let wait = park(reserve(&mut waiting));
        rx.close();
        assert_eq!(wait.woken(), Err(ReserveError::Closed));
        assert_eq!(granted.send_item(1), Err(TrySendError::Closed(1)));
        for sender in [&mut granted, &mut waiting] {
            assert_eq!(now(reserve(sender)), Err(ReserveError::Closed));
        }
    });
}

#[test]
fn a_rendezvous_says_at_once_that_it_has_no_room() {
    on(RENDEZVOUS, |tx, rx| {
        let mut sender = PollSender::new(tx);
        for _open_then_closed in 0..2 {
            assert_eq!(now(reserve(&mut sender)), Err(ReserveError::Rendezvous));
            rx.close();
        }
    });
}

#[test]
fn closing_it_leaves_the_channel_and_its_room_to_the_others() {
    on(BUFFERED, |tx, rx| {
        let mut closed = PollSender::new(tx.clone());
        now(reserve(&mut closed)).unwrap();
        closed.close();
        closed.close();
        for mut sender in [closed.clone(), closed] {
            assert_eq!(now(reserve(&mut sender)), Err(ReserveError::Closed));
            assert_eq!(sender.send_item(1), Err(TrySendError::Closed(1)));
            assert!(!sender.abort_send() && sender.get_ref().is_closed());
            assert_eq!(sender.get_ref().capacity(), tx.capacity());
            assert_eq!(sender.into_inner().try_send(2), Err(TrySendError::Closed(2)));
        }
        assert_eq!((rx.sender_count(), rx.is_closed()), (1, false));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn closing_it_gives_up_its_place_in_line() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        let mut sender = PollSender::new(tx.clone());
        drop(park(reserve(&mut sender)));
        let behind = park(tx.send(1));
        sender.close();
        assert_eq!(rx.try_recv(), Ok(FILLER));
        assert_eq!(behind.woken(), Ok(()));
    });
}

#[test]
fn closing_the_last_sender_ends_the_channel() {
    on(ANY, |tx, rx| {
        let (mut sender, receive) = (PollSender::new(tx), park(rx.recv()));
        sender.close();
        assert_eq!(receive.woken(), Err(RecvError));
    });
}
