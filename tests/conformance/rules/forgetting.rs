//! Rule 12: `mem::forget` is at worst a leak. These tests leak on purpose.

use std::mem;

use fairchan::select;

use crate::harness::*;

#[test]
fn a_forgotten_receive_swallows_one_message() {
    on(ANY, |tx, rx| {
        let own = rx.clone();
        mem::forget(park(own.recv()));
        drop(own);
        let behind = park(rx.recv());
        (1..=2).for_each(|message| tx.try_send(message).unwrap());
        assert_eq!(behind.woken(), Ok(2));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_forgotten_send_is_still_delivered() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        mem::forget(park(tx.clone().send(1)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1]));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_forgotten_permit_keeps_its_room() {
    on(BOUNDED, |tx, rx| {
        mem::forget(tx.try_reserve().unwrap());
        let room = (0..9).filter(|&message| tx.try_send(message).is_ok()).count();
        assert_eq!(Some(room + 1), tx.capacity());
        drop(tx);
        assert_eq!(drain(&rx).len(), room);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    });
}

#[test]
fn a_forgotten_handle_keeps_the_channel_open() {
    on(ANY, |tx, rx| {
        mem::forget(tx);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    });
}

#[test]
fn a_channel_can_be_freed_under_forgotten_futures() {
    on_setups(BOUNDED, |setup| {
        let ledger = DropLedger::new();
        let (tx, rx) = setup.channel();
        mem::forget((park(rx.recv()), park(tx.closed())));
        tx.try_send(ledger.track()).unwrap();
        fill_with(&tx, || ledger.track());
        let parked = ledger.track();
        let may_leak = [0, parked.id()];
        mem::forget((park(tx.send(parked)), park(tx.reserve())));
        drop((tx, rx));
        assert!(ledger.alive().iter().all(|id| may_leak.contains(id)));
    });
}

/// Forgetting the select ends its borrow of the slot, so the channel must not reach into the slot.
#[test]
fn a_forgotten_select_never_touches_its_slot_again() {
    on_pairs(RENDEZVOUS, |(tx, rx), (_idle_tx, idle_rx)| {
        let mut slot = Some(1);
        mem::forget(park(async {
            select! {
                send(tx, &mut slot) -> _ => (),
                recv(idle_rx) -> _ => (),
            }
        }));
        let left = slot.replace(2);
        let seen: Vec<_> = left.into_iter().chain(drain(&rx)).collect();
        assert!(seen.is_empty() || seen == [1], "saw {seen:?}");
        assert_eq!(slot, Some(2));
    });
}
