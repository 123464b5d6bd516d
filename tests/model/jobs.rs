//! The real futures, each inside a coroutine that owns what the future borrows.
//!
//! The coroutine creates its future, then stops for a [`Command`] before every step.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use fairchan::select::{self, Cases, Either, Select};
use fairchan::{Receiver, ReserveError, SendError, SendTimeoutError, Sender, TryReserveError};
use futures::{FutureExt, SinkExt, StreamExt};

use crate::ops::{Answer, Bias, Chan, Job, Msg, Patience, Verdict, Work};
use crate::support::Tracked;

/// A handle, shared between a player and the tasks that borrow it.
#[derive(Clone)]
pub enum Handle {
    Tx(Arc<Sender<Tracked>>),
    Rx(Arc<Receiver<Tracked>>),
}

pub enum Command {
    Poll(Waker),
    /// With the waker of the latest poll, in case cancelling takes one more.
    Cancel(Waker),
    Drop,
}

pub struct Coroutine {
    remote: Arc<Remote>,
    body: Pin<Box<dyn Future<Output = Answer> + Send>>,
}

/// Whether a coroutine is still there after answering.
#[derive(PartialEq)]
pub enum Life {
    Alive,
    Over,
}

impl Coroutine {
    /// `handles` and `messages` are those that `Op::Start(job)` asks for.
    pub fn start(job: Job, mut handles: Vec<Handle>, messages: Vec<Tracked>) -> Self {
        let remote = Arc::new(Remote::default());
        let theirs = remote.clone();
        let body = Box::pin(async move {
            match job {
                Job::Select(cases, bias, patience) => {
                    let chans = cases.iter().map(|case| case.0).collect();
                    choose(&theirs, chans, handles, messages, bias, patience).await
                }
                Job::On(chan, work) => match handles.remove(0) {
                    Handle::Tx(tx) => send(&theirs, chan, work, tx, messages.into()).await,
                    Handle::Rx(rx) => receive(&theirs, chan, work, rx).await,
                },
            }
        });
        let mut coroutine = Self { remote, body };
        coroutine.run();
        coroutine
    }

    pub fn obey(&mut self, command: Command) -> (Answer, Life) {
        *self.remote.command.lock().unwrap() = Some(command);
        self.run()
    }

    fn run(&mut self) -> (Answer, Life) {
        let mut cx = Context::from_waker(Waker::noop());
        match self.body.as_mut().poll(&mut cx) {
            Poll::Ready(answer) => (answer, Life::Over),
            Poll::Pending => {
                let answer = self.remote.answer.lock().unwrap().take();
                (answer.expect("it stops only to answer"), Life::Alive)
            }
        }
    }
}

#[derive(Default)]
struct Remote {
    command: Mutex<Option<Command>>,
    answer: Mutex<Option<Answer>>,
    polled: AtomicBool,
    deadline_passed: AtomicBool,
}

impl Remote {
    /// Answers the last command and waits for the next.
    async fn reply(&self, answer: Answer) -> Command {
        *self.answer.lock().unwrap() = Some(answer);
        let next = || self.command.lock().unwrap().take();
        poll_fn(|_| next().map_or(Poll::Pending, Poll::Ready)).await
    }

    /// Polls `future` on command, until it is ready or another command comes.
    async fn drive<F: Future>(&self, future: F) -> Result<F::Output, Command> {
        self.drive_pinned(pin!(future)).await
    }

