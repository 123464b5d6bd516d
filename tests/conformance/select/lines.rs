//! A parked select: its cases stand in their channels' lines, and the losers leave nothing behind.

use futures::channel::oneshot;

use super::*;

#[test]
fn the_first_message_decides_and_the_other_case_stops_counting() {
    on_pairs(ANY, |(a_tx, a_rx), (b_tx, b_rx)| {
        let waiting = park(recv_or_recv(&a_rx, &b_rx));
        b_tx.try_send(1).unwrap();
        assert_idle(&a_tx, &a_rx);
        assert_eq!(waiting.woken(), Won::Second(Ok(1)));
        assert_idle(&a_tx, &a_rx);
        assert_idle(&b_tx, &b_rx);
    });
}

#[test]
fn the_first_room_decides_and_the_other_slot_keeps_its_message() {
    on_pairs(LIMITED, |(a_tx, a_rx), (b_tx, b_rx)| {
        fill(&a_tx);
        fill(&b_tx);
        let mut slots = [Some(1), Some(2)];
        let waiting = park(send_or_send(&a_tx, &b_tx, &mut slots));
        assert_eq!(drain(&a_rx), behind_filler(&a_tx, &[1]));
        assert_eq!(drain(&b_rx), behind_filler(&b_tx, &[]));
        assert_eq!(waiting.woken(), Won::FirstSend(Ok(())));
        assert_eq!(slots, [None, Some(2)]);
        assert_idle(&a_tx, &a_rx);
        assert_idle(&b_tx, &b_rx);
    });
}

#[test]
fn a_receive_case_keeps_its_place_in_line() {
    on_pairs(ANY, |(tx, rx), (_idle_tx, idle_rx)| {
        let ahead = park(rx.recv());
        let mut waiting = park(recv_or_recv(&rx, &idle_rx));
        let behind = park(rx.recv());
        waiting.assert_pending();
        tx.try_send(1).unwrap();
        assert_eq!((ahead.woken(), waiting.wakes()), (Ok(1), 0));
        tx.try_send(2).unwrap();
        assert_eq!((waiting.woken(), behind.wakes()), (Won::First(Ok(2)), 0));
    });
}

#[test]
fn lost_cases_pass_their_turn_to_those_behind() {
    on_pairs(LIMITED, |(a_tx, a_rx), (b_tx, b_rx)| {
        fill(&a_tx);
        let mut slot = Some(1);
        let decided = park(send_or_recv(&a_tx, &mut slot, &b_rx));
        let _behind = park(a_tx.send(2));
        b_tx.try_send(3).unwrap();
        assert_eq!(drain(&a_rx), behind_filler(&a_tx, &[2]));
        assert_eq!((decided.woken(), slot), (Won::Second(Ok(3)), Some(1)));

        let (decided, behind) = (park(recv_or_recv(&a_rx, &b_rx)), park(b_rx.recv()));
        a_tx.try_send(4).unwrap();
        b_tx.try_send(5).unwrap();
        assert_eq!((decided.woken(), behind.woken()), (Won::First(Ok(4)), Ok(5)));
    });
}

#[test]
fn a_given_back_message_goes_to_a_live_case_and_past_a_lost_one() {
    on_pairs(ANY, |(a_tx, a_rx), (b_tx, b_rx)| {
        let holder = park(a_rx.recv());
        let [lost, live] = [(); 2].map(|()| park(recv_or_recv(&a_rx, &b_rx)));
        a_tx.try_send(1).unwrap();
        b_tx.try_send(2).unwrap();
        drop(holder);
        assert_eq!([lost, live].map(Task::woken), [Won::Second(Ok(2)), Won::First(Ok(1))]);
    });
}

#[test]
fn only_a_live_send_case_stops_force_send() {
    on_pairs(BOUNDED, |(a_tx, _a_rx), (b_tx, b_rx)| {
        fill(&a_tx);
        let mut slot = Some(1);
        let _waiting = park(send_or_recv(&a_tx, &mut slot, &b_rx));
        assert_eq!(a_tx.force_send(2), Ok(Some(2)));
        b_tx.try_send(3).unwrap();
        assert_eq!(a_tx.force_send(4), Ok(Some(FILLER)));
    });
}

#[test]
fn a_close_decides_a_parked_select_once() {
    on_pairs(LIMITED, |(a_tx, _a_rx), (b_tx, b_rx)| {
        fill(&a_tx);
        let mut slot = Some(1);
        let sending = park(send_or_recv(&a_tx, &mut slot, &b_rx));
        a_tx.close();
        b_tx.close();
        assert_eq!(sending.woken(), Won::FirstSend(Err(SendError(1))));
        assert_eq!(slot, None);
    });
    on_pairs(LIMITED, |(a_tx, _a_rx), (b_tx, b_rx)| {
        fill(&a_tx);
        let mut slot = Some(1);
        let receiving = park(send_or_recv(&a_tx, &mut slot, &b_rx));
        drop(b_tx);
        a_tx.close();
        assert_eq!((receiving.woken(), slot), (Won::Second(Err(RecvError)), Some(1)));
    });
}

