//! Select, on every pair of flavors.

mod attributes;
mod batch_cases;
mod choice;
mod disabled;
mod dynamic;
mod ends;
mod interference;
mod lines;
mod pairing;
mod parked_choice;
mod pauses;
mod random_drops;
mod reserve_cases;
mod sets;
mod shapes;
mod sizes;
mod syntax;
#[cfg(feature = "std")]
mod timeouts;
mod wait_cases;
mod ways;

use fairchan::select;

use crate::harness::*;

/// The case that a two-way select chose, with its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Won {
    First(Result<i32, RecvError>),
    Second(Result<i32, RecvError>),
    FirstSend(Result<(), SendError<i32>>),
    SecondSend(Result<(), SendError<i32>>),
}

async fn recv_or_recv(first: &Receiver<i32>, second: &Receiver<i32>) -> Won {
    select! {
        recv(first) -> result => Won::First(result),
        recv(second) -> result => Won::Second(result),
    }
}

async fn send_or_send(
    first: &Sender<i32>,
    second: &Sender<i32>,
    slots: &mut [Option<i32>; 2],
) -> Won {
    let [first_slot, second_slot] = slots;
    select! {
        send(first, first_slot) -> sent => Won::FirstSend(sent),
        send(second, second_slot) -> sent => Won::SecondSend(sent),
    }
}

async fn send_or_recv(first: &Sender<i32>, slot: &mut Option<i32>, second: &Receiver<i32>) -> Won {
    select! {
        send(first, slot) -> sent => Won::FirstSend(sent),
        recv(second) -> result => Won::Second(result),
    }
}

/// Checks that `pick` returns each index about equally often, and not in a fixed rotation. The
/// bounds lie more than seven standard deviations out.
fn assert_even_spread(cases: usize, pick: &mut dyn FnMut() -> usize) {
    const EACH: usize = 400;
    let picks: Vec<_> = (0..EACH * cases).map(|_| pick()).collect();
    for case in 0..cases {
        let count = picks.iter().filter(|&&pick| pick == case).count();
        assert!(count.abs_diff(EACH) < EACH / 3, "case {case}: {count} picks");
    }
    assert!(picks.windows(2).any(|pair| pair[0] == pair[1]));
}
