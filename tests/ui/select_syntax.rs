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
