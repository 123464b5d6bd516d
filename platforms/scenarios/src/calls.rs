//! Every async call, each made to wait for another, so that its slow path is linked and run.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::future::{pending, poll_fn, ready};
use core::pin::pin;

use fairchan::select::{Select, recv_any, send_any};
use fairchan::{
    Flavor, PollSender, Receiver, RecvError, RecvTimeoutError, SendTimeoutError, Sender,
};
use futures_util::future::join;
use futures_util::{FutureExt, SinkExt, StreamExt};

/// Each step finds the channel empty, and leaves it so.
pub async fn make_each(flavor: Flavor) {
    let (tx, mut rx) = flavor.bounded(1);
    sends(&tx, &rx).await;
    reserves(&tx, &rx).await;
    receives(&tx, &mut rx).await;
    withdrawals(&tx, &rx).await;
    selects(&tx, &rx).await;
    join(join(tx.closed(), rx.closed()), async { assert!(tx.close()) }).await;
    assert_eq!(rx.recv().await, Err(RecvError));
}

/// Polls `waiting` until it waits, and then lets `cause` end the wait.
pub async fn waits_for<R>(waiting: impl Future<Output = R>, cause: impl FnOnce()) -> R {
    let mut waiting = pin!(waiting);
    assert!(waiting.as_mut().now_or_never().is_none(), "the call should wait");
    join(waiting, async { cause() }).await.0
}

/// Checks that `send` waits on a full channel, and then delivers a 1.
async fn sends_one(tx: &Sender<u32>, rx: &Receiver<u32>, send: impl Future<Output = ()>) {
    tx.try_send(0).unwrap();
    waits_for(send, || assert_eq!(rx.try_recv(), Ok(0))).await;
    assert_eq!(rx.try_recv(), Ok(1));
}

/// Checks that `receive` waits on an empty channel, and then gets the message.
async fn receives_one(tx: &Sender<u32>, receive: impl Future<Output = u32>) {
    assert_eq!(waits_for(receive, || tx.try_send(1).unwrap()).await, 1);
}

async fn sends(tx: &Sender<u32>, rx: &Receiver<u32>) {
    sends_one(tx, rx, tx.send(1).map(Result::unwrap)).await;
    sends_one(tx, rx, tx.clone().into_send(1).map(Result::unwrap)).await;
    sends_one(tx, rx, tx.send_until(1, pending::<()>()).map(Result::unwrap)).await;
    sends_one(tx, rx, tx.send_many(&mut VecDeque::from([1])).map(Result::unwrap)).await;
    sends_one(tx, rx, pin!(tx.clone().into_sink()).send(1).map(Result::unwrap)).await;
}

async fn reserves(tx: &Sender<u32>, rx: &Receiver<u32>) {
    sends_one(tx, rx, async { tx.reserve().await.unwrap().send(1).unwrap() }).await;
    sends_one(tx, rx, async { tx.clone().reserve_owned().await.unwrap().send(1).unwrap() }).await;
    let run = async { tx.reserve_many(1).await.unwrap().next().unwrap().send(1).unwrap() };
    sends_one(tx, rx, run).await;
    let polled = async {
        let mut tx = PollSender::new(tx.clone());
        poll_fn(|cx| tx.poll_reserve(cx)).await.unwrap();
        tx.send_item(1).unwrap();
    };
    sends_one(tx, rx, polled).await;
}

async fn receives(tx: &Sender<u32>, rx: &mut Receiver<u32>) {
    receives_one(tx, rx.recv().map(Result::unwrap)).await;
    receives_one(tx, rx.clone().into_recv().map(Result::unwrap)).await;
    receives_one(tx, rx.recv_until(pending::<()>()).map(Result::unwrap)).await;
    receives_one(tx, async { rx.peek().await.unwrap().into_inner() }).await;
    receives_one(tx, rx.next().map(Option::unwrap)).await;
    receives_one(tx, poll_fn(|cx| rx.poll_recv(cx)).map(Option::unwrap)).await;

    let mut batch = Vec::new();
    assert_eq!(waits_for(rx.recv_many(&mut batch, 4), || tx.try_send(1).unwrap()).await, Ok(1));
    let polled = poll_fn(|cx| rx.poll_recv_many(cx, &mut batch, 4));
    assert_eq!(waits_for(polled, || tx.try_send(2).unwrap()).await, Ok(1));
    assert_eq!(batch, [1, 2]);
}

async fn withdrawals(tx: &Sender<u32>, rx: &Receiver<u32>) {
    assert_eq!(rx.recv_until(ready(())).await, Err(RecvTimeoutError::Timeout));
    tx.try_send(1).unwrap();
    assert_eq!(tx.send_until(2, ready(())).await, Err(SendTimeoutError::Timeout(2)));
    assert_eq!(tx.force_send(3), Ok(Some(1)));
    drop(rx.peek().await);
    assert_eq!(rx.drain(), [3]);
}

async fn selects(tx: &Sender<u32>, rx: &Receiver<u32>) {
    let receive = async {
        fairchan::select! {
            recv(rx) -> message => message.unwrap(),
            wait(pending::<()>()) -> () => unreachable!(),
        }
    };
    receives_one(tx, receive).await;
    let send = async {
        let mut slot = Some(1);
        fairchan::select! {
            send(tx, &mut slot) -> sent => sent.unwrap(),
            wait(pending::<()>()) -> () => unreachable!(),
        }
    };
    sends_one(tx, rx, send).await;
    receives_one(tx, async { Select::new(recv_any([rx])).await.1.unwrap() }).await;
    sends_one(tx, rx, async { Select::new(send_any([tx], &mut Some(1))).await.1.unwrap() }).await;
}
