//! Dropping and upgrading handles, and what a close makes visible (rules 7 and 8).

use std::task::Poll;

use fairchan::{Receiver, Sender, TryRecvError};
use loom::cell::Cell;

use crate::harness::{
    ANY, BUFFERED, Message, ONE, TIGHT, Task, Threads, Wakes, drain, explore, explore_briefly,
    race, race3,
};

/// Loom reports a race if the note is read without being ordered after this.
fn write_and_drop(note: &Cell<bool>, tx: Sender<Message>) {
    note.set(true);
    drop(tx);
}

/// Requires that whoever `hears_closed` sees what two senders wrote before they went.
fn check_visibility((tx, rx): (Sender<Message>, Receiver<Message>), hears_closed: Hearing) {
    let (notes, other) = ([Cell::new(false), Cell::new(false)], tx.clone());
    race3(
        || write_and_drop(&notes[0], tx),
        || write_and_drop(&notes[1], other),
        || assert!(!hears_closed(&rx) || notes.iter().all(Cell::get)),
    );
    assert!(hears_closed(&rx));
}

type Hearing = fn(&Receiver<Message>) -> bool;

on_every_flavor! {
    closed_shows_what_senders_wrote(setup in ONE) {
        let hearings: [Hearing; 3] = [
            |rx| matches!(rx.try_recv(), Err(TryRecvError::Closed)),
            |rx| matches!(Task::new(rx.recv(), Wakes::Once).poll(), Poll::Ready(Err(_))),
            Receiver::is_closed,
        ];
        for hearing in hearings {
            explore(setup, Threads::Three, move || check_visibility(setup.channel(), hearing));
        }
    }

    a_parked_receive_sees_what_the_sender_wrote(setup in ONE) {
        explore(setup, Threads::Two, move || {
            let ((tx, rx), note) = (setup.channel(), Cell::new(false));
            let mut receive = Task::parked(rx.recv());
            race(
                || write_and_drop(&note, tx),
                || assert!(receive.poll().is_pending() || note.get()),
            );
        });
    }

    the_last_message_comes_before_closed(setup in BUFFERED) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            let (_, first) = race(move || tx.try_send(Message::new(1)).unwrap(), || rx.try_recv());
            let message = first.or_else(|error| {
                assert_eq!(error, TryRecvError::Empty);
                rx.try_recv()
            });
            assert_eq!(message.unwrap().id(), 1);
            assert_eq!(rx.try_recv().unwrap_err(), TryRecvError::Closed);
        });
    }

    the_last_receiver_drops_the_messages_at_once(setup in ANY) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            race(|| drop(Task::new(tx.send(Message::new(1)), Wakes::Once).wait()), || drop(rx));
            Message::assert_none_alive();
        });
    }

    /// Either thread may be the one that frees the channel.
    cancelled_receive_against_send_and_drop(setup in ANY) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            let receive = Task::parked(async move { rx.recv().await });
            race(|| drop(receive), move || drop(tx.try_send(Message::new(1))));
        });
    }

    two_receivers_go_together(setup in BUFFERED) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            [1, 2].into_iter().for_each(|id| tx.try_send(Message::new(id)).unwrap());
            let other = rx.clone();
            race(|| drop(rx), move || assert_eq!(other.try_recv().unwrap().id(), 1));
            Message::assert_none_alive();
            assert!(tx.is_closed());
        });
    }

    weak_sender_against_the_last_drop(setup in ONE) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            let weak = tx.downgrade();
            let send = || weak.upgrade().map(|tx| tx.try_send(Message::new(1)).unwrap());
            let ((), sent) = race(|| drop(tx), send);
            assert!(rx.is_closed() && weak.upgrade().is_none());
            assert_eq!(drain(&rx), sent.map(|()| 1).as_slice());
        });
    }

    weak_receiver_against_the_last_drop(setup in ONE) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            tx.try_send(Message::new(1)).unwrap();
            let weak = rx.downgrade();
            race(|| drop(rx), || weak.upgrade().inspect(|rx| assert_eq!(drain(rx), [1])).is_some());
            assert!(tx.is_closed() && weak.upgrade().is_none());
            Message::assert_none_alive();
        });
    }

    an_owned_permit_is_the_last_sender(setup in ONE) {
        explore(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            let permit = Task::new(tx.reserve_owned(), Wakes::Once).wait().unwrap();
            let receive_all = || rx.iter().map(|message| message.id()).collect::<Vec<_>>();
            assert_eq!(race(|| permit.send(Message::new(1)).unwrap(), receive_all).1, [1]);
        });
    }

    /// Either future may be the one that frees the channel.
    owned_futures_are_the_last_handles(setup in TIGHT) {
        explore_briefly(setup, Threads::Two, move || {
            let (tx, rx) = setup.channel();
            let receive = Task::parked(rx.into_recv());
            let send = tx.into_send(Message::new(1));
            race(|| drop(receive), || drop(Task::new(send, Wakes::Once).wait()));
        });
    }
}