#[test]
fn a_case_does_not_hear_closed_while_a_message_can_come_back() {
    on_pairs(ANY, |(tx, rx), (_idle_tx, idle_rx)| {
        let holder = park(recv_or_recv(&rx, &idle_rx));
        tx.try_send(1).unwrap();
        drop(tx);
        let waiting = park(recv_or_recv(&rx, &idle_rx));
        assert_eq!(holder.woken(), Won::First(Ok(1)));
        assert_eq!(waiting.woken(), Won::First(Err(RecvError)));
    });
}

#[test]
fn dropping_a_select_gives_a_received_message_back() {
    on_pairs(ANY, |(a_tx, a_rx), (_b_tx, b_rx)| {
        let holder = park(recv_or_recv(&a_rx, &b_rx));
        let _sends = [1, 2].map(|message| offer(&a_tx, message));
        drop(holder);
        assert_eq!(drain(&a_rx), [1, 2]);
    });
}

#[test]
fn after_a_drop_the_slots_say_what_was_sent() {
    on_pairs(LIMITED, |(a_tx, a_rx), (b_tx, b_rx)| {
        fill(&a_tx);
        fill(&b_tx);
        let mut slots = [Some(1), Some(2)];
        drop(park(send_or_send(&a_tx, &b_tx, &mut slots)));
        assert_eq!(slots, [Some(1), Some(2)]);

        let admitted = park(send_or_send(&a_tx, &b_tx, &mut slots));
        assert_eq!(drain(&b_rx), behind_filler(&b_tx, &[2]));
        drop(admitted);
        assert_eq!(slots, [Some(1), None]);

        let rejected = park(send_or_send(&a_tx, &b_tx, &mut slots));
        a_rx.close();
        drop(rejected);
        assert_eq!(slots, [Some(1), None]);
    });
}

async fn send_recv_or_wait(
    tx: &Sender<i32>,
    slot: &mut Option<i32>,
    rx: &Receiver<i32>,
    signal: oneshot::Receiver<()>,
) -> Option<Won> {
    select! {
        wait(signal) -> _ => None,
        send(tx, slot) -> sent => Some(Won::FirstSend(sent)),
        recv(rx) -> result => Some(Won::Second(result)),
    }
}

#[test]
fn a_wait_case_that_finishes_withdraws_the_others() {
    on_pairs(LIMITED, |(a_tx, a_rx), (b_tx, b_rx)| {
        fill(&a_tx);
        let (mut slot, (fire, signal)) = (Some(1), oneshot::channel());
        let waiting = park(send_recv_or_wait(&a_tx, &mut slot, &b_rx, signal));
        fire.send(()).unwrap();
        assert_eq!((waiting.woken(), slot), (None, Some(1)));
        assert_eq!(drain(&a_rx), behind_filler(&a_tx, &[]));
        assert_idle(&b_tx, &b_rx);
    });
}

#[test]
fn a_send_that_happened_beats_a_wait_case_that_became_ready() {
    on_pairs(LIMITED, |(a_tx, a_rx), (_b_tx, b_rx)| {
        fill(&a_tx);
        let (mut slot, (fire, signal)) = (Some(1), oneshot::channel());
        let mut waiting = park(send_recv_or_wait(&a_tx, &mut slot, &b_rx, signal));
        fire.send(()).unwrap();
        assert_eq!(drain(&a_rx), behind_filler(&a_tx, &[1]));
        assert_eq!(waiting.ready(), Some(Won::FirstSend(Ok(()))));
    });
}

/// Pending at first, so that the select parks. Once `armed`, it runs `last_act` and finishes.
async fn finish_after(armed: oneshot::Receiver<()>, last_act: impl FnOnce()) {
    let _ = armed.await;
    last_act();
}

#[test]
fn a_receive_won_as_a_wait_case_finishes_is_given_back() {
    on(ANY, |tx, rx| {
        let (arm, armed) = oneshot::channel();
        let mut waiting = park(async {
            select! {
                recv(rx) -> result => Some(result),
                wait(finish_after(armed, || tx.try_send(1).unwrap())) -> _ => None,
            }
        });
        drop(arm);
        assert_eq!((waiting.ready(), drain(&rx)), (None, vec![1]));
    });
}

#[test]
fn a_send_cannot_be_taken_as_a_wait_case_finishes() {
    on(RENDEZVOUS, |tx, rx| {
        let (mut slot, (arm, armed)) = (Some(1), oneshot::channel());
        let mut waiting = park(async {
            select! {
                send(tx, &mut slot) -> sent => Some(sent),
                wait(finish_after(armed, || assert_eq!(drain(&rx), []))) -> _ => None,
            }
        });
        drop(arm);
        assert_eq!(waiting.ready(), None);
        drop(waiting);
        assert_eq!(slot, Some(1));
    });
}

#[test]
fn a_wait_case_that_panics_loses_nothing() {
    on(RENDEZVOUS, |tx, rx| {
        let (mut slot, (arm, armed)) = (Some(1), oneshot::channel());
        let mut waiting = park(async {
            select! {
                send(tx, &mut slot) -> _ => (),
                recv(rx) -> _ => (),
                wait(finish_after(armed, || detonate(0))) -> _ => (),
            }
        });
        drop(arm);
        assert!(catch(move || waiting.ready()).is_some());
        assert_eq!(slot, Some(1));
        assert_idle(&tx, &rx);
    });
}
