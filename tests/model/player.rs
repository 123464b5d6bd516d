//! Performs operations on real channels.

use std::sync::Arc;

use fairchan::{
    Flavor, Receiver, SendError, Sender, TryRecvError, TrySendError, WeakReceiver, WeakSender,
};

use crate::jobs::{Command, Coroutine, Handle, Life, got};
use crate::ops::{
    Action, Answer, Call, Chan, Direct, End, Msg, Op, Status, TaskId, Verdict, WakerId,
};
use crate::random::Stage;
use crate::reference::Reference;
use crate::support::{DropLedger, Setup, Tracked, WakeCounter, park};

/// An operation with the messages that it needs.
pub struct Move {
    op: Op,
    messages: Vec<Tracked>,
}

impl Move {
    pub fn new(op: Op, ledger: &DropLedger) -> Self {
        let messages = (0..op.messages()).map(|_| ledger.track()).collect();
        Self { op, messages }
    }
}

struct LiveTask {
    id: TaskId,
    waker: WakerId,
    coroutine: Coroutine,
}

/// One thread's handles, tasks and wakers.
pub struct Player {
    tasks: Vec<LiveTask>,
    /// Indexed by `Chan`, then `End`. Tasks borrow the first, and the last is dropped first.
    handles: [[Vec<Handle>; 2]; 2],
    weak: [(WeakSender<Tracked>, WeakReceiver<Tracked>); 2],
    /// Indexed by `WakerId`.
    wakers: Vec<WakeCounter>,
    next_task: TaskId,
}

/// Makes the channels, `count` players who each have one handle of every end, and the reference
/// for that state.
pub fn seat(stages: [Stage; 2], count: usize) -> (Vec<Player>, Reference) {
    let channels = stages.map(|stage| worn_channel(stage.setup, stage.wear));
    let player = |player| Player {
        tasks: Vec::new(),
        handles: channels.each_ref().map(|(tx, rx)| {
            [Handle::Tx(tx.clone().into()), Handle::Rx(rx.clone().into())].map(|one| vec![one])
        }),
        weak: (channels.each_ref()).map(|(tx, rx)| (tx.downgrade(), rx.downgrade())),
        wakers: Vec::new(),
        next_task: TaskId { player, serial: 0 },
    };
    let capacities = stages.map(|stage| stage.setup.capacity.limit());
    let players = (0..count).map(player).collect();
    (players, Reference::new(capacities, count))
}

/// An empty channel that has carried `wear` messages, which moves its counters on. They pass in
/// bursts, which bring a growing channel to its ring sooner or later.
fn worn_channel(setup: Setup, wear: usize) -> (Sender<Tracked>, Receiver<Tracked>) {
    // The default is a `Ring` that starts without one at any capacity. It gets every other stage.
    let (tx, rx) = match (setup.flavor, setup.capacity.limit()) {
        (Flavor::Ring, Some(capacity)) if wear % 2 == 1 => fairchan::bounded(capacity),
        _ => setup.channel(),
    };
    let (ledger, burst) = (DropLedger::new(), 1 + wear % 5);
    for passed in (0..wear).step_by(burst) {
        let sends = (passed..wear).take(burst).map(|_| tx.try_send(ledger.track()).err());
        let parked: Vec<_> = sends.map(|full| Some(park(tx.send(full?.into_inner())))).collect();
        for _ in &parked {
            rx.try_recv().expect("the message was just sent");
        }
    }
    (tx, rx)
}

/// Evaluates an expression that reads the same for a sender and a receiver.
macro_rules! on_either {
    ($handle:expr, |$end:ident| $body:expr) => {
        match $handle {
            Handle::Tx($end) => $body,
            Handle::Rx($end) => $body,
        }
    };
}

impl Player {
    /// Returns `None`, having done nothing, if the borrow checker would not have allowed the
    /// operation: its handle or task is gone, or the handle to drop is borrowed.
    pub fn play(&mut self, Move { op, messages }: Move) -> Option<(Call, Answer)> {
        let first = |&(chan, end): &(Chan, End)| self.handles[chan as usize][end as usize].first();
        let handles = op.handles();
        let handles: Option<Vec<_>> = handles.iter().map(|h| first(h).cloned()).collect();
        let mut call = Call {
            messages: messages.iter().map(|message| Msg(message.id())).collect(),
            op,
            task: TaskId::default(),
            waker: WakerId::default(),
        };
        let answer = match &call.op {
            Op::Direct(chan, direct) => self.direct(*chan, *direct, handles?.pop(), messages)?,
            Op::Start(job) => {
                let coroutine = Coroutine::start(job.clone(), handles?, messages);
                (call.task, call.waker) = (self.next_task, self.new_waker());
                self.next_task.serial += 1;
                self.tasks.push(LiveTask { id: call.task, waker: call.waker, coroutine });
                Verdict::Done.alone()
            }
            Op::Resume(back, action) => {
                let index = self.tasks.len().checked_sub(1)? - back % self.tasks.len();
                if *action == Action::PollWithNewWaker {
                    self.tasks[index].waker = self.new_waker();
                }
                (call.task, call.waker) = (self.tasks[index].id, self.tasks[index].waker);
                self.resume(index, *action)
            }
        };
        Some((call, answer))
    }

