//! Each call of the API in terms of the [`Rules`].
//!
//! Every future is a select over its cases, usually one: the first poll attempts them and, if none
//! is ready, parks them all. Later polls only collect the outcome.

use std::collections::BTreeMap;
use std::{iter, mem};

use crate::ops::{
    Action, Answer, Bias, Call, Case, Chan, Direct, End, Job, Msg, Op, Patience, Status, TaskId,
    Verdict, WakerId, Work,
};
use crate::rules::{Outcome, Rules, Want};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Task {
    job: Job,
    phase: Phase,
    /// The cases that have been neither attempted nor parked.
    fresh: Vec<(Chan, Want)>,
    /// The messages to send, less those that a poll has found admitted.
    messages: Vec<Msg>,
    waker: WakerId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Phase {
    /// Its call has not returned.
    Calling,
    /// It holds this many permits.
    Permitted(Chan, usize),
    /// It holds a guard. To the rules that is a receive which has yet to collect its message.
    Peeking,
    /// Only its own handle is left.
    Spent,
}

/// What a first poll does when no case is ready.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Otherwise {
    Park,
    Return,
}

impl Task {
    fn work(&self) -> Option<Work> {
        match self.job {
            Job::On(_, work) => Some(work),
            Job::Select(..) => None,
        }
    }

