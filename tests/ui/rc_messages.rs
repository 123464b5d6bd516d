//! Rule 12: nothing that can reach an `Rc` message crosses threads.

use std::collections::VecDeque;
use std::future::pending;
use std::rc::Rc;

use fairchan::select::{Select, recv, recv_any, send, send_any};

fn moved(_: impl Send) {}
fn shared(_: impl Sync) {}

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
    moved(Select::new(recv(&rx))); //~ between threads
    moved(Select::new(send(&tx, &mut None))); //~ between threads
    moved(Select::new(recv_any([&rx]))); //~ between threads
    moved(Select::new(send_any([&tx], &mut None))); //~ between threads
}
