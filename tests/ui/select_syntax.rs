//! A malformed select gets an error that names the mistake.

use fairchan::{Receiver, Sender, select, select_blocking};

async fn malformed(tx: Sender<u8>, rx: Receiver<u8>, mut slot: Option<u8>) {
    select! { recv(rx) -> _ => (), send(tx, &mut slot), if true -> _ => (), default => () }

    select! {} //~ needs at least one case
    select! { biased; } //~ needs at least one case
    select! { receive(rx) -> _ => () } //~ found `receive`
    select! { message = rx.recv() => () } //~ found `message`
    select! { recv(rx) => () } //~ expected `-> pattern => expression` after `recv(..)`
    select! { recv(rx) -> _ } //~ expected `-> pattern => expression` after `recv(..)`
    select! { recv(rx) if true -> _ => () } //~ after `recv(..)`
    select! { recv(rx), if true => () } //~ after the guard
    select! { recv(rx) -> _ => } //~ expected an expression
    select! { recv(rx) -> _ => () default => () } //~ then a comma
    select! { recv() -> _ => () } //~ `recv` takes one argument
    select! { recv(rx, rx) -> _ => () } //~ `recv` takes one argument
    select! { send(tx) -> _ => () } //~ `send` takes two arguments
    select! { wait() -> _ => () } //~ `wait` takes one argument
    select! { recv(rx) -> _ => (), default } //~ expected `=>` after `default`
    select! { default => (), default => () } //~ only one `default`
    select! { recv(rx) -> _ => (), biased; } //~ `biased;` must come first
    select! { biased recv(rx) -> _ => () } //~ with its semicolon
    select_blocking! { receive(rx) -> _ => () } //~ found `receive`

    select! { recv(rx), if true -> _ => () recv(rx) -> _ => () } //~ then a comma
    select! { recv(rx) -> _ => (),, recv(rx) -> _ => () } //~ found `,`
    select! { recv(rx) -> _ => (), default => } //~ expected an expression
    select! { default(rx) -> _ => () } //~ expected `=>` after `default`
}

async fn errors_point_at_their_case(tx: Sender<u8>, rx: Receiver<u8>) {
    select! {
        recv(rx) -> _ => (),
        recv(rx) -> result if result.is_ok() => (), //~ a guard goes before the pattern @ recv
    }
    select! {
        recv(rx) -> _ => (),
        #[cfg(all())]
        send(tx, &mut None) -> _, if true => (), //~ as in `send(..), if guard -> pattern @ send
    }
    select! {
        recv(rx) if true -> _ => (), //~ expected a comma after `recv(..)`, before the guard @ recv
    }
    select! {
        recv(rx) -> _ => (),
        wait(async {}) -> output => drop(output) //~ a comma after `=>` in this `wait` arm @ wait
        recv(rx) -> _ => (),
    }
    select! {
        recv(rx) -> result => match result { _ => () }
        recv(rx), if true -> _ => (); //~ a comma after `=>` in this `recv` arm @ recv
    }
    select! {
        recv(rx) -> _ => (),
        receive(rx) -> _ => (), //~ found `receive` @ receive
        send(tx) -> _ => (), //~ `send` takes two arguments @ send
        recv_any(rx, rx) -> _ => (), //~ `recv_any` takes one argument @ recv_any
        send_any([tx]) -> _ => (), //~ `send_any` takes two arguments @ send_any
        recv_many(rx, 1) -> _ => (), //~ `recv_many` takes three arguments @ recv_many
        reserve(tx, 1) -> _ => (), //~ `reserve` takes one argument @ reserve
    }
}

async fn malformed_else(rx: Receiver<u8>) {
    select! { recv(rx) -> _ => (), else } //~ expected `=>` after `else`
    select! { recv(rx) -> _ => (), else { } } //~ expected `=>` after `else`
    select! { else => (), default => (), else => () } //~ only one `else`
    select! { else => () recv(rx) -> _ => () } //~ a comma after `=>` in this `else` arm
}

async fn malformed_attributes(rx: Receiver<u8>) {
    select! { #[cfg(all())] recv(rx) -> _ => (), #[cfg(any())] recv(missing) -> _ => () }

    select! { #[cfg(any())] recv(rx) -> _ => () } //~ needs at least one case
    select! { recv(rx) -> _ => (), #[cfg(all())] } //~ expected a case after
    select! { #[inline] recv(rx) -> _ => () } //~ the only attribute
    select! { #[cfg(all())] #[inline] recv(rx) -> _ => () } //~ the only attribute
    select! { #[cfg(all())] recv(rx) => () } //~ after `recv(..)`
    select! { #[cfg(all())] default => (), default => () } //~ only one `default`
}

async fn malformed_timeouts(rx: Receiver<u8>, limit: std::time::Duration) {
    select_blocking! { recv(rx) -> _ => (), default(limit) => () }

    select! { recv(rx) -> _ => (), default(limit) => () } //~ only for `select_blocking!`
    select! { default(limit) => () } //~ use `wait(timer)`
    select_blocking! { default(limit, limit) => () } //~ `default(duration)`
    select_blocking! { default(limit), if true => () } //~ expected `=>` after `default`
    select_blocking! { default(limit) => (), default => () } //~ only one `default`
}

fn main() {}
