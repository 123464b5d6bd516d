//! Accounts for every message and waker of a run that the reference model does not judge.

use std::pin::Pin;
use std::sync::Mutex;
use std::task::Poll;

use fairchan::{Receiver, RecvFuture, SendFuture, Sender};

use crate::support::{DropLedger, Tracked, WakeCounter};

/// Futures are boxed throughout, so that the heap knows when one is gone.
#[derive(Default)]
pub struct Books {
    ledger: DropLedger,
    /// Indexed by [`Tracked::id`].
    accounts: Mutex<Vec<Account>>,
    waker: WakeCounter,
}

#[derive(Default)]
struct Account {
    was_returned: bool,
    receipts: usize,
}

impl Books {
    /// It has to be either received or returned.
    pub fn message(&self) -> Tracked {
        self.accounts.lock().unwrap().push(Account::default());
        self.ledger.track()
    }

    pub fn received(&self, message: Tracked) {
        self.accounts.lock().unwrap()[message.id()].receipts += 1;
    }

    /// Its sender got it back.
    pub fn returned(&self, message: Tracked) {
        self.accounts.lock().unwrap()[message.id()].was_returned = true;
    }

    pub fn poll<F: Future>(&self, future: &mut Pin<Box<F>>) -> Poll<F::Output> {
        future.as_mut().poll(&mut self.waker.context())
    }

    /// Starts a send, and returns it if it has parked.
    pub fn park_send<'a>(&self, tx: &'a Sender<Tracked>) -> Option<ParkedSend<'a>> {
        let mut send = Box::pin(tx.send(self.message()));
        let Poll::Ready(result) = self.poll(&mut send) else { return Some(send) };
        result.unwrap_or_else(|closed| self.returned(closed.into_inner()));
        None
    }

    pub fn cancel(&self, mut send: ParkedSend<'_>) {
        send.as_mut().cancel().into_iter().for_each(|message| self.returned(message));
    }

    /// Polls a receive, and returns it if it is still parked.
    pub fn poll_recv<'a>(&self, mut recv: ParkedRecv<'a>) -> Option<ParkedRecv<'a>> {
        let Poll::Ready(result) = self.poll(&mut recv) else { return Some(recv) };
        result.into_iter().for_each(|message| self.received(message));
        None
    }

    pub fn park_recv<'a>(&self, rx: &'a Receiver<Tracked>) -> Option<ParkedRecv<'a>> {
        self.poll_recv(Box::pin(rx.recv()))
    }

    /// Parks and withdraws `count` sends.
    pub fn churn_sends(&self, tx: &Sender<Tracked>, count: usize) {
        (0..count).filter_map(|_| self.park_send(tx)).for_each(|send| self.cancel(send));
    }

    pub fn churn_receives(&self, rx: &Receiver<Tracked>, count: usize) {
        (0..count).for_each(|_| drop(self.park_recv(rx)));
    }

    /// Call it once the channel is gone.
    pub fn audit(self) {
        for (id, account) in self.accounts.into_inner().unwrap().into_iter().enumerate() {
            let Account { was_returned, receipts } = account;
            assert_eq!(receipts, usize::from(!was_returned), "receipts of message {id}");
        }
        self.ledger.assert_each_dropped_once();
        assert_eq!(self.waker.clones(), 0, "wakers were leaked");
    }
}

type ParkedSend<'a> = Pin<Box<SendFuture<'a, Tracked>>>;
type ParkedRecv<'a> = Pin<Box<RecvFuture<'a, Tracked>>>;
