//! `into_sink`.

use futures::SinkExt;

use crate::harness::*;

#[test]
fn a_sink_sends_in_order() {
    on(ROOMY, |tx, rx| {
        let mut sink = tx.into_sink();
        assert_eq!(now(sink.flush()), Ok(()));
        (1..=3).for_each(|message| now(sink.feed(message)).unwrap());
        assert_eq!(now(sink.flush()), Ok(()));
        assert_eq!((drain(&rx), rx.sender_count()), (vec![1, 2, 3], 1));
    });
}

#[test]
fn start_send_takes_the_place_in_line_and_the_sink_may_move() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut sink = tx.clone().into_sink();
        now(sink.feed(1)).unwrap();
        let (mut moved, _behind) = (Box::new(sink), park(tx.send(2)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2]));
        assert_eq!(now(moved.flush()), Ok(()));
    });
}

#[test]
fn a_sink_is_not_ready_while_its_message_waits() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut sink = tx.clone().into_sink();
        now(sink.feed(1)).unwrap();
        let second = park(sink.feed(2));
        let mut seen = drain(&rx);
        assert_eq!(second.woken(), Ok(()));
        seen.extend(drain(&rx));
        assert_eq!(seen, behind_filler(&tx, &[1, 2]));
    });
}

#[test]
fn closing_a_sink_flushes_and_then_gives_up_only_its_own_handle() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut sink = tx.clone().into_sink();
        now(sink.feed(1)).unwrap();
        let closing = park(sink.close());
        assert_eq!(tx.sender_count(), 2);
        assert_eq!(drain(&rx), behind_filler(&tx, &[1]));
        assert_eq!(closing.woken(), Ok(()));
        assert_eq!((tx.sender_count(), tx.is_closed()), (1, false));
        assert_eq!(now(sink.close()), Ok(()));
        assert_eq!(now(sink.send(2)), Err(SendError(2)));
    });
}

#[test]
fn a_closed_channel_hands_the_message_back() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut sink = tx.into_sink();
        let flushing = park(sink.send(1));
        drop(rx);
        assert_eq!(flushing.woken(), Err(SendError(1)));
        assert_eq!(now(sink.send(2)), Err(SendError(2)));
    });
}

#[test]
fn dropping_a_sink_withdraws_its_pending_message() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        now(tx.clone().into_sink().feed(1)).unwrap();
        assert_eq!(drain(&rx), behind_filler(&tx, &[]));
    });
}

#[test]
fn a_clone_is_another_sender_and_starts_with_no_message() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let expected = behind_filler(&tx, &[1, 2]);
        let mut first = tx.into_sink();
        now(first.feed(1)).unwrap();
        let mut second = first.clone();
        assert_eq!((rx.sender_count(), rx.parked_senders()), (2, 1));
        assert_eq!(now(second.flush()), Ok(()));
        now(second.feed(2)).unwrap();
        assert_eq!(drain(&rx), expected);
        assert_eq!((now(first.close()), rx.is_closed()), (Ok(()), false));
        assert_eq!((now(second.close()), rx.is_closed()), (Ok(()), true));
    });
}

#[test]
fn the_clone_of_a_closed_sink_is_closed() {
    on(BUFFERED, |tx, rx| {
        let mut sink = tx.clone().into_sink();
        now(sink.close()).unwrap();
        assert_eq!(now(sink.clone().send(1)), Err(SendError(1)));
        assert_eq!(rx.sender_count(), 1);
        assert_idle(&tx, &rx);
    });
}
