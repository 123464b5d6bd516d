//! Performing a script's calls on real channels, and logging what they return.

use std::cell::RefCell;
use std::fmt;
use std::future::ready;
use std::task::Poll;
use std::time::Duration;

use fairchan::{
    Permit, RecvTimeoutError, SendTimeoutError, TryRecvError, TryReserveError, TrySendError,
};
use futures_core::FusedStream;

use super::call::{Bias, Call, Ends, Finished, Log, Manner, choose, kept, received, sent};
use super::op::{Answer, Name, Op, Which};
use crate::harness::{Message, Setup, Task, Wakes};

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
    Permit(Permit<'a, Message>),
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
    pub fn run(setups: &[Setup], before: &[Op], bias: Bias, act: &dyn Fn(&Stage)) -> Outcome {
        let channels: Vec<_> = setups.iter().map(|setup| setup.channel()).collect();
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
            Op::TryReserve(name) => match tx.try_reserve() {
                Ok(permit) => self.finish(name, Finished::Permitted(permit)),
                Err(TryReserveError::Full) => self.answer(name, Answer::NotReady),
                Err(_) => self.answer(name, Answer::Ended),
            },
            Op::UsePermit(name, id) => match self.take(name) {
                Holding::Permit(permit) => note(sent(permit.send(Message::new(id)))),
                other => self.hold(name, other),
            },

            Op::Send(name, id) => self.start(name, Call::Send(Box::pin(tx.send(Message::new(id))))),
            Op::Recv(name) => {
                self.start(name, Call::answering(async { received(rx.recv().await.ok()) }));
            }
            Op::Reserve(name) => self.start(name, Call::reserve(tx)),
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
            Op::Abandon(name) => drop(self.take(name)),
            Op::Cancel(name) => self.drive(name, |task| match task.future().get_mut() {
                Call::Send(send) => Poll::Ready(Finished::With(kept(send.as_mut().cancel()))),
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
            Op::SendTimeout(name, id) => {
                self.answer(
                    name,
                    timed(tx.send_blocking_timeout(Message::new(id), Duration::ZERO)),
                );
            }
            Op::RecvTimeout(name) => match rx.recv_blocking_timeout(Duration::ZERO) {
                Err(RecvTimeoutError::Timeout) => {}
                result => self.answer(name, received(result.ok())),
            },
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
        self.start(name, Call::answering(choose(self.channels, cases, (manner, self.bias), log)));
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
            Finished::Permitted(permit) => {
                self.answer(name, Answer::Granted);
                self.hold(name, Holding::Permit(permit));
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
