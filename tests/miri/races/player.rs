//! One thread of a race, and its record of the messages that it has sent and received.

use std::collections::VecDeque;
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::task::Poll;
use std::thread;

use fairchan::{OwnedRecvFuture, OwnedSendFuture, Receiver, Sender, oneshot};
use fastrand::Rng;

use crate::support::WakeCounter;

/// The number of the thread that made a message, and how many that thread had made before.
pub type Id = (usize, usize);

#[derive(Debug)]
pub struct Message<'a> {
    /// The box lets Miri see a stale copy, and a read that is not ordered after the send.
    id: Box<Id>,
    alive: &'a AtomicIsize,
    /// Whoever receives the message sends its id here.
    pub reply: Option<oneshot::Sender<Box<Id>>>,
}

impl Message<'_> {
    pub fn id(&self) -> Id {
        *self.id
    }
}

impl Drop for Message<'_> {
    fn drop(&mut self) {
        self.alive.fetch_sub(1, Relaxed);
    }
}

/// One thread's handles: those of the channel under test, and those of a second one for selects.
#[derive(Clone)]
pub struct Ends<'a> {
    pub tx: Sender<Message<'a>>,
    pub rx: Receiver<Message<'a>>,
    pub other_tx: Sender<Message<'a>>,
    pub other_rx: Receiver<Message<'a>>,
}

/// What has become of the messages.
#[derive(Default)]
pub struct Tally {
    pub made: Vec<Id>,
    pub received: Vec<Id>,
    /// A send has handed these back.
    pub unsent: Vec<Id>,
    /// The sends of these were dropped, and so may or may not have been admitted.
    pub in_doubt: Vec<Id>,
}

impl Tally {
    pub fn add(&mut self, other: Self) {
        self.made.extend(other.made);
        self.received.extend(other.received);
        self.unsent.extend(other.unsent);
        self.in_doubt.extend(other.in_doubt);
    }

    /// Requires that each message was received or handed back, once.
    pub fn audit(self) {
        let Self { mut made, received, unsent, mut in_doubt } = self;
        in_doubt.retain(|id| !received.contains(id));
        let mut accounted_for = [received, unsent, in_doubt].concat();
        accounted_for.sort_unstable();
        made.sort_unstable();
        assert_eq!(accounted_for, made, "a message was lost or doubled");
    }
}

/// A future that stays parked while its thread makes other calls.
pub enum Parked<'a> {
    Send(OwnedSendFuture<Message<'a>>),
    Recv(OwnedRecvFuture<Message<'a>>),
}

pub struct Player<'a> {
    number: usize,
    pub rng: Rng,
    alive: &'a AtomicIsize,
    pub tally: Tally,
    pub parked: VecDeque<Parked<'a>>,
    /// Polls pick either, so that a waker is replaced while another thread wakes it.
    wakers: [WakeCounter; 2],
}

impl<'a> Player<'a> {
    pub fn new(number: usize, rng: Rng, alive: &'a AtomicIsize) -> Self {
        let (tally, parked, wakers) = Default::default();
        Self { number, rng, alive, tally, parked, wakers }
    }

    pub fn message(&mut self) -> Message<'a> {
        let id = (self.number, self.tally.made.len());
        self.tally.made.push(id);
        self.alive.fetch_add(1, Relaxed);
        Message { id: Box::new(id), alive: self.alive, reply: None }
    }

    pub fn received(&mut self, messages: impl IntoIterator<Item = Message<'a>>) {
        for mut message in messages {
            self.tally.received.push(message.id());
            if let Some(reply) = message.reply.take() {
                _ = reply.send(message.id.clone());
            }
        }
    }

    pub fn unsent(&mut self, messages: impl IntoIterator<Item = Message<'a>>) {
        self.tally.unsent.extend(messages.into_iter().map(|message| message.id()));
    }

    /// Polls `future` one to three times, and lets other threads run after each. Returns `None` if
    /// it is still pending.
    pub fn poll<F: Future>(&mut self, mut future: Pin<&mut F>) -> Option<F::Output> {
        for _ in 0..self.rng.u8(1..=3) {
            let waker = &self.wakers[self.rng.usize(..2)];
            if let Poll::Ready(output) = future.as_mut().poll(&mut waker.context()) {
                return Some(output);
            }
            thread::yield_now();
        }
        None
    }

    /// Like [`Self::poll`], and then drops the future.
    pub fn wait_briefly<F: Future>(&mut self, future: F) -> Option<F::Output> {
        self.poll(pin!(future))
    }

    /// Ends the wait of the future that this thread has kept longest.
    pub fn settle_oldest(&mut self) {
        match self.parked.pop_front() {
            Some(Parked::Send(mut send)) => self.unsent(send.cancel()),
            Some(Parked::Recv(receive)) if self.rng.bool() => {
                let result = self.wait_briefly(receive);
                self.received(result.and_then(Result::ok));
            }
            Some(Parked::Recv(_)) | None => {}
        }
    }

    pub fn finish(mut self) -> Tally {
        while !self.parked.is_empty() {
            self.settle_oldest();
        }
        self.tally
    }
}
