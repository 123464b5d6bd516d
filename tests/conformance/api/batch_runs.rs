//! The paths that only batches take: whole runs of messages, and many waiters served in one step.

use std::pin::Pin;
use std::sync::{Arc, OnceLock};

use fastrand::Rng;

use crate::harness::Capacity::{Bounded, Rendezvous, Unbounded};
use crate::harness::*;

/// Takes the first three messages of a channel that has three buffered, with one batch call.
type TakeThree<T> = fn(&Receiver<T>, &mut Vec<T>);

fn ways_to_take_three<T>() -> Vec<TakeThree<T>> {
    vec![
        |rx, into| _ = now(rx.recv_many(into, 3)),
        |rx, into| _ = now(std::future::poll_fn(|cx| rx.clone().poll_recv_many(cx, into, 3))),
        |rx, into| {
            now(async {
                fairchan::select! { recv_many(rx, into, 3) -> _ => () }
            })
        },
        #[cfg(feature = "std")]
        |rx, into| _ = rx.recv_many_blocking(into, 3),
    ]
}

/// A waker that notes, when it is woken, the length and the numbers of parked sends and receives.
fn observer(rx: &Receiver<i32>) -> (Trap, Arc<OnceLock<[usize; 3]>>) {
    let (rx, seen) = (rx.clone(), Arc::new(OnceLock::new()));
    let note = seen.clone();
    let look = move || note.set([rx.len(), rx.parked_senders(), rx.parked_receivers()]).unwrap();
    (Trap::new(Moment::Wake, look), seen)
}

#[test]
fn a_batch_of_receives_wakes_nobody_before_its_end() {
    on(&[Bounded(3)], |tx, rx| {
        let by_draining: TakeThree<i32> = |rx, into| into.extend(rx.drain());
        for take_three in ways_to_take_three().into_iter().chain([by_draining]) {
            fill(&tx);
            let (trap, seen) = observer(&rx);
            let mut line = [1, 2, 3, 4].map(|message| park(tx.send(message)));
            assert!(line[0].poll_with(trap.waker()).is_pending());
            let mut batch = Vec::with_capacity(3);
            take_three(&rx, &mut batch);
            assert_eq!((batch, seen.get()), (vec![FILLER; 3], Some(&[3, 1, 0])));
            assert_eq!(drain(&rx), [1, 2, 3, 4]);
        }
    });
}

#[test]
fn a_batch_of_sends_wakes_nobody_before_its_end() {
    on(ROOMY, |tx, rx| {
        let (trap, seen) = observer(&rx);
        let mut line = [(); 3].map(|()| park(rx.recv()));
        assert!(line[0].poll_with(trap.waker()).is_pending());
        assert_eq!(now(tx.send_many(&mut (1..=5).collect())), Ok(()));
        assert_eq!(seen.get(), Some(&[2, 0, 0]));
        assert_eq!(line.map(|mut receive| receive.ready()), [Ok(1), Ok(2), Ok(3)]);
    });
}

fn ids(messages: &[Tracked]) -> Vec<usize> {
    messages.iter().map(Tracked::id).collect()
}

#[test]
fn a_waker_that_panics_in_a_batch_of_receives_leaves_the_messages_in_the_vector() {
    on_tracked(&[Bounded(3)], |tx, rx, ledger| {
        for (round, take_three) in ways_to_take_three().into_iter().enumerate() {
            fill_with(&tx, || ledger.track());
            let trap = Trap::new(Moment::Wake, || detonate(1));
            let mut line = [(); 4].map(|()| park(tx.send(ledger.track())));
            assert!(line[1].poll_with(trap.waker()).is_pending());
            let mut batch = Vec::with_capacity(3);
            assert_eq!(catch(|| take_three(&rx, &mut batch)), Some(Deliberate(1)));
            assert_eq!((batch.len(), line.each_ref().map(Task::wakes)), (3, [1, 0, 1, 0]));
            batch.extend(drain(&rx));
            assert!(ids(&batch).into_iter().eq(7 * round..7 * (round + 1)));
        }
        assert_idle_with(&tx, &rx, || ledger.track());
    });
}

