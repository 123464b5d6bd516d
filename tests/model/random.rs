//! Seeded random channels and operations.

use std::env;

use fairchan::Flavor;
use fastrand::Rng;

use crate::ops::{Action, Bias, Case, Chan, Direct, End, Job, Op, Patience, Work};
use crate::support::{Capacity, Setup};

pub fn scale() -> u64 {
    number_from_env("FAIRCHAN_MODEL_SCALE").unwrap_or(1)
}

pub fn seed() -> u64 {
    number_from_env("FAIRCHAN_MODEL_SEED").unwrap_or(0)
}

fn number_from_env(name: &str) -> Option<u64> {
    let number = env::var(name).ok()?.parse();
    Some(number.unwrap_or_else(|error| panic!("{name} should be a whole number: {error}")))
}

/// How a channel starts out.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub setup: Setup,
    /// How many messages it has carried. Counters start just below their wrap, so this puts the
    /// wrap, and the edges of laps and segments, anywhere in a test.
    pub wear: usize,
}

/// Channel A has the given flavor, and B any.
pub fn stages(rng: &mut Rng, flavor: Flavor) -> [Stage; 2] {
    [flavor, pick(rng, Flavor::ALL)].map(|flavor| {
        let capacity = match rng.u8(..16) {
            0..4 => Capacity::Rendezvous,
            4..7 => Capacity::Bounded(1),
            7..13 => Capacity::Bounded(rng.usize(2..=4)),
            13 => Capacity::Bounded(pick(rng, &[7, 33, 65, usize::MAX])),
            _ => Capacity::Unbounded,
        };
        let most_wear = pick(rng, &[0, 8, 70, 70, 300]);
        Stage { setup: Setup { flavor, capacity }, wear: rng.usize(..=most_wear) }
    })
}

/// The kinds of phrase: a few operations that belong together.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    TrySend,
    ForceSend,
    TryRecv,
    Send,
    Recv,
    Reserve,
    /// A run of permits.
    Run,
    Peek,
    Drain,
    /// A future, or a `PollSender`, that owns its handle.
    Owned,
    /// A blocking call whose deadline has passed.
    Expired,
    Stream,
    Select,
    Poll,
    GiveUp,
    Close,
    Watch,
    Handles,
    /// Calls made of several steps, between which another thread could act.
    Compound,
    /// One phrase many times over, to grow rings and to fill or cancel whole segments.
    Flood,
}

/// Kinds, each repeated by its weight.
#[derive(Clone, Debug)]
pub struct Mix(Vec<Kind>);

impl Mix {
    /// Leaves some kinds out and stresses others, which reaches states that an even mix does not.
    pub fn skewed(rng: &mut Rng, weights: &[(Kind, usize)]) -> Self {
        let mut kinds = vec![Kind::Send, Kind::Recv, Kind::Poll];
        for &(kind, weight) in weights {
            kinds.extend(vec![kind; weight * pick(rng, &[0, 1, 1, 3])]);
        }
        Self(kinds)
    }

    pub fn phrase(&self, rng: &mut Rng) -> Vec<Op> {
        let kind = pick(rng, &self.0);
        phrase(rng, kind)
    }
}

