//! Short races between real threads, each checked for linearizability and for lost wake-ups.
//!
//! A game has three parts. The players take turns to set up a random state, then race a few
//! operations each, then take turns again to bring out the state that the race left.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::{hint, mem, thread};

use fairchan::Flavor;
use fastrand::Rng;

use crate::history::{Event, History};
use crate::ops::{Action, Chan, Direct, End, Op, Verdict};
use crate::player::{Move, Player, dismiss, seat};
use crate::random::{self, Kind, Mix, Stage};
use crate::reference::Reference;
use crate::support::{DropLedger, watchdog};

/// The threads stay up for a whole batch, so that they are on the cores when a race starts.
const GAMES_PER_BATCH: usize = 250;

const WEIGHTS: &[(Kind, usize)] = &[
    (Kind::TrySend, 6),
    (Kind::ForceSend, 3),
    (Kind::TryRecv, 6),
    (Kind::Send, 6),
    (Kind::Recv, 6),
    (Kind::Reserve, 3),
    (Kind::Stream, 1),
    (Kind::Select, 4),
    (Kind::Poll, 5),
    (Kind::GiveUp, 8),
    (Kind::Close, 2),
    (Kind::Watch, 1),
];

/// A player and what it has seen.
struct Lane {
    player: Player,
    events: Vec<Event>,
    race: Vec<Move>,
    /// Idle steps before the race, which shift this thread's calls against the others'.
    handicap: usize,
}

impl Lane {
    fn play(&mut self, next: Move, clock: &AtomicU64) -> Option<&Event> {
        let start = clock.fetch_add(1, Ordering::SeqCst);
        let (call, answer) = self.player.play(next)?;
        let during = start..clock.fetch_add(1, Ordering::SeqCst);
        self.events.push(Event { call, answer, during });
        self.events.last()
    }

    /// Whether the latest event is a poll that ended a wait without its waker having been woken.
    fn missed_wake(&self) -> bool {
        let mut events = self.events.iter().rev();
        let is_poll = |event: &&Event| matches!(event.call.op, Op::Resume(..));
        let Some(last) = events.next() else {
            return false;
        };
        let earlier = events.filter(is_poll).find(|e| e.call.task == last.call.task);
        earlier.is_some_and(|earlier| earlier.answer.verdict == Verdict::Pending)
            && last.answer.verdict != Verdict::Pending
            && self.player.wakes()[last.call.waker.0] == 0
    }
}

/// What the players of a game share.
struct Table {
    stages: [Stage; 2],
    start: Reference,
    ledger: DropLedger,
    clock: AtomicU64,
    absent: AtomicUsize,
}

impl Table {
    fn set_up(rng: &mut Rng, flavor: Flavor, threads: usize) -> (Self, Vec<Lane>) {
        let stages = random::stages(rng, flavor);
        let (players, start) = seat(stages, threads);
        let table = Self {
            stages,
            start,
            ledger: DropLedger::new(),
            clock: AtomicU64::new(0),
            absent: AtomicUsize::new(threads),
        };
        let mix = Mix::skewed(rng, WEIGHTS);
        let lane = |player| Lane {
            player,
            events: Vec::new(),
            race: Vec::new(),
            handicap: rng.usize(..64),
        };
        let mut lanes: Vec<_> = players.into_iter().map(lane).collect();
        // Now and then one player has the only handle of an end, so that dropping it closes.
        if rng.u8(..4) == 0 {
            let end = random::pick(rng, &[End::Tx, End::Rx]);
            for lane in &mut lanes[1..] {
                table.play(lane, Op::Direct(Chan::A, Direct::DropHandle(end)));
            }
        }
        for _ in 0..rng.usize(..8) {
            let lane = &mut lanes[rng.usize(..threads)];
            for op in mix.phrase(rng) {
                table.play(lane, op);
            }
        }
        for lane in &mut lanes {
            let ops = (0..rng.usize(2..=4)).flat_map(|_| mix.phrase(rng));
            lane.race = ops.map(|op| Move::new(op, &table.ledger)).collect();
        }
        (table, lanes)
    }

    fn play(&self, lane: &mut Lane, op: Op) -> Option<Verdict> {
        let event = lane.play(Move::new(op, &self.ledger), &self.clock)?;
        Some(event.answer.verdict)
    }

