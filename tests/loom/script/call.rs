//! The futures that a script can start, behind one interface.

use std::cell::RefCell;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use fairchan::select::Either::{Left, Right};
use fairchan::select::{self, Cases, Select};
use fairchan::{
    OwnedPermit, OwnedSendFuture, Peeked, Permit, PermitIterator, PollSender, Receiver, SendError,
    SendFuture, Sender,
};
use futures_core::FusedStream;
use futures_sink::Sink;

use super::op::{Answer, Case};
use crate::harness::Message;

pub type Ends = (Sender<Message>, Receiver<Message>);
pub type Log = RefCell<Vec<Answer>>;

pub enum Call<'a> {
    Send(Pin<Box<SendFuture<'a, Message>>>),
    OwnedSend(OwnedSendFuture<Message>),
    Other(Pin<Box<dyn Future<Output = Finished<'a>> + 'a>>),
}

pub enum Finished<'a> {
    With(Answer),
    Permitted(Room<'a>),
    Peeking(Peeked<'a, Message>),
}

impl<'a> Finished<'a> {
    /// Any error counts as the end of the channel.
    pub fn reserved<P, E>(result: Result<P, E>, room: fn(P) -> Room<'a>) -> Self {
        result.map(room).map_or(Self::With(Answer::Ended), Self::Permitted)
    }

    pub fn peeked<E>(result: Result<Peeked<'a, Message>, E>) -> Self {
        result.map_or(Self::With(Answer::Ended), Self::Peeking)
    }
}

/// The ways to hold a channel's room.
pub enum Room<'a> {
    Permit(Permit<'a, Message>),
    Owned(OwnedPermit<Message>),
    Run(PermitIterator<'a, Message>),
    Polled(PollSender<Message>),
}

impl Room<'_> {
    /// Also returns the room that is left.
    pub fn send(self, message: Message) -> (Answer, Option<Self>) {
        match self {
            Self::Permit(permit) => (sent(permit.send(message)), None),
            Self::Owned(permit) => (sent(permit.send(message)), None),
            Self::Run(mut run) => {
                let answer = sent(run.next().expect("a run has a permit").send(message));
                (answer, (run.len() > 0).then_some(Self::Run(run)))
            }
            Self::Polled(mut sender) => {
                (kept(sender.send_item(message).err().map(|error| error.into_inner())), None)
            }
        }
    }
}

impl<'a> Future for Call<'a> {
    type Output = Finished<'a>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Finished<'a>> {
        match self.get_mut() {
            Self::Send(send) => send.as_mut().poll(cx).map(sent).map(Finished::With),
            Self::OwnedSend(send) => Pin::new(send).poll(cx).map(sent).map(Finished::With),
            Self::Other(future) => future.as_mut().poll(cx),
        }
    }
}

impl<'a> Call<'a> {
    pub fn answering(future: impl Future<Output = Answer> + 'a) -> Self {
        Self::Other(Box::pin(async { Finished::With(future.await) }))
    }

    pub fn finishing(future: impl Future<Output = Finished<'a>> + 'a) -> Self {
        Self::Other(Box::pin(future))
    }

    pub fn poll_reserve(tx: Sender<Message>) -> Self {
        Self::finishing(async {
            let mut sender = PollSender::new(tx);
            let result = poll_fn(|cx| sender.poll_reserve(cx)).await;
            Finished::reserved(result.map(|()| sender), Room::Polled)
        })
    }

    /// Also checks that the stream is terminated only by yielding its end.
    pub fn next(mut rx: Receiver<Message>) -> Self {
        Self::answering(poll_fn(move |cx| {
            let poll = rx.poll_recv(cx).map(received);
            assert_eq!(rx.is_terminated(), poll == Poll::Ready(Answer::Ended));
            poll
        }))
    }

    pub fn feed(tx: Sender<Message>, message: Message) -> Self {
        Self::answering(async {
            let mut sink = tx.into_sink();
            match Pin::new(&mut sink).start_send(message) {
                Ok(()) => sent(poll_fn(|cx| Pin::new(&mut sink).poll_flush(cx)).await),
                refused => sent(refused),
            }
        })
    }
}

pub fn kept(message: Option<Message>) -> Answer {
    message.map_or(Answer::Sent, |message| Answer::Kept(message.id()))
}

pub fn sent(result: Result<(), SendError<Message>>) -> Answer {
    kept(result.err().map(SendError::into_inner))
}

pub fn received(message: Option<Message>) -> Answer {
    message.map_or(Answer::Ended, |message| Answer::Got(message.id()))
}

/// Which case a select looks at first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bias {
    First,
    Last,
    Random,
}

