//! Rule 3: receivers are served in order.

use crate::harness::*;

#[test]
fn the_first_poll_takes_the_place_not_the_creation() {
    on(ANY, |tx, rx| {
        let (made_first, made_second) = (rx.recv(), rx.recv());
        let (ahead, behind) = (park(made_second), park(made_first));
        tx.try_send(1).unwrap();
        assert_eq!((ahead.woken(), behind.wakes()), (Ok(1), 0));
    });
}

#[test]
fn a_handed_message_takes_no_room_and_no_newcomer_gets_it() {
    on(ANY, |tx, rx| {
        let holder = park(rx.recv());
        tx.try_send(1).unwrap();
        drop(park(rx.recv()));
        assert_idle(&tx, &rx);
        assert_eq!(holder.woken(), Ok(1));
    });
}

#[test]
fn a_receive_holds_only_one_message() {
    on(ANY, |tx, rx| {
        let holder = park(rx.recv());
        let _sends = [1, 2, 3].map(|message| offer(&tx, message));
        assert_eq!(drain(&rx), [2, 3]);
        assert_eq!(holder.woken(), Ok(1));
    });
}

#[test]
fn a_long_line_keeps_its_order_when_polled_backwards() {
    on(ANY, |tx, rx| {
        let mut line: Vec<_> = (0..70).map(|_| park(rx.recv())).collect();
        line.iter_mut().rev().for_each(Task::assert_pending);
        (0..70).for_each(|message| tx.try_send(message).unwrap());
        for message in (0..70).rev() {
            assert_eq!(line.pop().unwrap().woken(), Ok(message));
        }
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_line_that_never_empties_keeps_its_order() {
    on_setups(ANY, |setup| {
        let (tx, rx) = setup.channel();
        let mut line: VecDeque<_> = (0..3).map(|_| park(rx.recv())).collect();
        for message in 0..300 {
            tx.try_send(message).unwrap();
            assert_eq!(line.pop_front().unwrap().woken(), Ok(message));
            line.push_back(park(rx.recv()));
        }
    });
}

#[test]
fn all_kinds_of_receive_on_all_handles_share_one_line() {
    on(ANY, |tx, rx| {
        let (other, mut batch) = (rx.clone(), Vec::new());
        let many = park(rx.recv_many(&mut batch, 9));
        let selected = park(async {
            fairchan::select! { recv(other) -> result => result }
        });
        let plain = park(rx.recv());
        (1..=3).for_each(|message| tx.try_send(message).unwrap());
        assert_eq!((plain.woken(), selected.woken()), (Ok(3), Ok(2)));
        assert_eq!(many.woken(), Ok(1));
        assert_eq!(batch, [1]);
    });
}
