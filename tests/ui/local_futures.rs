//! A call that takes a future is `Send` only if that future is.

use std::future::ready;
use std::rc::Rc;

use fairchan::select::{Cases, Select, recv, wait};

fn moved(_: impl Send) {}

fn main() {
    let (tx, rx) = fairchan::bounded::<u8>(1);
    moved(tx.send_until(0, ready(0)));
    moved(tx.send_until(0, ready(Rc::new(0)))); //~ between threads
    moved(rx.recv_until(ready(0)));
    moved(rx.recv_until(ready(Rc::new(0)))); //~ between threads
    moved(Select::new(recv(&rx).or(wait(ready(0)))));
    moved(Select::new(recv(&rx).or(wait(ready(Rc::new(0)))))); //~ between threads
}
