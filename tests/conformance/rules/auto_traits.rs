//! Rule 12: what is `Send`, `Sync` and `Unpin`. These checks fail at compile time.
//! `tests/ui` shows the same limits as a user meets them.

use std::cell::Cell;
use std::marker::PhantomPinned;
use std::rc::Rc;

use fairchan::{
    ClosedFuture, OwnedPermit, Permit, RecvFuture, SendFuture, SendSink, WeakReceiver, WeakSender,
};

use crate::harness::*;

/// `Send`, but neither `Sync`, `Unpin`, `Clone` nor `Debug`.
struct Awkward(Cell<()>, PhantomPinned);

fn is_handle<T: Send + Sync + Unpin + Clone + std::fmt::Debug>() {}
fn is_send<T: Send>() {}
fn is_unpin<T: Unpin>() {}

const _: [fn(); 11] = [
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
);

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
