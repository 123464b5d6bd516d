//! Loom models as a user writes them: with loom's own API and this crate's public one.
//!
//! Each model returns its outcome, and the outcomes of all its runs must be exactly those that the
//! race allows. A missing one means that loom did not explore the race.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::sync::{Arc, Mutex};

use fairchan::{Flavor, Receiver, Sender, TryRecvError, oneshot};
use loom::future::block_on;
use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
use loom::thread;

const MOST_RUNS: usize = 50_000;

/// How a model makes its channels. `None` stands for the default constructors, or for unbounded.
#[derive(Clone, Copy, Debug)]
struct Setup(Option<Flavor>, Option<usize>);

impl Setup {
    fn all(capacities: &[Option<usize>]) -> impl Iterator<Item = Self> {
        let flavors = Flavor::ALL.iter().copied().map(Some).chain([None]);
        flavors.flat_map(move |flavor| capacities.iter().map(move |&size| Self(flavor, size)))
    }

    fn open<T>(self) -> (Sender<T>, Receiver<T>) {
        match self {
            Self(None, Some(capacity)) => fairchan::bounded(capacity),
            Self(None, None) => fairchan::unbounded(),
            Self(Some(flavor), Some(capacity)) => flavor.bounded(capacity),
            Self(Some(flavor), None) => flavor.unbounded(),
        }
    }
}

/// Runs `model` on every flavor at each of `capacities`, within a bound on its `preemptions`.
fn check<O: Ord + Debug + Send + 'static>(
    name: &str,
    capacities: &[Option<usize>],
    preemptions: Option<usize>,
    expected: impl IntoIterator<Item = O>,
    model: fn(Setup) -> O,
) {
    let expected = BTreeSet::from_iter(expected);
    for setup in Setup::all(capacities) {
        println!("{name} on {setup:?}");
        let outcomes = Arc::new(Mutex::new(Vec::new()));
        let record = Arc::clone(&outcomes);
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound = preemptions;
        builder.max_branches = 10_000;
        builder.check(move || {
            let outcome = model(setup);
            let mut outcomes = record.lock().unwrap();
            outcomes.push(outcome);
            assert!(outcomes.len() < MOST_RUNS, "the search is too long for a user to wait for");
        });
        let outcomes = std::mem::take(&mut *outcomes.lock().unwrap());
        println!("{} runs", outcomes.len());
        assert_eq!(BTreeSet::from_iter(outcomes), expected, "{name} on {setup:?}");
    }
}

fn two_senders(setup: Setup) -> Vec<u8> {
    let (tx, rx) = setup.open();
    let other = tx.clone();
    let sender = thread::spawn(move || (other.try_send(1).unwrap(), other));
    tx.try_send(2).unwrap();
    sender.join().unwrap();
    rx.try_iter().collect()
}

fn two_senders_and_a_receiver(setup: Setup) -> [u8; 2] {
    let (tx, rx) = setup.open();
    let senders = [(tx.clone(), 1), (tx, 2)]
        .map(|(tx, number)| thread::spawn(move || (block_on(tx.send(number)).unwrap(), tx)));
    let received = [(); 2].map(|()| block_on(rx.recv()).unwrap());
    drop(senders.map(|sender| sender.join().unwrap()));
    received
}

/// Loom reports a race on the cell unless the message orders the write before the read.
fn a_message_publishes_memory(setup: Setup) -> u8 {
    let (tx, rx) = setup.open();
    let cell = std::rc::Rc::new(loom::cell::Cell::new(0));
    let written = cell.clone();
    let sender = thread::spawn(move || {
        written.set(7);
        block_on(tx.send(())).unwrap();
    });
    block_on(rx.recv()).unwrap();
    let read = cell.get();
    sender.join().unwrap();
    read
}

/// The user's bug: the flag is set after the send, so the receiver may miss it.
fn a_late_flag_is_missed(setup: Setup) -> bool {
    let (tx, rx) = setup.open();
    let flag = Arc::new(AtomicBool::new(false));
    let raised = flag.clone();
    thread::spawn(move || {
        tx.try_send(()).unwrap();
        raised.store(true, Relaxed);
    });
    block_on(rx.recv()).unwrap();
    flag.load(Relaxed)
}

fn a_look_races_a_send_and_a_close(setup: Setup) -> &'static str {
    let (tx, rx) = setup.open();
    thread::spawn(move || tx.try_send(()));
    match [rx.try_recv(), rx.try_recv()] {
        [Err(TryRecvError::Empty), Err(TryRecvError::Empty)] => "early",
        [Err(TryRecvError::Empty), Ok(())] => "second",
        [Ok(()), Err(TryRecvError::Empty)] => "first",
        [Ok(()), Err(TryRecvError::Closed)] => "first, and closed",
        other => panic!("{other:?}"),
    }
}

