//! A select that is well formed but wrongly typed is rejected where the user wrote it.

use fairchan::{Receiver, Sender, select};

/// This one is accepted: an end may be any expression that gives a handle or a reference to one.
async fn computed_ends(tx: Sender<u8>, a: Receiver<u8>, b: Receiver<u8>, first: bool) {
    select! { recv(if first { &a } else { &b }) -> _ => () }
    select! { send(std::convert::identity(&tx), &mut Some(1)) -> _ => () }
}

async fn message_instead_of_slot(tx: Sender<u8>) {
    select! { send(tx, 1) -> _ => () } //~ E0308
}

async fn wrong_end(tx: Sender<u8>, rx: Receiver<u8>) {
    select! { recv(tx) -> _ => () } //~ E0308 @ recv
    select! {
        recv(Some(&rx)) -> _ => (),
        recv(Some(&tx)) -> _ => (), //~ or an `Option` of either @ recv
        send(rx, &mut Some(1)) -> _ => (), //~ E0308 @ send
    }
    select! { recv_any([&tx]) -> _ => () } //~ which is not a reference to a
    select! { recv_any([rx].into_iter()) -> _ => () } //~ which is not a reference to a
}

async fn not_a_future() {
    select! { wait(1) -> _ => () } //~ E0277
}

async fn pattern_that_could_lose_a_result(rx: Receiver<u8>) {
    select! { recv(rx) -> Ok(_) => () } //~ E0005 @ Ok(_)
    select! {
        recv(rx) -> Ok(_) | Err(_) => (),
        recv(rx) -> Ok(message) => drop(message), //~ E0005 @ Ok(message)
        default => (),
    }
}

async fn one_slot_in_two_cases(tx: Sender<u8>, mut slot: Option<u8>) {
    select! { send(tx, &mut slot) -> _ => (), send(tx, &mut slot) -> _ => () } //~ E0499
}

async fn guard_that_is_no_bool(rx: Receiver<u8>) {
    select! { recv(rx), if 1 -> _ => () } //~ E0308
}

async fn arm_of_the_wrong_type(rx: Receiver<u8>) -> u8 {
    select! {
        recv(rx) -> _ => 0,
        recv(rx) -> _ => "one", //~ E0308
        recv(rx) -> _ => 2,
    }
}

/// With no type expected of the select, the error is at a wrong last arm, and labels any other.
async fn arms_of_different_types(rx: Receiver<u8>) {
    let _ = select! {
        recv(rx) -> _ => 0,
        recv(rx) -> _ => "one", //~ `match` arms have incompatible types @ "one"
    };
    let _ = select! {
        recv(rx) -> _ => 0,
        recv(rx) -> _ => 1,
        recv(rx) -> _ => 2,
        recv(rx) -> _ => { "three" } //~ E0308 @ "three"
    };
    let _ = select! { //~ `match` arms have incompatible types
        recv(rx) -> _ => "zero", // labelled
        recv(rx) -> _ => 1,
        recv(rx) -> _ => 2,
    };
    let _ = select! { //~ `match` arms have incompatible types
        recv(rx) -> _ => 0,
        recv(rx) -> _ => "one", // labelled
        #[cfg(all())]
        recv(rx) -> _ => 2,
        recv(rx) -> _ => 3,
    };
    let _ = select! {
        recv(rx) -> _ => 0,
        default => "default", //~ E0308 @ "default"
    };
}

fn timeout_that_is_no_duration(rx: Receiver<u8>) {
    fairchan::select_blocking! {
        recv(rx) -> _ => (),
        default(100) => (), //~ E0308
    }
}

fn outside_async_code(rx: Receiver<u8>) {
    select! { recv(rx) -> _ => () } //~ E0728
}

fn main() {}
