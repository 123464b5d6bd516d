//! Constructors, queries, weak handles and `closed()`.

use std::hash::{BuildHasher, Hash, RandomState};

use crate::harness::*;

#[test]
fn flavors_are_listed_and_named() {
    assert_eq!(Flavor::ALL, [Flavor::Mutex, Flavor::Ring, Flavor::Segmented]);
    for (flavor, name) in Flavor::ALL.iter().zip(["Mutex", "Ring", "Segmented"]) {
        assert_eq!([flavor.to_string(), format!("{flavor:?}")], [name; 2]);
    }
}

#[test]
fn both_ends_report_how_the_channel_was_made() {
    on_setups(ANY, |setup| {
        let (tx, rx) = setup.channel::<i32>();
        let expected = (setup.flavor, setup.capacity.limit());
        assert_eq!((tx.flavor(), tx.capacity()), expected);
        assert_eq!((rx.flavor(), rx.capacity()), expected);
        let no_room = setup.capacity == Capacity::Rendezvous;
        assert_eq!((tx.len(), tx.is_empty(), tx.is_full()), (0, true, no_room));
        assert_eq!((rx.len(), rx.is_empty(), rx.is_full()), (0, true, no_room));
    });
}

#[test]
fn the_default_constructors_keep_the_capacity() {
    for capacity in [None, Some(0), Some(1), Some(100)] {
        let (tx, rx) = capacity.map_or_else(fairchan::unbounded, fairchan::bounded);
        assert_eq!(tx.capacity(), capacity);
        assert_idle(&tx, &rx);
    }
}

#[test]
fn a_huge_capacity_simply_works() {
    use Capacity::Bounded;
    const MAX: usize = usize::MAX;
    const HUGE: Capacities =
        &[Bounded(MAX), Bounded(MAX - 1), Bounded(MAX / 2 + 1), Bounded(MAX / 8), Bounded(1 << 24)];
    on_setups(HUGE, |setup| {
        let (tx, rx) = setup.channel();
        let permit = tx.try_reserve().unwrap();
        (0..200).for_each(|message| tx.try_send(message).unwrap());
        permit.send(200).unwrap();
        assert_eq!(tx.force_send(201), Ok(None));
        assert_eq!(tx.capacity(), setup.capacity.limit());
        assert_eq!((tx.len(), tx.is_full()), (202, false));
        assert!(drain(&rx).into_iter().eq(0..202));
    });
}

/// With 16 KiB messages this buffer is too large to allocate up front, so it has to grow.
#[test]
fn a_buffer_that_grows_stops_at_its_capacity() {
    on_setups(&[Capacity::Bounded(150)], |setup| {
        let (tx, rx) = setup.channel();
        let message = |n: u8| [n; 16 * 1024];
        (0..150).for_each(|n| tx.try_send(message(n)).unwrap());
        let parked = park(tx.send(message(150)));
        assert_eq!((tx.len(), tx.is_full()), (150, true));
        (0..=150).for_each(|n| assert!(rx.try_recv() == Ok(message(n))));
        assert!(parked.woken().is_ok() && rx.is_empty());
    });
}

#[test]
fn an_unbounded_channel_keeps_order_and_len_while_it_grows_and_shrinks() {
    on_setups(&[Capacity::Unbounded], |setup| {
        let (tx, rx) = setup.channel();
        let (mut sent, mut received) = (0, 0);
        for (sends, left) in [(40, 25), (300, 200), (3000, 1), (5, 0), (70, 0)] {
            (sent..sent + sends).for_each(|message| tx.try_send(message).unwrap());
            sent += sends;
            assert_eq!((tx.len(), tx.is_full()), ((sent - received) as usize, false));
            (received..sent - left).for_each(|message| assert_eq!(rx.try_recv(), Ok(message)));
            received = sent - left;
            assert_eq!(rx.len(), left as usize);
        }
    });
}

#[test]
fn only_strong_handles_are_counted() {
    on(ANY, |tx, rx| {
        let counts = || {
            let seen = (tx.sender_count(), tx.receiver_count());
            assert_eq!((rx.sender_count(), rx.receiver_count()), seen);
            seen
        };
        let _uncounted = (tx.downgrade(), rx.downgrade(), park(rx.recv()));
        assert_eq!(counts(), (1, 1));
        let clones = (tx.clone(), tx.clone(), rx.clone());
        assert_eq!(counts(), (3, 2));
        drop(clones);
        assert_eq!(counts(), (1, 1));
    });
}

#[test]
fn same_channel_tells_channels_apart() {
    on_pairs(RENDEZVOUS, |(tx, rx), (other_tx, other_rx)| {
        assert!(tx.same_channel(&tx.clone()) && rx.same_channel(&rx.clone()));
        assert!(!tx.same_channel(&other_tx) && !rx.same_channel(&other_rx));
    });
}

#[test]
fn handles_are_equal_and_hash_alike_by_channel() {
    /// `close` must change neither, since a handle may be a key in a map by then.
    fn check<H: Eq + Hash>([one, same, other]: [H; 3], close: impl FnOnce() -> bool) {
        let hasher = RandomState::new();
        let before = hasher.hash_one(&one);
        assert!(close());
        assert!(one == same && one != other);
        assert_eq!([hasher.hash_one(&one), hasher.hash_one(&same)], [before; 2]);
        assert_ne!(hasher.hash_one(&other), before);
    }
    on_pairs(RENDEZVOUS, |(tx, _rx), (other, _)| {
        check([tx.clone(), tx.clone(), other], || tx.close());
    });
    on_pairs(RENDEZVOUS, |(tx, mut rx), (_, other)| {
        drop(park(next(&mut rx)));
        check([rx.clone(), rx, other], || tx.close());
    });
    on_pairs(RENDEZVOUS, |(tx, rx), (other, _)| {
        let weak = [tx.downgrade(), tx.downgrade(), other.downgrade()];
        check(weak, move || rx.close() && tx.is_closed());
    });
    on_pairs(RENDEZVOUS, |(tx, rx), (_, other)| {
        let weak = [rx.downgrade(), rx.downgrade(), other.downgrade()];
        check(weak, move || tx.close() && rx.is_closed());
    });
}

