//! The calls that a script is written in.

/// The name of a future, and then of the permits or the guard that it gave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Name {
    A,
    B,
    C,
    D,
}

impl Name {
    pub const ALL: [Self; 4] = [Self::A, Self::B, Self::C, Self::D];
}

/// One of a script's channels. Calls go to the main one unless they say otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Which {
    Main,
    Other,
}

/// A case of a select.
#[derive(Clone, Copy, Debug)]
pub enum Case {
    From(Which),
    To(Which, u8),
    /// A `recv_many` case, with a limit of 2.
    ManyFrom(Which),
    /// A `reserve` case. The select's name goes on to hold the permit.
    RoomIn(Which),
    /// A `wait` case, on the channel's `closed()`.
    UntilClosed(Which),
    /// A `wait` case, on the channel's `recv()`. If its output is dropped, a message is lost.
    UntilReceived(Which),
}

/// Numbers are the ids of messages.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    TrySend(u8),
    TryRecv,
    ForceSend(u8),
    Close,
    IsClosed,
    /// Of a receiver that is not polled as a stream.
    IsTerminated,
    Drain,
    TryReserve(Name),
    TryReserveOwned(Name),
    TryReserveMany(Name, usize),
    /// Sends with the named permit, or the next of the run, if it was granted.
    UsePermit(Name, u8),
    TryPeek(Name),
    /// Takes the message out of the named guard, if there is one.
    Keep(Name),
    TrySelect(Name, [Case; 2]),

    // These make a future and poll it once.
    Send(Name, u8),
    Recv(Name),
    IntoSend(Name, u8),
    IntoRecv(Name),
    Peek(Name),
    Reserve(Name),
    ReserveMany(Name, usize),
    /// A new `PollSender`'s `poll_reserve`.
    PollReserve(Name),
    Closed(Name),
    /// A stream's next item.
    Next(Name),
    /// A sink's `start_send` and `poll_flush`.
    Feed(Name, u8),
    Select(Name, [Case; 2]),

    // These do nothing to a future that has finished.
    /// Polls with a new waker.
    Poll(Name),
    /// Sleeps until the future has finished.
    Await(Name),
    /// Drops the future, its permits or its guard. An owned permit is released.
    Abandon(Name),
    /// A send future's `cancel`.
    Cancel(Name),
    /// Polls, and drops the future if it is pending. Only exact as one step of a sequential run.
    GiveUp(Name),

    SendBlocking(Name, u8),
    RecvBlocking(Name),
    PeekBlocking(Name),
    ReserveBlocking(Name),
    ReserveOwnedBlocking(Name),
    SelectBlocking(Name, [Case; 2]),
    /// `Select::blocking_timeout` with no time.
    SelectTimeout(Name, [Case; 2]),
    /// `send_blocking_timeout` with no time.
    SendTimeout(Name, u8),
    /// `recv_blocking_timeout` with no time.
    RecvTimeout(Name),

    // These have a deadline that has passed.
    SendDeadline(Name, u8),
    RecvDeadline(Name),
    SendUntil(Name, u8),
    RecvUntil(Name),

    /// Makes the call on the other channel.
    OnOther(&'static Op),
    /// Passes a message through an empty channel, which moves its counters on.
    Pass,
    /// Parks a receive and drops it, which leaves a dead cell in `Segmented`.
    Burn,
}

impl Op {
    /// The steps between which other threads' calls may take effect.
    pub fn steps(self) -> Vec<Self> {
        use Op::*;
        match self {
            // A first poll may take its place in line, and be served before it returns.
            Send(name, _) | IntoSend(name, _) | Feed(name, _) => vec![self, Poll(name)],
            Recv(name) | IntoRecv(name) | Peek(name) => vec![self, Poll(name)],
            Reserve(name) | ReserveMany(name, _) | PollReserve(name) => vec![self, Poll(name)],
            PeekBlocking(name) => vec![Peek(name), Await(name)],
            ReserveBlocking(name) | ReserveOwnedBlocking(name) => vec![Reserve(name), Await(name)],
            SendBlocking(name, id) => vec![Send(name, id), Await(name)],
            RecvBlocking(name) => vec![Recv(name), Await(name)],
            SelectBlocking(name, cases) => vec![Select(name, cases), Await(name)],
            SelectTimeout(name, cases) => vec![Select(name, cases), GiveUp(name)],
            SendTimeout(name, id) | SendDeadline(name, id) | SendUntil(name, id) => {
                vec![Send(name, id), Cancel(name)]
            }
            RecvTimeout(name) | RecvDeadline(name) | RecvUntil(name) => {
                vec![Recv(name), GiveUp(name)]
            }
            Burn => vec![Recv(Name::D), GiveUp(Name::D)],
            OnOther(op) => [self].into_iter().chain(op.steps().into_iter().skip(1)).collect(),
            _ => vec![self],
        }
    }

    pub fn needs_other_channel(self) -> bool {
        use Op::*;
        matches!(
            self,
            OnOther(_) | Select(..) | TrySelect(..) | SelectBlocking(..) | SelectTimeout(..)
        )
    }
}

/// What a call returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Answer {
    Sent,
    /// The sender still has this message.
    Kept(u8),
    Got(u8),
    /// The message is in a guard.
    Saw(u8),
    Displaced(u8),
    Granted,
    /// `Full`, `Empty` or a select's `default`.
    NotReady,
    Ended,
    Is(bool),
    Len(usize),
    Room(Option<usize>),
    /// The senders and the receivers.
    Parked(usize, usize),
    /// The select's case with this index happened.
    Chose(usize),
}
