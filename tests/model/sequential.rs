//! Drives the channels and the reference with the same random operations, on one thread.
//!
//! After every call they must agree on its answer, on who was woken, on which messages have been
//! dropped, and on `len` and the other queries.

use fairchan::Flavor;
use fastrand::Rng;
use proptest::collection::vec;
use proptest::prelude::{Strategy, any};
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};

use crate::ops::{Action, Answer, Call, Chan, Direct, End, Msg, Op, Verdict, WakerId};
use crate::player::{Move, Player, dismiss, seat};
use crate::random::{self, Kind, Mix, Stage};
use crate::reference::{Reference, Step};
use crate::support::{DropLedger, watchdog};

const CASES_PER_FLAVOR: u64 = 400;
const MOST_PHRASES: usize = 80;

const WEIGHTS: &[(Kind, usize)] = &[
    (Kind::TrySend, 6),
    (Kind::ForceSend, 3),
    (Kind::TryRecv, 6),
    (Kind::Send, 8),
    (Kind::Recv, 10),
    (Kind::Reserve, 5),
    (Kind::Run, 6),
    (Kind::Peek, 5),
    (Kind::Drain, 1),
    (Kind::Owned, 4),
    (Kind::Expired, 2),
    (Kind::Stream, 2),
    (Kind::Select, 6),
    (Kind::Poll, 16),
    (Kind::GiveUp, 13),
    (Kind::Close, 1),
    (Kind::Watch, 1),
    (Kind::Handles, 1),
    (Kind::Compound, 7),
    (Kind::Flood, 1),
];

#[derive(Clone, Debug)]
struct Script {
    stages: [Stage; 2],
    ops: Vec<Op>,
}

/// Each phrase has a seed of its own, so shrinking removes phrases and leaves the others alone.
fn scripts(flavor: Flavor) -> impl Strategy<Value = Script> {
    let seed = || any::<u64>().no_shrink();
    (seed(), vec(seed(), 0..MOST_PHRASES)).prop_map(move |(seed, phrases)| {
        let mut rng = Rng::with_seed(seed);
        let mix = Mix::skewed(&mut rng, WEIGHTS);
        let phrase = |seed| mix.phrase(&mut Rng::with_seed(seed));
        // An early close makes the rest of a script dull, so most closes come here, at the end.
        let close = rng.bool().then_some(Op::Direct(Chan::A, Direct::Close(End::Tx)));
        Script {
            stages: random::stages(&mut rng, flavor),
            ops: phrases.into_iter().flat_map(phrase).chain(close).collect(),
        }
    })
}

struct Comparison {
    player: Player,
    ledger: DropLedger,
    /// The states that explain everything so far: a random select hides its order for a while.
    candidates: Vec<Reference>,
    wakes: Vec<usize>,
    trace: Vec<(Call, Answer, Vec<WakerId>)>,
}

impl Comparison {
    fn run(script: Script) -> Result<(), String> {
        let (mut players, reference) = seat(script.stages, 1);
        let mut this = Self {
            player: players.remove(0),
            ledger: DropLedger::new(),
            candidates: vec![reference],
            wakes: Vec::new(),
            trace: Vec::new(),
        };
        for op in script.ops {
            this.compare(op)?;
        }
        // Bring out whatever the script left in the lines and buffers.
        for back in (0..this.player.live_tasks()).rev() {
            this.compare(Op::Resume(back, Action::Poll))?;
        }
        for chan in Chan::BOTH {
            for _ in 0..4 {
                this.compare(Op::Direct(chan, Direct::TryRecv))?;
            }
        }
        dismiss(vec![this.player], &this.ledger);
        Ok(())
    }

    fn compare(&mut self, op: Op) -> Result<(), String> {
        let Some((call, answer)) = self.player.play(Move::new(op, &self.ledger)) else {
            return Ok(());
        };
        let woken = self.newly_woken();
        let alive: Vec<_> = self.ledger.alive().into_iter().map(Msg).collect();
        let statuses = self.statuses();
        let objection = |step: &mut Step| {
            if step.answer != answer {
                return Some(format!("expected {:?}", step.answer));
            }
            if !wakes_agree(step, &woken) {
                return Some(format!("expected to wake {:?}", step.woken));
            }
            if step.next.alive() != alive {
                let expected = step.next.alive();
                return Some(format!("{alive:?} are undropped, expected {expected:?}"));
            }
            statuses.iter().find_map(|&(chan, end, seen)| {
                let expected = Verdict::Status(step.next.status(chan, end));
                (seen != expected).then(|| format!("{chan:?} has {seen:?}, expected {expected:?}"))
            })
        };
        let (mut survivors, mut complaint) = (Vec::new(), None);
        for mut step in self.candidates.iter().flat_map(|state| state.steps(&call)) {
            match objection(&mut step) {
                Some(objection) => complaint = Some(objection),
                None if survivors.contains(&step.next) => {}
                None => survivors.push(step.next),
            }
        }
        self.candidates = survivors;
        self.trace.push((call, answer, woken));
        match complaint {
            Some(complaint) if self.candidates.is_empty() => Err(self.report(&complaint)),
            _ => Ok(()),
        }
    }

    /// Each waker once for every wake since the last look.
    fn newly_woken(&mut self) -> Vec<WakerId> {
        let now = self.player.wakes();
        self.wakes.resize(now.len(), 0);
        let mut woken = Vec::new();
        for (id, (now, before)) in now.iter().zip(&self.wakes).enumerate() {
            woken.resize(woken.len() + now - before, WakerId(id));
        }
        self.wakes = now;
        woken
    }

    /// Asks each channel about itself, through its two ends in turn.
    fn statuses(&mut self) -> Vec<(Chan, End, Verdict)> {
        let mut ends = [End::Tx, End::Rx];
        ends.rotate_left(self.trace.len() % 2);
        let ask = |chan| {
            ends.into_iter().find_map(|end| {
                let query = Move::new(Op::Direct(chan, Direct::Inspect(end)), &self.ledger);
                Some((chan, end, self.player.play(query)?.1.verdict))
            })
        };
        Chan::BOTH.into_iter().filter_map(ask).collect()
    }

    fn report(&self, complaint: &str) -> String {
        let line = |(call, answer, woken): &(Call, Answer, Vec<WakerId>)| {
            format!("\n  {call} -> {answer}, woke {woken:?}")
        };
        let trace: String = self.trace.iter().map(line).collect();
        format!("{trace}\nafter the last of these: {complaint}")
    }
}

fn wakes_agree(step: &mut Step, woken: &[WakerId]) -> bool {
    let mut missing = step.woken.clone();
    let all_explained = woken.iter().all(|&waker| {
        let expected = missing.iter().position(|&other| other == waker);
        expected.map(|index| missing.remove(index)).is_some() || step.next.excuse(waker)
    });
    all_explained && missing.is_empty()
}

#[test]
fn every_flavor_follows_the_reference() {
    let _cores = crate::claim_cores();
    for &flavor in Flavor::ALL {
        let mut runner = TestRunner::new(Config {
            cases: (CASES_PER_FLAVOR * random::scale()).try_into().unwrap(),
            rng_seed: RngSeed::Fixed(random::seed()),
            failure_persistence: None,
            max_shrink_iters: 10_000,
            ..Config::default()
        });
        let compare = |script| watchdog(|| Comparison::run(script)).map_err(TestCaseError::fail);
        match runner.run(&scripts(flavor), compare) {
            Ok(()) => {}
            Err(TestError::Fail(reason, script)) => {
                panic!("{script:?}\n{reason}")
            }
            Err(abort) => panic!("{abort}"),
        }
    }
}
