//! Batches on a ring: a run of cells that is claimed at once, and runs that move under the lock.
//!
//! See `ring` for the sizes that rings have here.

use std::collections::VecDeque;

use fairchan::{Flavor, Receiver, Sender};

use super::batches::{batch, block_on, ids, receive_up_to};
use crate::harness::{Message, Setup, Task, Threads, Wakes, drain, explore, race};

type Ends = (Sender<Message>, Receiver<Message>);

/// Explores `model` on a ring of `slots` with open gates and these messages. It starts once at the
/// last cell of a lap, so that a batch takes two runs, and once at the first.
fn on_open_ring(slots: usize, buffered: &'static [u8], model: fn(&Ends)) {
    let setup = Setup { flavor: Flavor::Ring, capacity: Some(slots) };
    for passed in [slots - 1, slots] {
        explore(setup, Threads::Two, move || {
            let ends = setup.channel();
            for _ in 0..passed {
                ends.0.try_send(Message::new(0)).unwrap();
                ends.1.try_recv().unwrap();
            }
            buffered.iter().for_each(|&id| ends.0.try_send(Message::new(id)).unwrap());
            model(&ends);
        });
    }
}

/// Explores `model` on a default channel with 1 and 2 in its first ring, and 3 and 4 spilled. The
/// intake is open if the capacity allows, and emptying the ring replaces it.
fn on_spill(capacity: Option<usize>, model: fn(&Ends)) {
    explore(Setup { flavor: Flavor::Ring, capacity }, Threads::Two, move || {
        let (tx, rx) = capacity.map_or_else(fairchan::unbounded, fairchan::bounded);
        let send = |id| tx.try_send(Message::new(id)).unwrap();
        [31, 32].into_iter().for_each(send);
        assert_eq!([rx.try_recv(), rx.try_recv()].map(|message| message.unwrap().id()), [31, 32]);
        (1..=4).for_each(send);
        model(&(tx, rx));
    });
}

/// Sends what needs no waiting, and returns the rest.
fn send_ready(tx: &Sender<Message>, messages: &[u8]) -> Vec<u8> {
    let mut messages: VecDeque<_> = batch(messages);
    _ = Task::new(tx.send_many(&mut messages), Wakes::Repeatedly).poll();
    ids(messages)
}

/// Checks that the receivers have each of `all` once, and each its own in order.
fn assert_shared(parts: &[Vec<u8>], all: &[u8]) {
    assert!(parts.iter().all(|part| part.is_sorted()), "{parts:?}");
    let mut received = parts.concat();
    received.sort_unstable();
    assert_eq!(received, all);
}

#[test]
fn a_claim_against_a_rival_receive_on_ring() {
    on_open_ring(4, &[1, 2, 3, 4], |(_, rx)| {
        // There is always a message for the rival, so it may not hear `Empty`.
        let (many, one) = race(|| receive_up_to(rx, 3), || rx.try_recv().unwrap().id());
        assert_shared(&[many, vec![one], drain(rx)], &[1, 2, 3, 4]);
    });
}

#[test]
fn a_claim_against_a_send_that_needs_its_cells_on_ring() {
    on_open_ring(2, &[1, 2], |(tx, rx)| {
        let send = || block_on(tx.send(Message::new(3))).unwrap();
        let (many, ()) = race(|| receive_up_to(rx, 2), send);
        assert_eq!([many, drain(rx)].concat(), [1, 2, 3]);
    });
}

#[test]
fn a_claim_against_a_reserve_that_needs_its_cells_on_ring() {
    on_open_ring(2, &[1, 2], |(tx, rx)| {
        let send = || {
            let permits = block_on(tx.reserve_many(2)).unwrap();
            permits.zip([3, 4]).for_each(|(permit, id)| permit.send(Message::new(id)).unwrap());
        };
        let receive = || {
            let mut received = receive_up_to(rx, 2);
            // A batch that meets a rival may end early.
            received.extend((received.len() < 2).then(|| rx.try_recv().unwrap().id()));
            received
        };
        let (many, ()) = race(receive, send);
        assert_eq!((many, drain(rx)), (vec![1, 2], vec![3, 4]));
    });
}

#[test]
fn a_claim_against_a_give_back_and_a_close_on_ring() {
    on_open_ring(3, &[1, 2, 3], |(tx, rx)| {
        let held = rx.try_peek().unwrap();
        let receive = || {
            let mut received = Vec::new();
            while block_on(rx.recv_many(&mut received, 3)).is_ok() {}
            ids(received)
        };
        let (mut received, _) = race(receive, || (drop(held), tx.close()));
        let given_back = received.iter().position(|&id| id == 1).expect("`Closed` came too early");
        received.remove(given_back);
        assert_eq!(received, [2, 3]);
    });
}

