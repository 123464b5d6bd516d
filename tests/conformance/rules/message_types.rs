//! Rule 12: any message type works, whatever its size and alignment.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::{array, ptr};

use crate::harness::*;

/// Sends messages `0..count` over every path through the core, and inspects each as it arrives.
fn over_every_path<T>(setup: Setup, make: &dyn Fn(u8) -> T, inspect: &dyn Fn(u8, &T)) {
    let (tx, rx) = setup.channel();
    let room = setup.capacity.limit().unwrap_or(66) as u8;

    // Buffered, then parked.
    let sends: Vec<_> = (0..room + 2).map(|n| offer(&tx, make(n))).collect();
    (0..room + 2).for_each(|n| inspect(n, &rx.try_recv().unwrap()));
    drop(sends);

    // Handed over, after passing through a dropped receive.
    let (dropped, heir) = (park(rx.recv()), park(rx.recv()));
    tx.try_send(make(1)).unwrap();
    drop(dropped);
    inspect(1, &heir.woken().unwrap());

    // Given back, and then left for the last receiver to discard.
    give_back(&tx, &rx, [make(2), make(3)]);
    inspect(2, &rx.try_recv().unwrap());
    (0..room).for_each(|n| tx.try_send(make(n)).unwrap());

    // Withdrawn, and rejected.
    if tx.is_full() {
        let (mut cancelled, rejected) = (park(tx.send(make(4))), park(tx.send(make(5))));
        inspect(4, &cancelled.future().cancel().unwrap());
        rx.close();
        inspect(5, &rejected.woken().unwrap_err().0);
    }
}

#[test]
fn boxes_are_dropped_once() {
    on_setups(ANY, |setup| {
        let ledger = DropLedger::new();
        let make = |n| Box::new((n, ledger.track()));
        over_every_path(setup, &make, &|n, message| assert_eq!(message.0, n));
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn references_need_not_be_static() {
    on_setups(ANY, |setup| {
        let targets: [u8; 128] = array::from_fn(|n| n as u8);
        let make = |n| &targets[usize::from(n)];
        over_every_path(setup, &make, &|n, message| assert!(ptr::eq(*message, make(n))));
    });
}

#[test]
fn zero_sized_messages_are_counted_and_dropped_once() {
    static ALIVE: AtomicUsize = AtomicUsize::new(0);
    struct Token;
    impl Drop for Token {
        fn drop(&mut self) {
            assert_ne!(ALIVE.fetch_sub(1, Ordering::SeqCst), 0);
        }
    }
    on_setups(ANY, |setup| {
        let make = |_| {
            ALIVE.fetch_add(1, Ordering::SeqCst);
            Token
        };
        over_every_path(setup, &make, &|_, _| assert_ne!(ALIVE.load(Ordering::SeqCst), 0));
        assert_eq!(ALIVE.load(Ordering::SeqCst), 0);
    });
}

/// Debug builds check the alignment of every raw pointer access, and a misaligned one aborts.
#[test]
fn huge_over_aligned_messages_arrive_whole() {
    const SIZE: usize = 16 * 1024;
    #[repr(align(512))]
    struct Block([u8; SIZE]);
    on_setups(ANY, |setup| {
        let inspect = |n, block: &Block| assert!(block.0 == [n; SIZE]);
        over_every_path(setup, &|n| Block([n; SIZE]), &inspect);
    });
}

/// 21 of these would fit in a segment, whose length has to be a power of two.
#[test]
fn messages_that_shorten_a_segment_arrive_whole() {
    const SIZE: usize = 3000;
    on_setups(ANY, |setup| {
        over_every_path(setup, &|n| [n; SIZE], &|n, bytes| assert!(*bytes == [n; SIZE]));
    });
}