fn a_select_takes_either(setup: Setup) -> u8 {
    let [(tx1, rx1), (tx2, rx2)] = [setup.open(), setup.open()];
    let sender = thread::spawn(move || (tx2.try_send(2).unwrap(), tx1.try_send(1), tx1, tx2));
    let received = block_on(async {
        fairchan::select! {
            biased;
            recv(rx1) -> message => message,
            recv(rx2) -> message => message,
        }
    });
    drop(sender.join().unwrap());
    received.unwrap()
}

/// Returns whether the send was the case that happened. Then, and only then, its message arrives.
fn a_send_case_races_a_wait_case(setup: Setup) -> bool {
    let ((tx, rx), (stop, stopped)) = (setup.open(), oneshot::channel());
    tx.try_send(1).unwrap();
    let other = thread::spawn(move || (rx.try_recv().unwrap(), stop.send(()), rx));
    let mut slot = Some(2);
    let was_sent = block_on(async {
        fairchan::select! {
            biased;
            wait(stopped) -> _ => false,
            send(tx, &mut slot) -> sent => sent.is_ok(),
        }
    });
    let (.., rx) = other.join().unwrap();
    assert_eq!((rx.try_recv().is_ok(), slot.is_none()), (was_sent, was_sent));
    was_sent
}

fn a_loop_of_selects_starves_no_case(setup: Setup) {
    let [(_, closed), (tx, rx)] = [setup.open(), setup.open()];
    tx.try_send(()).unwrap();
    block_on(async {
        loop {
            fairchan::select! {
                recv(closed) -> _ => continue,
                recv(rx) -> _ => break,
            }
        }
    });
}

fn a_request_gets_its_reply(setup: Setup) -> u8 {
    let (tx, rx) = setup.open::<oneshot::Sender<u8>>();
    thread::spawn(move || block_on(rx.recv()).unwrap().send(7));
    let (reply, replied) = oneshot::channel();
    tx.try_send(reply).unwrap();
    block_on(replied).unwrap()
}

#[cfg(feature = "std")]
fn check_blocking_calls() {
    check("blocking calls", &[Some(0), Some(1)], Some(2), [vec![1, 2]], |setup| {
        let (tx, rx) = setup.open();
        thread::spawn(move || [1, 2].map(|number| tx.send_blocking(number).unwrap()));
        rx.iter().collect::<Vec<u8>>()
    });
    check("a timeout", &[Some(1)], Some(2), [None, Some(1)], |setup| {
        let (tx, rx) = setup.open();
        let sender = thread::spawn(move || (tx.try_send(1), tx));
        let received = rx.recv_blocking_timeout(std::time::Duration::from_secs(3600)).ok();
        drop(sender.join().unwrap());
        received
    });
    check("a blocking select", &[Some(0)], Some(2), [7], |setup| {
        let [(tx, rx), (_quiet_tx, quiet)] = [setup.open(), setup.open()];
        thread::spawn(move || tx.send_blocking(7).unwrap());
        fairchan::select_blocking! {
            recv(quiet) -> message => message.unwrap(),
            recv(rx) -> message => message.unwrap(),
        }
    });
}

fn main() {
    // These have no bound, like a plain `loom::model`.
    check("two senders", &[Some(2), None], None, [vec![1, 2], vec![2, 1]], two_senders);
    check("publishing", &[Some(1)], None, [7], a_message_publishes_memory);
    #[cfg(feature = "std")]
    check_blocking_calls();
    // These do not depend on `std`, so one of the two builds is enough.
    if cfg!(feature = "std") {
        let any = &[Some(0), Some(1), None];
        check("three threads", any, Some(1), [[1, 2], [2, 1]], two_senders_and_a_receiver);
        let one = &[Some(1)];
        check("a late flag", one, Some(2), [false, true], a_late_flag_is_missed);
        let looks = ["early", "second", "first", "first, and closed"];
        check("a look", one, Some(3), looks, a_look_races_a_send_and_a_close);
        check("a select", one, Some(2), [1, 2], a_select_takes_either);
        check("a wait case", one, Some(2), [false, true], a_send_case_races_a_wait_case);
        check("a loop of selects", one, None, [()], a_loop_of_selects_starves_no_case);
        check("a reply", one, Some(2), [7], a_request_gets_its_reply);
    }
}