    /// A call whose deadline has passed may park, although it leaves again before it returns.
    fn choices(&self) -> &'static [Otherwise] {
        use Work::*;
        match self.job {
            Job::On(_, TryReserve | TryReserveOwned | TryReserveMany(_) | TryPeek)
            | Job::Select(_, _, Patience::Now) => &[Otherwise::Return],
            Job::On(_, SendExpired | RecvExpired) | Job::Select(_, _, Patience::Expired) => {
                &[Otherwise::Park, Otherwise::Return]
            }
            _ => &[Otherwise::Park],
        }
    }

    fn waits(&self) -> bool {
        self.choices() == [Otherwise::Park]
    }

    /// The handle that the task owns rather than borrows.
    fn own_handle(&self) -> Option<(Chan, End)> {
        use Work::*;
        match self.job {
            Job::On(
                chan,
                work @ (IntoSend | Sink | ReserveOwned | TryReserveOwned | PollSender | IntoRecv
                | Stream | StreamMany(_)),
            ) => Some((chan, work.end())),
            _ => None,
        }
    }

    /// Whether its handle outlives the call, whatever that returns.
    fn keeps_handle(&self) -> bool {
        use Work::*;
        matches!(self.work(), Some(IntoSend | TryReserveOwned | PollSender | IntoRecv))
    }

    fn batch_limit(&self) -> Option<usize> {
        match &self.job {
            Job::On(_, Work::RecvMany(limit) | Work::RecvManyBlocking(limit)) => Some(*limit),
            Job::On(..) => None,
            Job::Select(cases, ..) => cases.iter().find_map(|case| match case.1 {
                Case::RecvMany(limit) => Some(limit),
                _ => None,
            }),
        }
    }

    fn is_run(&self) -> bool {
        matches!(self.work(), Some(Work::ReserveMany(_) | Work::TryReserveMany(_)))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reference {
    rules: Rules,
    tasks: BTreeMap<TaskId, Task>,
    /// Wakers of streams that took a message while they waited. Each may get one needless wake.
    stale: Vec<WakerId>,
}

/// One way in which a call may go.
#[derive(Debug)]
pub struct Step {
    pub answer: Answer,
    pub woken: Vec<WakerId>,
    pub next: Reference,
}

impl Reference {
    pub fn new(capacities: [Option<usize>; 2], handles_per_end: usize) -> Self {
        Self {
            rules: Rules::new(capacities, handles_per_end),
            tasks: BTreeMap::new(),
            stale: Vec::new(),
        }
    }

    /// Every way in which `call` may go. Only a select, or a call whose deadline has passed, has
    /// more than one.
    pub fn steps(&self, call: &Call) -> Vec<Step> {
        let id = call.task;
        match &call.op {
            Op::Direct(chan, direct) => {
                vec![self.step(|next| next.direct(*chan, *direct, &call.messages))]
            }
            Op::Start(job) => vec![self.step(|next| next.start(job, call))],
            Op::Resume(_, Action::Drop) => vec![self.step(|next| next.abandon(id))],
            Op::Resume(_, Action::Cancel) => self.cancellations(id),
            // A poll cannot return before its send cases are on offer again.
            Op::Resume(..) if self.rules.is_withholding(id) => Vec::new(),
            Op::Resume(_, Action::Poll | Action::PollWithNewWaker) => {
                let task = &self.tasks[&id];
                let orders = match task.job {
                    Job::Select(_, Bias::Random, _) => permutations(&task.fresh),
                    _ => vec![task.fresh.clone()],
                };
                let poll_in = |order: &Vec<_>, otherwise| {
                    self.step(|next| {
                        next.task(id).fresh = order.clone();
                        next.poll(id, call.waker, otherwise)
                    })
                };
                let ways = |order| task.choices().iter().map(move |&choice| (order, choice));
                orders.iter().flat_map(ways).map(|(order, choice)| poll_in(order, choice)).collect()
            }
        }
    }

    /// The states that other threads may see while `call` is under way.
    pub fn partial_steps(&self, call: &Call) -> Vec<Self> {
        let Op::Resume(_, action) = call.op else {
            return Vec::new();
        };
        let mut states = match action {
            Action::Poll | Action::PollWithNewWaker => {
                [self.partial_polls(call.task), self.polling_futures(call.task)].concat()
            }
            Action::Cancel => self.polling_futures(call.task),
            Action::Drop => self.partial_drop(call.task).into_iter().collect(),
        };
        states.iter_mut().for_each(|state| drop(state.rules.take_woken()));
        states
    }

    /// A first poll may park and be served before it returns. It may also perform any ready case,
    /// whatever its bias, since the cases above that one may have become ready after it looked at
    /// them.
    fn partial_polls(&self, id: TaskId) -> Vec<Self> {
        let task = &self.tasks[&id];
        let enter_in = |order: Vec<_>| {
            let mut next = self.clone();
            next.task(id).fresh.clear();
            next.enter(id, &order, task.choices()[0]);
            next
        };
        permutations(&task.fresh).into_iter().map(enter_in).collect()
    }

    /// While a parked select polls its `wait` future, others pass over its send cases. Then it offers
    /// them again, unless the future has finished.
    fn polling_futures(&self, id: TaskId) -> Vec<Self> {
        if self.tasks[&id].work().is_some() {
            return Vec::new();
        }
        let states = [self.rules.withholding_a_send(id), self.rules.offering_again(id)].concat();
        states.into_iter().map(|rules| Self { rules, ..self.clone() }).collect()
    }

    /// A run may pass its room on one unit at a time, and a future lets go of the channel before it
    /// drops its own handle.
    fn partial_drop(&self, id: TaskId) -> Option<Self> {
        let (task, mut next) = (&self.tasks[&id], self.clone());
        match task.phase {
            Phase::Permitted(chan, count @ 1..) => {
                next.rules.drop_permits(chan, 1);
                next.task(id).phase = Phase::Permitted(chan, count - 1);
            }
            Phase::Calling if task.is_run() => {
                let (chan, room) = next.rules.take_room_from(id)?;
                next.task(id).phase = Phase::Permitted(chan, room);
            }
            Phase::Calling if task.keeps_handle() => next.rules.withdraw(id),
            _ => return None,
        }
        Some(next)
    }

    pub fn status(&self, chan: Chan, end: End) -> Status {
        self.rules.status(chan, end)
    }

    /// Uses up the one needless wake that `waker` may get. Returns whether it had one.
    pub fn excuse(&mut self, waker: WakerId) -> bool {
        let found = self.stale.iter().position(|&stale| stale == waker);
        found.map(|index| self.stale.remove(index)).is_some()
    }

    /// The messages that must not have been dropped yet, in order. All others must have been.
    pub fn alive(&self) -> Vec<Msg> {
        let unsent = self.tasks.keys().flat_map(|&id| self.unsent(id));
        let admitted = Chan::BOTH.into_iter().flat_map(|c| self.rules.admitted(c));
        let mut alive: Vec<_> = unsent.chain(admitted).collect();
        alive.sort();
        alive
    }

    fn step(&self, act: impl FnOnce(&mut Self) -> Answer) -> Step {
        let mut next = self.clone();
        let answer = act(&mut next);
        let tasks = next.rules.take_woken();
        let woken = tasks.iter().map(|id| next.tasks[id].waker).collect();
        Step { answer, woken, next }
    }

    fn direct(&mut self, chan: Chan, direct: Direct, messages: &[Msg]) -> Answer {
        let rules = &mut self.rules;
        match direct {
            Direct::TrySend | Direct::ForceSend => {
                let msg = messages[0];
                match rules.attempt(chan, Want::Send(msg)) {
                    Some(Outcome::Closed) => Verdict::Closed(chan).with([msg]),
                    Some(_) => Verdict::Sent.alone(),
                    None if direct == Direct::TrySend => Verdict::NotNow.with([msg]),
                    None => Verdict::Sent.with([rules.displace(chan, msg)]),
                }
            }
            Direct::TryRecv => self.try_recv(chan),
            Direct::Drain => Verdict::Done.with(rules.drain(chan)),
            Direct::Close(_) => Verdict::Flag(rules.close(chan)).alone(),
            Direct::IsClosed(end) => Verdict::Flag(rules.status(chan, end).is_closed).alone(),
            Direct::Inspect(end) => Verdict::Status(rules.status(chan, end)).alone(),
            Direct::Upgrade(end) if rules.status(chan, end).is_closed => {
                Verdict::Closed(chan).alone()
            }
            Direct::CloneHandle(end) | Direct::Upgrade(end) => {
                rules.add_handle(chan, end);
                Verdict::Done.alone()
            }
            Direct::DropHandle(end) => {
                rules.drop_handle(chan, end);
                Verdict::Done.alone()
            }
        }
    }

    fn try_recv(&mut self, chan: Chan) -> Answer {
        match self.rules.attempt(chan, Want::Message) {
            Some(Outcome::Received(_, msg)) => Verdict::Received.with([msg]),
            Some(_) => Verdict::Closed(chan).alone(),
            None => Verdict::NotNow.alone(),
        }
    }

    fn start(&mut self, job: &Job, call: &Call) -> Answer {
        let mut messages = call.messages.iter().copied();
        let mut want = |end| match end {
            End::Tx => messages.next().map(Want::Send),
            End::Rx => Some(Want::Message),
        };
        let cases = call.op.handles().into_iter().enumerate().filter_map(|(index, (chan, end))| {
            let want = match job {
                Job::Select(cases, ..) => match (cases[index].1, want(end)) {
                    (Case::Reserve, _message_for_the_permit) => Some(room(1)),
                    (Case::RecvMany(0), _) => Some(Want::NoMessages),
                    (_, plain) => plain,
                },
                Job::On(_, work) if self.objection(chan, *work).is_some() => None,
                Job::On(_, work) if work.room().is_some() => work.room().map(room),
                Job::On(_, Work::Closed(_)) => Some(Want::Closure),
                Job::On(_, Work::Stream | Work::StreamMany(_) | Work::RecvMany(0)) => None,
                _ => want(end),
            };
            Some((chan, want?))
        });
        let task = Task {
            job: job.clone(),
            phase: Phase::Calling,
            fresh: cases.collect(),
            messages: call.messages.clone(),
            waker: call.waker,
        };
        if let Some((chan, end)) = task.own_handle() {
            self.rules.add_handle(chan, end);
        }
        self.tasks.insert(call.task, task);
        Verdict::Done.alone()
    }

    /// Why the channel could never grant what `work` reserves. That is said before `Closed`.
    fn objection(&self, chan: Chan, work: Work) -> Option<Verdict> {
        match (work.room()?, self.rules.capacity(chan)?) {
            (_, 0) => Some(Verdict::Rendezvous),
            (wanted, capacity) => (wanted > capacity).then_some(Verdict::ExceedsCapacity),
        }
    }

    fn poll(&mut self, id: TaskId, waker: WakerId, otherwise: Otherwise) -> Answer {
        let earlier_waker = mem::replace(&mut self.task(id).waker, waker);
        match self.tasks[&id].phase {
            Phase::Calling => {}
            Phase::Permitted(_, 0) | Phase::Spent => return self.abandon(id),
            Phase::Permitted(chan, count) => return self.use_permit(id, chan, count),
            Phase::Peeking => {
                let (chan, outcome) = self.rules.collect(id).expect("a guard holds a message");
                return self.conclude(id, chan, outcome);
            }
        }
        if let Job::On(chan, work) = self.tasks[&id].job {
            if let Some(objection) = self.objection(chan, work) {
                return self.finish(id, objection);
            }
            let status = self.rules.status(chan, End::Rx);
            match work {
                Work::StreamMany(0) => return Verdict::Received.alone(),
                Work::StreamMany(limit) => return self.poll_stream(id, chan, limit, earlier_waker),
                Work::Stream => return self.poll_stream(id, chan, 1, earlier_waker),
                Work::RecvMany(0) | Work::RecvManyBlocking(0) => {
                    return self.end(id, Verdict::Received);
                }
                Work::RecvManyBlocking(_)
                    if status.is_empty && status.is_terminated == Some(false) =>
                {
                    return self.end(id, Verdict::NotNow);
                }
                Work::SendMany(0) => return self.end(id, Verdict::Sent),
                _ => {}
            }
        }
        let cases = mem::take(&mut self.task(id).fresh);
        self.enter(id, &cases, otherwise);
        if let (Some(Work::Peek | Work::TryPeek), Some(Outcome::Received(_, msg))) =
            (self.tasks[&id].work(), self.rules.outcome(id))
        {
            self.task(id).phase = Phase::Peeking;
            return Verdict::Peeked.with([msg]);
        }
        match self.rules.collect(id) {
            Some((chan, outcome)) => self.conclude(id, chan, outcome),
            None if self.tasks[&id].waits() => Verdict::Pending.alone(),
            None => self.finish(id, Verdict::NotNow),
        }
    }

    /// Performs the first of `cases` that is ready, or else may park them all.
    fn enter(&mut self, id: TaskId, cases: &[(Chan, Want)], otherwise: Otherwise) {
        for &(chan, want) in cases {
            if let Some(outcome) = self.rules.attempt(chan, want) {
                return self.rules.decide(id, chan, outcome);
            }
        }
        if otherwise == Otherwise::Park {
            for &(chan, want) in cases {
                self.rules.park(id, chan, want);
            }
        }
    }

    fn conclude(&mut self, id: TaskId, chan: Chan, outcome: Outcome) -> Answer {
        let task = self.task(id);
        match outcome {
            Outcome::Closed => self.finish(id, Verdict::Closed(chan)),
            Outcome::NeverAnyRoom => self.finish(id, Verdict::Rendezvous),
            Outcome::ReceivedNone => self.finish(id, Verdict::Received),
            Outcome::Reserved(count) => {
                task.phase = Phase::Permitted(chan, count);
                Verdict::Reserved.alone()
            }
            Outcome::Sent(sent) => {
                task.messages.retain(|&msg| msg != sent);
                match (task.work(), task.messages.first()) {
                    (Some(Work::SendMany(_)), Some(&next)) => {
                        task.fresh = vec![(chan, Want::Send(next))];
                        let waker = task.waker;
                        self.poll(id, waker, Otherwise::Park)
                    }
                    _ => self.finish(id, Verdict::Sent),
                }
            }
            Outcome::Received(_, first) => {
                let limit = task.batch_limit().unwrap_or(1);
                let mut messages = vec![first];
                messages.extend(self.take_ready(chan, limit - 1));
                messages.extend(self.finish(id, Verdict::Received).messages);
                Verdict::Received.with(messages)
            }
        }
    }

    fn take_ready(&mut self, chan: Chan, limit: usize) -> Vec<Msg> {
        iter::from_fn(|| self.try_recv(chan).messages.pop()).take(limit).collect()
    }

    /// Sends the next message with one of the task's `count` permits.
    fn use_permit(&mut self, id: TaskId, chan: Chan, count: usize) -> Answer {
        let msg = self.task(id).messages.remove(0);
        let answer = match self.rules.send_with_permit(chan, msg) {
            Outcome::Closed => Verdict::Closed(chan).with([msg]),
            _ => Verdict::Sent.alone(),
        };
        let task = self.task(id);
        task.phase = Phase::Permitted(chan, count - 1);
        match task.work() {
            Some(Work::PollSender) if task.messages.is_empty() => task.phase = Phase::Spent,
            Some(Work::PollSender) => self.reserve_anew(id, chan),
            _ if task.is_run() => {}
            _ => drop(self.end(id, answer.verdict)),
        }
        answer
    }

    fn reserve_anew(&mut self, id: TaskId, chan: Chan) {
        let is_possible = self.objection(chan, Work::PollSender).is_none();
        let task = self.task(id);
        task.phase = Phase::Calling;
        task.fresh = is_possible.then_some((chan, room(1))).into_iter().collect();
    }

    /// A stream holds no place and no message: each poll is a `try_recv`, or several.
    fn poll_stream(&mut self, id: TaskId, chan: Chan, limit: usize, earlier: WakerId) -> Answer {
        let was_waiting = self.rules.leave_lines(id);
        let mut answer = self.try_recv(chan);
        if answer.verdict == Verdict::NotNow {
            self.rules.park(id, chan, Want::News);
            return Verdict::Pending.alone();
        }
        answer.messages.extend(self.take_ready(chan, limit - 1));
        self.stale.extend(was_waiting.then_some(earlier));
        answer
    }

    fn cancellations(&self, id: TaskId) -> Vec<Step> {
        use Work::*;
        let task = &self.tasks[&id];
        let give_up = || self.step(|next| next.finish(id, Verdict::GaveUp));
        let finish = || self.step(|next| next.poll(id, task.waker, Otherwise::Park));
        match (task.work(), task.phase, self.rules.outcome(id)) {
            (_, Phase::Spent, _) => vec![self.step(|next| next.abandon(id))],
            (Some(Send | IntoSend), ..) => vec![give_up()],
            (Some(SendUntil | RecvUntil), _, None) if task.fresh.is_empty() => vec![give_up()],
            (Some(SendUntil | RecvUntil), _, Some(_)) | (None, _, Some(Outcome::Sent(_))) => {
                vec![finish()]
            }
            // Two cases of the select are ready, and either can be left undone.
            (None, _, Some(_)) => vec![finish(), give_up()],
            (Some(PollSender), ..) => vec![self.step(|next| next.abort_send(id))],
            (Some(ReserveOwned | TryReserveOwned), Phase::Permitted(..), _) => {
                vec![self.step(|next| next.let_go(id, Verdict::GaveUp))]
            }
            (_, Phase::Permitted(chan, count @ 1..), _) if task.is_run() => {
                vec![self.step(|next| {
                    next.rules.drop_permits(chan, 1);
                    next.task(id).phase = Phase::Permitted(chan, count - 1);
                    Verdict::Done.alone()
                })]
            }
            // These have nothing to cancel with, and their drop may take several steps.
            (Some(ReserveMany(_) | IntoRecv), Phase::Calling, _) => {
                vec![self.step(|_| Verdict::Done.alone())]
            }
            _ => vec![self.step(|next| next.abandon(id))],
        }
    }

    /// Says whether there was a wait or a permit to give up.
    fn abort_send(&mut self, id: TaskId) -> Answer {
        let task = &self.tasks[&id];
        let (chan, _) = task.own_handle().expect("a `PollSender` owns its sender");
        let had_begun = task.fresh.is_empty() && self.objection(chan, Work::PollSender).is_none();
        self.give_back(id);
        self.reserve_anew(id, chan);
        Verdict::Flag(had_begun).alone()
    }

    fn abandon(&mut self, id: TaskId) -> Answer {
        use Work::*;
        let owns_message = matches!(
            self.tasks[&id].work(),
            Some(Send | IntoSend | SendUntil | SendExpired | Sink)
        );
        let mut answer = self.end(id, Verdict::GaveUp);
        if owns_message {
            answer.messages.clear();
        }
        answer
    }

    /// The task's call returns.
    fn finish(&mut self, id: TaskId, verdict: Verdict) -> Answer {
        match self.tasks[&id].keeps_handle() {
            true => self.let_go(id, verdict),
            false => self.end(id, verdict),
        }
    }

    /// Ends a task, and hands back what it has not sent.
    fn end(&mut self, id: TaskId, verdict: Verdict) -> Answer {
        let answer = self.let_go(id, verdict);
        let task = self.tasks.remove(&id).expect("the task is live");
        if let Some((chan, end)) = task.own_handle() {
            self.rules.drop_handle(chan, end);
        }
        answer
    }

    /// Like `end`, but the task stays, with nothing but its own handle.
    fn let_go(&mut self, id: TaskId, verdict: Verdict) -> Answer {
        let answer = verdict.with(self.unsent(id));
        self.give_back(id);
        let task = self.task(id);
        task.messages.clear();
        task.fresh.clear();
        answer
    }

    /// Gives up the task's place, and the message or the room that it holds.
    fn give_back(&mut self, id: TaskId) {
        self.rules.withdraw(id);
        if let Phase::Permitted(chan, count) = mem::replace(&mut self.task(id).phase, Phase::Spent)
        {
            self.rules.drop_permits(chan, count);
        }
    }

    fn unsent(&self, id: TaskId) -> impl Iterator<Item = Msg> {
        let outcome = self.rules.outcome(id);
        let messages = self.tasks[&id].messages.iter().copied();
        messages.filter(move |&msg| outcome != Some(Outcome::Sent(msg)))
    }

    fn task(&mut self, id: TaskId) -> &mut Task {
        self.tasks.get_mut(&id).expect("the task is live")
    }
}

fn room(wanted: usize) -> Want {
    Want::Room { wanted, gathered: 0 }
}

fn permutations<T: Copy>(items: &[T]) -> Vec<Vec<T>> {
    if items.is_empty() {
        return vec![Vec::new()];
    }
    let ending_with = |index| {
        let mut rest = items.to_vec();
        let last = rest.remove(index);
        let orders = permutations(&rest).into_iter();
        orders.map(move |order| [order, vec![last]].concat())
    };
    (0..items.len()).flat_map(ending_with).collect()
}
