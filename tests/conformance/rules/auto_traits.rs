//! Rule 12: what is `Send`, `Sync` and `Unpin`. These checks fail at compile time.
//! `tests/ui` shows the same limits as a user meets them.

use std::cell::Cell;
use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomPinned;
use std::rc::Rc;

use fairchan::{
    ClosedFuture, OwnedPermit, OwnedRecvFuture, OwnedSendFuture, Peeked, Permit, PermitIterator,
    PollSender, RecvFuture, SendFuture, SendSink, TryReserveOwnedError, WeakReceiver, WeakSender,
};
use futures::future::FusedFuture;

use crate::harness::*;

/// `Send`, but neither `Sync`, `Unpin`, `Clone`, `Debug`, `Eq` nor `Hash`.
struct Awkward(Cell<()>, PhantomPinned);

fn is_handle<T: Send + Sync + Unpin + Clone + Debug + Eq + Hash>() {}
fn is_field<T: Send + Unpin + Debug + 'static>() {}
fn is_fused<T: FusedFuture>() {}
fn is_sync<T: Sync>() {}
fn is_send<T: Send>() {}
fn is_unpin<T: Unpin>() {}

const _: &[fn()] = &[
    is_handle::<Sender<Awkward>>,
    is_handle::<Receiver<Awkward>>,
    is_handle::<WeakSender<Awkward>>,
    is_handle::<WeakReceiver<Awkward>>,
    is_send::<SendFuture<'_, Awkward>>,
    is_send::<RecvFuture<'_, Awkward>>,
    is_send::<ClosedFuture<'_, Awkward>>,
    is_send::<Permit<'_, Awkward>>,
    is_send::<OwnedPermit<Awkward>>,
    is_send::<SendSink<Awkward>>,
    is_unpin::<SendSink<Awkward>>,
    is_send::<PermitIterator<'_, Awkward>>,
    is_send::<Peeked<'_, Awkward>>,
    is_sync::<Peeked<'_, i32>>,
    is_field::<OwnedSendFuture<Awkward>>,
    is_field::<OwnedRecvFuture<Awkward>>,
    is_field::<PollSender<Awkward>>,
    is_field::<TryReserveOwnedError<Awkward>>,
    is_sync::<TryReserveOwnedError<Awkward>>,
    is_sync::<PollSender<Awkward>>,
    is_fused::<SendFuture<'_, Awkward>>,
    is_fused::<RecvFuture<'_, Awkward>>,
    is_fused::<OwnedSendFuture<Awkward>>,
    is_fused::<OwnedRecvFuture<Awkward>>,
];

/// Fails to compile if any of the types has the trait, since two impls then apply.
macro_rules! assert_lacks {
    ($lacked:ident: $($type:ty),+ $(,)?) => {
        const _: () = {
            trait Ambiguous<Choice> {
                fn check() {}
            }
            struct Has;
            impl<T> Ambiguous<()> for T {}
            impl<T: $lacked> Ambiguous<Has> for T {}
            $(let _ = <$type as Ambiguous<_>>::check;)+
        };
    };
}

macro_rules! assert_confined_to_one_thread {
    ($($type:ty),+ $(,)?) => {
        assert_lacks!(Send: $($type),+);
        assert_lacks!(Sync: $($type),+);
    };
}

assert_confined_to_one_thread!(
    Sender<Rc<()>>,
    Receiver<Rc<()>>,
    WeakSender<Rc<()>>,
    WeakReceiver<Rc<()>>,
    SendFuture<'_, Rc<()>>,
    RecvFuture<'_, Rc<()>>,
    ClosedFuture<'_, Rc<()>>,
    Permit<'_, Rc<()>>,
    OwnedPermit<Rc<()>>,
    SendSink<Rc<()>>,
    PermitIterator<'_, Rc<()>>,
    PollSender<Rc<()>>,
    OwnedSendFuture<Rc<()>>,
    OwnedRecvFuture<Rc<()>>,
    Peeked<'_, Rc<()>>,
    TryReserveOwnedError<Rc<()>>,
);

// A shared guard shares its message.
assert_lacks!(Sync: Peeked<'_, Awkward>);
// A message that is only `Sync` must stay on its thread, and a guard's drop would move it.
assert_lacks!(Send: Peeked<'_, std::sync::MutexGuard<'_, ()>>);

// The channel may point into a parked future.
assert_lacks!(Unpin: SendFuture<'_, i32>, RecvFuture<'_, i32>, ClosedFuture<'_, i32>);

/// The unnamed futures are `Send` although the message is not `Sync`.
const _: fn(Ends<Awkward>, [Awkward; 2]) = |(tx, rx), [first, second]| {
    fn check(_: impl Future + Send) {}
    check(async move {
        let _ = tx.send_until(first, pending::<()>()).await;
        let _ = tx.send_many(&mut VecDeque::new()).await;
        let _ = rx.recv_many(&mut Vec::new(), 1).await;
        let _permits = (tx.reserve().await, tx.clone().reserve_owned().await);
        let held = (tx.reserve_many(1).await, rx.peek().await);
        let _ = rx.recv_until(pending::<()>()).await;
        drop(held);
        tx.closed().await;
        rx.closed().await;
        let mut slot = Some(second);
        fairchan::select! {
            recv(rx) -> _ => ready(()).await,
            send(tx, &mut slot) -> _ => (),
            wait(ready(())) -> _ => (),
        }
        let receivers = vec![rx];
        let _ = fairchan::select::Select::new(fairchan::select::recv_any(&receivers)).await;
        let _ = fairchan::select::Select::new(fairchan::select::send_any([&tx], &mut slot)).await;
    });
};

/// Each of them is `Sync` if the message is.
const _: fn(Ends<u8>, &mut VecDeque<u8>, &mut Vec<u8>) = |(tx, rx), queue, batch| {
    fn check(_: impl Future + Sync) {}
    check(tx.send_until(0, pending::<()>()));
    check(tx.send_many(queue));
    check(tx.reserve());
    check(tx.reserve_many(1));
    check(tx.reserve_owned());
    check(rx.recv_until(pending::<()>()));
    check(rx.recv_many(batch, 1));
    check(rx.peek());
};

/// What a deadline gives is thrown away, so it need not be `Send`.
const _: fn(Ends<u8>) = |(tx, rx)| {
    fn check(_: impl Future + Send + Sync) {}
    check(tx.send_until(0, pending::<Rc<()>>()));
    check(rx.recv_until(pending::<Rc<()>>()));
};
