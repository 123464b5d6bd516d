//! Select, on every pair of flavors.

mod attributes;
mod choice;
mod dynamic;
mod interference;
mod lines;
mod pairing;
mod random_drops;
mod shapes;
mod sizes;
mod syntax;
#[cfg(feature = "std")]
mod timeouts;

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
