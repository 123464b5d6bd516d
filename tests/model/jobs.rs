//! The real futures, each inside a coroutine that owns what the future borrows.
//!
//! The coroutine creates its future, then stops for a [`Command`] before every step.

mod select;

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use fairchan::{
    OwnedPermit, Peeked, PermitIterator, PollSender, Receiver, RecvError, RecvTimeoutError,
    ReserveError, ReserveManyError, SendError, SendTimeoutError, Sender, TryRecvError,
    TryReserveError, TryReserveManyError, TryReserveOwnedError, TrySendError,
};
use futures::future::FusedFuture;
use futures::stream::FusedStream;
use futures::{FutureExt, SinkExt, StreamExt};

use crate::ops::{Answer, Chan, Job, Msg, Verdict, Work};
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
                    select::choose(&theirs, cases, handles, messages, bias, patience).await
                }
                Job::On(chan, work) => match handles.remove(0) {
                    Handle::Tx(tx) if work.room().is_some() => {
                        reserve(&theirs, chan, work, tx, messages.into()).await
                    }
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
    /// Whether the future of [`Self::deadline`] has finished.
    deadline_seen: AtomicBool,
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

    /// Like `drive`, but a command to cancel does nothing.
    async fn drive_until_dropped<F: Future>(&self, future: F) -> Option<F::Output> {
        let mut future = pin!(future);
        loop {
            match self.drive_pinned(future.as_mut()).await {
                Err(Command::Cancel(_)) => {}
                result => return result.ok(),
            }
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
        poll_fn(|_| {
            let has_passed = self.deadline_passed.load(Ordering::Relaxed);
            self.deadline_seen.store(has_passed, Ordering::Relaxed);
            if has_passed { Poll::Ready(()) } else { Poll::Pending }
        })
    }

    /// Waits for the command to make a call that has no future. False if told to give up.
    async fn told_to_go(&self, answer: Verdict) -> bool {
        matches!(self.reply(answer.alone()).await, Command::Poll(_))
    }

    /// Gives `answer`, and keeps `owner` of a handle until the next command.
    async fn linger<H>(&self, answer: Answer, owner: H) -> Answer {
        self.reply(answer).await;
        drop(owner);
        gave_up()
    }
}

/// Polls `future`, and checks that it is terminated just when it has returned.
fn fused<F: FusedFuture>(mut future: Pin<&mut F>) -> impl Future<Output = F::Output> {
    poll_fn(move |cx| {
        assert!(!future.is_terminated(), "a future is terminated before it has returned");
        let poll = future.as_mut().poll(cx);
        assert_eq!(future.is_terminated(), poll.is_ready());
        poll
    })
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

/// `timeout` is the verdict if the time ran out.
fn sent_in_time(
    chan: Chan,
    timeout: Verdict,
    result: Result<(), SendTimeoutError<Tracked>>,
) -> Answer {
    match result {
        Ok(()) => Verdict::Sent.alone(),
        Err(SendTimeoutError::Timeout(back)) => got(timeout, [back]),
        Err(SendTimeoutError::Closed(back)) => got(Verdict::Closed(chan), [back]),
    }
}

fn received_in_time(
    chan: Chan,
    timeout: Verdict,
    result: Result<Tracked, RecvTimeoutError>,
) -> Answer {
    match result {
        Err(RecvTimeoutError::Timeout) => timeout.alone(),
        result => received(chan, result.ok()),
    }
}

fn received_many(chan: Chan, result: Result<usize, RecvError>, batch: Vec<Tracked>) -> Answer {
    assert_eq!(result.unwrap_or(0), batch.len(), "a batch was miscounted");
    got(result.map_or(Verdict::Closed(chan), |_| Verdict::Received), batch)
}

fn next(messages: &mut VecDeque<Tracked>) -> Tracked {
    messages.pop_front().expect("the op brings a message")
}

async fn send(
    remote: &Remote,
    chan: Chan,
    work: Work,
    tx: Arc<Sender<Tracked>>,
    mut messages: VecDeque<Tracked>,
) -> Answer {
    match work {
        Work::Send => {
            let mut send = pin!(tx.send(next(&mut messages)));
            match remote.drive(fused(send.as_mut())).await {
                Ok(result) => sent(chan, result),
                Err(Command::Cancel(_)) => got(Verdict::GaveUp, send.cancel()),
                Err(_) => gave_up(),
            }
        }
        Work::IntoSend => {
            let mut send = own(tx).into_send(next(&mut messages));
            let answer = match remote.drive(fused(Pin::new(&mut send))).await {
                Ok(result) => sent(chan, result),
                Err(Command::Cancel(_)) => got(Verdict::GaveUp, send.cancel()),
                Err(_) => return gave_up(),
            };
            remote.linger(answer, send).await
        }
        Work::SendUntil => {
            let send = tx.send_until(next(&mut messages), remote.deadline());
            let result = remote.drive_timed(send).await;
            result.map_or_else(gave_up, |result| sent_in_time(chan, Verdict::GaveUp, result))
        }
        Work::SendExpired if remote.told_to_go(Verdict::Done).await => {
            let result = tx.send_blocking_deadline(next(&mut messages), Instant::now());
            sent_in_time(chan, Verdict::NotNow, result)
        }
        Work::SendExpired => gave_up(),
        Work::Sink => {
            let mut sink = own(tx).into_sink();
            let result = remote.drive(sink.send(next(&mut messages))).await;
            result.map_or_else(|_| gave_up(), |result| sent(chan, result))
        }
        Work::SendMany(_) => {
            let verdict = match remote.drive(tx.send_many(&mut messages)).await {
                Ok(Ok(())) => Verdict::Sent,
                Ok(Err(SendError(()))) => Verdict::Closed(chan),
                Err(_) => Verdict::GaveUp,
            };
            got(verdict, messages)
        }
        Work::Closed(_) => match remote.drive(tx.closed()).await {
            Ok(()) => Verdict::Closed(chan).alone(),
            Err(_) => gave_up(),
        },
        _ => unreachable!("{work:?} is no send"),
    }
}

fn refusal(chan: Chan, error: ReserveError) -> Verdict {
    match error {
        ReserveError::Closed => Verdict::Closed(chan),
        ReserveError::Rendezvous => Verdict::Rendezvous,
    }
}

async fn reserve(
    remote: &Remote,
    chan: Chan,
    work: Work,
    tx: Arc<Sender<Tracked>>,
    mut messages: VecDeque<Tracked>,
) -> Answer {
    let verdict = match work {
        Work::Reserve => match remote.drive(tx.reserve()).await {
            Ok(Ok(permit)) if remote.told_to_go(Verdict::Reserved).await => {
                return sent(chan, permit.send(next(&mut messages)));
            }
            Ok(Err(error)) => refusal(chan, error),
            _ => Verdict::GaveUp,
        },
        Work::TryReserve => match remote.drive(async { tx.try_reserve() }).await {
            Ok(Ok(permit)) if remote.told_to_go(Verdict::Reserved).await => {
                return sent(chan, permit.send(next(&mut messages)));
            }
            Ok(Err(TryReserveError::Full)) => Verdict::NotNow,
            Ok(Err(TryReserveError::Closed)) => Verdict::Closed(chan),
            Ok(Err(TryReserveError::Rendezvous)) => Verdict::Rendezvous,
            _ => Verdict::GaveUp,
        },
        Work::ReserveOwned => match remote.drive(own(tx).reserve_owned()).await {
            Ok(Ok(permit)) => return hold_owned_permit(remote, chan, permit, messages).await,
            Ok(Err(error)) => refusal(chan, error),
            Err(_) => Verdict::GaveUp,
        },
        Work::TryReserveOwned => {
            let tx = own(tx);
            let (verdict, tx) = match remote.drive(async { tx.try_reserve_owned() }).await {
                Ok(Ok(permit)) => return hold_owned_permit(remote, chan, permit, messages).await,
                Ok(Err(TryReserveOwnedError::Full(tx))) => (Verdict::NotNow, tx),
                Ok(Err(TryReserveOwnedError::Closed(tx))) => (Verdict::Closed(chan), tx),
                Ok(Err(TryReserveOwnedError::Rendezvous(tx))) => (Verdict::Rendezvous, tx),
                Err(_) => return got(Verdict::GaveUp, messages),
            };
            return remote.linger(got(verdict, messages), tx).await;
        }
        Work::ReserveMany(count) => {
            match remote.drive_until_dropped(tx.reserve_many(count)).await {
                Some(Ok(run)) => hold_run(remote, chan, run, count, &mut messages).await,
                Some(Err(ReserveManyError::Closed)) => Verdict::Closed(chan),
                Some(Err(ReserveManyError::Rendezvous)) => Verdict::Rendezvous,
                Some(Err(ReserveManyError::ExceedsCapacity)) => Verdict::ExceedsCapacity,
                None => Verdict::GaveUp,
            }
        }
        Work::TryReserveMany(count) => {
            match remote.drive(async { tx.try_reserve_many(count) }).await {
                Ok(Ok(run)) => hold_run(remote, chan, run, count, &mut messages).await,
                Ok(Err(TryReserveManyError::Full)) => Verdict::NotNow,
                Ok(Err(TryReserveManyError::Closed)) => Verdict::Closed(chan),
                Ok(Err(TryReserveManyError::Rendezvous)) => Verdict::Rendezvous,
                Ok(Err(TryReserveManyError::ExceedsCapacity)) => Verdict::ExceedsCapacity,
                Err(_) => Verdict::GaveUp,
            }
        }
        Work::PollSender => {
            return send_by_polling(remote, chan, PollSender::new(own(tx)), messages).await;
        }
        _ => unreachable!("{work:?} is no reserve"),
    };
    got(verdict, messages)
}

async fn hold_owned_permit(
    remote: &Remote,
    chan: Chan,
    permit: OwnedPermit<Tracked>,
    mut messages: VecDeque<Tracked>,
) -> Answer {
    match remote.reply(Verdict::Reserved.alone()).await {
        Command::Poll(_) => sent(chan, permit.send(next(&mut messages))),
        Command::Cancel(_) => remote.linger(got(Verdict::GaveUp, messages), permit.release()).await,
        Command::Drop => got(Verdict::GaveUp, messages),
    }
}

async fn hold_run(
    remote: &Remote,
    chan: Chan,
    mut run: PermitIterator<'_, Tracked>,
    count: usize,
    messages: &mut VecDeque<Tracked>,
) -> Verdict {
    let mut answer = Verdict::Reserved.alone();
    for left in (0..=count).rev() {
        assert_eq!(run.len(), left, "a run miscounts its permits");
        answer = match remote.reply(answer).await {
            Command::Drop => break,
            command => match (command, run.next()) {
                (_, None) => break,
                (Command::Poll(_), Some(permit)) => sent(chan, permit.send(next(messages))),
                (_, Some(_unused)) => Verdict::Done.alone(),
            },
        };
    }
    Verdict::GaveUp
}

async fn send_by_polling(
    remote: &Remote,
    chan: Chan,
    mut sender: PollSender<Tracked>,
    mut messages: VecDeque<Tracked>,
) -> Answer {
    let mut answer = Verdict::Done.alone();
    while !messages.is_empty() {
        let has_room = answer.verdict == Verdict::Reserved;
        answer = match remote.reply(answer).await {
            Command::Poll(_) if has_room => match sender.send_item(next(&mut messages)) {
                Ok(()) => Verdict::Sent.alone(),
                Err(TrySendError::Full(back)) => got(Verdict::NotNow, [back]),
                Err(TrySendError::Closed(back)) => got(Verdict::Closed(chan), [back]),
            },
            Command::Poll(waker) => match sender.poll_reserve(&mut Context::from_waker(&waker)) {
                Poll::Ready(Ok(())) => Verdict::Reserved.alone(),
                Poll::Ready(Err(error)) => got(refusal(chan, error), messages.drain(..)),
                Poll::Pending => Verdict::Pending.alone(),
            },
            Command::Cancel(_) => Verdict::Flag(sender.abort_send()).alone(),
            Command::Drop => return got(Verdict::GaveUp, messages),
        };
    }
    remote.linger(answer, sender).await
}

async fn receive(remote: &Remote, chan: Chan, work: Work, rx: Arc<Receiver<Tracked>>) -> Answer {
    let mut batch = Vec::new();
    let answer = match work {
        Work::Recv => {
            let recv = pin!(rx.recv());
            remote.drive(fused(recv)).await.ok().map(|result| received(chan, result.ok()))
        }
        Work::IntoRecv => {
            let mut recv = own(rx).into_recv();
            match remote.drive_until_dropped(fused(Pin::new(&mut recv))).await {
                Some(result) => Some(remote.linger(received(chan, result.ok()), recv).await),
                None => None,
            }
        }
        Work::RecvUntil => {
            let result = remote.drive_timed(rx.recv_until(remote.deadline())).await;
            result.map(|result| received_in_time(chan, Verdict::GaveUp, result))
        }
        Work::RecvExpired => remote.told_to_go(Verdict::Done).await.then(|| {
            received_in_time(chan, Verdict::NotNow, rx.recv_blocking_deadline(Instant::now()))
        }),
        Work::RecvMany(limit) => match remote.drive(rx.recv_many(&mut batch, limit)).await {
            Ok(result) => Some(received_many(chan, result, batch)),
            Err(_) => Some(got(Verdict::GaveUp, batch)),
        },
        Work::RecvManyBlocking(limit) => remote.told_to_go(Verdict::Done).await.then(|| {
            if limit > 0 && rx.is_empty() && !rx.is_terminated() {
                return Verdict::NotNow.alone();
            }
            received_many(chan, rx.recv_many_blocking(&mut batch, limit), batch)
        }),
        Work::Peek => match remote.drive(rx.peek()).await {
            Ok(Ok(guard)) => hold_guard(remote, guard).await,
            Ok(Err(RecvError)) => Some(received(chan, None)),
            Err(_) => None,
        },
        Work::TryPeek => match remote.drive(async { rx.try_peek() }).await {
            Ok(Ok(guard)) => hold_guard(remote, guard).await,
            Ok(Err(TryRecvError::Empty)) => Some(Verdict::NotNow.alone()),
            Ok(Err(TryRecvError::Closed)) => Some(received(chan, None)),
            Err(_) => None,
        },
        Work::Stream | Work::StreamMany(_) => Some(stream(remote, chan, work, own(rx)).await),
        Work::Closed(_) => remote.drive(rx.closed().map(|()| received(chan, None))).await.ok(),
        _ => unreachable!("{work:?} on a receiver"),
    };
    answer.unwrap_or_else(gave_up)
}

async fn hold_guard(remote: &Remote, guard: Peeked<'_, Tracked>) -> Option<Answer> {
    let command = remote.reply(Verdict::Peeked.with([Msg(guard.id())])).await;
    matches!(command, Command::Poll(_)).then(|| got(Verdict::Received, [guard.into_inner()]))
}

/// Also checks that a stream, once polled, is terminated only if it has yielded its end.
async fn stream(remote: &Remote, chan: Chan, work: Work, mut rx: Receiver<Tracked>) -> Answer {
    let mut answer = Verdict::Done.alone();
    loop {
        let last = answer.verdict;
        let command = remote.reply(answer).await;
        if last != Verdict::Done && work != Work::StreamMany(0) {
            assert_eq!(rx.is_terminated(), last == Verdict::Closed(chan), "after {last:?}");
        }
        let Command::Poll(waker) = command else {
            return gave_up();
        };
        let (cx, mut batch) = (&mut Context::from_waker(&waker), Vec::new());
        let poll = match work {
            Work::StreamMany(limit) => {
                let poll = rx.poll_recv_many(cx, &mut batch, limit);
                poll.map(|result| received_many(chan, result, batch))
            }
            _ => rx.poll_next_unpin(cx).map(|message| received(chan, message)),
        };
        answer = match poll {
            Poll::Ready(answer) => answer,
            Poll::Pending => Verdict::Pending.alone(),
        };
    }
}

/// Trades a borrowed handle for a new one, which may then become the channel's last.
fn own<H: Clone>(borrowed: Arc<H>) -> H {
    H::clone(&borrowed)
}
