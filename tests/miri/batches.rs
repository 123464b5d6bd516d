//! Runs of messages, through each place that a batch copies them to or from.

use super::*;

/// Moves messages in batches whose sizes make them wrap, spill and outgrow a ring.
fn travel<T: PartialEq + Debug>((tx, rx): (Sender<T>, Receiver<T>), message: impl Fn(usize) -> T) {
    let (mut sent, mut received) = (0, Vec::new());
    for (sends, receives) in [(1, 1), (3, 2), (6, 3), (3, usize::MAX), (3, 2)] {
        let mut batch: VecDeque<T> = (sent..sent + sends).map(&message).collect();
        _ = Task::new(tx.send_many(&mut batch)).poll();
        sent += sends - batch.len();
        now(rx.recv_many(&mut received, receives)).unwrap();
    }
    received.extend(rx.drain());
    assert_eq!(received, (0..sent).map(message).collect::<Vec<_>>());
}

#[test]
fn carry_boxes_round_a_ring_and_through_its_spill() {
    on(&[Capacity::Bounded(3), Capacity::Bounded(usize::MAX)], |setup| {
        setup.channels().for_each(|ends| travel(ends, Box::new));
    });
}

#[test]
fn carry_messages_of_any_layout() {
    #[derive(PartialEq, Debug)]
    #[repr(align(256))]
    struct Aligned<T>(T);

    // `Segmented` moves a batch's messages as it does any other.
    for flavor in [Flavor::Mutex, Flavor::Ring] {
        travel(flavor.unbounded(), |_| Aligned(()));
        travel(flavor.unbounded(), |number| [number as u8; 3]);
        travel(flavor.unbounded(), |number| Aligned(Box::new(number)));
    }
}

/// The queue shrinks in the middle of the batch.
#[test]
fn carry_large_messages_out_of_a_queue_that_shrinks() {
    let (tx, rx) = Flavor::Mutex.unbounded();
    let mut batch: VecDeque<_> = (0..10).map(|number| (Box::new(number), [0u8; 8 << 10])).collect();
    now(tx.send_many(&mut batch)).unwrap();
    let mut received = Vec::new();
    assert_eq!(now(rx.recv_many(&mut received, 8)), Ok(8));
    assert!(received.into_iter().chain(rx.drain()).map(|message| *message.0).eq(0..10));
}

#[test]
fn serve_every_kind_of_waiter() {
    on(&[Capacity::Bounded(2)], |setup| {
        let (tx, rx) = setup.channel::<Message>();
        let (taker, dropped) = (park(rx.recv()), park(rx.recv()));
        now(tx.send_many(&mut (1..=4).map(Box::new).collect())).unwrap();
        drop(dropped);
        let (send, withdrawn) = (park(tx.send(Box::new(5))), park(tx.send(Box::new(0))));
        let (reserve, last) = (park(tx.reserve()), park(tx.send(Box::new(6))));
        drop(withdrawn);
        let mut received = vec![taker.woken().unwrap()];
        received.extend(rx.drain());
        assert_eq!(now(rx.recv_many(&mut received, usize::MAX)), Ok(2));
        assert!(send.woken().is_ok() && last.woken().is_ok());
        reserve.woken().unwrap().send(Box::new(7)).unwrap();
        received.extend(rx.drain());
        assert!(received.into_iter().map(|message| *message).eq(1..=7));
    });
}