    async fn drive_pinned<F: Future>(&self, mut future: Pin<&mut F>) -> Result<F::Output, Command> {
        let mut verdict = Verdict::Done;
        loop {
            let waker = match self.reply(verdict.alone()).await {
                Command::Poll(waker) => waker,
                other => return Err(other),
            };
            if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return Ok(output);
            }
            self.polled.store(true, Ordering::Relaxed);
            verdict = Verdict::Pending;
        }
    }

    /// Like `drive`, for a future that contains [`Self::deadline`]. Cancelling makes that pass.
    async fn drive_timed<F: Future>(&self, future: F) -> Option<F::Output> {
        let mut future = pin!(future);
        match self.drive_pinned(future.as_mut()).await {
            Ok(output) => Some(output),
            Err(Command::Cancel(waker)) if self.polled.load(Ordering::Relaxed) => {
                self.deadline_passed.store(true, Ordering::Relaxed);
                match future.poll(&mut Context::from_waker(&waker)) {
                    Poll::Ready(output) => Some(output),
                    Poll::Pending => panic!("a future outlived its deadline"),
                }
            }
            Err(_) => None,
        }
    }

    fn deadline(&self) -> impl Future<Output = ()> {
        poll_fn(|_| match self.deadline_passed.load(Ordering::Relaxed) {
            true => Poll::Ready(()),
            false => Poll::Pending,
        })
    }

    /// Waits for the command to make a call that has no future. False if told to give up.
    async fn told_to_go(&self, answer: Verdict) -> bool {
        matches!(self.reply(answer.alone()).await, Command::Poll(_))
    }
}

/// Names the messages that the caller got, and drops them.
pub fn got(verdict: Verdict, messages: impl IntoIterator<Item = Tracked>) -> Answer {
    verdict.with(messages.into_iter().map(|message| Msg(message.id())))
}

fn sent(chan: Chan, result: Result<(), SendError<Tracked>>) -> Answer {
    match result {
        Ok(()) => Verdict::Sent.alone(),
        Err(SendError(message)) => got(Verdict::Closed(chan), [message]),
    }
}

fn received(chan: Chan, message: Option<Tracked>) -> Answer {
    match message {
        Some(message) => got(Verdict::Received, [message]),
        None => Verdict::Closed(chan).alone(),
    }
}

fn gave_up() -> Answer {
    Verdict::GaveUp.alone()
}

async fn send(
    remote: &Remote,
    chan: Chan,
    work: Work,
    tx: Arc<Sender<Tracked>>,
    mut messages: VecDeque<Tracked>,
) -> Answer {
    let mut message = || messages.pop_front().expect("the op brings a message");
    let refusal = |error| match error {
        ReserveError::Closed => Verdict::Closed(chan),
        ReserveError::Rendezvous => Verdict::Rendezvous,
    };
    let verdict = match work {
        Work::Send => {
            let mut send = pin!(tx.send(message()));
            return match remote.drive_pinned(send.as_mut()).await {
                Ok(result) => sent(chan, result),
                Err(Command::Cancel(_)) => got(Verdict::GaveUp, send.cancel()),
                Err(_) => gave_up(),
            };
        }
        Work::SendUntil => {
            let send = tx.send_until(message(), remote.deadline());
            return match remote.drive_timed(send).await {
                Some(Ok(())) => Verdict::Sent.alone(),
                Some(Err(SendTimeoutError::Timeout(back))) => got(Verdict::GaveUp, [back]),
                Some(Err(SendTimeoutError::Closed(back))) => got(Verdict::Closed(chan), [back]),
                None => gave_up(),
            };
        }
        Work::Sink => {
            let mut sink = own(tx).into_sink();
            let result = remote.drive(sink.send(message())).await;
            return result.map_or_else(|_| gave_up(), |result| sent(chan, result));
        }
        Work::SendMany(_) => match remote.drive(tx.send_many(&mut messages)).await {
            Ok(Ok(())) => Verdict::Sent,
            Ok(Err(SendError(()))) => Verdict::Closed(chan),
            Err(_) => Verdict::GaveUp,
        },
        Work::Reserve => match remote.drive(tx.reserve()).await {
            Ok(Ok(permit)) if remote.told_to_go(Verdict::Reserved).await => {
                return sent(chan, permit.send(message()));
            }
            Ok(Err(error)) => refusal(error),
            _ => Verdict::GaveUp,
        },
        Work::ReserveOwned => match remote.drive(own(tx).reserve_owned()).await {
            Ok(Ok(permit)) if remote.told_to_go(Verdict::Reserved).await => {
                return sent(chan, permit.send(message()));
            }
            Ok(Err(error)) => refusal(error),
            _ => Verdict::GaveUp,
        },
        Work::TryReserve => match remote.drive(async { tx.try_reserve() }).await {
            Ok(Ok(permit)) if remote.told_to_go(Verdict::Reserved).await => {
                return sent(chan, permit.send(message()));
            }
            Ok(Err(TryReserveError::Full)) => Verdict::NotNow,
            Ok(Err(TryReserveError::Closed)) => Verdict::Closed(chan),
            Ok(Err(TryReserveError::Rendezvous)) => Verdict::Rendezvous,
            _ => Verdict::GaveUp,
        },
        Work::Closed(_) => match remote.drive(tx.closed()).await {
            Ok(()) => Verdict::Closed(chan),
            Err(_) => Verdict::GaveUp,
        },
        Work::Recv | Work::RecvMany(_) | Work::Stream => unreachable!("{work:?} on a sender"),
    };
    got(verdict, messages)
}