    fn race(&self, lane: &mut Lane) {
        const SPINS_PER_YIELD: usize = 1_000;
        self.absent.fetch_sub(1, Ordering::SeqCst);
        for spins in 1.. {
            if self.absent.load(Ordering::SeqCst) == 0 {
                break;
            }
            if spins % SPINS_PER_YIELD == 0 {
                thread::yield_now();
            }
        }
        for step in 0..lane.handicap {
            hint::black_box(step);
        }
        for next in mem::take(&mut lane.race) {
            lane.play(next, &self.clock);
        }
    }

    /// Polls every task and drains the channels. Returns whether a wake-up was lost.
    fn bring_out(&self, lanes: &mut [Lane]) -> bool {
        let mut lost = false;
        for round in 0..2 {
            for lane in &mut *lanes {
                for chan in Chan::BOTH {
                    self.play(lane, Op::Direct(chan, Direct::Inspect(End::Rx)));
                }
                for back in (0..lane.player.live_tasks()).rev() {
                    self.play(lane, Op::Resume(back, Action::Poll));
                    lost |= lane.missed_wake();
                }
                for chan in Chan::BOTH {
                    let try_recv = Op::Direct(chan, Direct::TryRecv);
                    while self.play(lane, try_recv.clone()) == Some(Verdict::Received) {}
                    // Room that the race lost or invented shows when the channel is filled.
                    let try_send = Op::Direct(chan, Direct::TrySend);
                    let mut fills = 0..if round == 0 { 5 } else { 0 };
                    while fills.next().is_some()
                        && self.play(lane, try_send.clone()) == Some(Verdict::Sent)
                    {
                    }
                }
            }
        }
        lost
    }

    /// Checks the game, and returns whether its threads overlapped.
    fn judge(self, mut lanes: Vec<Lane>) -> bool {
        let lost_wake = self.bring_out(&mut lanes);
        let (players, events) = lanes.into_iter().map(|l| (l.player, l.events)).unzip();
        let (history, stages) = (History(events), self.stages);
        let linearizable = history.is_linearizable(self.start);
        assert!(linearizable, "not linearizable on {stages:?}:\n{history}");
        assert!(!lost_wake, "a wake-up was lost on {stages:?}:\n{history}");
        dismiss(players, &self.ledger);
        history.overlaps()
    }
}

/// Plays one batch of games, and returns in how many the threads overlapped.
fn play_batch(mut rng: Rng, flavor: Flavor, threads: usize) -> usize {
    let set_up = |_| Table::set_up(&mut rng, flavor, threads);
    let (tables, mut games): (Vec<_>, Vec<_>) = (0..GAMES_PER_BATCH).map(set_up).unzip();
    let mut by_thread: Vec<Vec<&mut Lane>> = (0..threads).map(|_| Vec::new()).collect();
    for lanes in &mut games {
        for (own, lane) in by_thread.iter_mut().zip(lanes) {
            own.push(lane);
        }
    }
    thread::scope(|scope| {
        for lanes in by_thread {
            scope.spawn(|| tables.iter().zip(lanes).for_each(|(t, lane)| t.race(lane)));
        }
    });
    let games = tables.into_iter().zip(games);
    games.map(|(table, lanes)| usize::from(table.judge(lanes))).sum()
}

fn check_races(threads: usize, batches: u64) {
    /// On a busy machine the threads may take turns on one core for a while.
    const MOST_RETRIES: u64 = 40;
    let _cores = crate::claim_cores();
    let parallel = thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
    let batches = batches * random::scale();
    let mut rng = Rng::with_seed(random::seed());
    for &flavor in Flavor::ALL {
        let (mut played, mut overlapped) = (0, 0);
        while played < batches || (parallel && overlapped == 0) {
            assert!(played < batches + MOST_RETRIES, "the threads never overlapped");
            let rng = rng.fork();
            overlapped += watchdog(move || play_batch(rng, flavor, threads));
            played += 1;
        }
        let games = played as usize * GAMES_PER_BATCH;
        println!("{flavor}: {threads} threads overlapped in {overlapped} of {games} games");
    }
}

#[test]
fn two_threads_are_linearizable() {
    check_races(2, 2);
}

#[test]
fn three_threads_are_linearizable() {
    check_races(3, 1);
}