/// How a select is run.
#[derive(Clone, Copy)]
pub enum Manner {
    Async,
    Now,
    Blocking,
    /// Blocking, with a timeout of zero.
    Timeout,
}

/// A send case's slot, which logs the message that is left in it.
struct Slot<'a>(Option<Message>, &'a Log);

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        self.1.borrow_mut().extend(self.0.take().map(|message| Answer::Kept(message.id())));
    }
}

/// A batch case's vector, which logs the messages that are in it.
struct Batch<'a>(Vec<Message>, &'a Log);

impl Drop for Batch<'_> {
    fn drop(&mut self) {
        self.1.borrow_mut().extend(self.0.drain(..).map(|message| Answer::Got(message.id())));
    }
}

pub async fn choose<'a>(
    channels: &'a [Ends],
    cases: [Case; 2],
    (manner, bias): (Manner, Bias),
    log: &Log,
) -> Finished<'a> {
    let mut buffers = cases.map(|case| match case {
        Case::To(_, id) => (Slot(Some(Message::new(id)), log), Batch(Vec::new(), log)),
        _ => (Slot(None, log), Batch(Vec::new(), log)),
    });
    let built = cases.iter().zip(&mut buffers).map(|(&case, (slot, batch))| {
        let tx = |which| &channels[which as usize].0;
        let rx = |which| &channels[which as usize].1;
        let (mut from, mut to, mut many, mut room) = (None, None, None, None);
        let mut until: Option<Pin<Box<dyn Future<Output = Answer>>>> = None;
        match case {
            Case::From(which) => from = Some(select::recv(rx(which))),
            Case::To(which, _) => to = Some(select::send(tx(which), &mut slot.0)),
            Case::ManyFrom(which) => many = Some(select::recv_many(rx(which), &mut batch.0, 2)),
            Case::RoomIn(which) => room = Some(select::reserve(tx(which))),
            Case::UntilClosed(which) => {
                until = Some(Box::pin(async move {
                    tx(which).closed().await;
                    Answer::Ended
                }));
            }
            Case::UntilReceived(which) => {
                until = Some(Box::pin(async move { received(rx(which).recv().await.ok()) }));
            }
        }
        from.or_case(to).or_case(many.or_case(room)).or_case(until.map(select::wait))
    });
    let mut built: Vec<_> = built.collect();
    if bias == Bias::Last {
        built.reverse();
    }
    let select = Select::new(select::any(built));
    let select = if bias == Bias::Random { select } else { select.biased() };
    let chosen = match manner {
        Manner::Async => Some(select.await),
        Manner::Now => select.try_now(),
        Manner::Blocking => Some(select.blocking()),
        Manner::Timeout => select.blocking_timeout(Duration::ZERO),
    };
    let Some((index, output)) = chosen else {
        return Finished::With(Answer::NotReady);
    };
    log.borrow_mut().push(Answer::Chose(if bias == Bias::Last { 1 - index } else { index }));
    Finished::With(match output {
        Left(Left(Left(result))) => received(result.ok()),
        Left(Left(Right(result))) => sent(result),
        Left(Right(Left(count))) => count.map_or(Answer::Ended, Answer::Len),
        Left(Right(Right(result))) => return Finished::reserved(result, Room::Permit),
        Right(answer) => answer,
    })
}
