//! Whether what several threads saw is linearizable: some order of their calls, which keeps each
//! call after those that ended before it began, gets the same answers from the reference.

use std::collections::HashSet;
use std::fmt;
use std::ops::Range;

use crate::ops::{Answer, Call};
use crate::reference::Reference;

pub struct Event {
    pub call: Call,
    pub answer: Answer,
    /// Ticks of a shared clock, taken before the call began and after it ended.
    pub during: Range<u64>,
}

/// Each thread's calls, in its own order.
pub struct History(pub Vec<Vec<Event>>);

/// How many of each thread's calls have taken effect, and the state that they leave.
type Point = (Vec<usize>, Reference);

impl History {
    /// Wing and Gong's search, which here visits no point twice.
    pub fn is_linearizable(&self, start: Reference) -> bool {
        let mut open = vec![(vec![0; self.0.len()], start)];
        let mut seen = HashSet::new();
        while let Some(point) = open.pop() {
            let waiting = self.0.iter().zip(&point.0).enumerate();
            let waiting =
                waiting.filter_map(|(thread, (all, &done))| Some((thread, all.get(done)?)));
            let Some(first_end) = waiting.clone().map(|(_, event)| event.during.end).min() else {
                return true;
            };
            let next = waiting.filter(|(_, event)| event.during.start < first_end);
            for (thread, event) in next {
                let unseen = |next: &Point| seen.insert(next.clone());
                open.extend(advance(&point, thread, event).filter(unseen));
            }
        }
        false
    }

    /// Whether two threads were ever inside a call at once.
    pub fn overlaps(&self) -> bool {
        let events = self.by_start();
        let overlap = |pair: &[(usize, &Event)]| pair[1].1.during.start < pair[0].1.during.end;
        events.windows(2).any(overlap)
    }

    fn by_start(&self) -> Vec<(usize, &Event)> {
        let threads = self.0.iter().enumerate();
        let mut events: Vec<_> = threads
            .flat_map(|(thread, events)| events.iter().map(move |event| (thread, event)))
            .collect();
        events.sort_by_key(|(_, event)| event.during.start);
        events
    }
}

/// The points reached by performing part of `event`, and then those reached by performing all of
/// it, which the search tries first.
fn advance((done, state): &Point, thread: usize, event: &Event) -> impl Iterator<Item = Point> {
    let mut one_more = done.clone();
    one_more[thread] += 1;
    let parts = state.partial_steps(&event.call).into_iter();
    let wholes = state.steps(&event.call).into_iter();
    let wholes = wholes.filter(|step| step.answer == event.answer);
    let parts = parts.map(|state| (done.clone(), state));
    parts.chain(wholes.map(move |step| (one_more.clone(), step.next)))
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (thread, event) in self.by_start() {
            let Event { call, answer, during } = event;
            writeln!(f, "  {during:3?} thread {thread}: {call} -> {answer}")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ops::{
        Action, Bias, Case, Chan, Direct, End, Job, Msg, Op, Patience, TaskId, Verdict, WakerId,
        Work,
    };

    const CLOSED: Verdict = Verdict::Closed(Chan::A);

    fn event(during: Range<u64>, op: Op, messages: &[Msg], answer: Answer) -> Event {
        let call = Call {
            op,
            messages: messages.to_vec(),
            task: TaskId::default(),
            waker: WakerId::default(),
        };
        Event { call, answer, during }
    }

    fn sends(during: Range<u64>, msg: usize) -> Event {
        let op = Op::Direct(Chan::A, Direct::TrySend);
        event(during, op, &[Msg(msg)], Verdict::Sent.alone())
    }

    fn tries_to_receive(during: Range<u64>, answer: Answer) -> Event {
        event(during, Op::Direct(Chan::A, Direct::TryRecv), &[], answer)
    }

    fn message(msg: usize) -> Answer {
        Verdict::Received.with([Msg(msg)])
    }

    /// A receive that is created at time 0 and first polled `during`.
    fn first_poll(during: Range<u64>, answer: Answer) -> Vec<Event> {
        let start = Op::Start(Job::On(Chan::A, Work::Recv));
        vec![
            event(0..1, start, &[], Verdict::Done.alone()),
            event(during, Op::Resume(0, Action::Poll), &[], answer),
        ]
    }

    fn accepted(capacity: usize, threads: [Vec<Event>; 2]) -> bool {
        History(threads.into()).is_linearizable(Reference::new([Some(capacity); 2], 1))
    }

    #[test]
    fn empty_is_true_only_until_the_send_has_returned() {
        let empty = |during| vec![tries_to_receive(during, Verdict::NotNow.alone())];
        assert!(accepted(1, [vec![sends(0..2, 7)], empty(1..3)]));
        assert!(!accepted(1, [vec![sends(0..1, 7)], empty(2..3)]));
    }

    #[test]
    fn only_overlapping_sends_may_swap() {
        let second = |during| vec![sends(during, 2), tries_to_receive(4..5, message(2))];
        assert!(accepted(2, [vec![sends(0..2, 1)], second(1..3)]));
        assert!(!accepted(2, [vec![sends(0..1, 1)], second(2..3)]));
    }

    #[test]
    fn a_message_is_not_received_twice() {
        let rivals = |answer| {
            let first = vec![sends(0..1, 7), tries_to_receive(2..5, message(7))];
            [first, vec![tries_to_receive(3..4, answer)]]
        };
        assert!(accepted(1, rivals(Verdict::NotNow.alone())));
        assert!(!accepted(1, rivals(message(7))));
    }

    #[test]
    fn a_newcomer_may_not_rob_a_parked_receive() {
        let parks = |during| first_poll(during, Verdict::Pending.alone());
        let thief = || vec![sends(4..5, 7), tries_to_receive(6..7, message(7))];
        assert!(accepted(1, [parks(2..8), thief()]));
        assert!(!accepted(1, [parks(2..3), thief()]));
    }

    #[test]
    fn closed_may_not_come_while_a_receive_holds_a_message() {
        let history = |answer| {
            let close = Op::Direct(Chan::A, Direct::Close(End::Tx));
            let close = event(6..7, close, &[], Verdict::Flag(true).alone());
            let other = vec![sends(4..5, 7), close, tries_to_receive(8..9, answer)];
            [first_poll(2..3, Verdict::Pending.alone()), other]
        };
        assert!(accepted(0, history(Verdict::NotNow.alone())));
        assert!(!accepted(0, history(CLOSED.alone())));
    }

    #[test]
    fn a_send_case_is_withheld_only_while_its_select_is_polled() {
        let history = |during| {
            let job = Job::Select(vec![(Chan::A, Case::Send)], Bias::TopDown, Patience::Waits);
            let poll =
                |during| event(during, Op::Resume(0, Action::Poll), &[], Verdict::Pending.alone());
            let start = event(0..1, Op::Start(job), &[Msg(7)], Verdict::Done.alone());
            let misses = tries_to_receive(during, Verdict::NotNow.alone());
            [
                vec![start, poll(2..3), poll(4..7)],
                vec![misses, tries_to_receive(10..11, message(7))],
            ]
        };
        assert!(accepted(0, history(5..6)));
        assert!(!accepted(0, history(8..9)));
    }

    #[test]
    fn a_first_poll_may_be_served_only_while_it_lasts() {
        let receives = |during| first_poll(during, message(7));
        assert!(accepted(0, [receives(2..5), vec![sends(3..4, 7)]]));
        assert!(!accepted(0, [receives(5..6), vec![sends(3..4, 7)]]));
    }
}
