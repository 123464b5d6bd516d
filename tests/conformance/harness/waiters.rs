//! Every call that can wait, behind one interface, for the rules that apply to them all.

use std::collections::VecDeque;
use std::future::pending;
use std::pin::Pin;

use fairchan::{Receiver, SendFuture, Sender, select};
use futures::SinkExt;

use super::{
    ANY, BOUNDED, Capacities, LIMITED, assert_idle_with, drain, fill_with, next, offer, on_setups,
};
use crate::support::{DropLedger, Task, Tracked};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Waiter {
    Recv,
    RecvMany,
    Stream,
    SelectRecv,
    SelectRecvMany,
    Send,
    SendMany,
    SendUntil,
    Sink,
    SelectSend,
    Reserve,
    ReserveOwned,
    SelectReserve,
    SenderClosed,
    ReceiverClosed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Message,
    Room,
    Close,
}

const WAITERS: [(Waiter, Need, Capacities); 15] = [
    (Waiter::Recv, Need::Message, ANY),
    (Waiter::RecvMany, Need::Message, ANY),
    (Waiter::Stream, Need::Message, ANY),
    (Waiter::SelectRecv, Need::Message, ANY),
    (Waiter::SelectRecvMany, Need::Message, ANY),
    (Waiter::Send, Need::Room, LIMITED),
    (Waiter::SendMany, Need::Room, LIMITED),
    (Waiter::SendUntil, Need::Room, LIMITED),
    (Waiter::Sink, Need::Room, LIMITED),
    (Waiter::SelectSend, Need::Room, LIMITED),
    (Waiter::Reserve, Need::Room, BOUNDED),
    (Waiter::ReserveOwned, Need::Room, BOUNDED),
    (Waiter::SelectReserve, Need::Room, BOUNDED),
    (Waiter::SenderClosed, Need::Close, ANY),
    (Waiter::ReceiverClosed, Need::Close, ANY),
];

pub type Wait<'a> = Pin<Box<dyn Future<Output = ()> + Send + 'a>>;

/// A channel on which one kind of call has to wait.
pub struct Scene {
    pub tx: Sender<Tracked>,
    pub rx: Receiver<Tracked>,
    pub ledger: DropLedger,
    waiter: Waiter,
    need: Need,
}

impl Scene {
    /// The waiting call, not yet polled.
    pub fn wait(&self) -> Wait<'_> {
        let Self { tx, rx, ledger, .. } = self;
        Box::pin(async move {
            let message = || ledger.track();
            match self.waiter {
                Waiter::Recv => drop(rx.recv().await),
                Waiter::RecvMany => drop(rx.recv_many(&mut Vec::new(), 2).await),
                Waiter::Stream => drop(next(&mut rx.clone()).await),
                Waiter::SelectRecv => select! { recv(rx) -> result => drop(result) },
                Waiter::SelectRecvMany => select! { recv_many(rx, &mut Vec::new(), 2) -> _ => () },
                Waiter::Send => drop(tx.send(message()).await),
                Waiter::SendMany => drop(tx.send_many(&mut VecDeque::from([message()])).await),
                Waiter::SendUntil => drop(tx.send_until(message(), pending::<()>()).await),
                Waiter::Sink => drop(tx.clone().into_sink().send(message()).await),
                Waiter::SelectSend => {
                    let mut slot = Some(message());
                    select! { send(tx, &mut slot) -> sent => drop(sent) }
                }
                Waiter::Reserve => drop(tx.reserve().await),
                Waiter::ReserveOwned => drop(tx.clone().reserve_owned().await),
                Waiter::SelectReserve => select! { reserve(tx) -> permit => drop(permit) },
                Waiter::SenderClosed => tx.closed().await,
                Waiter::ReceiverClosed => rx.closed().await,
            }
        })
    }

    /// Gives one waiter what it waits for. Keep the result until that waiter has finished.
    pub fn serve(&self) -> Option<Task<SendFuture<'_, Tracked>>> {
        match self.need {
            Need::Message => return Some(offer(&self.tx, self.ledger.track())),
            Need::Room => drop(self.rx.try_recv()),
            Need::Close => _ = self.tx.close(),
        }
        None
    }
}

/// Runs `scenario` for every kind of waiter on every channel where it can wait. Then checks that
/// the channel still works, and that each message is dropped once.
pub fn on_every_waiter(scenario: impl Fn(&Scene) + Copy + Send + 'static) {
    for (waiter, need, capacities) in WAITERS {
        on_setups(capacities, move |setup| {
            println!("  waiting in {waiter:?}");
            let (tx, rx) = setup.channel();
            let ledger = DropLedger::new();
            if need == Need::Room {
                fill_with(&tx, || ledger.track());
            }
            let scene = Scene { tx, rx, ledger, waiter, need };
            scenario(&scene);
            drain(&scene.rx);
            if !scene.rx.is_closed() {
                assert_idle_with(&scene.tx, &scene.rx, || scene.ledger.track());
            }
            let ledger = scene.ledger.clone();
            drop(scene);
            ledger.assert_each_dropped_once();
        });
    }
}
