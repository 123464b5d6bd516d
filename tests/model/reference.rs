//! Each call of the API in terms of the [`Rules`].
//!
//! Every future is a select over its cases, usually one: the first poll attempts them and, if none
//! is ready, parks them all. Later polls only collect the outcome.

use std::collections::BTreeMap;
use std::{iter, mem};

use crate::ops::{
    Action, Answer, Bias, Call, Chan, Direct, End, Job, Msg, Op, Patience, Status, TaskId, Verdict,
    WakerId, Work,
};
use crate::rules::{Outcome, Rules, Want};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Task {
    job: Job,
    /// The cases that have been neither attempted nor parked.
    fresh: Vec<(Chan, Want)>,
    /// The messages to send, less those that a poll has found admitted.
    messages: Vec<Msg>,
    permit: Option<Chan>,
    waker: WakerId,
}

impl Task {
    fn work(&self) -> Option<Work> {
        match self.job {
            Job::On(_, work) => Some(work),
            Job::Select(..) => None,
        }
    }

    fn may_park(&self) -> bool {
        !matches!(self.job, Job::On(_, Work::TryReserve) | Job::Select(_, _, Patience::Now))
    }

    /// The handle that the task owns rather than borrows.
    fn own_handle(&self) -> Option<(Chan, End)> {
        match self.job {
            Job::On(chan, work @ (Work::Sink | Work::ReserveOwned | Work::Stream)) => {
                Some((chan, work.end()))
            }
            _ => None,
        }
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

    /// Every way in which `call` may go. Only a select has more than one.
    pub fn steps(&self, call: &Call) -> Vec<Step> {
        let id = call.task;
        match &call.op {
            Op::Direct(chan, direct) => {
                vec![self.step(|next| next.direct(*chan, *direct, &call.messages))]
            }
            Op::Start(job) => vec![self.step(|next| next.start(job, call))],
            Op::Resume(_, Action::Drop) => vec![self.step(|next| next.abandon(id))],
            Op::Resume(_, Action::Cancel) => self.cancellations(id),
            Op::Resume(_, Action::Poll | Action::PollWithNewWaker) => {
                let cases = &self.tasks[&id].fresh;
                let orders = match self.tasks[&id].job {
                    Job::Select(_, Bias::Random, _) => permutations(cases),
                    _ => vec![cases.clone()],
                };
                let poll_in = |order| {
                    self.step(|next| {
                        next.task(id).fresh = order;
                        next.poll(id, call.waker)
                    })
                };
                orders.into_iter().map(poll_in).collect()
            }
        }
    }

    /// The states that other threads may see while `call` is under way. A first poll may park and
    /// be served before it returns. It may also perform any ready case, whatever its bias, since
    /// the cases above that one may have become ready after it looked at them.
    pub fn partial_steps(&self, call: &Call) -> Vec<Self> {
        let Op::Resume(_, Action::Poll | Action::PollWithNewWaker) = call.op else {
            return Vec::new();
        };
        let enter_in = |order: Vec<_>| {
            let mut next = self.clone();
            next.task(call.task).fresh.clear();
            next.enter(call.task, &order);
            next.rules.take_woken();
            next
        };
        permutations(&self.tasks[&call.task].fresh).into_iter().map(enter_in).collect()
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
        let cases = call.op.handles().into_iter().filter_map(|(chan, end)| {
            let want = match job {
                Job::On(_, Work::Reserve | Work::ReserveOwned | Work::TryReserve) => {
                    (!self.rules.is_rendezvous(chan)).then_some(Want::Room)
                }
                Job::On(_, Work::Closed(_)) => Some(Want::Closure),
                Job::On(_, Work::Stream | Work::RecvMany(0)) => None,
                _ => want(end),
            };
            Some((chan, want?))
        });
        let task = Task {
            job: job.clone(),
            fresh: cases.collect(),
            messages: call.messages.clone(),
            permit: None,
            waker: call.waker,
        };
        if let Some((chan, end)) = task.own_handle() {
            self.rules.add_handle(chan, end);
        }
        self.tasks.insert(call.task, task);
        Verdict::Done.alone()
    }

    fn poll(&mut self, id: TaskId, waker: WakerId) -> Answer {
        let earlier_waker = mem::replace(&mut self.task(id).waker, waker);
        if let Some(chan) = self.task(id).permit.take() {
            let msg = self.task(id).messages[0];
            let outcome = self.rules.send_with_permit(chan, msg);
            return self.conclude(id, chan, outcome);
        }
        match self.tasks[&id].job {
            Job::On(chan, Work::Stream) => return self.poll_stream(id, chan, earlier_waker),
            Job::On(_, Work::RecvMany(0)) => return self.end(id, Verdict::Received),
            Job::On(_, Work::SendMany(0)) => return self.end(id, Verdict::Sent),
            Job::On(chan, Work::Reserve | Work::ReserveOwned | Work::TryReserve)
                if self.rules.is_rendezvous(chan) =>
            {
                return self.end(id, Verdict::Rendezvous);
            }
            _ => {}
        }
        let cases = mem::take(&mut self.task(id).fresh);
        self.enter(id, &cases);
        match self.rules.collect(id) {
            Some((chan, outcome)) => self.conclude(id, chan, outcome),
            None if self.tasks[&id].may_park() => Verdict::Pending.alone(),
            None => self.end(id, Verdict::NotNow),
        }
    }

    /// Performs the first of `cases` that is ready, or else parks them all.
    fn enter(&mut self, id: TaskId, cases: &[(Chan, Want)]) {
        for &(chan, want) in cases {
            if let Some(outcome) = self.rules.attempt(chan, want) {
                return self.rules.decide(id, chan, outcome);
            }
        }
        if self.tasks[&id].may_park() {
            for &(chan, want) in cases {
                self.rules.park(id, chan, want);
            }
        }
    }

    fn conclude(&mut self, id: TaskId, chan: Chan, outcome: Outcome) -> Answer {
        let task = self.task(id);
        match outcome {
            Outcome::Closed => self.end(id, Verdict::Closed(chan)),
            Outcome::Reserved => {
                task.permit = Some(chan);
                Verdict::Reserved.alone()
            }
            Outcome::Sent(sent) => {
                task.messages.retain(|&msg| msg != sent);
                match (task.work(), task.messages.first()) {
                    (Some(Work::SendMany(_)), Some(&next)) => {
                        task.fresh = vec![(chan, Want::Send(next))];
                        let waker = task.waker;
                        self.poll(id, waker)
                    }
                    _ => self.end(id, Verdict::Sent),
                }
            }
            Outcome::Received(_, first) => {
                let limit = match task.work() {
                    Some(Work::RecvMany(limit)) => limit,
                    _ => 1,
                };
                let ready = iter::from_fn(|| self.try_recv(chan).messages.pop());
                let mut messages: Vec<_> = iter::once(first).chain(ready).take(limit).collect();
                messages.extend(self.end(id, Verdict::Received).messages);
                Verdict::Received.with(messages)
            }
        }
    }

    /// A stream holds no place and no message: each poll is a `try_recv`.
    fn poll_stream(&mut self, id: TaskId, chan: Chan, earlier_waker: WakerId) -> Answer {
        let was_waiting = self.rules.leave_lines(id);
        let answer = self.try_recv(chan);
        if answer.verdict == Verdict::NotNow {
            self.rules.park(id, chan, Want::News);
            return Verdict::Pending.alone();
        }
        self.stale.extend(was_waiting.then_some(earlier_waker));
        answer
    }

    fn cancellations(&self, id: TaskId) -> Vec<Step> {
        let task = &self.tasks[&id];
        let give_up = || self.step(|next| next.end(id, Verdict::GaveUp));
        let finish = || self.step(|next| next.poll(id, task.waker));
        match (task.work(), self.rules.outcome(id)) {
            (Some(Work::Send), _) => vec![give_up()],
            (Some(Work::SendUntil), None) if task.fresh.is_empty() => vec![give_up()],
            (Some(Work::SendUntil), Some(_)) | (None, Some(Outcome::Sent(_))) => vec![finish()],
            // Two cases of the select are ready, and either can be left undone.
            (None, Some(_)) => vec![finish(), give_up()],
            _ => vec![self.step(|next| next.abandon(id))],
        }
    }

    fn abandon(&mut self, id: TaskId) -> Answer {
        let owns_message =
            matches!(self.tasks[&id].work(), Some(Work::Send | Work::SendUntil | Work::Sink));
        let mut answer = self.end(id, Verdict::GaveUp);
        if owns_message {
            answer.messages.clear();
        }
        answer
    }

    /// Ends a task, and hands back what it has not sent.
    fn end(&mut self, id: TaskId, verdict: Verdict) -> Answer {
        let answer = verdict.with(self.unsent(id));
        self.rules.withdraw(id);
        let task = self.tasks.remove(&id).expect("the task is live");
        if let Some(chan) = task.permit {
            self.rules.drop_permit(chan);
        }
        if let Some((chan, end)) = task.own_handle() {
            self.rules.drop_handle(chan, end);
        }
        answer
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
