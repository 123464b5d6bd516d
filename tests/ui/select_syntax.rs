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
}

fn main() {}
