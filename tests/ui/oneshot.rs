//! Rule 12 for the oneshot, whose ends are also used once.

use std::rc::Rc;

use fairchan::oneshot::{Receiver, Sender, channel};

fn moved(_: impl Send) {}
fn shared(_: impl Sync) {}
fn cloned(_: impl Clone) {}

fn rc_messages() {
    moved(channel::<Rc<u8>>().0); //~ between threads
    moved(channel::<Rc<u8>>().1); //~ between threads
    shared(channel::<Rc<u8>>().0); //~ between threads
    shared(channel::<Rc<u8>>().1); //~ between threads
    moved(channel::<Rc<u8>>().0.closed()); //~ between threads
}

fn second_ends(tx: Sender<u8>, rx: Receiver<u8>) {
    cloned(tx); //~ E0277
    cloned(rx); //~ E0277
}

fn second_send(tx: Sender<u8>) {
    _ = tx.send(1);
    _ = tx.send(2); //~ E0382
}

// Shortening the message's lifetime on the sender would let a dangling one out of the receiver.
fn shortened<'a>(tx: Sender<&'static u8>) -> Sender<&'a u8> {
    tx //~ lifetime
}

fn message_left_in_the_channel() {
    let (tx, _rx) = channel();
    let short_lived = 0;
    _ = tx.send(&short_lived); //~ E0597
}

fn main() {}
