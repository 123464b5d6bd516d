//! Rule 12: a borrowed message cannot outlive what it borrows.

use fairchan::{OwnedPermit, Permit, Receiver, SendSink, Sender, WeakSender};

type Forever = &'static u8;

// Shortening the message's lifetime on one handle would let a dangling one out of another.
fn sender<'a>(tx: Sender<Forever>) -> Sender<&'a u8> {
    tx //~ lifetime
}

fn weak<'a>(tx: WeakSender<Forever>) -> WeakSender<&'a u8> {
    tx //~ lifetime
}

fn permit<'a>(permit: Permit<'a, Forever>) -> Permit<'a, &'a u8> {
    permit //~ lifetime
}

fn owned_permit<'a>(permit: OwnedPermit<Forever>) -> OwnedPermit<&'a u8> {
    permit //~ lifetime
}

fn sink<'a>(sink: SendSink<Forever>) -> SendSink<&'a u8> {
    sink //~ lifetime
}

fn receiver(rx: Receiver<&u8>) -> Receiver<Forever> {
    rx //~ lifetime
}

struct ReadsWhenDropped<'a>(&'a u8);

impl Drop for ReadsWhenDropped<'_> {
    fn drop(&mut self) {
        println!("{}", self.0);
    }
}

fn message_left_in_the_channel() {
    let (tx, _rx) = fairchan::unbounded();
    let short_lived = 0;
    let _ = tx.try_send(ReadsWhenDropped(&short_lived)); //~ E0597
}

fn future_outlives_its_handle(rx: Receiver<u8>) {
    let _waiting = rx.recv();
    drop(rx); //~ E0505
}

fn main() {}