async fn receive(remote: &Remote, chan: Chan, work: Work, rx: Arc<Receiver<Tracked>>) -> Answer {
    let answer = match work {
        Work::Recv => {
            let recv = rx.recv().map(|result| received(chan, result.ok()));
            remote.drive(recv).await
        }
        Work::RecvMany(limit) => {
            let mut batch = Vec::new();
            let verdict = match remote.drive(rx.recv_many(&mut batch, limit)).await {
                Ok(Ok(count)) => {
                    assert_eq!(count, batch.len(), "recv_many miscounted");
                    Verdict::Received
                }
                Ok(Err(_)) => Verdict::Closed(chan),
                Err(_) => Verdict::GaveUp,
            };
            Ok(got(verdict, batch))
        }
        Work::Stream => {
            let mut stream = own(rx);
            let mut answer = Verdict::Done.alone();
            while let Command::Poll(waker) = remote.reply(answer).await {
                answer = match stream.poll_next_unpin(&mut Context::from_waker(&waker)) {
                    Poll::Ready(message) => received(chan, message),
                    Poll::Pending => Verdict::Pending.alone(),
                };
            }
            Ok(gave_up())
        }
        Work::Closed(_) => {
            let closed = rx.closed().map(|()| received(chan, None));
            remote.drive(closed).await
        }
        _ => unreachable!("{work:?} on a receiver"),
    };
    answer.unwrap_or_else(|_| gave_up())
}

/// Trades a borrowed handle for a new one, which may then become the channel's last.
fn own<H: Clone>(borrowed: Arc<H>) -> H {
    H::clone(&borrowed)
}

async fn choose(
    remote: &Remote,
    chans: Vec<Chan>,
    handles: Vec<Handle>,
    messages: Vec<Tracked>,
    bias: Bias,
    patience: Patience,
) -> Answer {
    let mut slots: Vec<_> = messages.into_iter().map(Some).collect();
    let mut free_slots = slots.iter_mut();
    let cases = handles.iter().map(|handle| {
        let (send, recv) = match handle {
            Handle::Tx(tx) => (free_slots.next().map(|slot| select::send(tx, slot)), None),
            Handle::Rx(rx) => (None, Some(select::recv(rx))),
        };
        Cases::or(send, recv)
    });
    let cases: Vec<_> = cases.collect();
    let select = Select::new(select::any(cases).or(select::wait(remote.deadline())));
    let select = match bias {
        Bias::TopDown => select.biased(),
        Bias::Random => select,
    };
    let chosen = match patience {
        Patience::Waits => remote.drive_timed(select).await.map(Some),
        Patience::Now => remote.drive(async move { select.try_now() }).await.ok(),
    };
    let mut answer = match chosen {
        Some(Some(Either::Left((case, Either::Left(result))))) => sent(chans[case], result),
        Some(Some(Either::Left((case, Either::Right(result))))) => {
            received(chans[case], result.ok())
        }
        Some(None) => Verdict::NotNow.alone(),
        Some(Some(Either::Right(()))) | None => gave_up(),
    };
    let unsent = got(answer.verdict, slots.into_iter().flatten());
    answer.messages.extend(unsent.messages);
    // A send case that met a close has its message in the error, and the rest are in their slots.
    if let Verdict::Closed(_) = answer.verdict {
        answer.messages.sort();
    }
    answer
}
