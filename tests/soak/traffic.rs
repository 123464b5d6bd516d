//! Senders and receivers that pick a random way to wait, and to give up, for every message.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::iter;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::thread;
use std::time::Duration;

use fairchan::{Receiver, RecvTimeoutError, SendError, Sender, TrySendError, select};
use fastrand::Rng;
use futures::StreamExt;
use futures::future::{self, Either};
use tokio::task::yield_now;
use tokio::time::{sleep, timeout};

use crate::ledger::{Fact, Message};
use crate::round::{BACKLOG, Round};

const MOST_PER_BATCH: usize = 8;

/// Completes after a few trips through the scheduler.
fn moment(rng: &mut Rng) -> impl Future<Output = ()> + use<> {
    let mut trips = 0..rng.u8(..4);
    poll_fn(move |cx| match trips.next() {
        Some(_) => {
            cx.waker().wake_by_ref();
            Poll::Pending
        }
        None => Poll::Ready(()),
    })
}

/// Drops `future` after a moment, without a last look at whether it has been served.
async fn briefly<F: Future>(rng: &mut Rng, future: F) -> Option<F::Output> {
    match future::select(pin!(moment(rng)), pin!(future)).await {
        Either::Left(_) => None,
        Either::Right((output, _)) => Some(output),
    }
}

fn short_time(rng: &mut Rng) -> Duration {
    Duration::from_micros(rng.u64(..1_000))
}

/// What a sender knows after a send.
enum Sent {
    Yes,
    No(Message),
    Maybe,
}

impl From<Option<Message>> for Sent {
    fn from(returned: Option<Message>) -> Self {
        returned.map_or(Self::Yes, Self::No)
    }
}

impl From<Result<(), SendError<Message>>> for Sent {
    fn from(result: Result<(), SendError<Message>>) -> Self {
        result.err().map(SendError::into_inner).into()
    }
}

pub struct Producer {
    tx: Sender<Message>,
    round: Arc<Round>,
    rng: Rng,
}

impl Producer {
    pub fn new(tx: Sender<Message>, round: Arc<Round>, rng: Rng) -> Self {
        Self { tx, round, rng }
    }

    pub async fn run(mut self) {
        while let Some(message) = self.next_message() {
            let id = message.id();
            let sent = self.send(message).await;
            self.record(id, sent);
            while self.is_backed_up() {
                yield_now().await;
            }
        }
    }

    pub fn run_blocking(mut self) {
        while let Some(message) = self.next_message() {
            let id = message.id();
            let sent = if self.rng.bool() {
                self.tx.send_blocking(message).into()
            } else {
                let result = self.tx.send_blocking_timeout(message, short_time(&mut self.rng));
                result.err().map(|error| error.into_inner()).into()
            };
            self.record(id, sent);
            while self.is_backed_up() {
                thread::yield_now();
            }
        }
    }

    async fn send(&mut self, message: Message) -> Sent {
        let Self { tx, rng, .. } = self;
        match rng.u8(..32) {
            0 => briefly(rng, tx.send(message)).await.map_or(Sent::Maybe, Sent::from),
            1 => {
                let mut send = pin!(tx.send(message));
                let result = briefly(rng, send.as_mut()).await;
                result.map_or_else(|| send.cancel().into(), Sent::from)
            }
            2 => {
                let result = tx.send_until(message, sleep(short_time(rng))).await;
                result.err().map(|error| error.into_inner()).into()
            }
            3 | 4 => match briefly(rng, tx.reserve()).await {
                Some(Ok(permit)) if rng.u8(..4) > 0 => permit.send(message).into(),
                unused => {
                    drop(unused);
                    tx.send(message).await.into()
                }
            },
            5 => {
                let mut slot = Some(message);
                let result = select! {
                    send(tx, &mut slot) -> result => Some(result),
                    wait(moment(rng)) -> _elapsed => None,
                };
                result.map_or_else(|| slot.into(), Sent::from)
            }
            6 => {
                let displaced = tx.force_send(message);
                let end = |old: Message| old.end(Fact::Displaced);
                displaced.map(|old| old.into_iter().for_each(end)).into()
            }
            7 => self.send_batch(message).await,
            8..12 => match tx.try_send(message) {
                Err(TrySendError::Full(message)) => tx.send(message).await.into(),
                result => result.err().map(TrySendError::into_inner).into(),
            },
            _ => tx.send(message).await.into(),
        }
    }

