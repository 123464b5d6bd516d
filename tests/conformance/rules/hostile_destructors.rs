//! Rule 11: a message's destructor may call back into the channel, or panic.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fairchan::select;

use crate::harness::*;

/// A way to make the channel drop a message that was never admitted.
type Withdrawal = fn(&Sender<OnDrop>, OnDrop);

const WITHDRAWALS: [Withdrawal; 4] = [
    |tx, message| drop(tx.send(message)),
    |tx, message| drop(park(tx.send(message))),
    |tx, message| drop(park(tx.send_until(message, pending::<()>()))),
    |tx, message| {
        drop(park(async {
            let mut slot = Some(message);
            select! { send(tx, &mut slot) -> sent => sent }
        }));
    },
];

fn on_each_withdrawal(scenario: fn(&Ends<OnDrop>, Withdrawal)) {
    on_setups(LIMITED, move |setup| {
        for withdraw in WITHDRAWALS {
            let ends = setup.channel();
            fill_with(&ends.0, OnDrop::inert);
            scenario(&ends, withdraw);
            drain(&ends.1);
            assert_idle_with(&ends.0, &ends.1, OnDrop::inert);
        }
    });
}

#[test]
fn a_withdrawn_message_may_call_back_into_the_channel() {
    on_each_withdrawal(|ends, withdraw| {
        let (tx, rx) = ends.clone();
        withdraw(&ends.0, OnDrop::new(move || call_back_into(&tx, &rx, OnDrop::inert)));
        assert_eq!(ends.0.sender_count(), 1);
    });
}

#[test]
fn a_withdrawn_message_may_panic() {
    on_each_withdrawal(|(tx, _), withdraw| {
        assert!(catch(|| withdraw(tx, OnDrop::new(|| detonate(0)))).is_some());
    });
}

/// Puts two given-back messages in the channel, and buffers as many as fit, up to 70.
fn stock(tx: &Sender<OnDrop>, rx: &Receiver<OnDrop>, message: &dyn Fn() -> OnDrop) -> usize {
    give_back(tx, rx, [message(), message()]);
    for _ in 0..tx.capacity().unwrap_or(70) {
        tx.try_send(message()).unwrap();
    }
    rx.len()
}

#[test]
fn a_discarded_message_may_call_back_into_the_channel() {
    on_setups(ANY, |setup| {
        let (tx, rx) = setup.channel();
        stock(&tx, &rx, &|| {
            let (tx, weak) = (tx.clone(), rx.downgrade());
            OnDrop::new(move || {
                assert!(tx.try_send(OnDrop::inert()).unwrap_err().is_closed());
                assert!(!tx.close() && weak.upgrade().is_none());
                assert!(tx.len() <= 72);
                now(tx.closed());
            })
        });
        drop(rx);
        assert_eq!(tx.sender_count(), 1);
    });
}

#[test]
#[cfg_attr(not(feature = "std"), ignore = "without std a second panic aborts")]
fn all_discarded_messages_are_dropped_though_each_panics() {
    on_setups(ANY, |setup| {
        let (tx, rx) = setup.channel();
        let dropped = Arc::new(AtomicUsize::new(0));
        let stocked = stock(&tx, &rx, &|| {
            let dropped = dropped.clone();
            OnDrop::new(move || detonate(dropped.fetch_add(1, Ordering::SeqCst)))
        });
        let watcher = park(tx.closed());
        assert_eq!(catch(|| drop(rx)), Some(Deliberate(0)));
        watcher.woken();
        drop(tx);
        assert_eq!(dropped.load(Ordering::SeqCst), stocked);
    });
}

#[test]
fn the_last_receiver_drops_the_messages_though_a_waker_panics() {
    on_tracked(ANY, |tx, rx, ledger| {
        give_back(&tx, &rx, [ledger.track()]);
        let trap = Trap::new(Moment::Wake, || detonate(0));
        let mut watcher = Task::new(tx.closed());
        assert!(watcher.poll_with(trap.waker()).is_pending());
        assert!(catch(|| drop(rx)).is_some());
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_message_may_own_the_last_sender_of_its_channel() {
    on_setups(BUFFERED, |setup| {
        let ledger = DropLedger::new();
        let (tx, rx) = setup.channel();
        let cargo = (tx.clone(), ledger.track());
        tx.try_send(OnDrop::new(|| drop(cargo))).unwrap();
        drop(tx);
        assert!(!rx.is_closed());
        drop(rx);
        ledger.assert_each_dropped_once();
    });
}
