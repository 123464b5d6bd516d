//! Performing a script's calls on real channels, and logging what they return.

use std::cell::RefCell;
use std::fmt;
use std::future::ready;
use std::task::Poll;
use std::time::{Duration, Instant};

use fairchan::{
    Peeked, RecvTimeoutError, SendTimeoutError, TryRecvError, TryReserveError, TryReserveManyError,
    TryReserveOwnedError, TrySendError,
};
use futures_core::FusedStream;

use super::call::{Bias, Call, Ends, Finished, Log, Manner, Room, choose, kept, received, sent};
use super::op::{Answer, Name, Op, Which};
use crate::harness::{Message, Task, Wakes};

/// Ids of the messages that a script does not name.
const SPARE_IDS: u8 = 100;

/// Everything that one run returned. It does not say at which poll a future finished.
#[derive(Default, PartialEq, Eq)]
pub struct Outcome {
    threads: [Log; 3],
    names: [Log; Name::ALL.len()],
    main_thread: Log,
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let threads = self.threads.each_ref().map(RefCell::borrow);
        let names = self.names.each_ref().map(RefCell::borrow);
        write!(f, "threads {threads:?}, names {names:?}, main {:?}", self.main_thread.borrow())
    }
}

#[derive(Default)]
enum Holding<'a> {
    #[default]
    Nothing,
    Task(Task<Call<'a>>),
    Room(Room<'a>),
    Guard(Peeked<'a, Message>),
}

/// One run. Loom's threads share a real one, so its cells need no locks, and order nothing.
pub struct Stage<'a> {
    channels: &'a [Ends],
    outcome: &'a Outcome,
    holdings: [RefCell<Holding<'a>>; Name::ALL.len()],
    bias: Bias,
}

impl<'a> Stage<'a> {
    /// Makes the channels, performs `before`, lets `act` play the threads, and winds up.
    pub fn run(
        channels: impl Iterator<Item = Ends>,
        before: &[Op],
        bias: Bias,
        act: &dyn Fn(&Stage),
    ) -> Outcome {
        let channels: Vec<_> = channels.collect();
        let outcome = Outcome::default();
        let stage =
            Stage { channels: &channels, outcome: &outcome, holdings: Default::default(), bias };
        before.iter().for_each(|&op| stage.perform_on(Which::Main, op, &outcome.main_thread));
        act(&stage);
        stage.wind_up();
        drop(stage);
        outcome
    }

    pub fn perform(&self, thread: usize, op: Op) {
        self.perform_on(Which::Main, op, &self.outcome.threads[thread]);
    }

    pub fn is_pending(&self, name: Name) -> bool {
        matches!(*self.holdings[name as usize].borrow(), Holding::Task(_))
    }

    fn perform_on(&self, which: Which, op: Op, log: &Log) {
        let (tx, rx) = &self.channels[which as usize];
        let note = |answer| log.borrow_mut().push(answer);
        match op {
            Op::TrySend(id) => note(match tx.try_send(Message::new(id)) {
                Ok(()) => Answer::Sent,
                Err(TrySendError::Full(message)) => kept(Some(message)),
                Err(TrySendError::Closed(_)) => Answer::Ended,
            }),
            Op::TryRecv => note(match rx.try_recv() {
                Err(TryRecvError::Empty) => Answer::NotReady,
                result => received(result.ok()),
            }),
            Op::ForceSend(id) => note(match tx.force_send(Message::new(id)) {
                Ok(Some(displaced)) => Answer::Displaced(displaced.id()),
                result => sent(result.map(drop)),
            }),
            Op::Close => note(Answer::Is(tx.close())),
            Op::IsClosed => note(Answer::Is(tx.is_closed())),
            Op::IsTerminated => note(Answer::Is(rx.is_terminated())),
            Op::Drain => {
                let messages = rx.drain();
                note(Answer::Len(messages.len()));
                messages.into_iter().for_each(|message| note(Answer::Got(message.id())));
            }
            Op::TryReserve(name) => match tx.try_reserve() {
                Err(TryReserveError::Full) => self.answer(name, Answer::NotReady),
                result => self.finish(name, Finished::reserved(result, Room::Permit)),
            },
            Op::TryReserveOwned(name) => match tx.clone().try_reserve_owned() {
                Err(TryReserveOwnedError::Full(_)) => self.answer(name, Answer::NotReady),
                result => self.finish(name, Finished::reserved(result, Room::Owned)),
            },
            Op::TryReserveMany(name, count) => match tx.try_reserve_many(count) {
                Err(TryReserveManyError::Full) => self.answer(name, Answer::NotReady),
                result => self.finish(name, Finished::reserved(result, Room::Run)),
            },
            Op::UsePermit(name, id) => match self.take(name) {
                Holding::Room(room) => {
                    let (answer, rest) = room.send(Message::new(id));
                    note(answer);
                    self.hold(name, rest.map_or(Holding::Nothing, Holding::Room));
                }
                other => self.hold(name, other),
            },
            Op::TryPeek(name) => match rx.try_peek() {
                Err(TryRecvError::Empty) => self.answer(name, Answer::NotReady),
                result => self.finish(name, Finished::peeked(result)),
            },
            Op::Keep(name) => match self.take(name) {
                Holding::Guard(guard) => note(Answer::Got(guard.into_inner().id())),
                other => self.hold(name, other),
            },

            Op::Send(name, id) => self.start(name, Call::Send(Box::pin(tx.send(Message::new(id))))),
            Op::Recv(name) => {
                self.start(name, Call::answering(async { received(rx.recv().await.ok()) }));
            }
            Op::IntoSend(name, id) => {
                self.start(name, Call::OwnedSend(tx.clone().into_send(Message::new(id))));
            }
            Op::IntoRecv(name) => {
                let recv = rx.clone().into_recv();
                self.start(name, Call::answering(async { received(recv.await.ok()) }));
            }
            Op::Peek(name) => {
                self.start(name, Call::finishing(async { Finished::peeked(rx.peek().await) }));
            }
            Op::Reserve(name) => {
                let reserve = async { Finished::reserved(tx.reserve().await, Room::Permit) };
                self.start(name, Call::finishing(reserve));
            }
            Op::ReserveMany(name, count) => {
                let run =
                    async move { Finished::reserved(tx.reserve_many(count).await, Room::Run) };
                self.start(name, Call::finishing(run));
            }
            Op::PollReserve(name) => self.start(name, Call::poll_reserve(tx.clone())),
            Op::Closed(name) => {
                let closed = async {
                    rx.closed().await;
                    Answer::Is(tx.is_closed())
                };
                self.start(name, Call::answering(closed));
            }
            Op::Next(name) => {
                self.hold(
                    name,
                    Holding::Task(Task::new(Call::next(rx.clone()), Wakes::Repeatedly)),
                );
                self.drive(name, Task::poll);
            }
            Op::Feed(name, id) => self.start(name, Call::feed(tx.clone(), Message::new(id))),
            Op::Select(name, cases) => self.select(name, cases, Manner::Async),
            Op::TrySelect(name, cases) => self.select(name, cases, Manner::Now),
            Op::SelectBlocking(name, cases) => self.select(name, cases, Manner::Blocking),

            Op::Poll(name) => self.drive(name, Task::poll),
            Op::Await(name) => self.drive(name, |task| Poll::Ready(task.wait())),
            Op::Abandon(name) => match self.take(name) {
                Holding::Room(Room::Owned(permit)) => drop(permit.release()),
                other => drop(other),
            },
            Op::Cancel(name) => self.drive(name, |task| match task.future().get_mut() {
                Call::Send(send) => Poll::Ready(Finished::With(kept(send.as_mut().cancel()))),
                Call::OwnedSend(send) => Poll::Ready(Finished::With(kept(send.cancel()))),
                Call::Other(_) => panic!("only a send can be cancelled"),
            }),
            Op::GiveUp(name) => {
                self.drive(name, Task::poll);
                drop(self.take(name));
            }

            Op::SendBlocking(name, id) => {
                self.answer(name, sent(tx.send_blocking(Message::new(id))))
            }
            Op::RecvBlocking(name) => self.answer(name, received(rx.recv_blocking().ok())),
            Op::PeekBlocking(name) => self.finish(name, Finished::peeked(rx.peek_blocking())),
            Op::ReserveBlocking(name) => {
                self.finish(name, Finished::reserved(tx.reserve_blocking(), Room::Permit));
            }
            Op::ReserveOwnedBlocking(name) => {
                let result = tx.clone().reserve_owned_blocking();
                self.finish(name, Finished::reserved(result, Room::Owned));
            }
            Op::SendTimeout(name, id) => {
                self.answer(
                    name,
                    timed(tx.send_blocking_timeout(Message::new(id), Duration::ZERO)),
                );
            }
            Op::RecvTimeout(name) => self.in_time(name, rx.recv_blocking_timeout(Duration::ZERO)),
            Op::SendDeadline(name, id) => {
                self.answer(
                    name,
                    timed(tx.send_blocking_deadline(Message::new(id), Instant::now())),
                );
            }
            Op::RecvDeadline(name) => self.in_time(name, rx.recv_blocking_deadline(Instant::now())),
            Op::RecvUntil(name) => {
                self.in_time(name, Task::new(rx.recv_until(ready(())), Wakes::Once).wait())
            }
            Op::SelectTimeout(name, cases) => {
                let log = &self.outcome.names[name as usize];
                let select = choose(self.channels, cases, (Manner::Timeout, self.bias), log);
                match Task::new(select, Wakes::Once).wait() {
                    Finished::With(Answer::NotReady) => {}
                    finished => self.finish(name, finished),
                }
            }
            Op::SendUntil(name, id) => {
                let send = async move { timed(tx.send_until(Message::new(id), ready(())).await) };
                self.start(name, Call::answering(send));
            }

            Op::OnOther(&op) => self.perform_on(Which::Other, op, log),
            Op::Pass => [Op::Send(Name::D, SPARE_IDS), Op::TryRecv, Op::Poll(Name::D)]
                .into_iter()
                .for_each(|op| self.perform_on(which, op, log)),
            Op::Burn => self.perform_on(which, Op::RecvTimeout(Name::D), log),
        }
    }

    fn select(&self, name: Name, cases: [super::Case; 2], manner: Manner) {
        let log = &self.outcome.names[name as usize];
        self.start(name, Call::finishing(choose(self.channels, cases, (manner, self.bias), log)));
    }

    fn take(&self, name: Name) -> Holding<'a> {
        self.holdings[name as usize].take()
    }

    fn hold(&self, name: Name, holding: Holding<'a>) {
        let before = self.holdings[name as usize].replace(holding);
        assert!(matches!(before, Holding::Nothing), "{name:?} is in use");
    }

    fn answer(&self, name: Name, answer: Answer) {
        self.outcome.names[name as usize].borrow_mut().push(answer);
    }

    /// A timeout is not logged, just as a receive that is given up has no answer.
    fn in_time(&self, name: Name, result: Result<Message, RecvTimeoutError>) {
        if !matches!(result, Err(RecvTimeoutError::Timeout)) {
            self.answer(name, received(result.ok()));
        }
    }

    fn start(&self, name: Name, call: Call<'a>) {
        self.hold(name, Holding::Task(Task::new(call, Wakes::Once)));
        self.drive(name, Task::poll);
    }

    fn drive(&self, name: Name, poll: fn(&mut Task<Call<'a>>) -> Poll<Finished<'a>>) {
        match self.take(name) {
            Holding::Task(mut task) => match poll(&mut task) {
                Poll::Ready(finished) => self.finish(name, finished),
                Poll::Pending => self.hold(name, Holding::Task(task)),
            },
            other => self.hold(name, other),
        }
    }

    fn finish(&self, name: Name, finished: Finished<'a>) {
        match finished {
            Finished::With(answer) => self.answer(name, answer),
            Finished::Permitted(room) => {
                self.answer(name, Answer::Granted);
                self.hold(name, Holding::Room(room));
            }
            Finished::Peeking(guard) => {
                self.answer(name, Answer::Saw(guard.id()));
                self.hold(name, Holding::Guard(guard));
            }
        }
    }

    /// Logs the state that the race has left: who is still waiting, what is in the channels and in
    /// which order, how much room they have, and that they end.
    fn wind_up(&self) {
        let log = &self.outcome.main_thread;
        let note = |answer| log.borrow_mut().push(answer);
        let settle = || {
            for name in Name::ALL {
                self.drive(name, Task::settle);
                note(Answer::Is(self.is_pending(name)));
            }
        };
        settle();
        for (which, (tx, rx)) in [Which::Main, Which::Other].into_iter().zip(self.channels) {
            note(Answer::Len(rx.len()));
            note(Answer::Room(rx.room()));
            note(Answer::Parked(rx.parked_senders(), rx.parked_receivers()));
            // One more than fits. The last may go to a parked receive instead.
            let probes = tx.capacity().map_or(1, |capacity| capacity + 1);
            (SPARE_IDS..).take(probes).for_each(|id| self.perform_on(which, Op::TrySend(id), log));
            rx.try_iter().for_each(|message| note(Answer::Got(message.id())));
            settle();
            tx.close();
            settle();
            self.perform_on(which, Op::TryRecv, log);
        }
    }
}

fn timed(result: Result<(), SendTimeoutError<Message>>) -> Answer {
    kept(result.err().map(SendTimeoutError::into_inner))
}
