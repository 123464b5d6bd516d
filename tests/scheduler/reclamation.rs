//! Long races on `Segmented` in which segments are appended, die, are unlinked and are freed all the
//! time. None may be used once it is freed, and none may stay behind.

use fairchan::{Flavor, Receiver, Sender};
use fastrand::Rng;

use crate::books::Books;
use crate::harness::{Plan, blocks, explore, race};
use crate::random::pick;
use crate::support::{Capacity, Setup, Tracked};

#[derive(Clone, Copy)]
enum Move {
    TrySend,
    TryRecv,
    /// These leave a live wait for a while.
    ParkSend,
    ParkRecv,
    /// These are runs of cancelled waits.
    ChurnSends,
    ChurnReceives,
    /// Polls or drops the oldest live receive, and cancels the oldest live send.
    Tidy,
    /// Walks the list under the lock.
    CountParked,
    /// Spends many segments under the lock.
    Drain,
}

/// What a thread picks its moves from.
type Role = &'static [Move];

/// The roles of a run's threads. Whole segments die only while one end keeps waiting, and a cursor
/// stays behind only while its end has a single thread, which is held up.
fn cast(rng: &mut Rng, threads: usize) -> Vec<Role> {
    use Move::*;
    let casts: [(Role, Role); 3] = [
        (&[TrySend], &[ParkRecv, ChurnReceives, ChurnReceives, Tidy]),
        (&[TryRecv], &[ParkSend, ChurnSends, ChurnSends, Tidy]),
        (&[TrySend, ParkSend, ParkSend, Tidy], &[TryRecv, ParkRecv, ParkRecv, Tidy]),
    ];
    let (few, others) = pick(rng, &casts);
    let mut roles = vec![others; threads];
    roles[..rng.usize(1..=2)].fill(few);
    roles[threads - 1] = match rng.u8(..4) {
        0 => &[CountParked, CountParked, Drain],
        1 => &[TrySend, TryRecv, ParkSend, ParkRecv, ChurnSends, ChurnReceives, Tidy],
        _ => others,
    };
    roles
}

struct Channel<'a> {
    tx: Sender<Tracked>,
    rx: Receiver<Tracked>,
    books: &'a Books,
    cells: usize,
}

impl Channel<'_> {
    fn try_send(&self) {
        let result = self.tx.try_send(self.books.message());
        result.unwrap_or_else(|refused| self.books.returned(refused.into_inner()));
    }

    fn try_recv(&self) -> bool {
        self.rx.try_recv().map(|message| self.books.received(message)).is_ok()
    }

    fn play(&self, role: Role, mut rng: Rng) {
        let Self { tx, rx, books, cells } = self;
        let (mut sends, mut receives) = (Vec::new(), Vec::new());
        for _ in 0..3 * cells {
            match pick(&mut rng, role) {
                Move::TrySend => self.try_send(),
                Move::TryRecv => _ = self.try_recv(),
                Move::ParkSend => sends.extend(books.park_send(tx)),
                Move::ParkRecv => receives.extend(books.park_recv(rx)),
                Move::ChurnSends => books.churn_sends(tx, rng.usize(1..=*cells)),
                Move::ChurnReceives => books.churn_receives(rx, rng.usize(1..=*cells)),
                Move::Tidy => {
                    sends.drain(..sends.len().min(1)).for_each(|send| books.cancel(send));
                    let oldest = receives.drain(..receives.len().min(1)).next();
                    let polled = oldest.filter(|_| rng.bool());
                    receives.extend(polled.and_then(|recv| books.poll_recv(recv)));
                }
                Move::CountParked => _ = (tx.parked_senders(), tx.parked_receivers()),
                Move::Drain => rx.drain().into_iter().for_each(|message| books.received(message)),
            }
        }
        sends.into_iter().for_each(|send| books.cancel(send));
    }

    /// Drains it, and passes a few segments' worth of messages. Returns the fewest segments that
    /// were live meanwhile.
    fn settle(&self) -> Option<usize> {
        while self.try_recv() {}
        let pass_one = |_| {
            let recv = self.books.park_recv(&self.rx).expect("the channel is empty");
            self.try_send();
            assert!(self.books.poll_recv(recv).is_none(), "the receive was not served");
            blocks().segments
        };
        (0..3 * self.cells).map(pass_one).min()
    }
}

/// Waits are cancelled at one end, so that segments die all along the list that two threads walk.
fn cast_with_walkers(rng: &mut Rng, threads: usize) -> Vec<Role> {
    use Move::*;
    let churners: [Role; 2] = [&[ParkRecv, ChurnReceives, Tidy], &[ParkSend, ChurnSends, Tidy]];
    let mut roles = vec![pick(rng, &churners); threads];
    roles[..2].fill(&[CountParked]);
    roles
}

fn program(plan: Plan, rng: &mut Rng, cast: fn(&mut Rng, usize) -> Vec<Role>) {
    use Capacity::{Bounded, Rendezvous, Unbounded};
    let capacity = pick(rng, &[Rendezvous, Rendezvous, Bounded(1), Bounded(2), Unbounded]);
    let (tx, rx) = Setup { flavor: Flavor::Segmented, capacity }.channel();
    let books = Books::default();
    let channel = Channel { tx, rx, books: &books, cells: plan.conditions.segment_cells };
    race(cast(rng, plan.threads).into_iter().map(|role| {
        let (channel, rng) = (&channel, rng.fork());
        move || channel.play(role, rng)
    }));
    assert_eq!(channel.settle(), Some(1), "segments have stayed behind");
    drop(channel);
    books.audit();
}

#[test]
fn segments_are_freed_when_unused_and_not_before() {
    explore(150, |plan, rng| program(plan, rng, cast));
}

#[test]
fn no_segment_is_freed_under_a_walk() {
    explore(40, |plan, rng| program(plan, rng, cast_with_walkers));
}
