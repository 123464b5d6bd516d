//! A game between several players, judged for linearizability and for lost wake-ups.
//!
//! It has three parts. The players take turns to set up a state, then race a few operations each,
//! then take turns again to bring out the state that the race left.

use std::mem;
use std::sync::atomic::{AtomicU64, Ordering};

use fastrand::Rng;

use crate::history::{Event, History};
use crate::ops::{Action, Chan, Direct, End, Op, Verdict};
use crate::player::{Move, Player, dismiss, seat};
use crate::random::{self, Kind, Mix, Stage};
use crate::reference::Reference;
use crate::support::DropLedger;

/// The kinds whose calls each take effect at one instant.
const WEIGHTS: &[(Kind, usize)] = &[
    (Kind::TrySend, 6),
    (Kind::ForceSend, 3),
    (Kind::TryRecv, 6),
    (Kind::Send, 6),
    (Kind::Recv, 6),
    (Kind::Reserve, 3),
    (Kind::Run, 4),
    (Kind::Peek, 4),
    (Kind::Drain, 2),
    (Kind::Owned, 2),
    (Kind::Expired, 2),
    (Kind::Stream, 1),
    (Kind::Select, 4),
    (Kind::Poll, 7),
    (Kind::GiveUp, 10),
    (Kind::Close, 2),
    (Kind::Watch, 1),
];

/// A player and what it has seen.
pub struct Lane {
    player: Player,
    events: Vec<Event>,
    race: Vec<Move>,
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
        let is_poll = |event: &&Event| {
            // A cancel that answers `Done` leaves a waiting task as it was.
            matches!(event.call.op, Op::Resume(..)) && event.answer.verdict != Verdict::Done
        };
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
pub struct Table {
    stages: [Stage; 2],
    start: Reference,
    ledger: DropLedger,
    clock: AtomicU64,
}

impl Table {
    pub fn new(stages: [Stage; 2], threads: usize) -> (Self, Vec<Lane>) {
        let (players, start) = seat(stages, threads);
        let table = Self { stages, start, ledger: DropLedger::new(), clock: AtomicU64::new(0) };
        let lane = |player| Lane { player, events: Vec::new(), race: Vec::new() };
        (table, players.into_iter().map(lane).collect())
    }

    /// A game in a random state, whose lanes each have a random race ahead of them.
    pub fn random(rng: &mut Rng, stages: [Stage; 2], threads: usize) -> (Self, Vec<Lane>) {
        let (table, mut lanes) = Self::new(stages, threads);
        let mix = Mix::skewed(rng, WEIGHTS);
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

    /// `None` if the player cannot perform `op`.
    pub fn play(&self, lane: &mut Lane, op: Op) -> Option<Verdict> {
        let event = lane.play(Move::new(op, &self.ledger), &self.clock)?;
        Some(event.answer.verdict)
    }

    /// Plays what [`Self::random`] has planned for `lane`.
    pub fn race(&self, lane: &mut Lane) {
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
    pub fn judge(self, mut lanes: Vec<Lane>) -> bool {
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
