//! Uses all of async-channel 2's public API except the names of its futures, which are in
//! `compat/user`.

use std::cell::Cell;
use std::error::Error;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::pin;
use std::thread;

use futures::executor::block_on;
use futures::stream::{FusedStream, StreamExt};

use super::channel::{
    Receiver, RecvError, SendError, Sender, TryRecvError, TrySendError, WeakReceiver, WeakSender,
    bounded, unbounded,
};
use crate::support::{now, park, watchdog};

/// The signatures, as function pointers.
const _: () = {
    type Tx = Sender<u8>;
    type Rx = Receiver<u8>;
    type Forced = Result<Option<u8>, SendError<u8>>;
    let _: fn(usize) -> (Tx, Rx) = bounded;
    let _: fn() -> (Tx, Rx) = unbounded;
    let _: fn(&Tx, u8) -> Result<(), TrySendError<u8>> = Tx::try_send;
    let _: fn(&Tx, u8) -> Result<(), SendError<u8>> = Tx::send_blocking;
    let _: fn(&Tx, u8) -> Forced = Tx::force_send;
    let _: fn(&Rx) -> Result<u8, TryRecvError> = Rx::try_recv;
    let _: fn(&Rx) -> Result<u8, RecvError> = Rx::recv_blocking;
    let _: [fn(&Tx) -> bool; 4] = [Tx::close, Tx::is_closed, Tx::is_empty, Tx::is_full];
    let _: [fn(&Rx) -> bool; 4] = [Rx::close, Rx::is_closed, Rx::is_empty, Rx::is_full];
    let _: [fn(&Tx) -> usize; 3] = [Tx::len, Tx::sender_count, Tx::receiver_count];
    let _: [fn(&Rx) -> usize; 3] = [Rx::len, Rx::sender_count, Rx::receiver_count];
    let _: fn(&WeakSender<u8>) -> Option<Tx> = WeakSender::upgrade;
    let _: fn(&WeakReceiver<u8>) -> Option<Rx> = WeakReceiver::upgrade;
};

/// The trait impls, for a message that is `Send` and little else.
const _: fn(Sender<Cell<u8>>, Receiver<Cell<u8>>) = |tx, rx| {
    fn handle(_: impl Clone + Debug + Send + Sync + UnwindSafe + RefUnwindSafe + 'static) {}
    fn future(_: impl Future + Debug + Send) {}
    fn shared(_: impl Sync) {}
    fn unpin(_: impl Unpin) {}
    fn error(_: impl Error + Copy + Eq + Send + Sync + Unpin + UnwindSafe + 'static) {}
    future(tx.send(Cell::new(0)));
    future(tx.closed());
    future(rx.recv());
    shared((tx.closed(), rx.recv(), unbounded().0.send(0u8)));
    unpin((tx.clone(), tx.downgrade(), rx.downgrade()));
    handle(tx.downgrade());
    handle(rx.downgrade());
    handle(tx);
    handle(rx);
    error(SendError(0));
    error(TrySendError::Full(0));
    error(RecvError);
    error(TryRecvError::Empty);
};

#[test]
fn a_pipeline_of_threads_and_tasks() {
    let total = watchdog(|| {
        let ((jobs, queue), (results, collected)) = (bounded::<u32>(2), unbounded());
        for _ in 0..3 {
            let (queue, results) = (queue.clone(), results.clone());
            thread::spawn(move || {
                while let Ok(number) = queue.recv_blocking() {
                    results.send_blocking(number * number).unwrap();
                }
            });
        }
        drop(results);
        block_on(async {
            for number in 1..=10 {
                jobs.send(number).await?;
            }
            jobs.close();
            let mut total = collected.recv().await?;
            let mut rest = pin!(collected);
            while let Some(square) = rest.next().await {
                total += square;
            }
            assert!(rest.is_terminated());
            Ok::<u32, Box<dyn Error + Send + Sync>>(total)
        })
    });
    assert_eq!(total.unwrap(), 385);
}

#[test]
fn filling_and_closing() {
    let (tx, rx) = bounded(1);
    assert_eq!((tx.capacity(), rx.capacity()), (Some(1), Some(1)));
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    assert_eq!((tx.force_send(1), tx.force_send(2)), (Ok(None), Ok(Some(1))));
    assert_eq!(tx.try_send(3), Err(TrySendError::Full(3)));
    assert_eq!((tx.len(), tx.is_full(), rx.is_empty()), (1, true, false));

    let (send, closed) = (park(tx.send(4)), park(tx.closed()));
    assert_eq!([rx.close(), tx.close()], [true, false]);
    closed.woken();
    assert_eq!(send.woken(), Err(SendError(4)));
    assert_eq!(tx.force_send(5), Err(SendError(5)));
    assert_eq!([now(rx.recv()), now(rx.recv())], [Ok(2), Err(RecvError)]);
}

#[test]
fn weak_handles_and_counts() {
    let (tx, rx) = unbounded::<()>();
    let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
    let upgraded = (weak_tx.upgrade().unwrap(), weak_rx.upgrade().unwrap());
    assert!(upgraded.0.same_channel(&tx) && upgraded.1.same_channel(&rx));
    assert_eq!((rx.sender_count(), tx.receiver_count(), tx.capacity()), (2, 2, None));
    drop((tx, upgraded));
    assert!(rx.is_closed() && weak_tx.upgrade().is_none() && weak_rx.upgrade().is_none());
}

#[test]
fn errors_have_the_same_helpers_and_text() {
    let (full, closed) = (TrySendError::Full(1), TrySendError::Closed(2));
    assert!(full.is_full() && closed.is_closed());
    assert!(TryRecvError::Empty.is_empty() && TryRecvError::Closed.is_closed());
    assert_eq!((full.into_inner(), SendError(3).into_inner()), (1, 3));

    let both = |error: &dyn Error| format!("{error} / {error:?}");
    assert_eq!(both(&SendError(3)), both(&async_channel::SendError(3)));
    assert_eq!(both(&full), both(&async_channel::TrySendError::Full(1)));
    assert_eq!(both(&closed), both(&async_channel::TrySendError::Closed(2)));
    assert_eq!(both(&RecvError), both(&async_channel::RecvError));
    assert_eq!(both(&TryRecvError::Empty), both(&async_channel::TryRecvError::Empty));
    assert_eq!(both(&TryRecvError::Closed), both(&async_channel::TryRecvError::Closed));
}
