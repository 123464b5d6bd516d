//! Threads that really sleep, and whose last handle closes the channel in the race. A lost wake-up
//! is a deadlock here, which shuttle reports.

use std::task::Poll;

use fairchan::{Flavor, Receiver, Sender, select_blocking};
use fastrand::Rng;
use futures::StreamExt;
use shuttle::future::block_on;

use crate::books::Books;
use crate::harness::{Plan, on_each_flavor, race};
use crate::random::pick;
use crate::support::{Capacity, Setup, Tracked};

/// What the threads of a run share.
struct Shared {
    books: Books,
    longest_churn: usize,
    /// Without these the run keeps to plain calls, but for giving back and closing.
    has_rare_calls: bool,
    /// Stays silent, so that selects have a second case.
    idle: (Sender<()>, Receiver<()>),
}

impl Shared {
    /// Parks `future`, and runs `meanwhile` before it sleeps for the result, with another waker.
    fn wait<F: Future>(&self, future: F, meanwhile: impl FnOnce()) -> F::Output {
        let mut future = Box::pin(future);
        if let Poll::Ready(output) = self.books.poll(&mut future) {
            return output;
        }
        meanwhile();
        block_on(future)
    }

    fn pick_call(&self, rng: &mut Rng) -> u8 {
        rng.u8(..if self.has_rare_calls { 8 } else { 5 })
    }

    fn send(&self, tx: &Sender<Tracked>, rng: &mut Rng) {
        let (message, churn) = (self.books.message(), rng.usize(..=self.longest_churn));
        let result = match self.pick_call(rng) {
            0 => tx.send_blocking(message),
            1 => tx.try_send(message).or_else(|full| tx.send_blocking(full.into_inner())),
            2..5 => self.wait(tx.send(message), || self.books.churn_sends(tx, churn)),
            5 | 6 => match tx.reserve_blocking() {
                Ok(permit) => permit.send(message),
                Err(_) => tx.send_blocking(message),
            },
            _ => {
                let mut slot = Some(message);
                select_blocking! {
                    send(tx, &mut slot) -> result => result,
                    recv(self.idle.1) -> _ => unreachable!("the idle channel spoke"),
                }
            }
        };
        result.expect("the receivers stay to the end");
    }

    /// Returns `false` at the end.
    fn receive(&self, rx: &mut Receiver<Tracked>, rng: &mut Rng) -> bool {
        let churn = rng.usize(..=self.longest_churn);
        let message = match self.pick_call(rng) {
            0 => rx.recv_blocking().ok(),
            1 => rx.try_recv().ok().or_else(|| rx.recv_blocking().ok()),
            2..5 => self.wait(rx.recv(), || self.books.churn_receives(rx, churn)).ok(),
            5 => block_on(rx.next()),
            6 => {
                drop(rx.peek_blocking());
                rx.recv_blocking().ok()
            }
            _ => select_blocking! {
                recv(rx) -> result => result.ok(),
                recv(self.idle.1) -> _ => unreachable!("the idle channel spoke"),
            },
        };
        message.map(|message| self.books.received(message)).is_some()
    }
}

fn none_is_left_asleep(flavor: Flavor, plan: Plan, rng: &mut Rng) {
    use Capacity::{Bounded, Rendezvous, Unbounded};
    let cells = plan.conditions.segment_cells;
    let capacity = pick(rng, &[Rendezvous, Bounded(1), Bounded(3), Bounded(cells + 1), Unbounded]);
    let setup = Setup { flavor, capacity };
    let shared = Shared {
        books: Books::default(),
        longest_churn: pick(rng, &[0, 2, 3 * cells]),
        has_rare_calls: rng.bool(),
        idle: setup.channel(),
    };
    let (tx, rx) = setup.channel();
    let senders = rng.usize(1..plan.threads);
    let messages_each = 4 * cells / senders;
    let body = |thread| -> Box<dyn FnOnce() + Send> {
        let (shared, mut rng) = (&shared, rng.fork());
        if thread < senders {
            let tx = tx.clone();
            Box::new(move || (0..messages_each).for_each(|_| shared.send(&tx, &mut rng)))
        } else {
            let mut rx = rx.clone();
            Box::new(move || while shared.receive(&mut rx, &mut rng) {})
        }
    };
    let bodies: Vec<_> = (0..plan.threads).map(body).collect();
    drop((tx, rx));
    race(bodies);
    shared.books.audit();
}

on_each_flavor!(none_is_left_asleep, 25, 50);
