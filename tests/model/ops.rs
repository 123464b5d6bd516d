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
    Drain,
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
    /// Its cases that receive are all alike, so an outcome need not say which of them it is for.
    Select(Vec<(Chan, Case)>, Bias, Patience),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Case {
    Send,
    /// If it happens, the task goes on to hold the permit, and one more poll sends with it.
    Reserve,
    Recv,
    RecvMany(usize),
}

impl Case {
    pub fn end(self) -> End {
        match self {
            Self::Send | Self::Reserve => End::Tx,
            Self::Recv | Self::RecvMany(_) => End::Rx,
        }
    }
}

/// A task on one channel. Those that reserve go on to hold their permits, and each further poll
/// sends with one. Those that peek go on to hold the guard, and one more poll keeps the message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Work {
    Send,
    /// Once it has finished, it keeps its handle until the next action. So does `IntoRecv`.
    IntoSend,
    SendUntil,
    /// `send_blocking_deadline`, with a deadline that has passed.
    SendExpired,
    SendMany(usize),
    Sink,
    Reserve,
    ReserveOwned,
    ReserveMany(usize),
    TryReserve,
    TryReserveOwned,
    TryReserveMany(usize),
    /// Reserves and sends twice over.
    PollSender,
    Recv,
    IntoRecv,
    RecvUntil,
    /// `recv_blocking_deadline`, with a deadline that has passed.
    RecvExpired,
    RecvMany(usize),
    /// Only called when the channel's queries say that it need not wait.
    RecvManyBlocking(usize),
    Peek,
    TryPeek,
    Stream,
    /// `poll_recv_many`.
    StreamMany(usize),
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
    /// The select blocks, with a timeout of zero.
    Expired,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Poll,
    PollWithNewWaker,
    /// A send's `cancel`, the deadline of a waiting call, `abort_send`, an owned permit's `release`,
    /// or dropping one permit of a run. Otherwise a drop.
    Cancel,
    Drop,
}

impl Op {
    /// The handles that the caller must have.
    pub fn handles(&self) -> Vec<(Chan, End)> {
        match self {
            Self::Direct(chan, direct) => match *direct {
                Direct::TrySend | Direct::ForceSend => vec![(*chan, End::Tx)],
                Direct::TryRecv | Direct::Drain => vec![(*chan, End::Rx)],
                Direct::Close(end)
                | Direct::IsClosed(end)
                | Direct::Inspect(end)
                | Direct::CloneHandle(end)
                | Direct::DropHandle(end) => vec![(*chan, end)],
                Direct::Upgrade(_) => vec![],
            },
            Self::Start(Job::On(chan, work)) => vec![(*chan, work.end())],
            Self::Start(Job::Select(cases, ..)) => {
                cases.iter().map(|&(chan, case)| (chan, case.end())).collect()
            }
            Self::Resume(..) => vec![],
        }
    }

    /// How many new messages the caller must bring.
    pub fn messages(&self) -> usize {
        match self {
            Self::Direct(_, Direct::TrySend | Direct::ForceSend) => 1,
            Self::Direct(..) | Self::Resume(..) | Self::Start(Job::On(_, Work::Closed(_))) => 0,
            Self::Start(Job::On(
                _,
                Work::SendMany(count) | Work::ReserveMany(count) | Work::TryReserveMany(count),
            )) => *count,
            Self::Start(Job::On(_, Work::PollSender)) => 2,
            Self::Start(_) => self.handles().iter().filter(|h| h.1 == End::Tx).count(),
        }
    }
}

impl Work {
    pub fn end(self) -> End {
        match self {
            Self::Recv
            | Self::IntoRecv
            | Self::RecvUntil
            | Self::RecvExpired
            | Self::RecvMany(_)
            | Self::RecvManyBlocking(_)
            | Self::Peek
            | Self::TryPeek
            | Self::Stream
            | Self::StreamMany(_) => End::Rx,
            Self::Closed(end) => end,
            _ => End::Tx,
        }
    }

    /// How much room it reserves, if it is one that reserves.
    pub fn room(self) -> Option<usize> {
        match self {
            Self::ReserveMany(count) | Self::TryReserveMany(count) => Some(count),
            Self::Reserve
            | Self::ReserveOwned
            | Self::TryReserve
            | Self::TryReserveOwned
            | Self::PollSender => Some(1),
            _ => None,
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
    /// The message is in a guard. The caller has only seen it.
    Peeked,
    /// `Full`, `Empty`, a select's `default`, or a blocking call's timeout.
    NotNow,
    Closed(Chan),
    Rendezvous,
    ExceedsCapacity,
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
    pub room: Option<usize>,
    pub parked_senders: usize,
    pub parked_receivers: usize,
    /// Of a receiver that was never polled as a stream.
    pub is_terminated: Option<bool>,
}