#[test]
fn a_claim_against_a_drain_on_ring() {
    on_open_ring(3, &[1, 2, 3], |(_, rx)| {
        let receive = || {
            let mut received = Vec::new();
            _ = Task::new(rx.recv_many(&mut received, 2), Wakes::Once).poll();
            ids(received)
        };
        let (many, drained) = race(receive, || ids(rx.drain()));
        assert_eq!([many, drained].concat(), [1, 2, 3]);
    });
}

#[test]
fn a_run_of_sends_against_parking_receives_on_ring() {
    on_open_ring(3, &[], |(tx, rx)| {
        let receive = || [(); 2].map(|()| block_on(rx.recv()).unwrap().id());
        let (unsent, received) = race(|| send_ready(tx, &[1, 2, 3]), receive);
        assert_eq!((unsent, received, drain(rx)), (vec![], [1, 2], vec![3]));
    });
}

#[test]
fn a_run_of_sends_against_a_run_of_receives_on_ring() {
    on_open_ring(3, &[1], |(tx, rx)| {
        let (unsent, many) = race(|| send_ready(tx, &[2, 3, 4]), || receive_up_to(rx, 4));
        assert!(unsent.len() <= 1, "there was room for two all along");
        assert_eq!([many, drain(rx), unsent].concat(), [1, 2, 3, 4]);
    });
}

#[test]
fn a_run_of_sends_against_a_rival_for_the_room_on_ring() {
    let rivals: [fn(&Ends); 2] = [
        |(tx, rx)| {
            let (unsent, sent) = race(|| send_ready(tx, &[1, 2]), || tx.try_send(Message::new(3)));
            assert_eq!(unsent, [2][..usize::from(sent.is_ok())]);
            assert_eq!(drain(rx).len(), 2);
        },
        |(tx, rx)| {
            let (unsent, permit) = race(|| send_ready(tx, &[1, 2]), || tx.try_reserve());
            assert_eq!(unsent.len(), usize::from(permit.is_ok()));
            assert_eq!([drain(rx), unsent].concat(), [1, 2]);
        },
    ];
    rivals.into_iter().for_each(|model| on_open_ring(2, &[], model));
}

/// What is sent is there to be drained once the close has returned.
#[test]
fn a_run_of_sends_against_a_close_and_a_drain_on_ring() {
    on_open_ring(3, &[], |(tx, rx)| {
        let end = || (rx.close(), ids(rx.drain())).1;
        let (unsent, drained) = race(|| send_ready(tx, &[1, 2, 3]), end);
        assert_eq!([drained, unsent].concat(), [1, 2, 3]);
    });
}

#[test]
fn a_batch_that_outgrows_the_ring_against_a_receive_on_ring() {
    for capacity in [Some(4), None] {
        on_spill(capacity, |(_, rx)| {
            let (many, one) = race(|| receive_up_to(rx, 3), || rx.try_recv().unwrap().id());
            assert_shared(&[many, vec![one], drain(rx)], &[1, 2, 3, 4]);
        });
    }
}

/// The sends overflow the intake, or meet the capacity.
#[test]
fn a_batch_that_outgrows_the_ring_against_a_run_of_sends_on_ring() {
    for capacity in [Some(4), Some(6), None] {
        on_spill(capacity, |(tx, rx)| {
            let (many, unsent) = race(|| receive_up_to(rx, 4), || send_ready(tx, &[5, 6, 7]));
            assert_eq!([many, drain(rx), unsent].concat(), [1, 2, 3, 4, 5, 6, 7]);
        });
    }
}

#[test]
fn a_batch_that_admits_a_line_against_its_withdrawal_on_ring() {
    on_spill(Some(4), |(tx, rx)| {
        let mut first = Task::parked(tx.send(Message::new(5)));
        let (mut reserve, mut last) = (Task::parked(tx.reserve()), batch(&[6]));
        let mut second = Task::parked(tx.send_many(&mut last));
        let (many, kept) = race(|| receive_up_to(rx, 3), || ids(first.future().cancel()));
        let rest = drain(rx);
        assert!(reserve.settle().is_ready() && second.settle().is_ready());
        let expected: Vec<_> = (1..=6).filter(|id| !kept.contains(id)).collect();
        assert_eq!([many, rest].concat(), expected);
    });
}
