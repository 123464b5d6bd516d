//! Rule 12: a borrowed message cannot outlive what it borrows.

use fairchan::{
    OwnedPermit, OwnedRecvFuture, OwnedSendFuture, Peeked, Permit, PermitIterator, PollSender,
    Receiver, SendSink, Sender, TryReserveOwnedError, WeakSender,
};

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

fn run<'a>(run: PermitIterator<'a, Forever>) -> PermitIterator<'a, &'a u8> {
    run //~ lifetime
}

fn poll_sender<'a>(tx: PollSender<Forever>) -> PollSender<&'a u8> {
    tx //~ lifetime
}

fn refusal<'a>(error: TryReserveOwnedError<Forever>) -> TryReserveOwnedError<&'a u8> {
    error //~ lifetime
}

fn owned_send<'a>(send: OwnedSendFuture<Forever>) -> OwnedSendFuture<&'a u8> {
    send //~ lifetime
}

// A guard puts its message back, so it is a sender too.
fn guard<'a>(guard: Peeked<'a, Forever>) -> Peeked<'a, &'a u8> {
    guard //~ lifetime
}

fn owned_recv(recv: OwnedRecvFuture<&u8>) -> OwnedRecvFuture<Forever> {
    recv //~ lifetime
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

fn message_left_in_an_owned_send() {
    let _send;
    let short_lived = 0;
    _send = fairchan::unbounded().0.into_send(ReadsWhenDropped(&short_lived)); //~ E0597
}

fn guard_outlives_its_handle(rx: Receiver<u8>) {
    let _guard = rx.try_peek();
    drop(rx); //~ E0505
}

fn reference_outlives_its_guard(guard: Peeked<'_, u8>) -> u8 {
    let message: &u8 = &guard;
    drop(guard); //~ E0505
    *message
}

fn run_outlives_its_handle(tx: Sender<u8>) {
    let _run = tx.try_reserve_many(1);
    drop(tx); //~ E0505
}

fn main() {}