    fn resume(&mut self, index: usize, action: Action) -> Answer {
        let task = &mut self.tasks[index];
        let waker = self.wakers[task.waker.0].waker().clone();
        let (answer, life) = task.coroutine.obey(match action {
            Action::Poll | Action::PollWithNewWaker => Command::Poll(waker),
            Action::Cancel => Command::Cancel(waker),
            Action::Drop => Command::Drop,
        });
        if life == Life::Over {
            self.tasks.remove(index);
        }
        answer
    }

    fn direct(
        &mut self,
        chan: Chan,
        direct: Direct,
        handle: Option<Handle>,
        mut messages: Vec<Tracked>,
    ) -> Option<Answer> {
        let closed = Verdict::Closed(chan);
        let handles = &mut self.handles[chan as usize];
        Some(match (direct, handle) {
            (Direct::TrySend, Some(Handle::Tx(tx))) => match tx.try_send(messages.remove(0)) {
                Ok(()) => Verdict::Sent.alone(),
                Err(TrySendError::Full(back)) => got(Verdict::NotNow, [back]),
                Err(TrySendError::Closed(back)) => got(closed, [back]),
            },
            (Direct::ForceSend, Some(Handle::Tx(tx))) => match tx.force_send(messages.remove(0)) {
                Ok(displaced) => got(Verdict::Sent, displaced),
                Err(SendError(back)) => got(closed, [back]),
            },
            (Direct::TryRecv, Some(Handle::Rx(rx))) => match rx.try_recv() {
                Ok(message) => got(Verdict::Received, [message]),
                Err(TryRecvError::Empty) => Verdict::NotNow.alone(),
                Err(TryRecvError::Closed) => closed.alone(),
            },
            (Direct::Drain, Some(Handle::Rx(rx))) => got(Verdict::Done, rx.drain()),
            (Direct::Close(_), Some(handle)) => {
                Verdict::Flag(on_either!(handle, |end| end.close())).alone()
            }
            (Direct::IsClosed(_), Some(handle)) => {
                Verdict::Flag(on_either!(handle, |end| end.is_closed())).alone()
            }
            (Direct::Inspect(_), Some(handle)) => Verdict::Status(status(&handle)).alone(),
            (Direct::CloneHandle(end), Some(handle)) => {
                handles[end as usize].push(match handle {
                    Handle::Tx(tx) => Handle::Tx(Arc::new((*tx).clone())),
                    Handle::Rx(rx) => Handle::Rx(Arc::new((*rx).clone())),
                });
                Verdict::Done.alone()
            }
            (Direct::DropHandle(end), first) => {
                drop(first);
                let last = handles[end as usize].last()?;
                if on_either!(last, |shared| Arc::strong_count(shared)) > 1 {
                    return None;
                }
                handles[end as usize].pop();
                Verdict::Done.alone()
            }
            (Direct::Upgrade(end), _) => {
                let (weak_tx, weak_rx) = &self.weak[chan as usize];
                let upgraded = match end {
                    End::Tx => weak_tx.upgrade().map(|tx| Handle::Tx(tx.into())),
                    End::Rx => weak_rx.upgrade().map(|rx| Handle::Rx(rx.into())),
                };
                let verdict = upgraded.as_ref().map_or(closed, |_| Verdict::Done);
                handles[end as usize].extend(upgraded);
                verdict.alone()
            }
            _ => unreachable!("{direct:?} got the wrong handle"),
        })
    }

    fn new_waker(&mut self) -> WakerId {
        self.wakers.push(WakeCounter::new());
        WakerId(self.wakers.len() - 1)
    }

    pub fn live_tasks(&self) -> usize {
        self.tasks.len()
    }

    /// How often each waker has been woken, by `WakerId`.
    pub fn wakes(&self) -> Vec<usize> {
        self.wakers.iter().map(WakeCounter::wakes).collect()
    }

    /// Drops every task and handle, and returns the wakers.
    fn leave(self) -> Vec<WakeCounter> {
        self.wakers
    }
}

/// Ends the game, and checks that the channels have let go of every message and waker.
pub fn dismiss(players: Vec<Player>, ledger: &DropLedger) {
    let wakers: Vec<_> = players.into_iter().flat_map(Player::leave).collect();
    ledger.assert_each_dropped_once();
    let kept: usize = wakers.iter().map(WakeCounter::clones).sum();
    assert_eq!(kept, 0, "wakers were leaked");
}

fn status(handle: &Handle) -> Status {
    let is_terminated = match handle {
        Handle::Tx(_) => None,
        Handle::Rx(rx) => Some(futures::stream::FusedStream::is_terminated(&**rx)),
    };
    on_either!(handle, |end| Status {
        len: end.len(),
        is_empty: end.is_empty(),
        is_full: end.is_full(),
        is_closed: end.is_closed(),
        senders: end.sender_count(),
        receivers: end.receiver_count(),
        room: end.room(),
        parked_senders: end.parked_senders(),
        parked_receivers: end.parked_receivers(),
        is_terminated,
    })
}
