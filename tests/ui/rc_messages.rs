//! Rule 12: nothing that can reach an `Rc` message crosses threads.

use std::collections::VecDeque;
use std::future::pending;
use std::rc::Rc;

use fairchan::select::{Select, recv, recv_any, send, send_any};

fn moved(_: impl Send) {}
fn shared(_: impl Sync) {}

/// A guard is the one thing that lends out a message, so sharing it takes more than `Send`.
fn cell_messages(rx: fairchan::Receiver<std::cell::Cell<u8>>) {
    moved(rx.try_peek());
    shared(rx.try_peek()); //~ between threads
}

fn main() {
    let (tx, rx) = fairchan::bounded::<Rc<u8>>(1);
    moved(tx.clone()); //~ between threads
    moved(rx.clone()); //~ between threads
    shared(tx.clone()); //~ between threads
    shared(rx.clone()); //~ between threads
    moved(tx.downgrade()); //~ between threads
    moved(rx.downgrade()); //~ between threads
    moved(tx.send(Rc::new(0))); //~ between threads
    moved(rx.recv()); //~ between threads
    moved(tx.closed()); //~ between threads
    moved(tx.try_reserve()); //~ between threads
    shared(tx.try_reserve()); //~ between threads
    moved(tx.clone().into_sink()); //~ between threads
    moved(rx.iter()); //~ between threads
    moved(rx.try_iter()); //~ between threads
    moved(rx.clone().into_iter()); //~ between threads
    moved(tx.reserve()); //~ between threads
    moved(tx.clone().reserve_owned()); //~ between threads
    moved(tx.send_until(Rc::new(0), pending::<()>())); //~ between threads
    moved(tx.send_many(&mut VecDeque::new())); //~ between threads
    moved(rx.recv_many(&mut Vec::new(), 1)); //~ between threads
    moved(tx.reserve_many(1)); //~ between threads
    moved(tx.try_reserve_many(1)); //~ between threads
    shared(tx.try_reserve_many(1)); //~ between threads
    moved(tx.clone().try_reserve_owned().err()); //~ between threads
    moved(fairchan::PollSender::new(tx.clone())); //~ between threads
    moved(tx.clone().into_send(Rc::new(0))); //~ between threads
    moved(rx.clone().into_recv()); //~ between threads
    moved(rx.recv_until(pending::<()>())); //~ between threads
    moved(rx.peek()); //~ between threads
    moved(rx.try_peek()); //~ between threads
    shared(rx.try_peek()); //~ between threads
    moved(Select::new(recv(&rx))); //~ between threads
    moved(Select::new(send(&tx, &mut None))); //~ between threads
    moved(Select::new(recv_any([&rx]))); //~ between threads
    moved(Select::new(send_any([&tx], &mut None))); //~ between threads
}
