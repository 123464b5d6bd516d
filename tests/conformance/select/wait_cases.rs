//! A `wait` future that finishes is the case that happens.
//!
//! In each test the future makes a call from inside its second poll. That stands in for another
//! thread, which comes while the parked select is polling its futures.

use std::cell::RefCell;
use std::future::poll_fn;
use std::mem;

use super::*;

/// Selects over a send and a future whose later polls are `poll`.
async fn send_or_wait<R>(
    tx: &Sender<i32>,
    slot: &mut Option<i32>,
    mut poll: impl FnMut() -> Poll<R>,
) -> Result<R, Won> {
    let mut is_first_poll = true;
    let future = poll_fn(|_| if mem::take(&mut is_first_poll) { Poll::Pending } else { poll() });
    select! {
        send(tx, slot) -> sent => Err(Won::FirstSend(sent)),
        wait(future) -> output => Ok(output),
    }
}

/// Polls a select that need not finish in this poll, but is woken if it does not.
#[track_caller]
fn poll_to_the_end<F: Future>(mut task: Task<F>) -> F::Output {
    match task.poll() {
        Poll::Ready(output) => output,
        Poll::Pending => task.woken(),
    }
}

#[test]
fn nobody_can_take_the_message_of_a_send_case_while_a_future_finishes() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut slot = Some(1);
        let taken = park(send_or_wait(&tx, &mut slot, || Poll::Ready(drain(&rx)))).ready();
        assert_eq!((taken, slot), (Ok(behind_filler(&tx, &[])), Some(1)));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_future_is_not_polled_once_a_send_case_has_happened() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut slot = Some(1);
        let waiting =
            park(send_or_wait::<()>(&tx, &mut slot, || panic!("its output would be lost")));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1]));
        assert_eq!(waiting.woken(), Err(Won::FirstSend(Ok(()))));
    });
}

#[test]
fn a_send_case_keeps_its_place_across_polls_of_a_future() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut slot = Some(2);
        let _ahead = park(tx.send(1));
        let mut waiting = park(send_or_wait::<()>(&tx, &mut slot, || Poll::Pending));
        let _behind = park(tx.send(3));
        (0..3).for_each(|_| waiting.assert_pending());
        assert_eq!((waiting.wakes(), tx.parked_senders()), (0, 3));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2, 3]));
        assert_eq!(waiting.woken(), Err(Won::FirstSend(Ok(()))));
    });
}

#[test]
fn room_that_appears_while_a_future_is_polled_goes_to_the_send_case_before_the_poll_returns() {
    on(BOUNDED, |tx, rx| {
        fill(&tx);
        let mut slot = Some(1);
        let mut waiting = park(send_or_wait::<()>(&tx, &mut slot, || {
            assert_eq!(drain(&rx), behind_filler(&tx, &[]));
            Poll::Pending
        }));
        let poll = waiting.poll();
        assert_eq!(drain(&rx), [1]);
        let won = if let Poll::Ready(won) = poll { won } else { waiting.woken() };
        assert_eq!(won, Err(Won::FirstSend(Ok(()))));
    });
}

#[test]
fn a_receive_that_parks_while_a_future_is_polled_gets_the_message() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let (mut slot, receive) = (Some(1), RefCell::new(None));
        let waiting = park(send_or_wait::<()>(&tx, &mut slot, || {
            drain(&rx);
            receive.replace(Some(park(rx.recv())));
            Poll::Pending
        }));
        assert_eq!(poll_to_the_end(waiting), Err(Won::FirstSend(Ok(()))));
        assert_eq!(receive.take().unwrap().woken(), Ok(1));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_stream_that_finds_nothing_while_a_future_is_polled_is_woken() {
    on(RENDEZVOUS, |tx, rx| {
        let (mut slot, mut stream, counter) = (Some(1), rx.clone(), WakeCounter::new());
        let mut waiting = park(send_or_wait::<()>(&tx, &mut slot, || {
            assert!(stream.poll_recv(&mut counter.context()).is_pending());
            Poll::Pending
        }));
        waiting.assert_pending();
        assert_eq!((counter.wakes(), rx.try_recv()), (1, Ok(1)));
    });
}

#[test]
fn a_select_that_parks_while_a_future_is_polled_gets_the_message() {
    on_pairs(RENDEZVOUS, |(tx, rx), (_idle_tx, idle_rx)| {
        let (mut slot, other) = (Some(1), RefCell::new(None));
        let waiting = park(send_or_wait::<()>(&tx, &mut slot, || {
            other.replace(Some(park(recv_or_recv(&rx, &idle_rx))));
            Poll::Pending
        }));
        assert_eq!(poll_to_the_end(waiting), Err(Won::FirstSend(Ok(()))));
        assert_eq!(other.take().unwrap().woken(), Won::First(Ok(1)));
    });
}

#[test]
fn a_close_that_comes_while_a_future_is_polled_fails_the_send_case() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut slot = Some(1);
        let waiting = park(send_or_wait::<()>(&tx, &mut slot, || {
            rx.close();
            Poll::Pending
        }));
        assert_eq!(poll_to_the_end(waiting), Err(Won::FirstSend(Err(SendError(1)))));
    });
}

#[test]
fn a_select_does_not_pair_with_itself_when_its_send_case_is_on_offer_again() {
    on(RENDEZVOUS, |tx, rx| {
        let mut slot = Some(1);
        let mut waiting = park(async {
            select! {
                send(tx, &mut slot) -> sent => Won::FirstSend(sent),
                recv(rx) -> result => Won::Second(result),
                wait(pending()) -> never => never,
            }
        });
        (0..3).for_each(|_| waiting.assert_pending());
        tx.try_send(2).unwrap();
        assert_eq!((waiting.woken(), slot), (Won::Second(Ok(2)), Some(1)));
    });
}

#[test]
fn a_receive_case_keeps_its_turn_while_a_future_is_polled() {
    on_pairs(RENDEZVOUS, |(tx, rx), (idle_tx, _idle_rx)| {
        let mut is_first_poll = true;
        let sends = poll_fn(|_| {
            assert!(mem::take(&mut is_first_poll) || tx.try_send(1).is_ok());
            Poll::<()>::Pending
        });
        let waiting = park(async {
            select! {
                recv(rx) -> result => result,
                send(idle_tx, &mut Some(2)) -> _ => unreachable!(),
                wait(sends) -> () => unreachable!(),
            }
        });
        let mut behind = park(rx.recv());
        assert_eq!(poll_to_the_end(waiting), Ok(1));
        behind.assert_pending();
    });
}

#[test]
fn a_future_that_panics_leaves_the_message_in_its_slot_and_the_line_moving() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut slot = Some(1);
        let mut waiting = park(send_or_wait::<()>(&tx, &mut slot, || {
            detonate(0);
            Poll::Pending
        }));
        let _behind = park(tx.send(2));
        assert_eq!(catch(|| _ = waiting.poll()), Some(Deliberate(0)));
        drop(waiting);
        assert_eq!((slot, drain(&rx)), (Some(1), behind_filler(&tx, &[2])));
    });
}
