//! Selects against the calls that could mislead them between two of their steps.

use fairchan::{Flavor, Receiver, Sender, select};
use fastrand::Rng;

use crate::game::Table;
use crate::harness::{Plan, between_steps, on_each_flavor, race};
use crate::ops::{Action, Bias, Case, Chan, Direct, End, Job, Op, Patience, Work};
use crate::phrases::{self, POLL};
use crate::random::{Stage, pick};
use crate::support::{Capacity, Setup};

/// Parked selects with send cases poll their `wait` futures, which may finish, while other threads
/// come for their messages. The reference model judges.
fn polled_futures(flavor: Flavor, plan: Plan, rng: &mut Rng) {
    let stages = [flavor, pick(rng, Flavor::ALL)].map(|flavor| {
        let capacity =
            pick(rng, &[Capacity::Rendezvous, Capacity::Bounded(1), Capacity::Bounded(2)]);
        Stage {
            setup: Setup { flavor, capacity },
            wear: rng.usize(..2 * plan.conditions.segment_cells),
        }
    });
    let (table, mut lanes) = Table::new(stages, plan.threads);
    for (chan, stage) in Chan::BOTH.into_iter().zip(stages) {
        for _ in 0..stage.setup.capacity.limit().unwrap_or(0) {
            table.play(&mut lanes[0], Op::Direct(chan, Direct::TrySend));
        }
    }
    let selectors = rng.usize(1..=2);
    for lane in &mut lanes[..selectors] {
        table.play(lane, sending_select(rng));
        table.play(lane, POLL);
    }
    race(lanes.iter_mut().enumerate().map(|(thread, lane)| {
        let ops = match thread < selectors {
            true => {
                vec![POLL, Op::Resume(0, pick(rng, &[Action::Cancel, Action::PollWithNewWaker]))]
            }
            false => [rival(rng), rival(rng)].concat(),
        };
        let table = &table;
        move || ops.into_iter().for_each(|op| _ = table.play(lane, op))
    }));
    table.judge(lanes);
}

/// A select that has a send case on the first channel.
fn sending_select(rng: &mut Rng) -> Op {
    let mut cases = vec![(Chan::A, Case::Send)];
    cases
        .extend(rng.bool().then(|| {
            (pick(rng, &Chan::BOTH), pick(rng, &[Case::Send, Case::Reserve, Case::Recv]))
        }));
    Op::Start(Job::Select(cases, pick(rng, &[Bias::TopDown, Bias::Random]), Patience::Waits))
}

fn rival(rng: &mut Rng) -> Vec<Op> {
    let chan = pick(rng, &[Chan::A, Chan::A, Chan::A, Chan::B]);
    let wait = |work| vec![Op::Start(Job::On(chan, work)), POLL];
    match rng.u8(..16) {
        0..5 => vec![Op::Direct(chan, Direct::TryRecv)],
        5..9 => wait(Work::Recv),
        9 => phrases::wait(End::Tx),
        10 => vec![Op::Direct(chan, Direct::TrySend)],
        11 => wait(Work::Reserve),
        12 => wait(Work::Stream),
        13 => {
            vec![
                Op::Start(Job::Select(vec![(chan, Case::Recv)], Bias::Random, Patience::Waits)),
                POLL,
            ]
        }
        14 => vec![Op::Direct(chan, pick(rng, &[Direct::ForceSend, Direct::Drain]))],
        _ => vec![Op::Direct(chan, Direct::Close(End::Rx))],
    }
}

fn two_buffers(flavor: Flavor, rng: &mut Rng) -> ([Sender<()>; 2], [Receiver<()>; 2]) {
    let capacity = pick(rng, &[Capacity::Bounded(1), Capacity::Bounded(2), Capacity::Unbounded]);
    let flavors =
        [flavor, pick(rng, &[flavor, flavor, Flavor::Mutex, Flavor::Ring, Flavor::Segmented])];
    let [(a_tx, a_rx), (b_tx, b_rx)] = flavors.map(|flavor| Setup { flavor, capacity }.channel());
    ([a_tx, b_tx], [a_rx, b_rx])
}

/// Runs `select` while one of two channels or the other has a message at every instant, but each is
/// empty again and again. A select that looks at both twice, and counts no changes, could take them
/// for empty.
fn beside_a_juggler<R>(
    flavor: Flavor,
    rng: &mut Rng,
    select: impl FnOnce(&[Receiver<()>; 2]) -> R,
) -> R {
    let ((senders, receivers), mut holder) = (two_buffers(flavor, rng), rng.usize(..2));
    senders[holder].try_send(()).unwrap();
    let juggle = || {
        _ = senders[1 - holder].try_send(());
        _ = receivers[holder].try_recv();
        holder = 1 - holder;
    };
    between_steps(|| select(&receivers), juggle)
}

/// A biased select with a `default`, as a set or as fixed cases. Returns the index of its pick.
fn first_ready(is_set: bool, receivers: [Option<&Receiver<()>>; 3]) -> Option<usize> {
    if is_set {
        return select! { biased; recv_any(receivers) -> (index, _) => Some(index), default => None };
    }
    select! {
        biased;
        recv(receivers[0]) -> _ => Some(0),
        recv(receivers[1]) -> _ => Some(1),
        recv(receivers[2]) -> _ => Some(2),
        default => None,
    }
}

fn default_beside_a_juggler(flavor: Flavor, _: Plan, rng: &mut Rng) {
    let (is_biased, is_set) = (rng.bool(), rng.bool());
    let has_picked = beside_a_juggler(flavor, rng, |[a, b]| match is_biased {
        true => first_ready(is_set, [Some(a), Some(b), None]).is_some(),
        false => select! { recv(a) -> _ => true, recv(b) -> _ => true, default => false },
    });
    assert!(has_picked, "`default` ran, though a channel was ready all the time");
}

fn bias_below_a_juggler(flavor: Flavor, _: Plan, rng: &mut Rng) {
    let ((tx, lowest), is_set) = (pick(rng, Flavor::ALL).bounded(2), rng.bool());
    tx.try_send(()).unwrap();
    let picked =
        beside_a_juggler(flavor, rng, |[a, b]| first_ready(is_set, [a, b, &lowest].map(Some)));
    assert!(matches!(picked, Some(0 | 1)), "an upper channel was ready all the time: {picked:?}");
}

/// The lower channel has a message only while the upper one has, and each is empty again and again.
fn bias_between_fillings(flavor: Flavor, _: Plan, rng: &mut Rng) {
    let (senders, receivers) = two_buffers(flavor, rng);
    let (mut are_empty, is_set, [upper, lower]) = (true, rng.bool(), &receivers);
    // Once it has taken a message, the lower channel can be ready alone.
    let select = || (0..8).find_map(|_| first_ready(is_set, [Some(upper), Some(lower), None]));
    let picked = between_steps(select, || {
        if are_empty {
            senders.iter().for_each(|tx| _ = tx.try_send(()));
        } else {
            receivers.iter().rev().for_each(|rx| _ = rx.try_recv());
        }
        are_empty = !are_empty;
    });
    assert_ne!(picked, Some(1), "the upper channel was ready all the while");
}

on_each_flavor!(polled_futures, 30, 30);
on_each_flavor!(default_beside_a_juggler, 60, 60);
on_each_flavor!(bias_below_a_juggler, 60, 60);
on_each_flavor!(bias_between_fillings, 60, 60);
