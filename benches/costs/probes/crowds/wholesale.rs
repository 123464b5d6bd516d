//! Work on every member of a crowd, every message of a backlog, or every case of a wide select.
//! The names of the rows that are fit to run with a very large size start with "all".

use std::cell::Cell;
use std::future::{pending, poll_fn};
use std::iter;
use std::pin::pin;
use std::task::Poll;

use fairchan::select::{Cases, Select, any, recv, recv_any, reserve, send_any, wait};
use fairchan::{Receiver, Sender};

use crate::scene::{KINDS, Kind, Nature, Scene, attempt, park, poll};
use crate::{Bench, count};

type Row = fn(&Bench);

const ROWS: [(&str, Row); 14] = [
    ("all give back from the middle", give_back),
    ("all sends are served behind reserves", serve_behind_reserves),
    ("all of a backlog is received", receive_backlog),
    ("all of a backlog is drained", drain_backlog),
    ("all of a backlog is dropped", drop_backlog),
    ("a long recv_many behind sends", long_batch),
    ("a long recv_many behind reserves", long_batch_behind_reserves),
    ("a short recv_many ahead of decided selects", batch_ahead_of_decided),
    ("a wide select receives", wide_receive),
    ("a wide select sends", wide_send),
    ("a wide biased select alternates channels and waits", alternating_select),
    ("a wide select has one large group and many little ones", uneven_groups),
    ("a wide biased select passes reserves that have no room", reserves_without_room),
    ("a wide select offers its sends again", offer_again),
];

pub fn run(bench: &Bench) {
    for kind in KINDS {
        let name = kind.name;
        bench.row(&format!("all {name} start"), || {
            let mut scene = Scene::empty(bench, kind);
            count(bench.size, || scene.gather());
        });
        bench.row(&format!("all {name} are dropped from the middle"), || cancel(bench, kind));
        bench.row(&format!("all {name} meet the close"), || close(bench, kind));
        if matches!(kind.nature, Nature::Sending | Nature::Receiving) {
            bench.row(&format!("all {name} are served"), || serve(bench, kind));
        }
    }
    for (name, row) in ROWS {
        bench.row(name, || row(bench));
    }
}

/// Always drops the middle one of those left: the worst place for a search from either end.
fn drop_from_the_middle<T>(mut front: Vec<T>) {
    let mut back = front.split_off(front.len() / 2);
    back.reverse();
    iter::from_fn(|| back.pop().zip(front.pop())).for_each(drop);
}

fn send_in_order(tx: &Sender<usize>, size: usize) {
    (0..size).for_each(|message| tx.try_send(message).expect("it has somewhere to go"));
}

fn receive_in_order(rx: &Receiver<usize>, size: usize) {
    assert!(rx.try_iter().eq(0..size), "messages were lost or reordered");
}

/// Also counts the next calls, in case dropping left its work to those.
fn cancel(bench: &Bench, kind: &'static Kind) {
    let Scene { ends, crowd, .. } = Scene::new(bench, kind);
    count(bench.size, || {
        drop_from_the_middle(crowd.into());
        attempt(ends.tx.send(0));
        attempt(ends.rx.recv());
    });
}

fn close(bench: &Bench, kind: &'static Kind) {
    let Scene { ends, crowd, .. } = Scene::new(bench, kind);
    count(bench.size, || {
        assert!(ends.tx.close());
        for mut task in crowd {
            assert!(poll(task.as_mut()).is_ready() || kind.nature == Nature::Holding);
        }
    });
}

fn serve(bench: &Bench, kind: &'static Kind) {
    let mut scene = Scene::new(bench, kind);
    count(bench.size, || {
        while !scene.crowd.is_empty() {
            let is_moved = match kind.nature {
                Nature::Sending => scene.ends.rx.try_recv().is_ok(),
                _ => scene.ends.tx.try_send(0).is_ok(),
            };
            assert!(is_moved, "the crowd is stuck");
            scene.finish_served();
        }
    });
}

fn give_back(bench: &Bench) {
    let (tx, rx) = bench.bounded(0);
    let receives: Vec<_> = (0..bench.size).map(|_| park(rx.clone().into_recv())).collect();
    send_in_order(&tx, bench.size);
    count(bench.size, || {
        drop_from_the_middle(receives);
        receive_in_order(&rx, bench.size);
    });
}

/// With all the room in a permit, every receive has to get past the parked reserves.
fn serve_behind_reserves(bench: &Bench) {
    let (tx, rx) = bench.bounded(1);
    let _permit = tx.try_reserve().expect("it has room");
    let _reserves: Vec<_> = (0..bench.size).map(|_| park(tx.clone().reserve_owned())).collect();
    let _sends: Vec<_> = (0..bench.size).map(|n| park(tx.clone().into_send(n))).collect();
    count(bench.size, || receive_in_order(&rx, bench.size));
}

/// A backlog has this many messages for each waiter that a crowd has.
const BACKLOG_FACTOR: usize = 10;

fn backlog(bench: &Bench) -> (Sender<usize>, Receiver<usize>, usize) {
    let ((tx, rx), length) = (bench.unbounded(), bench.size * BACKLOG_FACTOR);
    send_in_order(&tx, length);
    (tx, rx, length)
}

fn receive_backlog(bench: &Bench) {
    let (_tx, rx, length) = backlog(bench);
    count(length, || receive_in_order(&rx, length));
}

fn drain_backlog(bench: &Bench) {
    let (_tx, rx, length) = backlog(bench);
    count(length, || assert!(rx.drain().into_iter().eq(0..length)));
}

