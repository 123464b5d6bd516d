//! Rule 12: whatever refers to a channel is `Debug`, also when its messages are not.

use std::fmt::Debug;

use fairchan::select::{self, Select};

use crate::harness::*;

struct Opaque;

#[track_caller]
fn assert_named(value: impl Debug, name: &str) {
    let text = format!("{value:?}");
    assert!(text.starts_with(name), "{text}");
}

#[test]
fn iterators_print_without_taking_a_message() {
    on_setups(BUFFERED, |setup| {
        let (tx, rx) = setup.channel();
        tx.try_send(Opaque).unwrap();
        assert_named(rx.try_iter(), "TryIter");
        #[cfg(feature = "std")]
        {
            assert_named(rx.iter(), "Iter");
            assert_named(rx.clone().into_iter(), "IntoIter");
        }
        assert_eq!(rx.len(), 1);
    });
}

#[test]
fn handles_futures_permits_and_cases_print() {
    on_setups(BUFFERED, |setup| {
        let (tx, rx) = setup.channel();
        assert_named(&tx, "Sender");
        assert_named(&rx, "Receiver");
        assert_named(tx.downgrade(), "WeakSender");
        assert_named(rx.downgrade(), "WeakReceiver");
        assert_named(tx.send(Opaque), "SendFuture");
        assert_named(rx.recv(), "RecvFuture");
        assert_named(tx.closed(), "ClosedFuture");
        assert_named(tx.clone().into_send(Opaque), "OwnedSendFuture");
        assert_named(rx.clone().into_recv(), "OwnedRecvFuture");
        assert_named(tx.clone().into_sink(), "SendSink");
        assert_named(fairchan::PollSender::new(tx.clone()), "PollSender");
        assert_named(tx.try_reserve().unwrap(), "Permit");
        assert_named(tx.try_reserve_many(1).unwrap(), "PermitIterator");
        assert_named(tx.clone().try_reserve_owned().unwrap(), "OwnedPermit");
        assert_named(select::recv(&rx), "RecvCase");
        assert_named(select::send(&tx, &mut Some(Opaque)), "SendCase");
        assert_named(Select::new(select::recv_any([&rx])), "Select");
    });
}
