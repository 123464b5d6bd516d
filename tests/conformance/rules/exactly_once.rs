//! Rule 1: an admitted message is received once or dropped once, and a refused one comes back.

use crate::harness::*;

#[test]
fn a_received_message_belongs_to_the_receiver() {
    on_tracked(ANY, |tx, rx, ledger| {
        let send = offer(&tx, ledger.track());
        let message = rx.try_recv().unwrap();
        assert!(rx.try_recv().is_err());
        drop(send);
        drop((tx, rx));
        assert_eq!(ledger.alive(), [message.id()]);
    });
}

#[test]
fn unreceived_messages_are_dropped_whichever_end_goes_first() {
    use Capacity::{Bounded, Unbounded};
    on_setups(&[Bounded(70), Unbounded], |setup| {
        for (sent, received) in [(1, 0), (64, 0), (65, 64), (70, 5), (70, 70)] {
            let ledger = DropLedger::new();
            let [(tx, rx), (other_tx, other_rx)] = [(); 2].map(|()| {
                let (tx, rx) = setup.channel();
                (0..sent).for_each(|_| tx.try_send(ledger.track()).unwrap());
                (0..received).for_each(|_| drop(rx.try_recv().unwrap()));
                (tx, rx)
            });
            drop(tx);
            assert_eq!(ledger.alive().len(), 2 * (sent - received));
            drop((rx, other_rx, other_tx));
            ledger.assert_each_dropped_once();
        }
    });
}

#[test]
fn every_send_on_a_closed_channel_returns_its_message() {
    on(ANY, |tx, rx| {
        rx.close();
        assert_eq!(now(tx.send(1)), Err(SendError(1)));
        assert_eq!(tx.try_send(2), Err(TrySendError::Closed(2)));
        assert_eq!(tx.force_send(3), Err(SendError(3)));
        let timed = now(tx.send_until(4, ready(())));
        assert_eq!(timed, Err(SendTimeoutError::Closed(4)));
        assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    });
}

#[test]
fn an_unpolled_send_drops_its_message() {
    on_tracked(ANY, |tx, rx, ledger| {
        drop(tx.send(ledger.track()));
        ledger.assert_each_dropped_once();
        assert!(rx.try_recv().is_err());
    });
}

#[test]
fn a_rejected_send_drops_its_message_if_it_is_never_polled_again() {
    on_tracked(LIMITED, |tx, rx, ledger| {
        fill_with(&tx, || ledger.track());
        let message = ledger.track();
        let id = message.id();
        let rejected = park(tx.send(message));
        drop(rx);
        assert_eq!(ledger.alive(), [id]);
        drop(rejected);
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn two_receivers_racing_for_one_message_get_one() {
    on_setups(ANY, |setup| {
        let channels = race_channels(setup);
        let _sends: Vec<_> = channels.iter().map(|(tx, _)| offer(tx, 1)).collect();
        let rivals = channels.iter().map(|(_, rx)| (rx, rx));
        for (left, right) in race(rivals, Receiver::try_recv, Receiver::try_recv) {
            assert_eq!(left.or(right), Ok(1));
            assert_eq!(left.and(right), Err(TryRecvError::Empty));
        }
    });
}
