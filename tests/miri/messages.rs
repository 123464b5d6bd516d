//! Messages of every layout, through buffers that grow and shrink.

use super::*;

/// Sends a message by hand-off, through the buffer, and back from a dropped receive.
fn travels<T: PartialEq + Debug>(setup: Setup, message: impl Fn() -> T) {
    let (tx, rx) = setup.channel();
    let receive = park(rx.recv());
    tx.try_send(message()).unwrap();
    tx.try_send(message()).unwrap();
    drop(receive);
    assert_eq!(rx.try_iter().collect::<Vec<_>>(), [message(), message()]);
}

#[test]
fn of_any_layout_keep_their_bytes_and_pointers() {
    #[derive(PartialEq, Debug)]
    #[repr(align(256))]
    struct Aligned<T>(T);

    on(&[Capacity::Bounded(2)], |setup| {
        let local = 7;
        travels(setup, || ());
        travels(setup, || Aligned(()));
        travels(setup, || [1u8, 2, 3]);
        travels(setup, || [5u8; 11]);
        travels(setup, || (1u8, &local));
        travels(setup, || String::from("three words"));
        travels(setup, || Aligned(Box::new(1)));
    });
}

/// Large messages make a few enough to wrap, grow and shrink a queue, and to pass segments.
#[test]
fn stay_in_order_while_a_buffer_grows_and_shrinks() {
    on(&[Capacity::Unbounded], |setup| {
        let (tx, rx) = setup.channel();
        let (mut sent, mut received) = (0, 0);
        for (sends, receives) in [(2, 1), (10, 11)] {
            for _ in 0..sends {
                tx.try_send((Box::new(sent), [0u8; 8 << 10])).unwrap();
                sent += 1;
            }
            for _ in 0..receives {
                assert_eq!(*rx.try_recv().unwrap().0, received);
                received += 1;
            }
        }
    });
}

#[test]
fn stay_in_order_while_a_ring_is_outgrown() {
    let (tx, rx) = Flavor::Ring.unbounded();
    // The second is long enough to use the intake.
    for burst in [40, 220] {
        (0..burst).for_each(|number| tx.try_send(Box::new(number)).unwrap());
        assert!(rx.try_iter().map(|message| *message).eq(0..burst));
    }
}

#[test]
fn that_are_left_go_with_the_last_receiver() {
    on(BUFFERED, |setup| {
        let ledger = DropLedger::new();
        let (tx, rx) = setup.channel();
        let weak = (tx.downgrade(), rx.downgrade());
        let receive = park(rx.recv());
        (0..3).for_each(|_| weak.0.upgrade().unwrap().try_send(ledger.track()).unwrap());
        drop(tx.send(ledger.track()));
        drop(receive);
        drop(rx.clone());
        assert_eq!(ledger.alive(), [0, 1, 2]);
        drop(rx);
        ledger.assert_each_dropped_once();
        assert!(weak.1.upgrade().is_none());
    });
}

#[test]
fn move_in_batches() {
    on(BUFFERED, |setup| {
        let (tx, rx) = setup.channel();
        let mut unsent: VecDeque<Message> = (1..=4).map(Box::new).collect();
        let mut send = Task::new(tx.send_many(&mut unsent));
        _ = send.poll();
        let mut received = Vec::new();
        assert_eq!(now(rx.recv_many(&mut received, 2)), Ok(2));
        if send.wakes() > 0 {
            send.ready().unwrap();
        }
        received.extend(rx.drain());
        assert_eq!(received, [1, 2, 3, 4].map(Box::new));
    });
}