fn drop_backlog(bench: &Bench) {
    let (tx, rx, length) = backlog(bench);
    count(length, || drop((tx, rx)));
}

/// A batch this long may take another path than a short one. A walk would be lost among its
/// messages, so the crowd is larger, and a call counts as one operation for each factor.
fn long_batch(bench: &Bench) {
    const LIMIT: usize = 2048;
    const CROWD_FACTOR: usize = 20;

    let (tx, rx) = bench.bounded(16);
    send_in_order(&tx, 16);
    let crowd = LIMIT + bench.size * CROWD_FACTOR;
    let _sends: Vec<_> = (0..crowd).map(|_| park(tx.clone().into_send(0))).collect();
    let mut batch = Vec::with_capacity(LIMIT);
    count(CROWD_FACTOR, || {
        assert_eq!(poll(pin!(rx.recv_many(&mut batch, LIMIT))), Poll::Ready(Ok(LIMIT)));
    });
}

/// The batch has no limit, and its room serves only as many reserves as it takes messages.
fn long_batch_behind_reserves(bench: &Bench) {
    const CAPACITY: usize = 1100;
    const CROWD_FACTOR: usize = 20;

    let (tx, rx) = bench.bounded(CAPACITY);
    send_in_order(&tx, CAPACITY);
    let crowd = CAPACITY + bench.size * CROWD_FACTOR;
    let _reserves: Vec<_> = (0..crowd).map(|_| park(tx.clone().reserve_owned())).collect();
    let mut batch = Vec::with_capacity(2 * CAPACITY);
    count(CROWD_FACTOR, || {
        assert_eq!(poll(pin!(rx.recv_many(&mut batch, usize::MAX))), Poll::Ready(Ok(CAPACITY)));
    });
}

/// The room goes to the sends in front, so the decided cases stay in line.
fn batch_ahead_of_decided(bench: &Bench) {
    let ((tx, rx), (other_tx, other_rx)) = (bench.bounded(4), bench.bounded(0));
    send_in_order(&tx, 4);
    let _sends: Vec<_> = (0..4).map(|_| park(tx.clone().into_send(0))).collect();
    let decided = |_| {
        let (tx, other_rx) = (tx.clone(), other_rx.clone());
        let select = park(async move {
            fairchan::select! { reserve(tx) -> _ => {}, recv(other_rx) -> _ => {} }
        });
        other_tx.try_send(0).expect("the select is parked");
        select
    };
    let _selects: Vec<_> = (0..bench.size).map(decided).collect();
    let mut batch = Vec::with_capacity(2);
    count(1, || assert_eq!(poll(pin!(rx.recv_many(&mut batch, 2))), Poll::Ready(Ok(2))));
}

fn rendezvous_channels(bench: &Bench) -> (Vec<Sender<usize>>, Vec<Receiver<usize>>) {
    (0..bench.size).map(|_| bench.bounded(0)).unzip()
}

/// Counts making the select, parking it, `decide`, and the poll that finishes it.
fn count_select<F: Future>(bench: &Bench, select: impl FnOnce() -> F, decide: impl FnOnce()) {
    count(bench.size, || {
        let mut select = pin!(select());
        assert!(poll(select.as_mut()).is_pending());
        decide();
        assert!(poll(select).is_ready());
    });
}

fn wide_receive(bench: &Bench) {
    let (senders, receivers) = rendezvous_channels(bench);
    count_select(bench, || Select::new(recv_any(&receivers)), || send_in_order(&senders[0], 1));
}

fn wide_send(bench: &Bench) {
    let ((senders, receivers), mut slot) = (rendezvous_channels(bench), Some(0));
    let decide = || receive_in_order(&receivers[0], 1);
    count_select(bench, || Select::new(send_any(&senders, &mut slot)), decide);
}

fn alternating_select(bench: &Bench) {
    let (senders, receivers) = rendezvous_channels(bench);
    let pairs = receivers.iter().map(|rx| recv(rx).or(wait(pending::<()>())));
    count_select(bench, || Select::new(any(pairs)).biased(), || send_in_order(&senders[0], 1));
}

fn uneven_groups(bench: &Bench) {
    let (senders, receivers) = rendezvous_channels(bench);
    let groups = iter::once(&receivers[..]).chain(receivers.chunks(1));
    let select = || Select::new(any(groups.map(|group| any(group.iter().map(recv)))));
    count_select(bench, select, || send_in_order(&senders[0], 1));
}

/// Permits have all the room, which no look can see before a first try has taken the lock.
fn reserves_without_room(bench: &Bench) {
    let channels: Vec<_> = (0..bench.size).map(|_| bench.bounded(1)).collect();
    let mut permits: Vec<_> = channels.iter().map(|(tx, _)| tx.try_reserve().unwrap()).collect();
    let select = || Select::new(any(channels.iter().map(|(tx, _)| reserve(tx)))).biased();
    count_select(bench, select, || drop(permits.pop()));
}

/// While the select polls its future, that future's receive passes over every send case.
fn offer_again(bench: &Bench) {
    let ((tx, rx), mut slot, is_parked) = (bench.bounded(0), Some(0), Cell::new(false));
    let passes_over = poll_fn(|_| {
        assert!(!is_parked.replace(true) || rx.try_recv().is_err(), "the sends are paused");
        Poll::<()>::Pending
    });
    let cases = send_any(iter::repeat_n(&tx, bench.size), &mut slot).or_case(wait(passes_over));
    let mut select = pin!(Select::new(cases));
    assert!(poll(select.as_mut()).is_pending());
    count(bench.size, || assert!(poll(select.as_mut()).is_pending()));
    assert_eq!(tx.parked_senders(), bench.size);
}
