//! Threads that sleep until they are served, so that Miri reports a lost wake-up as a deadlock.

use super::*;

const EACH: usize = 3;

/// Two threads send and two receive, until the last sender's drop ends the channel.
fn exchange(
    setup: Setup,
    send: fn(&Sender<Message>, Message),
    receive: fn(&Receiver<Message>) -> Option<Message>,
) {
    let (tx, rx) = setup.channel();
    let senders = [(0, tx.clone()), (EACH, tx)].map(|(first, tx)| {
        thread::spawn(move || (first..first + EACH).for_each(|n| send(&tx, Box::new(n))))
    });
    let receivers = [rx.clone(), rx]
        .map(|rx| thread::spawn(move || std::iter::from_fn(|| receive(&rx)).collect::<Vec<_>>()));
    let mut received = receivers.map(|thread| thread.join().unwrap()).concat();
    senders.into_iter().for_each(|thread| thread.join().unwrap());
    received.sort();
    assert!(received.into_iter().eq((0..2 * EACH).map(Box::new)));
}

#[test]
fn blocking_calls_meet_futures() {
    on(ALL, |setup| {
        let send = |tx: &Sender<_>, message| tx.send_blocking(message).unwrap();
        exchange(setup, send, |rx| block_on(rx.recv()).ok());
        let send = |tx: &Sender<_>, message| block_on(tx.send(message)).unwrap();
        exchange(setup, send, |rx| rx.recv_blocking().ok());
    });
}

#[test]
fn withdrawals_race_with_hand_offs() {
    fn send(tx: &Sender<Message>, mut message: Message) {
        while let Err(late) = block_on(tx.send_until(message, async { thread::yield_now() })) {
            message = late.into_inner();
        }
    }

    fn receive(rx: &Receiver<Message>) -> Option<Message> {
        let mut dropped = Task::new(rx.recv());
        if let Poll::Ready(result) = dropped.poll() {
            return result.ok();
        }
        thread::yield_now();
        drop(dropped);
        match rx.recv_blocking_timeout(Duration::ZERO) {
            Err(RecvTimeoutError::Timeout) => rx.recv_blocking().ok(),
            result => result.ok(),
        }
    }

    on(LIMITED, |setup| exchange(setup, send, receive));
}

#[test]
fn selects_meet_selects() {
    fn send(tx: &Sender<Message>, message: Message) {
        let mut slot = Some(message);
        Select::new(select::send_any([tx, tx], &mut slot)).blocking().1.unwrap();
    }

    fn receive(rx: &Receiver<Message>) -> Option<Message> {
        block_on(Select::new(select::recv_any([rx, rx]))).1.ok()
    }

    on(LIMITED, |setup| exchange(setup, send, receive));
}

#[test]
fn calls_that_never_wait_race() {
    fn send(tx: &Sender<Message>, mut message: Message) {
        while let Err(full) = tx.try_send(message) {
            message = full.into_inner();
            thread::yield_now();
        }
    }

    fn receive(rx: &Receiver<Message>) -> Option<Message> {
        loop {
            match rx.try_recv() {
                Err(TryRecvError::Empty) => thread::yield_now(),
                result => return result.ok(),
            }
        }
    }

    on(BUFFERED, |setup| exchange(setup, send, receive));
}

#[test]
fn the_last_handles_go_on_two_threads() {
    on(BUFFERED, |setup| {
        let ledger = DropLedger::new();
        let (tx, rx) = setup.channel();
        let messages = [ledger.track(), ledger.track()];
        let sender = thread::spawn(move || drop(messages.map(|message| tx.try_send(message))));
        drop(rx);
        sender.join().unwrap();
        ledger.assert_each_dropped_once();
    });
}
