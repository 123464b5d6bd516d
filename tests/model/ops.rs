//! What can be asked of a pair of channels, and what they can answer.

use std::fmt;

/// A message, by its number in the drop ledger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Msg(pub usize);

/// One of the two channels. There are two so that a select has something to choose between.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Chan {
    A,
    B,
}

impl Chan {
    pub const BOTH: [Self; 2] = [Self::A, Self::B];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    Tx,
    Rx,
}

/// A future, stream or permit, from its creation to its end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TaskId {
    pub player: usize,
    pub serial: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct WakerId(pub usize);

#[derive(Clone, Debug)]
pub enum Op {
    Direct(Chan, Direct),
    /// Creates a task without polling it.
    Start(Job),
    /// Acts on a live task, counting back from the newest and wrapping round.
    Resume(usize, Action),
}

/// A call that is over when it returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direct {
    TrySend,
    ForceSend,
    TryRecv,
    Close(End),
    IsClosed(End),
    Inspect(End),
    CloneHandle(End),
    DropHandle(End),
    Upgrade(End),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Job {
    On(Chan, Work),
    /// A case on `End::Tx` is a send, and one on `End::Rx` a receive.
    Select(Vec<(Chan, End)>, Bias, Patience),
}

/// A task on one channel. The three that reserve go on to hold the permit: one more poll sends
/// with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Work {
    Send,
    SendUntil,
    SendMany(usize),
    Sink,
    Reserve,
    ReserveOwned,
    TryReserve,
    Recv,
    RecvMany(usize),
    Stream,
    Closed(End),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bias {
    TopDown,
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Patience {
    /// The select also has a `wait` case, which `Action::Cancel` completes.
    Waits,
    /// The select has a `default`.
    Now,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Poll,
    PollWithNewWaker,
    /// `SendFuture::cancel`, or the deadline of a waiting `send_until` or select. Otherwise a drop.
    Cancel,
    Drop,
}

impl Op {
    /// The handles that the caller must have.
    pub fn handles(&self) -> Vec<(Chan, End)> {
        match self {
            Self::Direct(chan, direct) => match *direct {
                Direct::TrySend | Direct::ForceSend => vec![(*chan, End::Tx)],
                Direct::TryRecv => vec![(*chan, End::Rx)],
                Direct::Close(end)
                | Direct::IsClosed(end)
                | Direct::Inspect(end)
                | Direct::CloneHandle(end)
                | Direct::DropHandle(end) => vec![(*chan, end)],
                Direct::Upgrade(_) => vec![],
            },
            Self::Start(Job::On(chan, work)) => vec![(*chan, work.end())],
            Self::Start(Job::Select(cases, ..)) => cases.clone(),
            Self::Resume(..) => vec![],
        }
    }

    /// How many new messages the caller must bring.
    pub fn messages(&self) -> usize {
        match self {
            Self::Direct(_, Direct::TrySend | Direct::ForceSend) => 1,
            Self::Direct(..) | Self::Resume(..) | Self::Start(Job::On(_, Work::Closed(_))) => 0,
            Self::Start(Job::On(_, Work::SendMany(count))) => *count,
            Self::Start(_) => self.handles().iter().filter(|h| h.1 == End::Tx).count(),
        }
    }
}

impl Work {
    pub fn end(self) -> End {
        match self {
            Self::Recv | Self::RecvMany(_) | Self::Stream => End::Rx,
            Self::Closed(end) => end,
            _ => End::Tx,
        }
    }
}

/// An [`Op`] as it was performed, with names for everything that it touched.
#[derive(Clone, Debug)]
pub struct Call {
    pub op: Op,
    pub messages: Vec<Msg>,
    pub task: TaskId,
    pub waker: WakerId,
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (task, waker, messages) = (self.task.serial, self.waker, &self.messages);
        match &self.op {
            Op::Direct(chan, direct) => write!(f, "{direct:?} on {chan:?} {messages:?}"),
            Op::Start(job) => write!(f, "task {task} = {job:?} {messages:?}"),
            Op::Resume(_, action) => write!(f, "{action:?} task {task}, {waker:?}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    pub verdict: Verdict,
    /// The messages that the caller got: received, refused, displaced or left unsent.
    pub messages: Vec<Msg>,
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {:?}", self.verdict, self.messages)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Done,
    Pending,
    Sent,
    Received,
    Reserved,
    /// `Full`, `Empty` or a select's `default`.
    NotNow,
    Closed(Chan),
    Rendezvous,
    /// Dropped, cancelled or timed out.
    GaveUp,
    Flag(bool),
    Status(Status),
}

impl Verdict {
    pub fn with(self, messages: impl IntoIterator<Item = Msg>) -> Answer {
        Answer { verdict: self, messages: messages.into_iter().collect() }
    }

    pub fn alone(self) -> Answer {
        self.with([])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status {
    pub len: usize,
    pub is_empty: bool,
    pub is_full: bool,
    pub is_closed: bool,
    pub senders: usize,
    pub receivers: usize,
    /// Only a receiver can tell.
    pub is_terminated: Option<bool>,
}
