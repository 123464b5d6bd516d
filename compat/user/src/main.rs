//! A program that knows nothing of fairchan. It uses async-channel by every name that the crate
//! exports, and through `blocking`. It prints the type that a sender turns out to be.

use std::any::type_name;
use std::pin::pin;

use async_channel::{
    Closed, Receiver, Recv, RecvError, Send, SendError, Sender, TryRecvError, TrySendError,
    WeakReceiver, WeakSender, bounded, unbounded,
};
use blocking::{Unblock, unblock};
use futures_lite::StreamExt;
use futures_lite::future::{block_on, poll_once, zip};

async fn name_the_futures() {
    let (tx, rx): (Sender<u8>, Receiver<u8>) = bounded(1);
    let (send, recv): (Send<'_, u8>, Recv<'_, u8>) = (tx.send(1), rx.recv());
    assert_eq!(zip(recv, send).await, (Ok(1), Ok(())));

    let closed: Closed<'_, u8> = tx.closed();
    let mut closed = pin!(closed);
    assert_eq!(poll_once(&mut closed).await, None);
    rx.close();
    closed.await;
    assert_eq!((tx.send(2).await, rx.recv().await), (Err(SendError(2)), Err(RecvError)));
    assert_eq!(tx.try_send(3), Err(TrySendError::Closed(3)));
    assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));

    let weak: (WeakSender<u8>, WeakReceiver<u8>) = (tx.downgrade(), rx.downgrade());
    assert!(weak.0.upgrade().is_none() && weak.1.upgrade().is_none());
}

/// `Unblock` runs an iterator on a thread, and streams its items through a bounded channel.
async fn stream_through_blocking() {
    let mut numbers = Unblock::with_capacity(4, 0..1000);
    let first: Vec<_> = (&mut numbers).take(500).collect().await;
    assert!(first.into_iter().eq(0..500));
    // This drops the receiver, which has to end the thread's waiting send.
    assert!(numbers.into_inner().await.start >= 500);

    assert_eq!(Unblock::with_capacity(1, 1..=100).fold(0, |sum, n| sum + n).await, 5050);
}

async fn talk_to_a_thread() {
    let ((requests, inbox), (outbox, replies)) = (bounded(1), unbounded());
    let doubler = unblock(move || {
        while let Ok(number) = inbox.recv_blocking() {
            outbox.send_blocking(2 * number).unwrap();
        }
    });
    for number in 1..=3 {
        requests.send(number).await.unwrap();
    }
    drop(requests);
    doubler.await;
    assert_eq!(replies.collect::<Vec<i32>>().await, [2, 4, 6]);
}

fn main() {
    block_on(async {
        name_the_futures().await;
        stream_through_blocking().await;
        talk_to_a_thread().await;
    });
    println!("{}", type_name::<Sender<()>>());
}