fn phrase(rng: &mut Rng, kind: Kind) -> Vec<Op> {
    let chan = pick(rng, &[Chan::A, Chan::A, Chan::A, Chan::A, Chan::B]);
    let end = pick(rng, &[End::Tx, End::Rx]);
    let direct = |direct| vec![Op::Direct(chan, direct)];
    let resume = |rng: &mut Rng, actions| vec![Op::Resume(rng.usize(..64), pick(rng, actions))];
    let batch = rng.usize(..5);
    let work = match kind {
        Kind::TrySend => return direct(Direct::TrySend),
        Kind::ForceSend => return direct(Direct::ForceSend),
        Kind::TryRecv => return direct(Direct::TryRecv),
        Kind::Drain => return direct(Direct::Drain),
        Kind::Poll => return resume(rng, &[Action::Poll, Action::PollWithNewWaker]),
        Kind::GiveUp => return resume(rng, &[Action::Drop, Action::Cancel]),
        Kind::Close => return direct(pick(rng, &[Direct::Close(end), Direct::DropHandle(end)])),
        Kind::Watch if rng.bool() => return direct(Direct::IsClosed(end)),
        Kind::Handles => {
            let calls = [Direct::CloneHandle, Direct::Upgrade, Direct::DropHandle];
            return direct(pick(rng, &calls)(end));
        }
        Kind::Flood => return flood(rng),
        Kind::Select => {
            let patience = if rng.u8(..5) == 0 { Patience::Now } else { Patience::Waits };
            // A batch of one takes effect at one instant, which a longer one need not.
            let receive = pick(rng, &[Case::Recv, Case::Recv, Case::Recv, Case::RecvMany(1)]);
            let job = select(rng, receive, patience);
            return start(rng, job);
        }
        Kind::Expired if rng.u8(..3) == 0 => {
            let job = select(rng, Case::Recv, Patience::Expired);
            return start(rng, job);
        }
        Kind::Expired => pick(rng, &[Work::SendExpired, Work::RecvExpired]),
        Kind::Send => pick(rng, &[Work::Send, Work::Send, Work::SendUntil]),
        Kind::Recv => pick(rng, &[Work::Recv, Work::Recv, Work::Recv, Work::RecvUntil]),
        Kind::Run => {
            let count = pick(rng, &[0, 1, 2, 2, 2, 2, 3, 3, 4]);
            let waiting = Work::ReserveMany(count);
            pick(rng, &[waiting, waiting, Work::TryReserveMany(count)])
        }
        Kind::Peek => pick(rng, &[Work::Peek, Work::Peek, Work::TryPeek]),
        Kind::Owned => pick(rng, &[Work::IntoSend, Work::IntoRecv, Work::PollSender]),
        Kind::Reserve => pick(rng, &[Work::Reserve, Work::Reserve, Work::TryReserve]),
        Kind::Stream => Work::Stream,
        Kind::Watch => Work::Closed(end),
        Kind::Compound if rng.u8(..4) == 0 => {
            let patience =
                pick(rng, &[Patience::Waits, Patience::Waits, Patience::Now, Patience::Expired]);
            let job = select(rng, Case::RecvMany(batch), patience);
            return start(rng, job);
        }
        Kind::Compound => {
            let batches =
                [Work::SendMany, Work::RecvMany, Work::RecvManyBlocking, Work::StreamMany];
            let batches = batches.map(|work| work(batch));
            pick(
                rng,
                &[&batches[..], &[Work::Sink, Work::ReserveOwned, Work::TryReserveOwned]].concat(),
            )
        }
    };
    start(rng, Job::On(chan, work))
}

/// Starts a job, and nearly always polls it at once.
fn start(rng: &mut Rng, job: Job) -> Vec<Op> {
    let poll = (rng.u8(..10) > 0).then_some(Op::Resume(0, Action::Poll));
    [Op::Start(job)].into_iter().chain(poll).collect()
}

fn select(rng: &mut Rng, receive: Case, patience: Patience) -> Job {
    let kinds = [Case::Send, Case::Send, Case::Reserve, receive, receive, receive];
    let cases = (0..pick(rng, &[1, 2, 2, 2, 3]))
        .map(|_| (pick(rng, &Chan::BOTH), pick(rng, &kinds)))
        .collect();
    let bias = pick(rng, &[Bias::TopDown, Bias::Random]);
    Job::Select(cases, bias, patience)
}

fn flood(rng: &mut Rng) -> Vec<Op> {
    use Kind::*;
    let kinds = [TrySend, TryRecv, Send, Recv, Reserve, Run, Peek, GiveUp];
    let kind = pick(rng, &kinds);
    let mut ops = phrase(rng, kind);
    if matches!(ops[0], Op::Start(_)) && rng.u8(..4) > 0 {
        ops.push(Op::Resume(0, Action::Drop));
    }
    vec![ops; rng.usize(2..70)].concat()
}

pub fn pick<T: Copy>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())]
}