/// A reserve in the line keeps `Segmented` on its lock, where each message is a step of its own.
#[test]
fn a_reserve_whose_waker_panics_in_a_batch_keeps_its_room() {
    on_tracked(&[Bounded(3)], |tx, rx, ledger| {
        fill_with(&tx, || ledger.track());
        let trap = Trap::new(Moment::Wake, || detonate(1));
        let (mut reserve, send) = (Task::new(tx.reserve()), ledger.track());
        assert!(reserve.poll_with(trap.waker()).is_pending());
        let (send, mut batch) = (park(tx.send(send)), Vec::new());
        assert_eq!(catch(|| _ = now(rx.recv_many(&mut batch, 3))), Some(Deliberate(1)));
        batch.extend(drain(&rx));
        assert!(send.woken().is_ok() && reserve.ready().unwrap().send(ledger.track()).is_ok());
        batch.extend(drain(&rx));
        assert_eq!(ids(&batch), [0, 1, 2, 3, 4]);
        assert_idle_with(&tx, &rx, || ledger.track());
    });
}

#[test]
fn a_waker_that_panics_in_send_many_leaves_the_unsent_in_the_deque() {
    on_tracked(ANY, |tx, rx, ledger| {
        let trap = Trap::new(Moment::Wake, || detonate(1));
        let mut line = [(); 3].map(|()| park(rx.recv()));
        assert!(line[1].poll_with(trap.waker()).is_pending());
        let mut batch: VecDeque<_> = (0..8).map(|_| ledger.track()).collect();
        assert_eq!(catch(|| _ = Task::new(tx.send_many(&mut batch)).poll()), Some(Deliberate(1)));
        assert_eq!(line.each_ref().map(Task::wakes), [1, 0, 1]);
        assert_eq!(batch.len(), 5 - tx.capacity().unwrap_or(5));
        let handed = line.map(|mut receive| receive.ready().unwrap());
        let all: Vec<_> = handed.into_iter().chain(drain(&rx)).chain(batch).collect();
        assert!(ids(&all).into_iter().eq(0..8));
        assert_idle_with(&tx, &rx, || ledger.track());
    });
}

#[test]
fn a_waker_that_panics_in_a_drain_keeps_no_other_asleep() {
    on(&[Bounded(3)], |tx, rx| {
        fill(&tx);
        let trap = Trap::new(Moment::Wake, || detonate(1));
        let (mut first, second, third) = (park(tx.send(1)), park(tx.reserve()), park(tx.send(2)));
        assert!(first.poll_with(trap.waker()).is_pending());
        assert_eq!(catch(|| drop(rx.drain())), Some(Deliberate(1)));
        assert!(second.woken().is_ok() && third.woken().is_ok());
        assert_eq!(drain(&rx), [1, 2]);
        assert_idle(&tx, &rx);
    });
}

/// A number, and a size at which rings have few cells. The largest ring of a channel that is too
/// large for a whole one then has about 250, and its intake 15.
type Wide = (usize, [usize; 31]);

#[derive(Clone, Copy, Debug)]
enum Step {
    SendMany(usize),
    RecvMany(usize),
    Drain,
    /// Starts that many sends, and keeps those that park.
    Sends(usize),
    Receives(usize),
    Reserve(usize),
    /// Polls a waiter, which uses what it was given, and then drops it.
    Finish(usize),
    Drop(usize),
    GiveBack,
    Gauges,
}

impl Step {
    /// Counts are at most `scale`. While `is_filling`, more is sent than received.
    fn random(rng: &mut Rng, scale: usize, is_filling: bool) -> Self {
        let most = if rng.bool() { scale } else { 3 };
        let count = rng.usize(1..=most);
        match rng.u8(..20) {
            0..=3 => Self::SendMany(count),
            4..=6 => Self::RecvMany(count),
            7..=9 if is_filling => Self::SendMany(scale),
            7 => Self::Drain,
            8 => Self::RecvMany(usize::MAX),
            9 => Self::Receives(count.min(5)),
            10..=11 => Self::Sends(count.min(80)),
            12 => Self::Reserve(count.min(4)),
            13..=16 => Self::Finish(rng.usize(..)),
            17 => Self::Drop(rng.usize(..)),
            18 => Self::GiveBack,
            _ => Self::Gauges,
        }
    }
}

/// A waiting call, whose output is the numbers that it has received or sent.
type Call<'a> = Task<Pin<Box<dyn Future<Output = Vec<usize>> + 'a>>>;

/// Plays steps on one channel, with batch calls or with the plain calls that they stand for.
struct Player<'a> {
    ends: &'a Ends<Wide>,
    uses_batches: bool,
    next_number: usize,
    waiters: Vec<Call<'a>>,
}

impl<'a> Player<'a> {
    fn messages(&mut self, count: usize) -> VecDeque<Wide> {
        self.next_number += count;
        (self.next_number - count..self.next_number).map(|number| (number, [0; 31])).collect()
    }

