//! Every async call of the oneshot, each made to wait for the other end.

use fairchan::{RecvError, TryRecvError, oneshot};

use crate::calls::waits_for;

pub async fn make_each() {
    let (tx, rx) = oneshot::channel();
    assert_eq!(waits_for(rx, || tx.send(1).unwrap()).await, Ok(1));

    let (tx, rx) = oneshot::channel::<u32>();
    assert_eq!(waits_for(rx, || drop(tx)).await, Err(RecvError));

    let (mut tx, mut rx) = oneshot::channel();
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    waits_for(tx.closed(), || rx.close()).await;
    assert_eq!(tx.send(2), Err(2));
}
