//! `send_until`: an exact send with any future as its deadline.

use std::cell::Cell;
use std::pin::Pin;
use std::rc::Rc;

use futures::channel::oneshot;

use crate::harness::*;

#[test]
fn a_send_that_can_finish_beats_a_deadline_that_has_passed() {
    on(ANY, |tx, rx| {
        let parked = park(rx.recv());
        assert_eq!(now(tx.send_until(1, ready(()))), Ok(()));
        assert_eq!(parked.woken(), Ok(1));
    });
}

#[test]
fn the_deadline_withdraws_the_message_and_returns_it() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        assert_eq!(now(tx.send_until(1, ready(()))), Err(SendTimeoutError::Timeout(1)));
        let (expire, deadline) = oneshot::channel::<()>();
        let mut send = park(tx.send_until(2, deadline));
        drop(expire);
        assert_eq!(send.wakes(), 1);
        assert_eq!(send.ready(), Err(SendTimeoutError::Timeout(2)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[]));
    });
}

#[test]
fn a_message_admitted_before_the_next_poll_counts_as_sent() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let (expire, deadline) = oneshot::channel::<()>();
        let mut send = park(tx.send_until(1, deadline));
        drop(expire);
        assert_eq!(drain(&rx), behind_filler(&tx, &[1]));
        assert_eq!(send.ready(), Ok(()));
    });
}

#[test]
fn a_message_admitted_while_the_deadline_is_polled_counts_as_sent() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let deadline = async { assert_eq!(drain(&rx), behind_filler(&tx, &[1])) };
        assert_eq!(now(tx.send_until(1, deadline)), Ok(()));
    });
}

#[test]
fn a_close_returns_the_message() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let send = park(tx.send_until(1, pending::<()>()));
        drop(rx);
        assert_eq!(send.woken(), Err(SendTimeoutError::Closed(1)));
    });
}

#[test]
fn the_deadline_starts_at_the_first_poll_and_is_dropped_at_the_last() {
    struct Deadline(Rc<Cell<bool>>);
    impl IntoFuture for Deadline {
        type Output = ();
        type IntoFuture = Pin<Box<dyn Future<Output = ()>>>;

        fn into_future(self) -> Self::IntoFuture {
            self.0.set(true);
            Box::pin(async move {
                let _kept = self;
                pending().await
            })
        }
    }
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let has_started = Rc::new(Cell::new(false));
        let mut send = Task::new(tx.send_until(1, Deadline(has_started.clone())));
        assert!(!has_started.get());
        send.assert_pending();
        assert!(has_started.get());
        drain(&rx);
        assert_eq!((send.ready(), Rc::strong_count(&has_started)), (Ok(()), 1));
    });
}

#[test]
fn a_deadline_that_panics_withdraws_the_send_at_once() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let mut send = Task::new(tx.send_until(1, async { detonate(0) }));
        assert_eq!(catch(|| _ = send.poll()), Some(Deliberate(0)));
        assert_eq!(drain(&rx), behind_filler(&tx, &[]));
    });
}
