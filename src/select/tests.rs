//! Which locks a select takes. The public API does not show that, but a channel's lock count does.

use core::future::{pending, ready};
use core::iter::repeat_n;
use core::pin::pin;
use core::task::{Context, Poll, Waker};

use super::{Cases, Either, Select, recv, recv_any, reserve, send, wait};
use crate::channel::Depth;
use crate::raw::Side;
use crate::{Flavor, Receiver, Sender};

type Ends = (Sender<u8>, Receiver<u8>);

#[derive(Clone, Copy, Debug)]
enum Way {
    Random,
    Biased,
    WithDefault,
}

const WAYS: [Way; 3] = [Way::Random, Way::Biased, Way::WithDefault];

impl Way {
    /// Runs a select that has a case ready.
    fn run<C: Cases>(self, cases: C) -> C::Output {
        let select = match self {
            Self::Random => Select::new(cases),
            Self::Biased => Select::new(cases).biased(),
            Self::WithDefault => return Select::new(cases).try_now().expect("a case is ready"),
        };
        match pin!(select).poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(output) => output,
            Poll::Pending => panic!("a case is ready"),
        }
    }
}

/// A new channel of each flavor, and one that has had traffic, which opens a ring's gates.
fn channels(capacity: usize) -> impl Iterator<Item = Ends> {
    Flavor::ALL.iter().flat_map(move |flavor| {
        [0, 100].map(|messages| {
            let (tx, rx) = flavor.bounded(capacity);
            (0..messages).for_each(|message| _ = tx.try_send(message).map(|()| rx.try_recv()));
            (tx, rx)
        })
    })
}

/// The channel's lock count, if it can be seen to be quiet.
fn lock_count((tx, _): &Ends, side: Side) -> Option<usize> {
    tx.channel.version_if_quiet(side, Depth::Full).map(|version| version.lock_count)
}

#[test]
fn a_select_that_finds_a_case_ready_locks_no_quiet_channel() {
    // The last width is more than a look can keep track of.
    for (way, capacity, width) in
        WAYS.into_iter().flat_map(|way| [(way, 0, 1), (way, 4, 1), (way, 4, 70)])
    {
        for ((empty, full), busy) in channels(capacity).zip(channels(capacity)).zip(channels(4)) {
            while full.0.try_send(0).is_ok() {}
            let counts = || [lock_count(&empty, Side::Recv), lock_count(&full, Side::Send)];
            let before = counts();
            assert!(before.iter().all(Option::is_some));
            for message in 0..20 {
                busy.0.try_send(message).unwrap();
                let mut slot = Some(0);
                // A reserve on a rendezvous would be ready, with an error.
                let room = (capacity > 0).then(|| reserve(&full.0));
                let quiet = room
                    .or_case(recv_any(repeat_n(&empty.1, width)))
                    .or_case(send(&full.0, &mut slot));
                let picked = way.run(quiet.or_case(recv(&busy.1)));
                assert!(matches!(picked, Either::Right(received) if received == Ok(message)));
            }
            assert_eq!(counts(), before, "{way:?} on {}", empty.0.flavor());
        }
    }
}

#[test]
fn a_default_locks_no_quiet_channel() {
    for empty in channels(4) {
        let before = lock_count(&empty, Side::Recv).unwrap();
        let cases = || recv(&empty.1).or_case(wait(pending::<()>()));
        assert_eq!(Select::new(cases()).try_now(), None);
        assert_eq!(Select::new(cases()).biased().try_now(), None);
        assert_eq!(lock_count(&empty, Side::Recv), Some(before));
    }
}

/// Only the lock shows that permits have the room. `Segmented` has no hint in which to note it.
#[test]
fn a_channel_that_permits_have_filled_is_locked_only_once() {
    for full in channels(2).filter(|(tx, _)| tx.flavor() != Flavor::Segmented) {
        let _permits = full.0.try_reserve_many(2).unwrap();
        let select = || {
            let cases = reserve(&full.0).or_case(wait(ready(())));
            assert!(matches!(Way::Biased.run(cases), Either::Right(())));
            lock_count(&full, Side::Send).expect("the select has noted that there is no room")
        };
        assert_eq!(select(), select());
    }
}

/// The send's own lock makes it fail the second reading, and so it goes on to lock all channels.
#[test]
fn a_biased_case_below_its_own_channel_is_tried_only_twice() {
    let ends = Flavor::Mutex.bounded(1);
    let (before, mut slot) = (lock_count(&ends, Side::Recv).unwrap(), Some(0));
    assert_eq!(
        Way::Biased.run(recv(&ends.1).or_case(send(&ends.0, &mut slot))),
        Either::Right(Ok(()))
    );
    assert_eq!(lock_count(&ends, Side::Send), Some(before.wrapping_add(2)));
}

/// This is what the second reading of a watch relies on.
#[test]
fn a_channel_that_was_ready_for_a_moment_has_not_stayed_quiet() {
    for side in [Side::Send, Side::Recv] {
        for (tx, rx) in channels(1) {
            let step = |side| match side {
                Side::Send => tx.try_send(0).unwrap(),
                Side::Recv => _ = rx.try_recv().unwrap(),
            };
            if side == Side::Send {
                step(side);
            }
            let version = tx.channel.version_if_quiet(side, Depth::Full).unwrap();
            assert!(tx.channel.is_quiet_since(side, version, Depth::Full));
            step(side.other());
            step(side);
            assert!(tx.channel.version_if_quiet(side, Depth::Full).is_some());
            for depth in [Depth::Ring, Depth::Full] {
                assert!(!tx.channel.is_quiet_since(side, version, depth), "{}", tx.flavor());
            }
        }
    }
}