#[test]
fn debug_output_names_the_type() {
    on(BOUNDED, |tx, rx| {
        let (permit, shown) = (tx.try_reserve().unwrap(), |text: String, name| {
            assert!(text.starts_with(name), "{text} should name {name}");
        });
        shown(format!("{permit:?}"), "Permit");
        drop(permit);
        shown(format!("{:?}", now(tx.clone().reserve_owned()).unwrap()), "OwnedPermit");
        shown(format!("{:?}", tx.try_reserve_many(1).unwrap()), "PermitIterator");
        shown(format!("{:?}", fairchan::PollSender::new(tx.clone())), "PollSender");
        shown(format!("{:?}", tx.clone().into_send(1)), "OwnedSendFuture");
        shown(format!("{:?}", rx.clone().into_recv()), "OwnedRecvFuture");
        shown(format!("{tx:?}"), "Sender");
        shown(format!("{rx:?}"), "Receiver");
        shown(format!("{:?}", tx.downgrade()), "WeakSender");
        shown(format!("{:?}", rx.downgrade()), "WeakReceiver");
        shown(format!("{:?}", tx.send(1)), "SendFuture");
        shown(format!("{:?}", rx.recv()), "RecvFuture");
        shown(format!("{:?}", rx.closed()), "ClosedFuture");
        shown(
            format!("{:?}", fairchan::select::Select::new(fairchan::select::recv(&rx))),
            "Select",
        );
        shown(format!("{:?}", tx.into_sink()), "SendSink");
    });
}

#[test]
fn an_upgraded_handle_is_a_full_handle() {
    on(ANY, |tx, rx| {
        let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
        let new_tx = weak_tx.clone().upgrade().unwrap();
        let new_rx = weak_rx.clone().upgrade().unwrap();
        assert!(new_tx.same_channel(&tx) && new_rx.same_channel(&rx));
        assert_eq!((tx.sender_count(), tx.receiver_count()), (2, 2));
        drop((tx, rx));
        pass_through(&new_tx, &new_rx, 1);
    });
}

#[test]
fn upgrade_fails_however_the_channel_closed() {
    type Survivors = (Option<Sender<i32>>, Option<Receiver<i32>>);
    const CLOSINGS: [fn(Ends) -> Survivors; 4] = [
        |(tx, rx)| (tx.close().then_some(tx), Some(rx)),
        |(tx, _)| (Some(tx), None),
        |(_, rx)| (None, Some(rx)),
        |_| (None, None),
    ];
    on_setups(ANY, |setup| {
        for close in CLOSINGS {
            let (tx, rx) = setup.channel();
            let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
            let (tx, rx) = close((tx, rx));
            assert!(weak_tx.upgrade().is_none() && weak_rx.upgrade().is_none());
            let counts = (usize::from(tx.is_some()), usize::from(rx.is_some()));
            assert!(
                tx.as_ref().is_none_or(|tx| (tx.sender_count(), tx.receiver_count()) == counts)
            );
            assert!(rx.is_none_or(|rx| (rx.sender_count(), rx.receiver_count()) == counts));
        }
    });
}

#[test]
fn weak_handles_keep_no_message_alive() {
    on_tracked(BUFFERED, |tx, rx, ledger| {
        let _weak = (tx.downgrade(), rx.downgrade());
        tx.try_send(ledger.track()).unwrap();
        drop((tx, rx));
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn an_upgrade_racing_the_last_drop_never_revives_the_channel() {
    on_setups(RENDEZVOUS, |setup| {
        let (senders, receivers): (Vec<_>, Vec<_>) =
            race_channels::<i32>(setup).into_iter().unzip();
        let rounds = senders.into_iter().map(|tx| (tx.downgrade(), tx));
        for ((upgraded, ()), rx) in race(rounds, |weak| weak.upgrade(), drop).iter().zip(receivers)
        {
            assert_eq!(rx.is_closed(), upgraded.is_none());
        }
    });
}

#[test]
fn closed_ignores_traffic_and_does_not_wait_for_the_messages() {
    on(ANY, |tx, rx| {
        let (by_sender, by_receiver) = (park(tx.closed()), park(rx.closed()));
        pass_through(&tx, &rx, 1);
        give_back(&tx, &rx, [2]);
        assert_eq!((by_sender.wakes(), by_receiver.wakes()), (0, 0));
        tx.close();
        by_sender.woken();
        by_receiver.woken();
        assert_eq!(drain(&rx), [2]);
    });
}

#[test]
fn closed_races_the_other_ends_drop() {
    on_setups(ANY, |setup| {
        let (senders, receivers): (Vec<_>, Vec<_>) =
            race_channels::<i32>(setup).into_iter().unzip();
        for (watcher, ()) in race(receivers.iter().map(Receiver::closed).zip(senders), start, drop)
        {
            watcher.finish();
        }
    });
}