    fn start(&mut self, call: impl Future<Output = Vec<usize>> + 'a) -> Vec<usize> {
        let mut call: Call<'a> = Task::new(Box::pin(call));
        let Poll::Ready(numbers) = call.poll() else {
            self.waiters.push(call);
            return Vec::new();
        };
        numbers
    }

    fn remove_waiter(&mut self, pick: usize) -> Option<Call<'a>> {
        pick.checked_rem(self.waiters.len()).map(|index| self.waiters.remove(index))
    }

    /// Returns all that a caller sees of the step, as numbers.
    fn play(&mut self, step: Step) -> Vec<usize> {
        let (tx, rx) = self.ends;
        let numbers = |messages: Vec<Wide>| messages.iter().map(|message| message.0).collect();
        let one_by_one = |limit| std::iter::from_fn(|| rx.try_recv().ok()).take(limit).collect();
        match step {
            Step::SendMany(count) => {
                let mut batch = self.messages(count);
                if self.uses_batches {
                    _ = Task::new(tx.send_many(&mut batch)).poll();
                } else {
                    while batch.front().is_some_and(|&first| tx.try_send(first).is_ok()) {
                        batch.pop_front();
                    }
                }
                numbers(batch.into())
            }
            Step::RecvMany(limit) if self.uses_batches => {
                let mut batch = Vec::new();
                _ = Task::new(rx.recv_many(&mut batch, limit)).poll();
                numbers(batch)
            }
            Step::RecvMany(limit) => numbers(one_by_one(limit)),
            Step::Drain if self.uses_batches => numbers(rx.drain()),
            Step::Drain => numbers(one_by_one(rx.len())),
            Step::Sends(count) => {
                let send = |message: Wide| async move {
                    tx.send(message).await.unwrap();
                    vec![message.0]
                };
                self.messages(count).into_iter().flat_map(|it| self.start(send(it))).collect()
            }
            Step::Receives(count) => {
                let receive = || async { vec![rx.recv().await.unwrap().0] };
                (0..count).flat_map(|_| self.start(receive())).collect()
            }
            Step::Reserve(count) => {
                let batch = self.messages(count);
                self.start(async move {
                    let permits = tx.reserve_many(count).await.into_iter().flatten();
                    permits.zip(batch).map(|(to, it)| to.send(it).map(|()| it.0).unwrap()).collect()
                })
            }
            Step::Finish(pick) => match self.remove_waiter(pick).map(|mut it| it.poll()) {
                Some(Poll::Ready(numbers)) => numbers,
                _ => Vec::new(),
            },
            Step::Drop(pick) => self.remove_waiter(pick).iter().map(Task::wakes).collect(),
            Step::GiveBack => rx.try_peek().iter().map(|message| message.0).collect(),
            Step::Gauges => vec![rx.len(), rx.room().unwrap_or(0), rx.parked_senders()],
        }
    }
}

/// The channel fills and empties in turns. So runs cross the ends of laps and segments, spill, pass
/// through the intake and meet a ring that grows, with sends and reserves in line.
#[test]
fn batches_do_what_as_many_plain_calls_do() {
    const CAPACITIES: Capacities = match cfg!(miri) {
        true => &[Bounded(3), Bounded(7), Unbounded],
        false => &[
            Rendezvous,
            Bounded(1),
            Bounded(4),
            Bounded(7),
            Bounded(300),
            Bounded(4200),
            Bounded(usize::MAX),
            Unbounded,
        ],
    };
    let (steps, largest_scale) = if cfg!(miri) { (30, 4) } else { (400, 700) };
    on_setups(CAPACITIES, move |setup| {
        let scale = match setup.capacity {
            Bounded(usize::MAX) | Unbounded => 200,
            limited => limited.limit().unwrap() / 2 + 3,
        };
        for (seed, ends) in setup.channels().enumerate() {
            let plain_ends = Setup { flavor: Flavor::Mutex, ..setup }.channel();
            let mut players = [(&ends, true), (&plain_ends, false)].map(|(ends, uses_batches)| {
                Player { ends, uses_batches, next_number: 0, waiters: Vec::new() }
            });
            let mut rng = Rng::with_seed((seed + scale) as u64);
            for number in 0..steps {
                let step = Step::random(&mut rng, scale.min(largest_scale), number % 100 < 60);
                let [batched, plain] = players.each_mut().map(|player| {
                    let seen = player.play(step);
                    (seen, player.waiters.iter().map(Task::wakes).collect::<Vec<_>>())
                });
                assert_eq!(batched, plain, "step {number}: {step:?}");
            }
        }
    });
}
