//! Races that the reference model judges: every answer, every wake-up, and every drop of a message
//! or a waker.

use fairchan::Flavor;
use fastrand::Rng;

use crate::game::Table;
use crate::harness::{Plan, on_each_flavor, race};
use crate::ops::{Action, Chan, Direct, End, Op};
use crate::phrases::{self, cancelled_waits, wait};
use crate::random::{self, Stage, pick};
use crate::support::{Capacity, Setup};

/// A few calls for each thread, from the whole API, on two channels.
fn any_calls(flavor: Flavor, plan: Plan, rng: &mut Rng) {
    let mut stages = random::stages(rng, flavor);
    for stage in &mut stages {
        stage.wear %= 3 * plan.conditions.segment_cells;
    }
    let (table, mut lanes) = Table::random(rng, stages, plan.threads);
    race(lanes.iter_mut().map(|lane| || table.race(lane)));
    table.judge(lanes);
}

/// Runs of cancelled waits behind live ones, so that whole segments die, are unlinked and are freed,
/// while calls from the other end come through them.
fn churn(flavor: Flavor, plan: Plan, rng: &mut Rng) {
    use Capacity::{Bounded, Rendezvous, Unbounded};
    let cells = plan.conditions.segment_cells;
    let capacity = pick(rng, &[Rendezvous, Rendezvous, Bounded(1), Bounded(2), Unbounded]);
    let waiting = if capacity == Unbounded { End::Rx } else { pick(rng, &[End::Tx, End::Rx]) };
    let stage = Stage { setup: Setup { flavor, capacity }, wear: rng.usize(..2 * cells) };
    let (table, mut lanes) = Table::new([stage, phrases::UNUSED_STAGE], plan.threads);

    let filling = if waiting == End::Tx { capacity.limit().unwrap_or(0) } else { 0 };
    for op in [vec![phrases::try_call(End::Tx); filling], wait(waiting)].concat() {
        table.play(&mut lanes[0], op);
    }
    // The search for an order grows fast with the number of threads that are busy at once.
    let churners = rng.usize(1..=3);
    race(lanes.iter_mut().enumerate().map(|(thread, lane)| {
        let mut phrases: Vec<_> = (0..2).map(|_| single_call(rng, waiting)).collect();
        if thread < churners {
            for _ in 0..2 {
                let run = cancelled_waits(waiting, rng.usize(1..=4 * cells / churners));
                phrases.insert(rng.usize(..=phrases.len()), run);
            }
        }
        let table = &table;
        move || phrases.concat().into_iter().for_each(|op| _ = table.play(lane, op))
    }));
    table.judge(lanes);
}

fn single_call(rng: &mut Rng, waiting: End) -> Vec<Op> {
    let other = phrases::opposite(waiting);
    let resume = |rng: &mut Rng, actions| vec![Op::Resume(rng.usize(..8), pick(rng, actions))];
    match rng.u8(..32) {
        0..8 => wait(waiting),
        8..16 => vec![phrases::try_call(other)],
        16..19 => wait(other),
        19..21 => vec![phrases::try_call(waiting)],
        21..26 => resume(rng, &[Action::Drop, Action::Cancel]),
        26..30 => resume(rng, &[Action::Poll, Action::PollWithNewWaker]),
        30 => vec![Op::Direct(Chan::A, Direct::ForceSend)],
        _ => vec![Op::Direct(Chan::A, Direct::Close(waiting))],
    }
}

on_each_flavor!(any_calls, 40, 80);
on_each_flavor!(churn, 10, 40);
