//! Selects against the calls that could mislead them between two of their steps.

use fairchan::select::{Select, recv_any};
use fairchan::{Flavor, Receiver, Sender};
use fastrand::Rng;

use crate::harness::{Plan, on_each_flavor, race};
use crate::random::pick;
use crate::support::{Capacity, Setup};

fn two_buffers(flavor: Flavor, rng: &mut Rng) -> ([Sender<()>; 2], [Receiver<()>; 2]) {
    let capacity = pick(rng, &[Capacity::Bounded(1), Capacity::Bounded(2), Capacity::Unbounded]);
    let flavors =
        [flavor, pick(rng, &[flavor, flavor, Flavor::Mutex, Flavor::Ring, Flavor::Segmented])];
    let [(a_tx, a_rx), (b_tx, b_rx)] = flavors.map(|flavor| Setup { flavor, capacity }.channel());
    ([a_tx, b_tx], [a_rx, b_rx])
}

/// One channel or the other has a message at every instant, but each is empty again and again. So a
/// select that looks at both twice, and counts no changes, could take them for empty.
fn default_beside_a_juggler(flavor: Flavor, _: Plan, rng: &mut Rng) {
    let ((senders, receivers), is_biased) = (two_buffers(flavor, rng), rng.bool());
    let first = rng.usize(..2);
    senders[first].try_send(()).unwrap();
    let juggle = || {
        for from in (first..).take(6) {
            _ = senders[(from + 1) % 2].try_send(());
            _ = receivers[from % 2].try_recv();
        }
    };
    let select = || {
        let select = Select::new(recv_any(&receivers));
        let picked = if is_biased { select.biased().try_now() } else { select.try_now() };
        assert!(picked.is_some(), "`default` ran, though a channel was ready all the time");
    };
    race([&juggle as &(dyn Fn() + Sync), &select]);
}

/// The lower channel has a message only while the upper one has, and each is empty again and again.
fn bias_beside_a_juggler(flavor: Flavor, _: Plan, rng: &mut Rng) {
    let (senders, receivers) = two_buffers(flavor, rng);
    let juggle = || {
        for _ in 0..3 {
            senders.iter().for_each(|tx| _ = tx.try_send(()));
            receivers.iter().rev().for_each(|rx| _ = rx.try_recv());
        }
    };
    let select = || {
        // Once it has taken a message, the lower channel can be ready alone.
        let picked = (0..3).find_map(|_| Select::new(recv_any(&receivers)).biased().try_now());
        assert_ne!(picked, Some((1, Ok(()))), "the upper channel was ready all the while");
    };
    race([&juggle as &(dyn Fn() + Sync), &select]);
}

on_each_flavor!(default_beside_a_juggler, 60, 60);
on_each_flavor!(bias_beside_a_juggler, 60, 60);