    /// Sends `first` with a few more, and returns what became of `first`.
    async fn send_batch(&mut self, first: Message) -> Sent {
        let extra = self.rng.usize(..MOST_PER_BATCH);
        let more = iter::from_fn(|| self.next_message()).take(extra);
        let mut batch: VecDeque<_> = iter::once(first).chain(more).collect();
        let ids: Vec<_> = batch.iter().map(Message::id).collect();
        if briefly(&mut self.rng, self.tx.send_many(&mut batch)).await.is_none() {
            // Whether this ends in a close or not, the deque says what is left.
            let _ = self.tx.send_many(&mut batch).await;
        }
        for &id in ids[1..].iter().rev() {
            self.record(id, batch.pop_back().into());
        }
        batch.pop_back().into()
    }

    fn next_message(&self) -> Option<Message> {
        let is_open = !self.tx.is_closed();
        is_open.then(|| self.round.next_message(&self.tx))?
    }

    fn is_backed_up(&self) -> bool {
        self.tx.len() > BACKLOG && !self.tx.is_closed()
    }

    fn record(&self, id: usize, sent: Sent) {
        let fact = match sent {
            Sent::Yes => Fact::Admitted,
            Sent::Maybe => Fact::Abandoned,
            Sent::No(message) => {
                assert_eq!(message.id(), id, "a send returned another's message");
                Fact::Refused
            }
        };
        self.round.ledger.note(id, fact);
    }
}

/// What a receiver knows after a receive.
#[derive(PartialEq)]
enum Heard {
    Open,
    Closed,
}

fn accept(message: Option<Message>) -> Heard {
    message.map_or(Heard::Closed, |message| {
        message.end(Fact::Received);
        Heard::Open
    })
}

pub struct Consumer {
    rx: Receiver<Message>,
    round: Arc<Round>,
    rng: Rng,
}

impl Consumer {
    pub fn new(rx: Receiver<Message>, round: Arc<Round>, rng: Rng) -> Self {
        Self { rx, round, rng }
    }

    pub async fn run(mut self) {
        while !self.round.receivers_should_leave() {
            if self.receive().await == Some(Heard::Closed) {
                return self.check_closed_is_final();
            }
        }
    }

    pub fn run_blocking(mut self) {
        while !self.round.receivers_should_leave() {
            let message = match self.rx.recv_blocking_timeout(short_time(&mut self.rng)) {
                Err(RecvTimeoutError::Timeout) => self.rx.recv_blocking().ok(),
                result => result.ok(),
            };
            if accept(message) == Heard::Closed {
                return self.check_closed_is_final();
            }
        }
    }

    /// Returns `None` if it gave up.
    async fn receive(&mut self) -> Option<Heard> {
        let Self { rx, rng, round } = self;
        let message = match rng.u8(..32) {
            0..4 => briefly(rng, rx.recv()).await?.ok(),
            4 => timeout(short_time(rng), rx.recv()).await.ok()?.ok(),
            5 => briefly(rng, rx.next()).await?,
            6 | 7 => {
                let either = async {
                    select! {
                        recv(rx) -> result => result.ok(),
                        recv(round.idle.1) -> result => panic!("the idle channel gave {result:?}"),
                    }
                };
                if rng.bool() { either.await } else { briefly(rng, either).await? }
            }
            8 => {
                let mut batch = Vec::new();
                let result = briefly(rng, rx.recv_many(&mut batch, MOST_PER_BATCH)).await?;
                assert_eq!(result.unwrap_or(0), batch.len());
                return Some(batch.into_iter().fold(Heard::Closed, |_, one| accept(Some(one))));
            }
            9..12 => match rx.try_recv() {
                Err(error) if error.is_empty() => return None,
                result => result.ok(),
            },
            _ => rx.recv().await.ok(),
        };
        Some(accept(message))
    }

    fn check_closed_is_final(&self) {
        let again = self.rx.try_recv();
        assert!(again.is_err_and(|error| error.is_closed()), "`Closed` was not final");
    }
}
