//! Each kind of waiter, and a channel with a crowd of them.

use std::collections::VecDeque;
use std::future::{pending, poll_fn};
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use fairchan::select::Select;
use fairchan::{PollSender, Receiver, Sender, select};

use crate::Bench;

const CAPACITY: usize = 4;
/// On `Segmented` a call's cost varies with its place in a segment. So a crowd that takes messages
/// follows enough other messages to make this many, whatever its size.
const TRAFFIC: usize = 1024;

pub type Task<T = ()> = Pin<Box<dyn Future<Output = T>>>;

pub fn poll<F: Future + ?Sized>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// Polls once, and drops the future or its output.
pub fn attempt(future: impl Future) {
    drop(poll(pin!(future)));
}

pub fn park<T>(future: impl Future<Output = T> + 'static) -> Task<T> {
    let mut task = Box::pin(future);
    assert!(poll(task.as_mut()).is_pending(), "the call should have to wait");
    task
}

/// The crowd's channel, and a rendezvous for the other case of a select.
#[derive(Clone)]
pub struct Ends {
    pub tx: Sender<usize>,
    pub rx: Receiver<usize>,
    pub other_tx: Sender<usize>,
    pub other_rx: Receiver<usize>,
}

pub struct Kind {
    pub name: &'static str,
    pub nature: Nature,
    start: fn(Ends) -> Task,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Nature {
    /// It stands in the senders' line.
    Sending,
    /// It stands in the receivers' line.
    Receiving,
    /// Traffic leaves it alone.
    Aloof,
    /// It holds a message, and never finishes.
    Holding,
    /// One send may wake all of them.
    Stream,
    /// A select that its other case has won, and that has not been polled since. A call that finds
    /// it in a line removes it.
    Decided,
}

macro_rules! kinds {
    ($($name:literal, $nature:ident, |$ends:pat_param| $wait:expr;)+) => {
        [$(Kind {
            name: $name,
            nature: Nature::$nature,
            start: |$ends| Box::pin(async move { let _outcome = $wait; }),
        }),+]
    };
}

pub const KINDS: &[Kind] = &kinds! {
    "sends", Sending, |ends| ends.tx.send(0).await;
    "batch sends", Sending, |ends| ends.tx.send_many(&mut [0].into()).await;
    "reserves", Sending, |ends| ends.tx.reserve().await.map(|permit| permit.send(0));
    "runs of reserves", Sending, |ends| {
        let permits = ends.tx.reserve_many(2).await.into_iter().flatten();
        permits.filter_map(|permit| permit.send(0).ok()).count()
    };
    "poll senders", Sending, |ends| {
        let mut sender = PollSender::new(ends.tx);
        poll_fn(|cx| sender.poll_reserve(cx)).await.map(|()| sender.send_item(0))
    };
    "selects that send", Sending, |ends| select_to_send(ends).await;
    "selects that reserve", Sending, |ends| {
        Select::new(select::reserve(&ends.tx)).await.map(|permit| permit.send(0))
    };
    "receives", Receiving, |ends| ends.rx.recv().await;
    "batch receives", Receiving, |ends| ends.rx.recv_many(&mut Vec::new(), 1).await;
    "peeks", Receiving, |ends| ends.rx.peek().await.map(|peeked| peeked.into_inner());
    "selects that receive", Receiving, |ends| select_to_receive(ends).await;
    "selects that receive a batch", Receiving, |ends| {
        Select::new(select::recv_many(&ends.rx, &mut Vec::new(), 1)).await
    };
    "streams", Stream, |mut ends| poll_fn(|cx| ends.rx.poll_recv(cx)).await;
    "waits for the close", Aloof, |ends| ends.tx.closed().await;
    "peeks that hold a message", Holding, |ends| {
        let _sent = ends.tx.try_send(0);
        let _peeked = ends.rx.try_peek();
        pending::<()>().await
    };
    "decided selects that send", Decided, |ends| select_to_send(ends).await;
    "decided selects that receive", Decided, |ends| select_to_receive(ends).await;
};

async fn select_to_send(ends: Ends) {
    let mut slot = Some(0);
    select! {
        send(ends.tx, &mut slot) -> _ => {},
        recv(ends.other_rx) -> _ => {},
    }
}

async fn select_to_receive(ends: Ends) {
    select! {
        recv(ends.rx) -> _ => {},
        recv(ends.other_rx) -> _ => {},
    }
}

pub struct Scene {
    pub ends: Ends,
    /// Oldest first.
    pub crowd: VecDeque<Task>,
    kind: &'static Kind,
    size: usize,
}

impl Scene {
    /// A scene whose crowd has yet to gather.
    pub fn empty(bench: &Bench, kind: &'static Kind) -> Self {
        let ((tx, rx), (other_tx, other_rx)) = (bench.bounded(CAPACITY), bench.bounded(0));
        if kind.nature == Nature::Holding {
            for _ in bench.size..TRAFFIC {
                assert!(tx.try_send(0).is_ok() && rx.try_recv().is_ok());
            }
        }
        let ends = Ends { tx, rx, other_tx, other_rx };
        Self { ends, crowd: VecDeque::with_capacity(bench.size), kind, size: bench.size }
    }

    pub fn new(bench: &Bench, kind: &'static Kind) -> Self {
        let mut scene = Self::empty(bench, kind);
        scene.gather();
        scene
    }

    /// Brings the crowd to its full size. Calls that need not wait fill or empty the buffer.
    pub fn gather(&mut self) {
        while self.crowd.len() < self.size {
            let mut task = (self.kind.start)(self.ends.clone());
            if poll(task.as_mut()).is_pending() {
                if self.kind.nature == Nature::Decided {
                    self.ends.other_tx.try_send(0).expect("the select is parked");
                }
                self.crowd.push_back(task);
            }
        }
    }

    /// Finishes the waiters at the front that have been served.
    pub fn finish_served(&mut self) {
        while self.crowd.front_mut().is_some_and(|task| poll(task.as_mut()).is_ready()) {
            self.crowd.pop_front();
        }
    }
}
