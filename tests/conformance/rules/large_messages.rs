//! Rule 12: large messages fit an ordinary stack, also in a debug build, where every copy of a
//! message gets stack space of its own. Each path has its own function for the same reason.

use std::thread;

use fairchan::select;
use futures::SinkExt;

use crate::harness::*;

const SIZE: usize = 64 << 10;
/// What Rust gives a new thread, and tokio a worker.
const STACK: usize = 2 << 20;

type Large = [u8; SIZE];
type Ready = Result<Large, RecvError>;
type SendPath = fn(&Sender<Large>);
type RecvPath = fn(&mut Receiver<Large>) -> bool;

static MESSAGE: Large = {
    let mut bytes = [1; SIZE];
    (bytes[0], bytes[SIZE - 1]) = (2, 3);
    bytes
};

/// Each sends to a channel that has room or a parked receive.
const SENDS: &[(&str, SendPath)] = &[
    ("try_send", |tx| assert!(tx.try_send(MESSAGE).is_ok())),
    ("send", |tx| assert!(now(tx.send(MESSAGE)).is_ok())),
    ("into_send", |tx| assert!(now(tx.clone().into_send(MESSAGE)).is_ok())),
    // Without `now`, whose own frames would count against the call.
    ("send_until", |tx| {
        let mut send = Task::new(tx.send_until(MESSAGE, pending::<()>()));
        assert!(matches!(send.poll(), std::task::Poll::Ready(Ok(()))));
    }),
    ("send_many", |tx| assert!(now(tx.send_many(&mut VecDeque::from([MESSAGE]))).is_ok())),
    ("force_send", |tx| assert!(matches!(tx.force_send(MESSAGE), Ok(None)))),
    // By hand, since the frames of `SinkExt::send` alone take most of the stack.
    ("sink", |tx| {
        let (mut sink, counter) = (tx.clone().into_sink(), WakeCounter::new());
        assert!(sink.start_send_unpin(MESSAGE).is_ok());
        assert!(sink.poll_close_unpin(&mut counter.context()).is_ready());
    }),
    ("permit", |tx| match tx.try_reserve() {
        Ok(permit) => assert!(permit.send(MESSAGE).is_ok()),
        Err(_) => assert!(tx.try_send(MESSAGE).is_ok()),
    }),
    ("select", |tx| {
        let mut slot = Some(MESSAGE);
        assert!(now(async {
            select! { send(tx, &mut slot) -> sent => sent.is_ok() }
        }));
    }),
    #[cfg(feature = "std")]
    ("send_blocking", |tx| assert!(tx.send_blocking(MESSAGE).is_ok())),
];

/// Each takes a message that is ready, and says whether it is whole.
const RECEIVES: &[(&str, RecvPath)] = &[
    ("try_recv", |rx| matches!(&rx.try_recv(), Ok(message) if *message == MESSAGE)),
    ("recv", |rx| is_whole(&now(rx.recv()))),
    ("recv_until", |rx| now(rx.recv_until(pending::<()>())).as_ref() == Ok(&MESSAGE)),
    ("into_recv", |rx| is_whole(&now(rx.clone().into_recv()))),
    ("stream", |rx| now(next(rx)).as_ref() == Some(&MESSAGE)),
    ("peek", |rx| now(rx.peek()).is_ok_and(|guard| guard.into_inner() == MESSAGE)),
    ("recv_many", |rx| {
        let mut batch = Vec::new();
        now(rx.recv_many(&mut batch, 1)) == Ok(1) && batch[0] == MESSAGE
    }),
    ("select", |rx| {
        now(async {
            select! { recv(rx) -> result => is_whole(&result) }
        })
    }),
    #[cfg(feature = "std")]
    ("peek_blocking", |rx| rx.peek_blocking().is_ok_and(|guard| guard.into_inner() == MESSAGE)),
    #[cfg(feature = "std")]
    (
        "select_blocking",
        |rx| fairchan::select_blocking! { recv(rx) -> result => is_whole(&result) },
    ),
    #[cfg(feature = "std")]
    ("recv_blocking", |rx| is_whole(&rx.recv_blocking())),
];

fn is_whole(result: &Ready) -> bool {
    result.as_ref() == Ok(&MESSAGE)
}

fn on_an_ordinary_stack(
    capacities: Capacities,
    scenario: fn(&Sender<Large>, &mut Receiver<Large>),
) {
    on_setups(capacities, move |setup| {
        let run = move || setup.channels().for_each(|(tx, mut rx)| scenario(&tx, &mut rx));
        thread::Builder::new().stack_size(STACK).spawn(run).unwrap().join().unwrap();
    });
}

fn park_recv(rx: &Receiver<Large>) -> Task<impl Future<Output = bool>> {
    park(async { is_whole(&rx.recv().await) })
}

fn offer_large(tx: &Sender<Large>) -> Task<impl Future> {
    offer(tx, MESSAGE)
}

#[test]
fn every_kind_of_send_takes_a_large_message() {
    on_an_ordinary_stack(ANY, |tx, rx| {
        for (name, send) in SENDS {
            let waiting = park_recv(rx);
            send(tx);
            assert!(waiting.woken(), "{name}, handed over");
            if !tx.is_full() {
                send(tx);
                assert!(RECEIVES[0].1(rx), "{name}, buffered");
            }
        }
    });
}

#[test]
fn every_kind_of_receive_gives_a_large_message() {
    on_an_ordinary_stack(ANY, |tx, rx| {
        for (name, receive) in RECEIVES {
            // More than the room, so that some sends park.
            let sends: Vec<_> = (0..5).map(|_| offer_large(tx)).collect();
            assert!(sends.iter().all(|_| receive(rx)), "{name}");

            let holder = park_recv(rx);
            SENDS[0].1(tx);
            drop(holder);
            assert!(receive(rx), "{name}, given back");
        }
    });
}

#[test]
fn large_messages_are_withdrawn_rejected_and_discarded() {
    on_an_ordinary_stack(LIMITED, |tx, rx| {
        (0..tx.capacity().unwrap()).for_each(|_| SENDS[0].1(tx));
        let park_send = || park(tx.send(MESSAGE));
        let (mut cancelled, rejected) = (park_send(), park_send());
        assert!(cancelled.future().cancel() == Some(MESSAGE));
        rx.close();
        assert!(rejected.woken() == Err(SendError(MESSAGE)));
    });
}
